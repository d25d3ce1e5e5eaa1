"""The vehicle-to-anything oracle: the programme of Mao et al. 2018, whose equation numbers are in brackets.

Binary variables, for each plugged-in vehicle of rated power P in each slot of length h:
    c, l, g     it charges, discharges locally, or discharges to the grid; at most one of them [5]

Minimise [9 and 10]
    h sum_t (load_price (load + sum P (c - l)) - v2g_price sum P g)
    + shortfall_penalty * the sum over vehicles of (energy on leaving - target)^2
    + switching_penalty * the sum over vehicles and consecutive slots of (the change in c - l - g)^2     [6]

Subject to, in each slot:
    each vehicle's energy stays within its range                [1 and 2]
    sum P l <= load + sum P c                                   [11]
    sum l <= sum c, at a station                                [8]

HiGHS takes no quadratic objective with integers, but both squares have finitely many values. So each
vehicle's stay is one unit of flow through a graph of its possible states (lattice.py), whose arcs carry the
two penalties and leave out the states beyond its range. The flow on a slot's charging arcs equals c, and
that on its discharging arcs equals l + g. The flow is continuous, since the binaries fix the path.
"""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from v2xgym.baselines.common.cells import Cells
from v2xgym.baselines.common.formulation import Formulation
from v2xgym.baselines.vehicle_to_anything.bracketing import bracket, lattices, local_limits
from v2xgym.envs import Episode

MAX_ARCS = 400_000


def formulate(episode: Episode, integer: bool) -> Formulation:
    """The programme above for the slots that are left. The modes are binary if `integer`."""
    cells, config = Cells(episode), episode.config
    if not cells.count:
        return Formulation(
            cp.Constant(-_fixed_cost(episode, cells)), [], lambda: np.zeros((cells.slots, cells.ports), int)
        )
    charge, local, to_grid = (cp.Variable(cells.count, bounds=[0, 1], integer=integer) for _ in range(3))
    penalties, paths = _paths(episode, cells, charge, local + to_grid)
    slot_kwh = cells.stays["max_kw"] * config.step_h
    buy, sell = (cells.series[name][cells.slot] * slot_kwh for name in ("prices.load", "prices.v2g"))
    cost = _fixed_cost(episode, cells) + buy @ (charge - local) - sell @ to_grid + penalties

    def actions() -> np.ndarray:
        shares = np.column_stack(
            [1 - charge.value - local.value - to_grid.value, charge.value, local.value, to_grid.value]
        )
        return cells.by_port(shares.argmax(axis=1))

    limits, room = local_limits(episode, cells)
    return Formulation(-cost, [*paths, limits @ (local - charge) <= room], actions)


def estimate(episode: Episode) -> tuple[np.ndarray, float]:
    """A feasible plan and an upper bound on the reward, found without building the whole programme."""
    cells, found = Cells(episode), bracket(episode)
    return cells.by_port(found.modes), -_fixed_cost(episode, cells) - found.least_cost


def _fixed_cost(episode: Episode, cells: Cells) -> float:
    """What no action changes: the cost of the load, and the penalty of stays too short to hold a slot."""
    missed = episode.stays[episode.stays["arrival"] == episode.stays["departure"]]
    penalty = episode.config.shortfall_penalty * np.sum((missed["target_kwh"] - missed["arrival_kwh"]) ** 2)
    return float(cells.series["prices.load"] @ cells.series["load_kw"] * episode.config.step_h + penalty)


def _paths(episode: Episode, cells: Cells, charge: Any, discharge: Any) -> tuple[Any, list[Any]]:
    """The penalties, and the constraints that tie each vehicle's flow to its modes.

    An arc is left out if the best path through it costs more above the vehicle's best path than the gap
    between the bracket's two bounds, since no optimal plan can then use it.
    """
    found = bracket(episode)
    slack = max(found.cost - found.least_cost, 0) + 1e-6 + 1e-9 * abs(found.cost)
    blocks, conservation, count = [], [], 0
    for start, lattice in zip(
        np.flatnonzero(cells.is_first), lattices(episode, cells, found.buy, found.sell), strict=True
    ):
        arcs = lattice.arcs(slack, MAX_ARCS - count)
        count += len(arcs)
        states, ends = np.unique(arcs[:, :2].T, return_inverse=True)
        entries = (np.repeat([1.0, -1.0], len(arcs)), (ends.ravel(), np.tile(np.arange(len(arcs)), 2)))
        conservation.append((sparse.csr_array(entries)[1:], states[1:] == 1))  # without the end, which is -1
        blocks.append(arcs[:, 2:] + [start, 0, 0])
    cell, direction, penalty = np.concatenate(blocks).T
    flow = cp.Variable(count, nonneg=True)
    charging, discharging = (
        sparse.csr_array(
            (1.0 * (direction == sign), (cell.astype(int), np.arange(count))), (cells.count, count)
        )
        for sign in (1, -1)
    )
    matrices, sources = zip(*conservation, strict=True)
    return penalty @ flow, [
        sparse.block_diag(matrices, "csr") @ flow == 1.0 * np.concatenate(sources),
        charging @ flow == charge,
        discharging @ flow == discharge,
    ]
