"""The parking lot's rule: vehicles trade at the lot's prices, and the battery at the microgrid's own."""

import numpy as np

from v2xgym.baselines.rules.turn_taking import planned_kw, present_action
from v2xgym.compiled.jit import standalone
from v2xgym.envs import Episode
from v2xgym.envs.parking_lot import market

_TRADES = np.linspace(0.1, 0.9, 5)  # shares of the battery's power, over which its price is averaged


def decide(expected: Episode) -> np.ndarray:
    site, battery = expected.site, expected.config.battery
    series = np.transpose(list(expected.series.values())).copy()
    buy, sell = _prices(series, site.table, site.constants(), float(battery.max_kw if battery else 0))
    return present_action(expected, planned_kw(expected, buy, sell))


@standalone
def _prices(
    series: np.ndarray, generators: np.ndarray, constants: np.ndarray, battery_kw: float
) -> np.ndarray:
    """The weighted prices of buying and of selling, for a vehicle and for the battery, as (2, 2, slots)."""
    shares, prices = np.zeros(len(series)), np.zeros((2, 2, len(series)))
    market.incentive_shares(series[:, market.DSO_DEMAND], constants[0].dso_peak_kw, shares)
    weight = max(constants[0].microgrid_weight, 1e-6) / len(_TRADES)
    for slot, now in enumerate(series):
        prices[:, 0, slot] = market.vehicle_prices(constants[0], generators, now, shares[slot])
        demand_kw = now[market.LOAD] - now[market.PV]
        for trade in _TRADES:
            prices[0, 1, slot] += weight * market.marginal_price(
                now, generators, demand_kw + trade * battery_kw
            )
            prices[1, 1, slot] += weight * market.marginal_price(
                now, generators, demand_kw - trade * battery_kw
            )
    return prices
