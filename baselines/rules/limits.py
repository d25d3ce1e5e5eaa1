"""Keeping a group of batteries within a line's limit, now and in the slots to come, without a solver.

Cutting power back only in the present slot is not enough. If every vehicle waits for the cheapest hours,
their targets then force them all to charge at once.
"""

import numpy as np

from v2xgym.baselines.rules.thresholds import Plugged, towards_total
from v2xgym.compiled.jit import standalone

_MARGIN = 0.15  # the share of a later slot's headroom that is kept for forecast errors and early arrivals


def within_limit(
    now: Plugged, power_kw: np.ndarray, stays: np.ndarray, net_load_kw: np.ndarray, limit_kw: float
) -> np.ndarray:
    """The powers of `now`, moved so that |net load + storage| keeps within the limit as far as it can.

    `stays` are all that are expected behind the line, and `net_load_kw` has a value for each slot of the day.
    """
    low_kw, high_kw = now.range_kw()
    held_kwh = now.stays["arrival_kwh"]
    least_kwh, least_room_kwh = (
        _least_levels(*_as_columns(stays, sign), now.slot, now.step_h, limit_kw - sign * net_load_kw)[
            now.rows
        ]
        for sign in (1, -1)
    )
    floor_kw = np.clip(now.power_to_store(least_kwh - held_kwh), low_kw, high_kw)
    ceiling_kw = np.clip(now.power_to_store(-least_room_kwh - held_kwh), floor_kw, high_kw)
    lowest_kw, highest_kw = -limit_kw - net_load_kw[now.slot], limit_kw - net_load_kw[now.slot]
    # A limit that is certain now comes before one that is only expected later.
    for least_kw, most_kw in ((floor_kw, ceiling_kw), (low_kw, high_kw)):
        power_kw = np.clip(power_kw, least_kw, most_kw)
        power_kw = towards_total(power_kw, least_kw, most_kw, np.clip(power_kw.sum(), lowest_kw, highest_kw))
    return power_kw


def _as_columns(stays: np.ndarray, sign: int) -> tuple[np.ndarray, np.ndarray]:
    """The stays' times and sizes. With a sign of -1 energies are negated, so that export acts as import."""
    low_kwh, high_kwh, efficiency = stays["min_kwh"], stays["max_kwh"], stays["efficiency"]
    if sign > 0:
        sizes = (
            stays["arrival_kwh"],
            np.maximum(stays["target_kwh"], low_kwh),
            low_kwh,
            high_kwh,
            efficiency,
        )
    else:
        sizes = (-stays["arrival_kwh"], -high_kwh, -high_kwh, -low_kwh, 1 / efficiency)
    return np.array([stays["arrival"], stays["departure"]]), np.array([*sizes, stays["max_kw"]])


@standalone
def _least_levels(
    times: np.ndarray, sizes: np.ndarray, now: int, step_h: float, headroom_kw: np.ndarray
) -> np.ndarray:
    """The energy that each stay needs at the end of slot `now`, if all charge as late as the line allows.

    It goes backwards from the targets. Where a slot's headroom is scarce, it goes to the stays that would
    have the least time to spare before that slot, and others discharge if that is not enough.
    """
    held_kwh, level_kwh, min_kwh, max_kwh, efficiency, max_kw = sizes
    level_kwh = level_kwh.copy()
    for slot in range(len(headroom_kw) - 1, now, -1):
        here = np.flatnonzero((times[0] <= slot) & (slot < times[1]))
        level, rated_kw, kwh_per_kw = level_kwh[here], max_kw[here], efficiency[here] * step_h
        # The power that a stay needs in this slot even after full power in all its earlier ones.
        needed_kw = (level - held_kwh[here]) / kwh_per_kw - rated_kw * (
            slot - np.maximum(times[0, here], now)
        )
        high_kw = np.minimum(rated_kw, (level - min_kwh[here]) / kwh_per_kw)
        low_kw = np.minimum(np.maximum(needed_kw, 0.0), high_kw)
        total_kw = headroom_kw[slot] - _MARGIN * abs(headroom_kw[slot])
        if low_kw.sum() > total_kw:
            room_kw = np.minimum(rated_kw, (max_kwh[here] - level) * efficiency[here] / step_h)
            low_kw, high_kw = np.minimum(np.maximum(needed_kw, -room_kw), low_kw), low_kw
        power_kw = _fill(needed_kw, rated_kw, low_kw, high_kw, total_kw)
        level_kwh[here] -= np.where(power_kw > 0, power_kw * kwh_per_kw, power_kw * step_h / efficiency[here])
    return level_kwh


@standalone
def _fill(
    start_kw: np.ndarray, rated_kw: np.ndarray, low_kw: np.ndarray, high_kw: np.ndarray, total_kw: float
) -> np.ndarray:
    """Adds the same share of rated power to each start, within its range, until the sum is `total_kw`."""
    if high_kw.sum() <= total_kw or not len(high_kw):
        return high_kw
    below, above = ((low_kw - start_kw) / rated_kw).min(), ((high_kw - start_kw) / rated_kw).max()
    for _ in range(40):
        share = (below + above) / 2
        if np.minimum(np.maximum(start_kw + share * rated_kw, low_kw), high_kw).sum() > total_kw:
            above = share
        else:
            below = share
    return np.minimum(np.maximum(start_kw + below * rated_kw, low_kw), high_kw)
