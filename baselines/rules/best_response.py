"""One stay's cheapest plan at given prices, by dynamic programming. Every rule for powers is built on it.

The value of stored energy is concave, so it is kept as pieces from `min_kwh` upwards, each with a length in
kWh and a slope. Going back by one period inserts a piece for buying in it and one for selling, and cuts as
much off the two ends.
"""

from typing import Any

import numpy as np

from v2xgym.compiled.jit import kernel

# One period of a stay. Costs and gains are per stored kWh. The caller fills in the first five fields.
PERIOD = np.dtype(
    [(name, np.float64) for name in ("cost", "gain", "most_stored_kwh", "most_drained_kwh")]
    + [("shortfall_price", np.float64)]  # of each kWh that the stay lacks after this period
    + [(name, np.float64) for name in ("charge_to_kwh", "drain_to_kwh", "stored_kwh")]
)
PIECE = np.dtype([("kwh", np.float64), ("slope", np.float64)])


@kernel
def best_plan(stay: Any, wanted_kwh: float, periods: np.ndarray, pieces: np.ndarray) -> None:
    """Writes each period's `stored_kwh`, which is negative for discharging.

    Args:
        stay: A `STAY_FACTS` record, for its range and its energy on arrival.
        wanted_kwh: The energy below which the shortfall prices apply.
        periods: `PERIOD` records.
        pieces: Scratch of at least `3 * len(periods) + 1` `PIECE` records.
    """
    first, end = 0, 1
    pieces[0].kwh, pieces[0].slope = stay.max_kwh - stay.min_kwh, 0.0
    for index in range(len(periods) - 1, -1, -1):
        period = periods[index]
        if period.shortfall_price > 0:
            end = _raise_below(pieces, first, end, wanted_kwh - stay.min_kwh, period.shortfall_price)
        period.charge_to_kwh = period.drain_to_kwh = stay.min_kwh
        for place in range(first, end):
            period.charge_to_kwh += pieces[place].kwh * (pieces[place].slope > period.cost)
            period.drain_to_kwh += pieces[place].kwh * (pieces[place].slope > period.gain)
        end = _insert(pieces, first, end, period.most_stored_kwh, period.cost)
        end = _insert(pieces, first, end, period.most_drained_kwh, period.gain)
        first = _cut(pieces, first, end - 1, 1, period.most_stored_kwh)
        end = _cut(pieces, end - 1, first, -1, period.most_drained_kwh) + 1
    energy_kwh = stay.arrival_kwh
    for period in periods:
        up_kwh = min(period.charge_to_kwh - energy_kwh, period.most_stored_kwh)
        down_kwh = min(energy_kwh - period.drain_to_kwh, period.most_drained_kwh)
        period.stored_kwh = up_kwh if up_kwh > 1e-9 else -max(down_kwh, 0.0)
        energy_kwh += period.stored_kwh


@kernel
def _raise_below(pieces: Any, first: int, end: int, below_kwh: float, rise: float) -> int:
    """Raises the slope of the first `below_kwh`, splitting a piece there if need be. Returns the new end."""
    while first < end and below_kwh > 1e-9:
        if pieces[first].kwh > below_kwh + 1e-9:
            for later in range(end, first, -1):
                pieces[later] = pieces[later - 1]
            pieces[first].kwh, end = below_kwh, end + 1
            pieces[first + 1].kwh -= below_kwh
        pieces[first].slope += rise
        below_kwh, first = below_kwh - pieces[first].kwh, first + 1
    return end


@kernel
def _insert(pieces: Any, first: int, end: int, length_kwh: float, slope: float) -> int:
    """Adds a piece where the slopes keep falling. Returns the new end."""
    if length_kwh <= 0:
        return end
    place = end
    while place > first and pieces[place - 1].slope < slope:
        pieces[place] = pieces[place - 1]
        place -= 1
    pieces[place].kwh, pieces[place].slope = length_kwh, slope
    return end + 1


@kernel
def _cut(pieces: Any, outermost: int, innermost: int, direction: int, length_kwh: float) -> int:
    """Cuts that length off one end of the pieces. Returns the outermost one that is left."""
    while outermost != innermost and pieces[outermost].kwh <= length_kwh:
        length_kwh -= pieces[outermost].kwh
        outermost += direction
    pieces[outermost].kwh -= length_kwh
    return outermost
