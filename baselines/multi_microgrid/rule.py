"""The multi-microgrid rule.

Each vehicle trades at the price plus a share of the capacity charge. Their powers are then cut back to keep
within the expected peak and the lines' limits.
"""

import numpy as np

from v2xgym.baselines.common.thresholds import Plugged, towards_total
from v2xgym.envs import Episode
from v2xgym.envs.common.batch import Batch


def decide(expected: Episode) -> np.ndarray:
    config, slot, stays = expected.config, expected.slot, expected.stays
    now, series = Plugged(stays, slot, config.step_h), np.array(list(expected.series.values()))
    power_kw, (low_kw, high_kw) = now.best_kw(*Batch.of([expected])[0].state.prices[0]), now.range_kw()
    net_load_kw = series[1::2] - series[2::2]
    total_kw = net_load_kw.sum(axis=0)
    # A kW more in this slot alone gains at most the day's spread of prices.
    if config.capacity_price > np.ptp(series[0]) * config.step_h:
        later = np.arange(slot, config.slots)[:, None]
        plugged_kw = ((stays["arrival"] <= later) & (later < stays["departure"])) @ stays["max_kw"]
        peak_kw = max(expected.carried[0], (np.abs(total_kw[slot:]) - plugged_kw).max())
        power_kw = _within(power_kw, low_kw, high_kw, total_kw[slot], peak_kw)
    for index, microgrid in enumerate(config.microgrids if config.overload_price else ()):
        ours, limit_kw = now.stays["microgrid"] == index, microgrid.line_limit_kw
        power_kw[ours] = _within(
            power_kw[ours], low_kw[ours], high_kw[ours], net_load_kw[index, slot], limit_kw
        )
    return now.action(power_kw, expected.site.action_size)


def _within(
    power_kw: np.ndarray, low_kw: np.ndarray, high_kw: np.ndarray, load_kw: float, limit_kw: float
) -> np.ndarray:
    return towards_total(
        power_kw, low_kw, high_kw, np.clip(power_kw.sum(), -limit_kw - load_kw, limit_kw - load_kw)
    )
