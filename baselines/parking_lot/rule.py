"""The parking lot's rule: vehicles trade at the lot's prices, and the battery at the microgrid's own."""

import numpy as np

from v2xgym.baselines.common.cells import HedgedEpisode
from v2xgym.baselines.common.thresholds import Plugged
from v2xgym.baselines.common.turn_taking import present_power_kw
from v2xgym.envs import Episode
from v2xgym.envs.common.batch import Batch
from v2xgym.envs.parking_lot.market import LOAD, PV, marginal_price
from v2xgym.jit import standalone


def decide(expected: Episode) -> np.ndarray:
    now = Plugged(expected.stays, expected.slot, expected.config.step_h)
    buy, sell = _prices(expected, now.stays["is_battery"])
    return now.action(now.best_kw(buy.T, sell.T - expected.site.wear_price), expected.site.action_size)


def decide_priced(hedged: HedgedEpisode) -> np.ndarray:
    return present_power_kw(hedged, *_prices(hedged.without_stays(), hedged.stays["is_battery"]))


def _prices(expected: Episode, is_battery: np.ndarray) -> np.ndarray:
    """The prices of buying and of selling, of shape (2, stays, slots)."""
    state, config = Batch.of([expected])[0].state, expected.config
    prices = np.repeat(state.prices[0, :, None], len(is_battery), axis=1)
    if config.battery:
        trades_kw = np.linspace(0.1, 0.9, 5) * config.battery.max_kw
        for side, sign in enumerate((1, -1)):
            marginal = _mean_marginal_price(state.series[0], state.table, sign * trades_kw)
            prices[side, is_battery] = max(config.microgrid_weight, 1e-6) * marginal
    return prices


@standalone
def _mean_marginal_price(series: np.ndarray, generators: np.ndarray, trades_kw: np.ndarray) -> np.ndarray:
    """The microgrid's marginal price in each slot, as a mean over these additions to its demand."""
    prices = np.zeros(len(series))
    for slot, now in enumerate(series):
        for trade_kw in trades_kw:
            prices[slot] += marginal_price(now, generators, now[LOAD] - now[PV] + trade_kw)
    return prices / len(trades_kw)
