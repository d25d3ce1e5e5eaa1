"""Playing a policy behind the user's own wrappers, while the true day is recorded beneath them."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from v2xgym.envs import Episode
from v2xgym.envs.interop.wrappers import wrappers_of
from v2xgym.envs.single import SiteEnv
from v2xgym.errors import InputError


class Recorder(gym.Wrapper):
    """The innermost wrapper. It notes the actions that reach the site, and the day's totals at its end."""

    def __init__(self, env: SiteEnv) -> None:
        super().__init__(env)
        self.episode_to_play: Episode | None = None
        self.actions: list[Any] = []
        self.day: dict[str, float] | None = None

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        """Begins the benchmark's day, even if a wrapper has dropped the options."""
        if self.day is None and self.actions:
            raise InputError(
                "its wrapper began a new episode before the day had ended; it must play whole days"
            )
        return self.env.reset(
            seed=seed, options={"episode": self.episode_to_play} if self.episode_to_play else options
        )

    def step(self, action: Any) -> Any:
        outputs = self.env.step(action)
        if self.day is None:
            self.actions.append(np.asarray(action).tolist())
            self.day = dict(outputs[4]["day"]) if "day" in outputs[4] else None
        return outputs

    def begin(self, episode: Episode) -> None:
        """Forgets the last day, and makes the next `reset` begin this one."""
        self.episode_to_play = episode
        self.actions = []
        self.day = None


def wrapped(recorder: Recorder, wrapper: Callable[[Any], Any] | None) -> gym.Env:
    """The recorder inside the user's wrappers, or the recorder itself if there are none."""
    if wrapper is None:
        return recorder
    outer = wrapper(recorder)
    if recorder not in wrappers_of(outer):
        raise InputError(
            "wrapper must take an environment and return it inside Gymnasium wrappers, as in "
            f"lambda env: MyWrapper(env), and it returned a {type(outer).__name__} that does not hold it"
        )
    return outer
