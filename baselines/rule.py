"""The price-aware rule, which needs no solver. Each model's folder has its own."""

import numpy as np

from v2xgym.baselines.methods import methods_of
from v2xgym.baselines.rival import Rival
from v2xgym.baselines.rules.actions import as_site_actions
from v2xgym.envs import Episode
from v2xgym.envs.single import SiteEnv
from v2xgym.errors import InputError


class Rule(Rival):
    """A policy that charges when energy costs less than it will be worth later, and discharges when more.

    Call `reset(env)` after each `env.reset()`. Calling it with an observation then returns the action.
    """

    def reset(self, env: SiteEnv) -> None:
        site = env.unwrapped.site  # type: ignore[attr-defined]
        self._methods = methods_of(site)
        if self._methods.rule is None:
            raise InputError(f"{site.model.name} has no rule; use mpc, or give its Methods a rule")
        self.expects_arrivals = self._methods.rule_expects_arrivals
        super().reset(env)

    def act(self, planned: Episode, played: Episode) -> np.ndarray:
        assert self._methods.rule
        return as_site_actions(played, self._methods.rule(planned)[None])[0]
