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

from v2xgym.baselines.solver.formulation import Formulation
from v2xgym.baselines.vehicle_to_anything.bracketing import Bracket, PricedCells, bracket
from v2xgym.envs import Episode

MAX_ARCS = 400_000
_NODES_A_STAY = 2**30  # more than any lattice has


def formulate(episode: Episode, integer: bool, keeps_all_arcs: bool = False) -> Formulation:
    """Builds the programme above for the slots that are left.

    Args:
        episode: The day, or the rest of it.
        integer: Whether the modes are binary. Otherwise this is the linear relaxation.
        keeps_all_arcs: Keep the arcs that no optimal plan uses. A problem that a user may change needs them.

    Returns:
        The formulation, whose actions are modes of shape (slots, ports).

    Raises:
        TooLargeError: A vehicle has too many states, or the day more than `MAX_ARCS` arcs.
    """
    cells = PricedCells(episode)
    fixed_cost = _fixed_cost(episode, cells)
    if not cells.count:
        return Formulation(cp.Constant(-fixed_cost), {}, lambda: np.zeros((cells.slots, cells.ports), int))
    charge, local, to_grid = (
        cp.Variable(cells.count, name=name, bounds=[0, 1], integer=integer)
        for name in ("charge", "local", "to_grid")
    )
    penalties, paths = _paths(cells, bracket(episode), charge, local + to_grid, keeps_all_arcs)
    buy, sell = cells.load_price * cells.slot_kwh, cells.v2g_price * cells.slot_kwh
    cost = fixed_cost + buy @ (charge - local) - sell @ to_grid + penalties

    def actions() -> np.ndarray:
        idle = 1 - charge.value - local.value - to_grid.value
        return cells.by_port(np.argmax([idle, charge.value, local.value, to_grid.value], axis=0))

    def views() -> dict[str, Any]:
        powers = cells.adder(cells.stays["max_kw"], cells.stays["port"], cells.ports)
        tables = {
            "port_charge_kw": charge,
            "port_discharge_kw": local + to_grid,
            "port_power_kw": charge - local - to_grid,
        }
        return {
            name: cp.reshape(powers @ modes, (cells.slots, cells.ports), "F")
            for name, modes in tables.items()
        }

    limits, room = cells.local_limits()
    return Formulation(-cost, paths | {"local_limits": limits @ (local - charge) <= room}, actions, views)


def estimate(episode: Episode) -> tuple[np.ndarray, float]:
    """Returns feasible modes as (slots, ports) and an upper bound on the reward, without the programme."""
    cells = PricedCells(episode)
    found = bracket(episode)
    return cells.by_port(found.modes), -_fixed_cost(episode, cells) - found.least_cost


def _fixed_cost(episode: Episode, cells: PricedCells) -> float:
    """What no action changes: the cost of the load, and the penalty of stays too short to hold a slot."""
    missed = episode.stays[episode.stays["arrival"] == episode.stays["departure"]]
    penalty = episode.config.shortfall_penalty * np.sum((missed["target_kwh"] - missed["arrival_kwh"]) ** 2)
    return float(cells.series["prices.load"] @ cells.series["load_kw"] * episode.config.step_h + penalty)


def _paths(
    cells: PricedCells, found: Bracket, charge: Any, discharge: Any, keeps_all_arcs: bool
) -> tuple[Any, dict[str, Any]]:
    """Returns the penalties, and the constraints that tie each vehicle's flow to its modes.

    An arc is left out if taking it would raise its vehicle's least cost by more than the gap between the
    bracket's two bounds, since no optimal plan can then use it.
    """
    slack = 1e30 if keeps_all_arcs else max(found.cost - found.least_cost, 0) + 1e-6 + 1e-9 * abs(found.cost)
    blocks: list[np.ndarray] = []
    count = 0
    least_cost = 0.0
    for start, lattice in zip(
        np.flatnonzero(cells.is_first), cells.lattices(found.buy, found.sell), strict=True
    ):
        arcs = lattice.arcs(slack, MAX_ARCS - count)
        count += len(arcs)
        least_cost += lattice.least_cost
        # Each vehicle's nodes get numbers of their own, and the end of every stay stays -1.
        arcs[:, :2] += (arcs[:, :2] >= 0) * len(blocks) * _NODES_A_STAY
        arcs[:, 2] += start
        blocks.append(arcs)
    tail, head, cell, direction, regret = np.concatenate(blocks).T
    nodes, tails = np.unique(tail, return_inverse=True)
    inner = head >= 0
    arc = np.arange(count)
    places = (np.r_[tails, np.searchsorted(nodes, head[inner])], np.r_[arc, arc[inner]])
    out_less_in = sparse.csc_array(
        (np.r_[np.ones(count), -np.ones(inner.sum())], places), (len(nodes), count)
    )
    # Each arc's column has one entry, in the row of its cell.
    charging, discharging = (
        sparse.csc_array(
            (1.0 * (direction == sign), cell.astype(int), np.arange(count + 1)), (cells.count, count)
        )
        for sign in (1, -1)
    )
    flow = cp.Variable(count, name="arc_flow", nonneg=True)
    # Regrets include energy at the bracket's prices, which is taken out again. Plain penalties give the same
    # sum, but the solver would have to find every shortest path anew.
    energy_cost = (found.buy * cells.slot_kwh) @ charge - (found.sell * cells.slot_kwh) @ discharge
    return least_cost + regret @ flow - energy_cost, {
        "flow_conservation": out_less_in @ flow == 1.0 * (nodes % _NODES_A_STAY == 1),
        "charging_arcs": charging @ flow == charge,
        "discharging_arcs": discharging @ flow == discharge,
    }
