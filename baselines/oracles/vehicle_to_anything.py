"""The vehicle-to-anything oracle (Mao et al. 2018, equations 1 to 11): a flow over each vehicle's lattice."""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from v2xgym.baselines.formulation import Formulation
from v2xgym.baselines.lattice import Lattice
from v2xgym.baselines.storage_model import Cells
from v2xgym.envs import Episode
from v2xgym.envs.vehicle_to_anything.kernels import CHARGE, IDLE, LOCAL, TO_GRID, TOLERANCE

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

    return Formulation(-cost, paths + _local_limits(episode, cells, charge, local), actions)


def estimate(episode: Episode) -> tuple[np.ndarray, float]:
    """Each vehicle by itself: modes that are sure to be granted, and the bound if all hopes were."""
    cells = Cells(episode)
    is_sure, is_possible = _local_chances(episode, cells)
    directions = np.concatenate(
        [[], *(lattice.best_directions() for lattice in _lattices(episode, cells, is_sure))]
    )
    modes = np.select([directions > 0, directions == 0, is_sure], [CHARGE, IDLE, LOCAL], TO_GRID)
    least_cost = sum(lattice.least_cost for lattice in _lattices(episode, cells, is_possible))
    return cells.by_port(modes), -_fixed_cost(episode, cells) - least_cost


def _fixed_cost(episode: Episode, cells: Cells) -> float:
    """The load, and the penalty of stays too short to hold a slot."""
    missed = episode.stays[episode.stays["arrival"] == episode.stays["departure"]]
    penalty = episode.config.shortfall_penalty * np.sum((missed["target_kwh"] - missed["arrival_kwh"]) ** 2)
    return float(cells.series["prices.load"] @ cells.series["load_kw"] * episode.config.step_h + penalty)


def _local_chances(episode: Episode, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """The cells where local discharge pays best and is granted: whatever the others do, and at best."""
    power_kw, load_kw = cells.stays["max_kw"], cells.series["load_kw"][cells.slot] + TOLERANCE
    others_kw = np.bincount(cells.slot, power_kw, cells.slots)[cells.slot] - power_kw
    pays = (cells.series["prices.load"] > cells.series["prices.v2g"])[cells.slot]
    is_station = episode.config.site == "station"
    is_possible = (power_kw <= load_kw + others_kw) & ((others_kw > TOLERANCE) | (not is_station))
    return pays & (power_kw + others_kw <= load_kw) & (not is_station), pays & is_possible


def _lattices(episode: Episode, cells: Cells, is_local: np.ndarray) -> Iterator[Lattice]:
    buy = cells.series["prices.load"][cells.slot]
    sell = np.where(is_local, buy, cells.series["prices.v2g"][cells.slot])
    for start, end in zip(np.flatnonzero(cells.is_first), np.flatnonzero(cells.is_last) + 1, strict=True):
        yield Lattice(cells.stays[start], episode.config, buy[start:end], sell[start:end])


def _paths(episode: Episode, cells: Cells, charge: Any, discharge: Any) -> tuple[Any, list[Any]]:
    """One unit of flow through each lattice, whose arcs in a slot add up to that slot's modes.

    Arcs are left out where even their best case loses more than the gap between sure and best cases.
    """
    is_sure, is_possible = _local_chances(episode, cells)
    sure_cost, best_cost = (
        sum(one.least_cost for one in _lattices(episode, cells, case)) for case in (is_sure, is_possible)
    )
    slack = sure_cost - best_cost + 1e-9 * (1 + abs(best_cost))
    blocks, conservation, count = [], [], 0
    for start, lattice in zip(
        np.flatnonzero(cells.is_first), _lattices(episode, cells, is_possible), strict=True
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


def _local_limits(episode: Episode, cells: Cells, charge: Any, local: Any) -> list[Any]:
    """Local discharge <= load + charging (equation 11); at a station, givers <= takers too (equation 8)."""
    power_kw, load_kw = cells.stays["max_kw"], cells.series["load_kw"] + TOLERANCE
    if np.ptp(power_kw) == 0:
        load_kw = (
            load_kw // power_kw[0] * power_kw[0]
        )  # only whole vehicles fit, which tightens the relaxation
    limits = [cells.adder(power_kw) @ (local - charge) <= load_kw]
    return limits + ([cells.adder() @ (local - charge) <= 0] if episode.config.site == "station" else [])
