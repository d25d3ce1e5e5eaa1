"""Model-predictive control: the oracle's model, solved again in every slot on what is expected."""

import contextlib
from dataclasses import replace

import numpy as np

from v2xgym.baselines.building_market import oracle as building_market
from v2xgym.baselines.common.actions import as_site_actions
from v2xgym.baselines.common.aggregate_search import improve
from v2xgym.baselines.common.expectation import Rival
from v2xgym.baselines.common.formulation import TooLargeError, maximise
from v2xgym.baselines.oracle import earned, oracle_of, relaxed_actions, tolerance
from v2xgym.baselines.papers.eseye2019 import draw_scenarios, stochastic_bids
from v2xgym.envs import Episode
from v2xgym.envs.single import SiteEnv

_SCENARIOS = 16
_TIME_LIMIT_S = 10.0  # for each solve
_ACCEPTED_SHARE = 0.3  # of what the relaxation overstates, as the MILP's gap
# A later imbalance may yet be cancelled by a forecast error, so it weighs less than one now.
_LATER_PENALTY = 0.5


class MPC(Rival):
    """Plans the rest of the day, and plays the plan's first step."""

    def reset(self, env: SiteEnv) -> None:
        super().reset(env)
        self._earlier: list[np.ndarray] = []

    def act(self, expected: Episode) -> np.ndarray:
        site = self.forecaster.site
        summed = replace(expected, site=site)
        if expected.slot < 0:
            return as_site_actions(summed, stochastic_bidding(expected, _SCENARIOS)[None])[0]
        if not (expected.stays["arrival"] == expected.slot).any():
            self._earlier = []
            return np.zeros(site.action_size, site.action_space().dtype)
        # Errors that storage absorbs are most of a bidder's work, and only a plan by port allows for them.
        if site.model.has_bids and self.forecaster.expects_errors:
            return as_site_actions(summed, _keeping_to_bids(expected))[0]
        plan = as_site_actions(summed, _plan(expected))
        if site.is_aggregate:
            plan = improve(summed, [plan, *self._earlier]).astype(np.float32)
            self._earlier = [plan[1:]]
        return plan[0]


def stochastic_bidding(known: Episode, scenarios: int, seed: int = 0) -> np.ndarray:
    """The gate-closure action, with an entry for each port, that makes the stochastic programme's bids."""
    bids_kw = stochastic_bids(draw_scenarios(known.config, known, scenarios, seed))
    return np.concatenate([np.zeros(known.site.ports), building_market.bid_actions(known, bids_kw)])


def _plan(expected: Episode) -> np.ndarray:
    """The relaxation's plan; or, where that promises more than it earns, the MILP's from its root node."""
    formulate = oracle_of(expected).formulate
    with contextlib.suppress(TooLargeError):
        relaxed = formulate(expected, False)
        if (promised := maximise(relaxed.reward, relaxed.constraints, _TIME_LIMIT_S).value) is not None:
            plan = as_site_actions(expected, relaxed.actions())
            overstated = promised - earned(expected, plan)
            if overstated <= tolerance(promised):
                return plan
            exact, gap = formulate(expected, True), _ACCEPTED_SHARE * overstated
            # A limit on nodes gives the same answer on every machine, which one on time would not.
            found = maximise(exact.reward, exact.constraints, _TIME_LIMIT_S, gap, mip_max_nodes=1).value
            return exact.actions() if found is not None and found > promised - overstated else plan
    return relaxed_actions(expected, _TIME_LIMIT_S)


def _keeping_to_bids(expected: Episode) -> np.ndarray:
    weights = np.where(np.arange(expected.steps) == 0, 1.0, _LATER_PENALTY)
    relaxed = building_market.formulate(expected, False, imbalance_weights=weights)
    if maximise(relaxed.reward, relaxed.constraints, _TIME_LIMIT_S).value is None:
        return relaxed_actions(expected, _TIME_LIMIT_S)
    return relaxed.actions()
