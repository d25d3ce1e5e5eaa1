"""How MPC operates the building in real time, once its bids are fixed."""

import numpy as np

from v2xgym.baselines.building_market.oracle import formulate
from v2xgym.baselines.solver.highs import maximise
from v2xgym.envs import Episode


def imbalance_weights(expected: Episode) -> np.ndarray:
    """How much each slot's imbalance counts. A later one counts half, as a forecast error may cancel it."""
    return np.where(np.arange(expected.config.slots) == expected.slot, 1.0, 0.5)


def plan_for_errors(expected: Episode, time_limit_s: float) -> np.ndarray | None:
    """The relaxation's actions, with storage used first to cancel the present slot's imbalance."""
    relaxed = formulate(expected, False, imbalance_weights=imbalance_weights(expected)[expected.slot :])
    is_solved = maximise(relaxed.reward, relaxed.constraints, time_limit_s).value is not None
    return relaxed.actions() if is_solved else None
