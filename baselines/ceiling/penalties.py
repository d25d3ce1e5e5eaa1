"""Charges a plan for what it gains by foreseeing the series (Brown, Smith and Sun 2010).

The charge is the energy that a battery carries into a slot, times that slot's shocks, times a slope. A causal
policy has fixed that energy before the shocks show, so it pays nothing on average, whatever the slopes are.
The best slopes say how far a shock moves the worth of a stored kWh, which is the dual of the energy balance.
"""

from collections.abc import Sequence

import numpy as np

from v2xgym.baselines.ceiling.tree import Branch

_POOLED_H = 3.0  # a slot alone has too few days, so each borrows from its neighbours over about this time
_SHRINKAGE = 0.8  # too steep a slope loosens the bound more than too flat a one


def charge(branch: Branch, shocks: np.ndarray, slopes: np.ndarray) -> None:
    """Takes the penalty from the branch's gains. `slopes` is (vehicle or battery, slots, shocks)."""
    storage = branch.storage
    goes_on = ~storage.is_last[branch.energy_cells]
    cells = branch.energy_cells[goes_on]
    prices = (slopes * shocks).sum(axis=2)
    branch.gains[branch.energy_columns[goes_on]] -= prices[
        1 - storage.is_vehicle[cells], storage.slot[cells] + 1
    ]


def fitted_slopes(solved: Sequence[tuple[Branch, np.ndarray, np.ndarray]]) -> np.ndarray:
    """Regresses the worth of a stored kWh on each slot's shocks, given branches, shocks and duals."""
    slots, count = solved[0][1].shape
    squares, products = np.zeros((2, slots, count, count)), np.zeros((2, slots, count, 1))
    for branch, shocks, duals in solved:
        storage = branch.storage
        is_later = ~storage.is_first[branch.energy_cells]
        cells = branch.energy_cells[is_later]
        places, seen = (
            (1 - storage.is_vehicle[cells], storage.slot[cells]),
            shocks[storage.slot[cells], :, None],
        )
        np.add.at(squares, places, seen * seen.swapaxes(1, 2))
        np.add.at(products, places, seen * duals[branch.energy_rows[is_later], None, None])
    hours = np.arange(slots) * storage.step_h
    nearness = np.exp(-0.5 * ((hours[:, None] - hours) / _POOLED_H) ** 2)
    squares, products = (np.einsum("ts,ksab->ktab", nearness, sums) for sums in (squares, products))
    # The ridge keeps the slope of a shock that was seldom seen near 0.
    return _SHRINKAGE * np.linalg.solve(squares + np.eye(count), products)[..., 0]
