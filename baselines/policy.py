"""The one protocol of rules, MPC, the oracle, learned agents and a user's own policies."""

from typing import Any, Protocol

import numpy as np

from v2xgym.baselines.oracle import solve
from v2xgym.baselines.rules.actions import as_site_actions, uncontrolled_actions
from v2xgym.envs.single import SiteEnv


class Policy(Protocol):
    """Anything that maps an observation to an action, so a plain function will do.

    It may also have `reset(env)`, called with the unwrapped environment once each day is drawn, and
    `knows_future = True` if it reads more of that than `env.rest_of_day()` gives.
    """

    def __call__(self, observation: np.ndarray, /) -> Any: ...


class Uncontrolled:
    """Charges on arrival: the zero of every score."""

    def reset(self, env: SiteEnv) -> None:
        self._env = env

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        known = self._env.rest_of_day()
        return as_site_actions(known, uncontrolled_actions(known, steps=1))[0]


class Random:
    """Uniform actions, seeded by the day so that a benchmark repeats."""

    def reset(self, env: SiteEnv) -> None:
        self._space = env.site.action_space()
        self._space.seed(int(env.episode.digest()[:8], 16))

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        return self._space.sample()


class Oracle:
    knows_future = True

    def reset(self, env: SiteEnv) -> None:
        self._actions = iter(solve(env).actions)

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        return next(self._actions)
