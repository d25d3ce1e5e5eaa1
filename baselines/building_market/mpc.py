"""How MPC operates the building in real time, once its bids are fixed."""

import numpy as np

from v2xgym.baselines.building_market.oracle import formulate
from v2xgym.baselines.solver.highs import maximise
from v2xgym.envs import Episode

# A forecast error may yet cancel a later imbalance, so that weighs less than an imbalance now.
_LATER_WEIGHT = 0.5


def plan_for_errors(expected: Episode, time_limit_s: float) -> np.ndarray | None:
    """The relaxation's actions, with storage used first to cancel the present slot's imbalance."""
    weights = np.where(np.arange(expected.steps) == 0, 1.0, _LATER_WEIGHT)
    relaxed = formulate(expected, False, imbalance_weights=weights)
    is_solved = maximise(relaxed.reward, relaxed.constraints, time_limit_s).value is not None
    return relaxed.actions() if is_solved else None
