"""Model-predictive control: the oracle's model, solved again in every slot on what is expected."""

import contextlib

import numpy as np

from v2xgym.baselines.methods import methods_of
from v2xgym.baselines.oracle import earned, relaxed_actions
from v2xgym.baselines.rival import Rival
from v2xgym.baselines.rules.actions import as_site_actions
from v2xgym.baselines.rules.aggregate_search import improve
from v2xgym.baselines.rules.turn_taking import first_action
from v2xgym.baselines.solver.cells import HedgedEpisode
from v2xgym.baselines.solver.formulation import TooLargeError, tolerance
from v2xgym.baselines.solver.highs import maximise
from v2xgym.baselines.solver.linear_programme import Basis
from v2xgym.baselines.solver.rounds import solved_value
from v2xgym.envs import Episode
from v2xgym.envs.single import SiteEnv

_SCENARIOS = 16
_TIME_LIMIT_S = 10.0  # for each solve
_ACCEPTED_SHARE = 0.3  # the MILP's gap, as a share of the amount by which the relaxation overstates


class MPC(Rival):
    """A policy that solves the oracle's programme for the expected rest of the day, and plays its first step.

    Call `reset(env)` after each `env.reset()`. Calling it with an observation then returns the action.
    """

    def reset(self, env: SiteEnv) -> None:
        super().reset(env)
        self._earlier: list[np.ndarray] = []
        self._basis = Basis()

    def act(self, planned: Episode, played: Episode) -> np.ndarray:
        methods = methods_of(planned.site)
        if planned.slot < 0 and methods.bid:
            return as_site_actions(played, methods.bid(planned, _SCENARIOS, 0)[None])[0]
        plan = None
        if methods.plan_for_errors and self.forecaster.expects_errors:
            plan = methods.plan_for_errors(planned, _TIME_LIMIT_S)
        if plan is None and isinstance(planned, HedgedEpisode):
            plan = _hedged_plan(planned, self._basis)
        if plan is not None:
            # The search below would undo these plans' allowance for errors, so they are played as they are.
            return as_site_actions(played, plan[:1])[0]
        plan = as_site_actions(played, _plan(planned))
        if played.site.is_aggregate:
            earlier = [one for one in self._earlier if len(one) == len(plan)]
            plan = improve(played, [plan, *earlier]).astype(np.float32)
            self._earlier = [plan[1:]]
        return plan[0]


class NaiveMPC(MPC):
    """MPC that takes each driver's stated departure and energy for the truth."""

    believes_drivers = True


def _hedged_plan(hedged: HedgedEpisode, basis: Basis) -> np.ndarray:
    """The relaxation's actions, or full power if the solver fails."""
    methods = methods_of(hedged.site)
    if methods.plan_hedged:
        if (plans_kw := methods.plan_hedged(hedged, _TIME_LIMIT_S, basis)) is not None:
            return first_action(hedged, plans_kw)[None]
    elif solved_value(relaxed := methods.formulate(hedged, False), _TIME_LIMIT_S) is not None:
        return relaxed.actions()
    return np.ones((1, hedged.site.action_size))


def _plan(expected: Episode) -> np.ndarray:
    """The relaxation's actions. If they earn less than its value, the MILP's root node is tried too."""
    formulate = methods_of(expected.site).formulate
    with contextlib.suppress(TooLargeError):
        relaxed = formulate(expected, False)
        if (promised := solved_value(relaxed, _TIME_LIMIT_S)) is not None:
            plan = as_site_actions(expected, relaxed.actions())
            if relaxed.storage and not relaxed.storage.goes_both_ways().any():
                return plan
            overstated = promised - earned(expected, plan)
            if overstated <= tolerance(promised):
                return plan
            exact = relaxed.with_binaries(True) if relaxed.with_binaries else formulate(expected, True)
            gap = _ACCEPTED_SHARE * overstated
            # A limit on nodes gives the same answer on every machine, which one on time would not.
            found = maximise(exact.reward, exact.constraints, _TIME_LIMIT_S, gap, mip_max_nodes=1).value
            if found is not None and exact.cuts:  # it may need cuts that the relaxation did not
                found = earned(expected, as_site_actions(expected, exact.actions()))
            return exact.actions() if found is not None and found > promised - overstated else plan
    return relaxed_actions(expected, _TIME_LIMIT_S)
