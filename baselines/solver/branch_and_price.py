"""Proves the optimum stay by stay, on days when charging and discharging at once would pay.

There the linear relaxation is a weak bound, and the vehicles are so alike that fixing one's direction only
hands its role to another. Mixtures of real paths close nearly all of the gap. The rest is closed by branching
on how many vehicles charge in a slot, and only then on which ones do.
"""

import heapq
import itertools
import time
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse

from v2xgym.baselines.solver.best_path import DRAINED, MAY_CHARGE, STORED
from v2xgym.baselines.solver.formulation import Formulation
from v2xgym.baselines.solver.highs import Outcome, loaded_relaxation
from v2xgym.baselines.solver.path_mixtures import ROUNDING, Counts, Master, Stays, solves, value_of

_MOST_NODES = 2000  # beyond it, the MILP is the better hope


class _Node(NamedTuple):
    bound: float
    counts: Counts
    # The branch that made it: the group's name, whether its count rose, and by how much.
    branch: tuple[int, bool, float] = (0, False, 0.0)


def maximise_by_stay(formulation: Formulation, deadline: float, gap: float) -> Outcome:
    """Solves a relaxation as if it had the storage's binaries, and leaves the best solution in its variables.

    Args:
        formulation: A linear programme without cuts, in which only the directions are relaxed.
        deadline: The time to stop by, on the clock of `time.monotonic`.
        gap: How far below the bound the solution may stay.

    Returns:
        The outcome, whose status is `time_limit` if the search gave up. Its bound holds even so.
    """
    stays = Stays(formulation)
    plans = _Plans(stays)
    if stays.are_too_fine or (duals := plans.duals_of_relaxation()) is None:
        return Outcome("time_limit")
    master, precision, bound_of_leaves = Master(stays, duals), gap / 10, -np.inf
    branching, order = _Branching(stays, master, precision), itertools.count(1)
    # The highest bound comes first, and among equal ones the newest, which leads to a plan soonest.
    queue = [(0, 0, _Node(np.inf, {}))]
    for _ in range(_MOST_NODES):
        if not queue or queue[0][2].bound <= plans.value + gap or time.monotonic() > deadline:
            break
        node = heapq.heappop(queue)[2]
        bound, mixture = master.solve(node.counts, node.bound, plans.value + gap, precision, deadline)
        branching.learn(node, bound)
        children = []
        if mixture is not None:
            plans.follow(mixture)
            children = branching.children(node.counts, bound, mixture) if bound > plans.value + gap else []
        for child in children:
            heapq.heappush(queue, (-round(bound / precision), -next(order), child))
        if not children:
            bound_of_leaves = max(bound_of_leaves, bound)
    bound = max(bound_of_leaves, plans.value, *(node.bound for *_, node in queue))
    if plans.solution is None:
        return Outcome("time_limit", None, bound)
    stays.problem.assign(plans.solution)
    return Outcome("optimal" if bound <= plans.value + gap + precision else "time_limit", plans.value, bound)


class _Branching:
    """Chooses the group to split on, by how far splits on it have lowered the bound so far."""

    def __init__(self, stays: Stays, master: Master, precision: float) -> None:
        self._stays, self._master, self._precision = stays, master, precision
        slots = np.unique(stays.slot)
        self._slots, by_slot = len(slots), stays.is_vehicle & (stays.slot == slots[:, None])
        # The vehicles of each slot, and then each cell alone. A group's name is its row.
        self._groups = sparse.vstack(
            [sparse.csr_array(1.0 * by_slot), sparse.eye_array(len(stays.slot))], "csr"
        )
        self._drops: dict[tuple[int, bool], list[float]] = defaultdict(list)

    def learn(self, node: _Node, bound: float) -> None:
        name, rose, change = node.branch
        if change:
            self._drops[name, rose].append((node.bound - bound) / change)

    def children(self, counts: Counts, bound: float, mixture: np.ndarray) -> list[_Node]:
        """Two nodes that exclude the mixture, or none if no split would."""
        both_ways_kwh, prices = np.minimum(mixture[STORED], mixture[DRAINED]), self._master.prices
        price = np.maximum(prices[STORED] + prices[DRAINED], 1e-3) * (both_ways_kwh > ROUNDING)
        earned, charging = self._groups @ (price * both_ways_kwh), self._groups @ mixture[MAY_CHARGE]
        earned *= (away := abs(charging - charging.round())) * (away > ROUNDING)
        if not earned.any():
            return []
        names = np.flatnonzero(earned).tolist()
        name = max(names, key=lambda one: (*self._promise(one, charging[one] % 1), earned[one]))
        group, (below, part) = (
            self._master.group(self._groups[[name]].toarray()[0]),
            divmod(charging[name], 1),
        )
        fewest, most = counts.get(group, (-np.inf, np.inf))
        if not fewest <= below < most:  # the mixture pays the master's penalty instead
            return []
        return [
            _Node(bound, counts | {group: (fewest, below)}, (name, False, part)),
            _Node(bound, counts | {group: (below + 1, most)}, (name, True, 1 - part)),
        ]

    def _promise(self, name: int, part: float) -> tuple[int, float]:
        """Untried slots come first, then the groups that were tried, and untried cells last."""
        falls, rises = self._drops[name, False], self._drops[name, True]
        if not (falls and rises):
            return (2 if name < self._slots else 0), 0.0
        expected = sum(falls) / len(falls) * part, sum(rises) / len(rises) * (1 - part)
        return 1, float(np.maximum(expected, self._precision).prod())


class _Plans:
    """The best solution so far. Each comes from the whole programme, with every cell's direction fixed."""

    def __init__(self, stays: Stays) -> None:
        self._stays, self._highs = stays, loaded_relaxation(stays.problem)
        self.value = -np.inf
        self.solution: np.ndarray | None = None

    def duals_of_relaxation(self) -> np.ndarray | None:
        return -np.array(self._highs.getSolution().row_dual) if solves(self._highs) else None

    def follow(self, mixture: np.ndarray) -> None:
        """Tries the directions that prevail in a mixture of paths."""
        problem, columns = self._stays.problem, self._stays.columns[:2].ravel()
        net_kwh = mixture[STORED] - mixture[DRAINED]
        charges = np.where(abs(net_kwh) > ROUNDING, net_kwh > 0, mixture[MAY_CHARGE] > 0.5)
        most_kw = problem.high[columns] * np.r_[charges, ~charges]
        self._highs.changeColsBounds(len(columns), columns, problem.low[columns], most_kw)
        if solves(self._highs) and (value := value_of(self._highs, problem)) > self.value:
            self.value, self.solution = value, np.array(self._highs.getSolution().col_value)
