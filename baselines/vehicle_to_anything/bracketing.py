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


class PricedCells(Cells):
    """An episode's cells with their prices. Each array that it holds or takes has an entry for each cell."""

    def __init__(self, episode: Episode) -> None:
        super().__init__(episode)
        self.config = episode.config
        self.slot_kwh = self.stays["max_kw"] * self.config.step_h  # a slot's energy at rated power
        self.load_price = self.series["prices.load"][self.slot]
        self.v2g_price = self.series["prices.v2g"][self.slot]

    def local_limits(self) -> tuple[Any, np.ndarray]:
        """Returns the matrix A and the vector b of the limits A (local - charge) <= b, over the cells' modes.

        Local discharge is at most the load plus all charging (equation 11). At a station, no more vehicles
        discharge locally than charge (equation 8).
        """
        power_kw, load_kw = self.stays["max_kw"], self.series["load_kw"] + TOLERANCE
        if np.ptp(power_kw) == 0:
            # Only whole vehicles fit, which tightens the relaxation.
            load_kw = load_kw // power_kw[0] * power_kw[0]
        if self.config.site != "station":
            return self.adder(power_kw), load_kw
        return sparse.vstack([self.adder(power_kw), self.adder()]), np.concatenate([load_kw, 0 * load_kw])

    def local_chances(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns two masks of the cells where local discharge pays more than V2G.

        In the first it is granted whatever the other vehicles do, and in the second if they all charge.
        """
        power_kw, load_kw = self.stays["max_kw"], self.series["load_kw"][self.slot] + TOLERANCE
        others_kw = np.bincount(self.slot, power_kw, self.slots)[self.slot] - power_kw
        pays = self.load_price > self.v2g_price
        is_station = self.config.site == "station"
        is_possible = (power_kw <= load_kw + others_kw) & ((others_kw > TOLERANCE) | (not is_station))
        return pays & (power_kw + others_kw <= load_kw) & (not is_station), pays & is_possible

    def sell_price(self, is_local: np.ndarray) -> np.ndarray:
        """Returns what a discharged kWh earns, where it is used locally and where it goes to the grid."""
        return np.where(is_local, self.load_price, self.v2g_price)

    def lattices(self, buy: np.ndarray, sell: np.ndarray) -> Iterator[Lattice]:
        """Yields the lattice of each stay that has a cell, at these prices per kWh."""
        for start, end in zip(np.flatnonzero(self.is_first), np.flatnonzero(self.is_last) + 1, strict=True):
            yield Lattice(self.stays[start], self.config, buy[start:end], sell[start:end])

    def best_paths(self, buy: np.ndarray, sell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns each cell's direction and each stay's cost, when every vehicle takes its cheapest path."""
        paths = [(one.best_directions(), one.least_cost) for one in self.lattices(buy, sell)]
        return np.concatenate([[], *(path for path, _ in paths)]), np.array([cost for _, cost in paths])


@lru_cache(maxsize=1)  # one solve asks up to three times
def bracket(episode: Episode) -> Bracket:
    """Bounds the day's cost from both sides.

    For the upper bound, a vehicle discharges locally only where the load alone has room for all vehicles.
    For the lower bound, it may do so wherever the others could make room by charging. With slots under an
    hour, column generation then narrows the gap.
    """
    cells = PricedCells(episode)
    is_sure, is_possible = cells.local_chances()
    directions, costs = cells.best_paths(cells.load_price, cells.sell_price(is_sure))
    hoped = cells.sell_price(is_possible)
    least_cost = sum(one.least_cost for one in cells.lattices(cells.load_price, hoped))
    found = Bracket(_modes(directions, is_sure), costs.sum(), least_cost, cells.load_price, hoped)
    # With hourly slots, solving the whole programme is quicker than narrowing the gap first.
    if episode.config.step_minutes < 60 and found.cost - found.least_cost > 1e-6:
        return _PathMix(cells, is_possible).narrow(found)
    return found


def _modes(directions: np.ndarray, is_local: np.ndarray) -> np.ndarray:
    return np.select([directions > 0, directions == 0, is_local], [CHARGE, IDLE, LOCAL], TO_GRID)


class _PathMix:
    """Column generation over the vehicles' paths.

    The master problem mixes the paths found so far. Its duals price the limits on local discharge, and each
    vehicle's shortest path at those prices is the next column.
    """

    def __init__(self, cells: PricedCells, is_possible: np.ndarray) -> None:
        self.cells, self.is_possible = cells, is_possible
        self.stay = np.cumsum(cells.is_first) - 1  # unlike `cells.stay`, it skips the stays that have no cell
        self.limits, self.room = cells.local_limits()
        # By stay and directions: the path as a column, and its cost if all its discharge goes to the grid.
        self.paths: dict[tuple[int, bytes], tuple[Any, float]] = {}

    def narrow(self, found: Bracket) -> Bracket:
        """Returns the bracket with a better plan and a higher lower bound, where it finds them."""
        cells = self.cells
        self._add_paths(cells.load_price, cells.sell_price(found.modes == LOCAL))
        self._add_paths(found.buy, found.sell)
        for _ in range(min(_MOST_ROUNDS, _PRICING_CELLS // cells.count)):
            cost, shadow = self._solve(integer=False)
            if cost is None or cost - found.least_cost < 1e-6:
                break
            buy = cells.load_price - self.limits.T @ shadow / cells.slot_kwh
            sell = np.where(self.is_possible, np.maximum(buy, cells.v2g_price), cells.v2g_price)
            if (least_cost := self._add_paths(buy, sell) - shadow @ self.room) > found.least_cost:
                found = found._replace(least_cost=least_cost, buy=buy, sell=sell)
        cost, modes = self._solve(integer=True)
        return found._replace(modes=modes, cost=cost) if cost is not None and cost < found.cost else found

    def _add_paths(self, buy: np.ndarray, sell: np.ndarray) -> float:
        """Adds each stay's best path at these prices, and returns their total cost at them."""
        cells = self.cells
        directions, costs = cells.best_paths(buy, sell)
        repricing = (directions > 0) * (cells.load_price - buy) + (directions < 0) * (sell - cells.v2g_price)
        for stay, cost in enumerate(costs + np.bincount(self.stay, repricing * cells.slot_kwh)):
            column = sparse.csc_array((directions * (self.stay == stay))[:, None])
            self.paths[stay, directions[self.stay == stay].tobytes()] = column, cost
        return float(costs.sum())

    def _solve(self, integer: bool) -> tuple[float | None, Any]:
        """Solves the master problem. Returns its cost and the limits' duals, or None twice if it fails.

        If `integer`, each vehicle takes one whole path, and the cells' modes come in place of the duals.
        """
        cells = self.cells
        columns, costs = zip(*self.paths.values(), strict=True)
        directions = sparse.hstack(columns, "csr")
        stays = [stay for stay, _ in self.paths]
        shares = cp.Variable(len(costs), bounds=[0, None], integer=integer)
        local = cp.Variable(
            cells.count, bounds=[np.zeros(cells.count), 1.0 * self.is_possible], integer=integer
        )
        limits = self.limits @ (local - directions.maximum(0) @ shares) <= self.room
        one_each = sparse.csr_array((np.ones(len(stays)), (stays, np.arange(len(stays))))) @ shares == 1
        reward = (cells.load_price - cells.v2g_price) * cells.slot_kwh @ local - np.array(costs) @ shares
        constraints = [limits, one_each, local <= (-directions).maximum(0) @ shares]
        found = maximise(reward, constraints, _SAFETY_LIMIT_S, duals=not integer, mip_max_nodes=_MOST_NODES)
        if found.value is None:
            return None, None
        if integer:
            return -found.value, _modes(directions @ shares.value.round(), local.value > 0.5)
        return -found.value, np.maximum(limits.dual_value, 0)
