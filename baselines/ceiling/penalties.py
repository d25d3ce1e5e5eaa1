"""Charges a plan for what it gains by foreseeing the series (Brown, Smith and Sun 2010).

The charge is the energy that a battery carries into a slot, times that slot's shocks, times a slope. A causal
policy has fixed that energy before the shocks show, so it pays nothing on average, whatever the slopes are.
The best slopes say how far a shock moves the worth of a stored kWh, which is the dual of the energy balance.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from v2xgym.baselines.ceiling.tree import Branch


def charge(branch: Branch, shocks: np.ndarray, slopes: np.ndarray) -> None:
    """Takes the penalty from the branch's gains. `slopes` is (vehicle or battery, slots, shocks)."""
    storage = branch.storage
    goes_on = ~storage.is_last[branch.energy_cells]
    cells = branch.energy_cells[goes_on]
    prices = (slopes * shocks).sum(axis=2)
    branch.gains[branch.energy_columns[goes_on]] -= prices[
        1 - storage.is_vehicle[cells], storage.slot[cells] + 1
    ]


def fitted_slopes(
    solved: Iterable[tuple[Branch, np.ndarray, np.ndarray]], shape: Sequence[int]
) -> np.ndarray:
    """Regresses the worth of a stored kWh on each slot's shocks, given branches, shocks and duals."""
    squares, products = np.zeros((2, *shape, shape[1])), np.zeros((2, *shape))
    for branch, shocks, duals in solved:
        cells = branch.energy_cells
        slot = branch.storage.slot[cells]
        places, seen = (1 - branch.storage.is_vehicle[cells], slot), shocks[slot]
        np.add.at(squares, places, seen[:, :, None] * seen[:, None, :])
        np.add.at(products, places, seen * duals[branch.energy_rows, None])
    # The ridge keeps the slope of a shock that was seldom seen near 0.
    return np.linalg.solve(squares + np.eye(shape[1]), products[..., None])[..., 0]
