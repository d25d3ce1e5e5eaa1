"""The vehicle-to-anything rule: vehicles take turns to plan their cheapest stay, given the others' plans."""

import numpy as np

from v2xgym.baselines.rules.actions import uncontrolled_actions
from v2xgym.baselines.solver.formulation import TooLargeError
from v2xgym.baselines.vehicle_to_anything.lattice import Lattice
from v2xgym.envs import Episode
from v2xgym.envs.vehicle_to_anything.kernels import CHARGE, IDLE, LOCAL, TO_GRID, TOLERANCE

_ROUNDS = 2


def decide(expected: Episode) -> np.ndarray:
    stays = expected.stays[expected.stays["arrival"] < expected.stays["departure"]]
    is_here, action = stays["arrival"] == expected.slot, np.zeros(expected.site.ports, int)
    if is_here.any():
        try:
            action[stays["port"][is_here]] = _plans(expected, stays)[is_here, expected.slot]
        except TooLargeError:
            return uncontrolled_actions(expected)[0]
    return action


def _plans(expected: Episode, stays: np.ndarray) -> np.ndarray:
    """(stays, slots) modes. A vehicle discharges locally where that pays more and the others leave room."""
    config, (buy, to_grid, load_kw) = expected.config, expected.series.values()
    modes = np.full((len(stays), config.slots), IDLE)
    for index in list(range(len(stays))) * _ROUNDS:
        stay, modes[index] = stays[index], IDLE
        takers = 1 * (modes == CHARGE) - (modes == LOCAL)
        has_room = stay["max_kw"] <= load_kw + stays["max_kw"] @ takers + TOLERANCE
        is_local = (buy > to_grid) & has_room & ((takers.sum(axis=0) > 0) | (config.site != "station"))
        span = slice(stay["arrival"], stay["departure"])
        directions = Lattice(
            stay, config, buy[span], np.where(is_local, buy, to_grid)[span]
        ).best_directions()
        modes[index, span] = np.select(
            [directions > 0, directions == 0, is_local[span]], [CHARGE, IDLE, LOCAL], TO_GRID
        )
    # Where a taker has changed its plan, local discharge would be refused.
    spare_kw, spare_takers = load_kw + stays["max_kw"] @ (modes == CHARGE), (modes == CHARGE).sum(axis=0)
    for stay, plan in zip(stays, modes, strict=True):
        has_room = (stay["max_kw"] <= spare_kw + TOLERANCE) & (
            (spare_takers > 0) | (config.site != "station")
        )
        plan[plan >= LOCAL] = np.where((buy > to_grid) & has_room, LOCAL, TO_GRID)[plan >= LOCAL]
        spare_kw, spare_takers = spare_kw - stay["max_kw"] * (plan == LOCAL), spare_takers - (plan == LOCAL)
    return modes
