"""The parking lot's rule: vehicles trade at the lot's prices, and the battery at the microgrid's own."""

import numpy as np

from v2xgym.baselines.common.thresholds import Plugged
from v2xgym.envs import Episode
from v2xgym.envs.common.batch import Batch


def decide(expected: Episode) -> np.ndarray:
    now = Plugged(expected.stays, expected.slot, expected.config.step_h)
    buy, sell = Batch.of([expected])[0].state.prices[0, :, :, None]
    if battery := expected.config.battery:
        trade_kw = np.linspace(0.1, 0.9, 5)[:, None] * battery.max_kw
        buy, sell = (
            np.where(
                now.stays["is_battery"], _marginal_price(expected, sign * trade_kw).mean(axis=0)[:, None], lot
            )
            for sign, lot in ((1, buy), (-1, sell))
        )
    return now.action(now.best_kw(buy, sell), expected.site.action_size)


def _marginal_price(expected: Episode, more_kw: np.ndarray) -> np.ndarray:
    """The cost of the generator that covers the last kWh, kept between the grid's two prices."""
    series, units = expected.series, expected.site.model.table(expected.config)
    least_kw, most_kw, cost = units.T[:3]
    steps_kw = least_kw.sum() + np.cumsum([0, *(most_kw - least_kw)])
    last = np.searchsorted(steps_kw, series["load_kw"] - series["pv_kw"] + more_kw)
    return np.clip(
        np.array([-np.inf, *cost, np.inf])[last], series["prices.grid_sell"], series["prices.grid_buy"]
    )
