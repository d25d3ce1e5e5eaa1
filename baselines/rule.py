"""The price-aware rule, which needs no solver. Each model's folder has its own."""

from dataclasses import replace

import numpy as np

from v2xgym.baselines.common.actions import as_site_actions
from v2xgym.baselines.common.expectation import Rival
from v2xgym.baselines.common.methods import methods_of
from v2xgym.envs import Episode
from v2xgym.envs.single import SiteEnv
from v2xgym.errors import InputError


class Rule(Rival):
    """A policy that charges when energy costs less than it will be worth later, and discharges when more.

    Call `reset(env)` after each `env.reset()`. Calling it with an observation then returns the action.
    """

    def reset(self, env: SiteEnv) -> None:
        site = env.unwrapped.site  # type: ignore[attr-defined]
        rule = methods_of(site).rule
        if rule is None:
            raise InputError(f"{site.model.name} has no rule; use mpc, or give its Methods a rule")
        self._rule = rule
        super().reset(env)

    def act(self, expected: Episode) -> np.ndarray:
        return as_site_actions(replace(expected, site=self.forecaster.site), self._rule(expected)[None])[0]
