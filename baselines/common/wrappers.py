"""Finds the wrappers of an environment that the oracle's plan would not hold for."""

import warnings
from typing import Any

import gymnasium as gym

# These define a `step` of their own, but pass on actions in the action space and rewards as they are.
_HARMLESS = {
    *("Autoreset", "ClipAction", "DelayObservation", "FrameStackObservation", "HumanRendering", "Monitor"),
    *("OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics", "RecordVideo", "RenderCollection"),
    "TimeAwareObservation",
}


def warn_of_wrappers(env: Any, steps: int) -> None:
    """Warns if a wrapper may change the rewards, the actions or the end of an episode of so many steps."""
    names = []
    while isinstance(env, gym.Wrapper):
        if not _is_harmless(env, steps):
            names.append(type(env).__name__)
        env = env.env
    if names:
        warnings.warn(
            f"solve ignores the wrapper {' and '.join(names)}: the plan's actions, reward and bound are "
            "those of the unwrapped environment. Pass env.unwrapped if that is what you want.",
            stacklevel=4,
        )


def _is_harmless(wrapper: gym.Wrapper, steps: int) -> bool:
    kind = type(wrapper)
    if kind is gym.wrappers.TimeLimit:
        return vars(wrapper)["_max_episode_steps"] >= steps
    is_known = kind.__module__.startswith(("gymnasium.", "stable_baselines3.")) and kind.__name__ in _HARMLESS
    return is_known or kind.step in (gym.Wrapper.step, gym.ObservationWrapper.step)
