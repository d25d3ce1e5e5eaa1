"""The parking lot's rule: vehicles trade at the lot's prices, and the battery at the microgrid's own."""

import numpy as np

from v2xgym.baselines.rules.thresholds import Plugged
from v2xgym.baselines.rules.turn_taking import present_power_kw
from v2xgym.baselines.solver.cells import HedgedEpisode
from v2xgym.compiled.jit import standalone
from v2xgym.envs import Episode
from v2xgym.envs.parking_lot.market import (
    DSO_DEMAND,
    LOAD,
    PV,
    incentive_shares,
    marginal_price,
    vehicle_prices,
)

_TRADES = np.linspace(0.1, 0.9, 5)  # shares of the battery's power, over which its price is averaged


def decide(expected: Episode) -> np.ndarray:
    now = Plugged(expected.stays, expected.slot, expected.config.step_h)
    buy, sell = _prices(expected, now.stays["is_battery"])
    return now.action(now.best_kw(buy.T, sell.T - expected.site.wear_price), expected.site.action_size)


def decide_priced(hedged: HedgedEpisode) -> np.ndarray:
    return present_power_kw(hedged, *_prices(hedged, hedged.stays["is_battery"]))


def _prices(expected: Episode, is_battery: np.ndarray) -> np.ndarray:
    """The prices of buying and of selling, of shape (2, stays, slots)."""
    config, generators = expected.config, expected.site.table
    series = np.transpose(list(expected.series.values())).copy()
    lot = _lot_prices(series, generators, expected.site.constants(), float(config.dso_peak_kw))
    prices = np.repeat(lot[:, None], len(is_battery), axis=1)
    if config.battery:
        trades_kw = _TRADES * config.battery.max_kw
        for side, sign in enumerate((1, -1)):
            marginal = _mean_marginal_price(series, generators, sign * trades_kw)
            prices[side, is_battery] = max(config.microgrid_weight, 1e-6) * marginal
    return prices


@standalone
def _lot_prices(
    series: np.ndarray, generators: np.ndarray, constants: np.ndarray, dso_peak_kw: float
) -> np.ndarray:
    shares, prices = np.zeros(len(series)), np.zeros((2, len(series)))
    incentive_shares(series[:, DSO_DEMAND], dso_peak_kw, shares)
    for slot, now in enumerate(series):
        prices[0, slot], prices[1, slot] = vehicle_prices(constants[0], generators, now, shares[slot])
    return prices


@standalone
def _mean_marginal_price(series: np.ndarray, generators: np.ndarray, trades_kw: np.ndarray) -> np.ndarray:
    """The microgrid's marginal price in each slot, as a mean over these additions to its demand."""
    prices = np.zeros(len(series))
    for slot, now in enumerate(series):
        for trade_kw in trades_kw:
            prices[slot] += marginal_price(now, generators, now[LOAD] - now[PV] + trade_kw)
    return prices / len(trades_kw)
