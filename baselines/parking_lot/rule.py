"""The parking lot's rule: vehicles trade at the lot's prices, and the battery at the microgrid's own."""

import numpy as np

from v2xgym.baselines.common.thresholds import Plugged
from v2xgym.envs import Episode
from v2xgym.envs.common.batch import Batch
from v2xgym.envs.parking_lot.market import LOAD, PV, marginal_price
from v2xgym.jit import standalone


def decide(expected: Episode) -> np.ndarray:
    now = Plugged(expected.stays, expected.slot, expected.config.step_h)
    state = Batch.of([expected])[0].state
    buy, sell = state.prices[0, :, :, None]
    if battery := expected.config.battery:
        trades_kw = np.linspace(0.1, 0.9, 5) * battery.max_kw
        buy, sell = (
            np.where(
                now.stays["is_battery"],
                _mean_marginal_price(state.series[0], state.table, sign * trades_kw)[:, None],
                lot,
            )
            for sign, lot in ((1, buy), (-1, sell))
        )
    return now.action(now.best_kw(buy, sell), expected.site.action_size)


@standalone
def _mean_marginal_price(series: np.ndarray, generators: np.ndarray, trades_kw: np.ndarray) -> np.ndarray:
    """The microgrid's marginal price in each slot, as a mean over these additions to its demand."""
    prices = np.zeros(len(series))
    for slot, now in enumerate(series):
        for trade_kw in trades_kw:
            prices[slot] += marginal_price(now, generators, now[LOAD] - now[PV] + trade_kw)
    return prices / len(trades_kw)
