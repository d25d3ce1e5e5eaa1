"""An upper and a lower bound on a vehicle-to-anything day's cost, from each vehicle's own shortest path.

Only the limits on local discharge couple the vehicles. Pricing those limits (Lagrangian relaxation) splits
the day into one shortest-path problem a vehicle, and any such price gives a lower bound. A feasible plan
gives the upper bound. The smaller their gap, the fewer arcs the oracle has to keep.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from v2xgym.baselines.solver.cells import Cells
from v2xgym.baselines.solver.highs import maximise
from v2xgym.baselines.vehicle_to_anything.lattice import Lattice
from v2xgym.envs import Episode
from v2xgym.envs.vehicle_to_anything.kernels import CHARGE, IDLE, LOCAL, TO_GRID, TOLERANCE

# Limits on work rather than on time, so that every machine finds the same bracket.
_PRICING_CELLS = 40_000  # rounds times cells
_MOST_ROUNDS = 80
_MOST_NODES = 50
_SAFETY_LIMIT_S = 20.0


class Bracket(NamedTuple):
    """A feasible plan and a lower bound. Both costs leave out what no action changes."""

    modes: np.ndarray  # for each cell; the environment grants them all
    cost: float  # of those modes
    least_cost: float  # no modes cost less
    buy: np.ndarray  # for each cell: the prices at which the lattices give that bound
    sell: np.ndarray


def local_limits(episode: Episode, cells: Cells) -> tuple[Any, np.ndarray]:
    """The matrix A and the vector b of the limits A (local - charge) <= b, over the cells' modes.

    Local discharge is at most the load plus all charging (equation 11). At a station, no more vehicles
    discharge locally than charge (equation 8).
    """
    power_kw, load_kw = cells.stays["max_kw"], cells.series["load_kw"] + TOLERANCE
    if np.ptp(power_kw) == 0:
        # Only whole vehicles fit, which tightens the relaxation.
        load_kw = load_kw // power_kw[0] * power_kw[0]
    if episode.config.site != "station":
        return cells.adder(power_kw), load_kw
    return sparse.vstack([cells.adder(power_kw), cells.adder()]), np.concatenate([load_kw, 0 * load_kw])


def lattices(episode: Episode, cells: Cells, buy: np.ndarray, sell: np.ndarray) -> Iterator[Lattice]:
    for start, end in zip(np.flatnonzero(cells.is_first), np.flatnonzero(cells.is_last) + 1, strict=True):
        yield Lattice(cells.stays[start], episode.config, buy[start:end], sell[start:end])


@lru_cache(maxsize=1)  # one solve asks up to three times
def bracket(episode: Episode) -> Bracket:
    """Bounds the day's cost from both sides.

    For the upper bound, a vehicle discharges locally only where the load alone has room for all vehicles.
    For the lower bound, it may do so wherever the others could make room by charging. With slots under an
    hour, column generation then narrows the gap.
    """
    cells = Cells(episode)
    load_price, v2g_price = (cells.series[name][cells.slot] for name in ("prices.load", "prices.v2g"))
    is_sure, is_possible = _local_chances(episode, cells)
    directions, costs = _best_paths(episode, cells, load_price, np.where(is_sure, load_price, v2g_price))
    hoped = np.where(is_possible, load_price, v2g_price)
    least_cost = sum(one.least_cost for one in lattices(episode, cells, load_price, hoped))
    found = Bracket(_modes(directions, is_sure), costs.sum(), least_cost, load_price, hoped)
    # Hourly lattices are solved sooner than they are priced.
    if episode.config.step_minutes < 60 and found.cost - found.least_cost > 1e-6:
        return _PathMix(episode, cells, is_possible).narrow(found)
    return found


def _local_chances(episode: Episode, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """Two masks of the cells where local discharge pays more than V2G.

    In the first it is granted whatever the other vehicles do, and in the second if they all charge.
    """
    power_kw, load_kw = cells.stays["max_kw"], cells.series["load_kw"][cells.slot] + TOLERANCE
    others_kw = np.bincount(cells.slot, power_kw, cells.slots)[cells.slot] - power_kw
    pays = (cells.series["prices.load"] > cells.series["prices.v2g"])[cells.slot]
    is_station = episode.config.site == "station"
    is_possible = (power_kw <= load_kw + others_kw) & ((others_kw > TOLERANCE) | (not is_station))
    return pays & (power_kw + others_kw <= load_kw) & (not is_station), pays & is_possible


def _best_paths(
    episode: Episode, cells: Cells, buy: np.ndarray, sell: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's direction and each stay's cost, when every vehicle takes its cheapest path."""
    paths = [(one.best_directions(), one.least_cost) for one in lattices(episode, cells, buy, sell)]
    return np.concatenate([[], *(path for path, _ in paths)]), np.array([cost for _, cost in paths])


def _modes(directions: np.ndarray, is_local: np.ndarray) -> np.ndarray:
    return np.select([directions > 0, directions == 0, is_local], [CHARGE, IDLE, LOCAL], TO_GRID)


class _PathMix:
    """Column generation over the vehicles' paths.

    The master problem mixes the paths found so far. Its duals price the limits on local discharge, and each
    vehicle's shortest path at those prices is the next column.
    """

    def __init__(self, episode: Episode, cells: Cells, is_possible: np.ndarray) -> None:
        self.episode, self.cells, self.is_possible = episode, cells, is_possible
        self.slot_kwh, self.stay = (
            cells.stays["max_kw"] * episode.config.step_h,
            np.cumsum(cells.is_first) - 1,
        )
        self.load_price, self.v2g_price = (
            cells.series[name][cells.slot] for name in ("prices.load", "prices.v2g")
        )
        self.limits, self.room = local_limits(episode, cells)
        # By stay and directions: the path as a column, and its cost if all its discharge goes to the grid.
        self.paths: dict[tuple[int, bytes], tuple[Any, float]] = {}

    def narrow(self, found: Bracket) -> Bracket:
        self._add_paths(self.load_price, np.where(found.modes == LOCAL, self.load_price, self.v2g_price))
        self._add_paths(found.buy, found.sell)
        for _ in range(min(_MOST_ROUNDS, _PRICING_CELLS // self.cells.count)):
            cost, shadow = self._solve(integer=False)
            if cost is None or cost - found.least_cost < 1e-6:
                break
            buy = self.load_price - self.limits.T @ shadow / self.slot_kwh
            sell = np.where(self.is_possible, np.maximum(buy, self.v2g_price), self.v2g_price)
            if (least_cost := self._add_paths(buy, sell) - shadow @ self.room) > found.least_cost:
                found = found._replace(least_cost=least_cost, buy=buy, sell=sell)
        cost, modes = self._solve(integer=True)
        return found._replace(modes=modes, cost=cost) if cost is not None and cost < found.cost else found

    def _add_paths(self, buy: np.ndarray, sell: np.ndarray) -> float:
        """Adds each stay's best path at these prices, and returns their total cost at them."""
        directions, costs = _best_paths(self.episode, self.cells, buy, sell)
        repricing = (directions > 0) * (self.load_price - buy) + (directions < 0) * (sell - self.v2g_price)
        for stay, cost in enumerate(costs + np.bincount(self.stay, repricing * self.slot_kwh)):
            column = sparse.csc_array((directions * (self.stay == stay))[:, None])
            self.paths[stay, directions[self.stay == stay].tobytes()] = column, cost
        return float(costs.sum())

    def _solve(self, integer: bool) -> tuple[float | None, Any]:
        """The master problem's cost, and its duals; or, if `integer`, the modes of one path a vehicle."""
        columns, costs = zip(*self.paths.values(), strict=True)
        directions, stays = sparse.hstack(columns, "csr"), [stay for stay, _ in self.paths]
        shares = cp.Variable(len(costs), bounds=[0, None], integer=integer)
        local = cp.Variable(
            self.cells.count, bounds=[0 * self.slot_kwh, 1.0 * self.is_possible], integer=integer
        )
        limits = self.limits @ (local - directions.maximum(0) @ shares) <= self.room
        one_each = sparse.csr_array((np.ones(len(stays)), (stays, np.arange(len(stays))))) @ shares == 1
        reward = (self.load_price - self.v2g_price) * self.slot_kwh @ local - np.array(costs) @ shares
        constraints = [limits, one_each, local <= (-directions).maximum(0) @ shares]
        value = maximise(
            reward, constraints, _SAFETY_LIMIT_S, duals=not integer, mip_max_nodes=_MOST_NODES
        ).value
        if value is None:
            return None, None
        if integer:
            return -value, _modes(directions @ shares.value.round(), local.value > 0.5)
        return -value, np.maximum(limits.dual_value, 0)
