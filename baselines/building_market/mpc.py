"""How MPC operates the building in real time, once its bids are fixed."""

import numpy as np

from v2xgym.baselines.building_market.oracle import formulate
from v2xgym.baselines.forecast.hedging import HedgedEpisode
from v2xgym.baselines.solver.highs import maximise
from v2xgym.envs import Episode, simulate


def imbalance_weights(expected: Episode) -> np.ndarray:
    """How much each slot's imbalance counts. A later one counts half, as a forecast error may cancel it."""
    return np.where(np.arange(expected.config.slots) == expected.slot, 1.0, 0.5)


def plan_for_errors(expected: Episode, time_limit_s: float) -> np.ndarray | None:
    """The relaxation's actions, with storage used first to cancel the present slot's imbalance.

    A relaxation can keep a limit by charging and discharging at once. Only then is the MILP solved.
    """
    for integer in (False, True):
        found = formulate(expected, integer, imbalance_weights=imbalance_weights(expected)[expected.slot :])
        if maximise(found.reward, found.constraints, time_limit_s).value is None:
            return None
        plan, goes_both_ways = found.actions(), found.storage and found.storage.goes_both_ways().any()
        can_play = not isinstance(expected, HedgedEpisode)  # whose stays overlap
        if not (goes_both_ways and can_play and simulate(expected, plan[:1]).day["overload_kwh"] > 1e-6):
            break
    return plan
