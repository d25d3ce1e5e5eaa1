"""One stay's best plan at given prices, where it may leave early and unmet energy has a price."""

from typing import Any

import numpy as np

from v2xgym.compiled.jit import standalone


@standalone
def fill(stay: Any, gain: np.ndarray, most_kwh: np.ndarray, stored_kwh: np.ndarray) -> None:
    """For a stay that only charges to its request: takes the periods with the highest expected gain first."""
    left_kwh = stay.max_kwh - stay.arrival_kwh
    stored_kwh[:] = 0.0
    while left_kwh > 1e-9:
        best = -1
        for period in range(len(gain)):
            if gain[period] > 0 and (best < 0 or gain[period] > gain[best]):
                best = period
        if best < 0:
            return
        stored_kwh[best], gain[best] = min(left_kwh, most_kwh[best]), 0.0
        left_kwh -= stored_kwh[best]


@standalone
def trade(
    stay: Any, costs: np.ndarray, most_kwh: np.ndarray, penalty: np.ndarray, stored_kwh: np.ndarray
) -> None:
    """For any stay, by dynamic programming. Writes the kWh stored in each period, negative for discharging.

    `costs` has the expected cost of storing a kWh in each period, and the gain of draining one. `most_kwh`
    has the most of each. `penalty` is the unmet price times the chance of leaving after that period. The
    value of stored energy is concave, so it is kept as pieces with a length in kWh and a falling slope.
    """
    periods = len(penalty)
    lengths, slopes, count = np.zeros(3 * periods + 2), np.zeros(3 * periods + 2), 1
    lengths[0] = stay.max_kwh - stay.min_kwh
    levels_kwh = np.zeros((2, periods))  # charge up to the first, and discharge down to the second
    for period in range(periods - 1, -1, -1):
        if penalty[period] > 0:
            count = _raise_below(lengths, slopes, count, stay.requested_kwh - stay.min_kwh, penalty[period])
        for side in range(2):
            levels_kwh[side, period] = stay.min_kwh
            for piece in range(count):
                levels_kwh[side, period] += lengths[piece] * (
                    slopes[piece] > costs[side, period] - 1e-12 * side
                )
        for side in range(2):
            count = _insert(lengths, slopes, count, most_kwh[side, period], costs[side, period])
        _cut(lengths[:count], most_kwh[0, period])
        _cut(lengths[:count][::-1], most_kwh[1, period])
    energy_kwh = stay.arrival_kwh
    for period in range(periods):
        up_kwh = min(levels_kwh[0, period] - energy_kwh, most_kwh[0, period])
        down_kwh = min(energy_kwh - levels_kwh[1, period], most_kwh[1, period])
        stored_kwh[period] = up_kwh if up_kwh > 0 else -max(down_kwh, 0.0)
        energy_kwh += stored_kwh[period]


@standalone
def _raise_below(lengths: np.ndarray, slopes: np.ndarray, count: int, below_kwh: float, rise: float) -> int:
    """Raises the slope of the first `below_kwh`, splitting a piece there if need be."""
    for piece in range(count):
        if below_kwh <= 1e-9:
            break
        if lengths[piece] > below_kwh + 1e-9:
            for later in range(count, piece, -1):
                lengths[later], slopes[later] = lengths[later - 1], slopes[later - 1]
            lengths[piece], lengths[piece + 1], count = below_kwh, lengths[piece] - below_kwh, count + 1
        slopes[piece] += rise
        below_kwh -= lengths[piece]
    return count


@standalone
def _insert(lengths: np.ndarray, slopes: np.ndarray, count: int, length: float, slope: float) -> int:
    if length <= 0:
        return count
    place = count
    while place > 0 and slopes[place - 1] < slope:
        lengths[place], slopes[place] = lengths[place - 1], slopes[place - 1]
        place -= 1
    lengths[place], slopes[place] = length, slope
    return count + 1


@standalone
def _cut(lengths: np.ndarray, length: float) -> None:
    for piece in range(len(lengths)):
        taken = min(lengths[piece], length)
        lengths[piece], length = lengths[piece] - taken, length - taken
