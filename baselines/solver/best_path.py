"""The best that one battery can do at given prices, if it never charges and discharges in the same slot.

Once each slot's direction is chosen, the problem is linear. At a vertex of it, between two visits to a bound
of the energy, all slots but one are idle or at full power. So the energy only takes levels that are whole
slots of full power away from the start or from a bound, and dynamic programming over those levels is exact.
"""

import numpy as np

from v2xgym.compiled.jit import standalone

# The rows of a path and of its prices. MAY_CHARGE is 1 in a slot that charges and 0 in one that discharges.
STORED, DRAINED, HELD, MAY_CHARGE = range(4)
_SAME_KWH = 1e-8  # levels this near are the same


class Battery:
    """One stay's energy, which lies between `low_kwh` and `high_kwh` at the end of each of its slots."""

    def __init__(
        self, start_kwh: float, low_kwh: np.ndarray, high_kwh: np.ndarray, up_kwh: float, down_kwh: float
    ) -> None:
        """`up_kwh` and `down_kwh` are what a slot at full power stores and drains."""
        least, most = min(start_kwh, low_kwh.min()), max(start_kwh, high_kwh.max())
        slots, ups = np.tril_indices(len(low_kwh) + 1)
        moves = ups * up_kwh - (slots - ups) * down_kwh
        moves = moves[abs(moves) <= most - least + _SAME_KWH]
        origins = np.unique(np.r_[start_kwh, low_kwh[:-1], high_kwh[:-1]])
        goals = np.unique(np.r_[low_kwh, high_kwh])
        levels = np.sort(np.r_[(origins[:, None] + moves).ravel(), (goals[:, None] - moves).ravel()])
        levels = levels[(levels >= least - _SAME_KWH) & (levels <= most + _SAME_KWH)]
        self.levels_kwh = levels = levels[np.diff(levels, prepend=-np.inf) > _SAME_KWH / 100]
        self._start = int(abs(levels - start_kwh).argmin())
        # Discharging is charging on the levels turned upside down.
        self._reach = np.array(
            [
                np.searchsorted(kwh, kwh + step_kwh + _SAME_KWH) - 1
                for kwh, step_kwh in ((levels, up_kwh), (-levels[::-1], down_kwh))
            ]
        )
        self._allowed = np.searchsorted(levels, np.c_[low_kwh - _SAME_KWH, high_kwh + _SAME_KWH])

    def best_path(self, prices: np.ndarray) -> np.ndarray:
        """Returns the path of shape (4, slots) that has the largest sum of products with `prices`."""
        return _best_path(self.levels_kwh, self._start, self._reach, self._allowed, prices)


@standalone
def _best_path(
    levels: np.ndarray, start: int, reach: np.ndarray, allowed: np.ndarray, prices: np.ndarray
) -> np.ndarray:
    """The hot loops index with unsigned numbers, which spares Numba its test for negative ones."""
    slots, last = prices.shape[1], len(levels) - 1
    values = np.empty((slots, last + 1))  # the most that can be earned from each level at a slot's end
    later, up, down, scratch = np.zeros(last + 1), np.empty(last + 1), np.empty(last + 1), np.empty(last + 1)
    for slot in range(slots - 1, -1, -1):
        stored, drained, held, may_charge = prices[:, slot]
        row = values[slot]
        for level in range(last + 1):
            row[level] = later[level] + held * levels[level]
        row[: allowed[slot, 0]] = row[allowed[slot, 1] :] = -np.inf
        for level in range(last + 1):
            up[level] = row[level] + stored * levels[level]
            down[np.uint64(last - level)] = row[level] - drained * levels[level]
        _most_within_reach(up, reach[0], scratch)
        _most_within_reach(down, reach[1], scratch)
        for level in range(last + 1):
            charging = up[level] - stored * levels[level] + may_charge
            later[level] = max(charging, down[np.uint64(last - level)] + drained * levels[level])

    path, level = np.zeros((4, slots)), start
    for slot in range(slots):
        best, before = -np.inf, level
        for charges, lowest, highest in (
            (0, last - reach[1, last - level], level),
            (1, level, reach[0, level]),
        ):
            for after in range(lowest, highest + 1):
                moved = abs(levels[after] - levels[before])
                value = values[slot, after] + moved * prices[STORED if charges else DRAINED, slot]
                if (value := value + charges * prices[MAY_CHARGE, slot]) > best:
                    best, level, path[MAY_CHARGE, slot] = value, after, charges
        path[STORED if level > before else DRAINED, slot] = abs(levels[level] - levels[before])
        path[HELD, slot] = levels[level]
    return path


@standalone
def _most_within_reach(values: np.ndarray, reach: np.ndarray, most_so_far: np.ndarray) -> None:
    """Replaces each `values[i]` by the largest of `values[i : reach[i] + 1]`.

    A block runs from its first entry to that entry's reach. So each window is the rest of its own block and
    the beginning of the next.
    """
    first = 0
    while first < len(values):
        end = reach[first] + 1
        most = -np.inf
        for index in range(np.uint64(end), np.uint64(reach[end - 1] + 1)):
            most_so_far[index] = most = max(most, values[index])
        most = most_so_far[end - 1] = -np.inf
        for index in range(end - 1, first - 1, -1):
            at = np.uint64(index)
            most = max(most, values[at])
            values[at] = max(most, most_so_far[np.uint64(reach[at])])
        first = end
