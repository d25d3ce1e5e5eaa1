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

_MOST_NODES = 1000  # beyond it, the MILP is the better hope
_EASY_NODES = 40  # most days need fewer, and for them more care at each node costs more than it saves
_CANDIDATES = 12  # so many groups are compared at each later node
_ENOUGH_DROPS = 4  # after so many in each direction, a group's past stands in for trying it
_PLAN_ROUNDS = 4  # so many plans at most are tried at each later node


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
    queue = [(0.0, 0, _Node(np.inf, {}))]
    for done in range(_MOST_NODES):
        if not queue or queue[0][2].bound <= plans.value + gap or time.monotonic() > deadline:
            break
        node = heapq.heappop(queue)[2]
        bound, mixture = master.solve(node.counts, node.bound, plans.value + gap, precision, deadline)
        branching.learn(node, bound)
        children = []
        if mixture is not None:
            candidates, plan_rounds = (1, 1) if done < _EASY_NODES else (_CANDIDATES, _PLAN_ROUNDS)
            plans.follow(mixture, plan_rounds)
            if bound > plans.value + gap:
                splits = branching.splits(node.counts, bound, mixture, candidates)
                children = branching.best_of(splits, bound - plans.value - gap, deadline)
        # Any plan within the gap of the highest bound ends the search, so it dives while one may lie below.
        dives = not queue or bound >= queue[0][2].bound - gap
        for child in children:
            rank = -np.inf if dives and child is children[0] else -round(bound / precision)
            heapq.heappush(queue, (rank, -next(order), child))
        if not children:
            bound_of_leaves = max(bound_of_leaves, bound)
    bound = max(bound_of_leaves, plans.value, *(node.bound for *_, node in queue))
    if plans.solution is None:
        return Outcome("time_limit", None, bound)
    stays.problem.assign(plans.solution)
    return Outcome("optimal" if bound <= plans.value + gap + precision else "time_limit", plans.value, bound)


class _Branching:
    """Chooses the group whose split lowers the bound most on both sides.

    Most splits only hand one vehicle's role to another and lower nothing, so on a hard day each is tried
    before it is chosen, until its past is a fair guide. This is known as reliability branching.
    """

    def __init__(self, stays: Stays, master: Master, precision: float) -> None:
        self._master, self._precision = master, precision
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

    def splits(self, counts: Counts, bound: float, mixture: np.ndarray, most: int) -> list[list[_Node]]:
        """The most promising pairs of nodes that exclude the mixture. In each, the nearer node is first."""
        both_ways_kwh, prices = np.minimum(mixture[STORED], mixture[DRAINED]), self._master.prices
        price = np.maximum(prices[STORED] + prices[DRAINED], 1e-3) * (both_ways_kwh > ROUNDING)
        earned, charging = self._groups @ (price * both_ways_kwh), self._groups @ mixture[MAY_CHARGE]
        earned *= (away := abs(charging - charging.round())) * (away > ROUNDING)
        names = np.flatnonzero(earned).tolist()
        names.sort(key=lambda one: (*self._promise(one, charging[one] % 1), earned[one]), reverse=True)
        return [pair for name in names[:most] if (pair := self._split(counts, bound, name, charging[name]))]

    def best_of(self, splits: list[list[_Node]], most_drop: float, deadline: float) -> list[_Node]:
        """The pair with the largest product of drops. Each counts up to `most_drop`, which ends a node."""
        if len(splits) < 2:
            return splits[0] if splits else []
        best, best_score, most_drop = splits[0], 0.0, max(most_drop, self._precision)
        for near, far in splits:
            if time.monotonic() > deadline:
                break
            # The nearer side usually drops less, which often rules the split out at half the cost.
            score = self._drop(near, most_drop)
            if score * most_drop > best_score and (score := score * self._drop(far, most_drop)) > best_score:
                best, best_score = [near, far], 1.001 * score  # so that rounding breaks no tie
        return best

    def _split(self, counts: Counts, bound: float, name: int, count: float) -> list[_Node]:
        group, (below, part) = self._master.group(self._groups[[name]].toarray()[0]), divmod(count, 1)
        fewest, most = counts.get(group, (-np.inf, np.inf))
        if not fewest <= below < most:  # the mixture pays the master's penalty instead
            return []
        fewer = _Node(bound, counts | {group: (fewest, below)}, (name, False, part))
        more = _Node(bound, counts | {group: (below + 1, most)}, (name, True, 1 - part))
        return [fewer, more] if part <= 0.5 else [more, fewer]

    def _drop(self, node: _Node, most: float) -> float:
        """How far this node's bound is likely to lie below its parent's."""
        name, rose, change = node.branch
        drops = self._drops[name, rose]
        if min(len(drops), len(self._drops[name, not rose])) >= _ENOUGH_DROPS:
            return min(max(sum(drops) / len(drops) * change, self._precision), most)
        drop = min(max(node.bound - self._master.estimate(node.counts), self._precision), most)
        drops.append(drop / change)
        return drop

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

    def follow(self, mixture: np.ndarray, rounds: int) -> None:
        """Tries the directions that prevail in a mixture. Later rounds reverse idle cells where it pays."""
        problem, columns = self._stays.problem, self._stays.columns[:2].ravel()
        net_kwh = mixture[STORED] - mixture[DRAINED]
        charges = np.where(abs(net_kwh) > ROUNDING, net_kwh > 0, mixture[MAY_CHARGE] > 0.5)
        for _ in range(rounds):
            is_open = np.r_[charges, ~charges]
            self._highs.changeColsBounds(
                len(columns), columns, problem.low[columns], problem.high[columns] * is_open
            )
            if not solves(self._highs):
                return
            found = self._highs.getSolution()
            solution = np.array(found.col_value)
            if (value := value_of(self._highs, problem)) > self.value:
                self.value, self.solution = value, solution
            is_idle = solution[columns].reshape(2, -1).max(axis=0) < ROUNDING
            would_pay = ~is_open & (np.array(found.col_dual)[columns] < -ROUNDING)
            if not (turns := is_idle & would_pay.reshape(2, -1).any(axis=0)).any():
                return
            charges ^= turns
