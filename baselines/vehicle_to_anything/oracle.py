"""The vehicle-to-anything oracle (Mao et al. 2018, equations 1 to 11): a flow over each vehicle's lattice."""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from v2xgym.baselines.common.formulation import Formulation
from v2xgym.baselines.common.storage_model import Cells
from v2xgym.baselines.vehicle_to_anything.bracketing import bracket, lattices, local_limits
from v2xgym.envs import Episode

MAX_ARCS = 400_000


def formulate(episode: Episode, integer: bool) -> Formulation:
    """Minimise energy cost plus both penalties. Only the modes are binary: they fix the path."""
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
    """Modes that are sure to be granted, and a bound, without the full problem."""
    cells, found = Cells(episode), bracket(episode)
    return cells.by_port(found.modes), -_fixed_cost(episode, cells) - found.least_cost


def _fixed_cost(episode: Episode, cells: Cells) -> float:
    """The load, and the penalty of stays too short to hold a slot."""
    missed = episode.stays[episode.stays["arrival"] == episode.stays["departure"]]
    penalty = episode.config.shortfall_penalty * np.sum((missed["target_kwh"] - missed["arrival_kwh"]) ** 2)
    return float(cells.series["prices.load"] @ cells.series["load_kw"] * episode.config.step_h + penalty)


def _paths(episode: Episode, cells: Cells, charge: Any, discharge: Any) -> tuple[Any, list[Any]]:
    """One unit of flow through each lattice, whose arcs in a slot add up to that slot's modes.

    An arc is left out where every path through it loses more than the bracket's gap.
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
