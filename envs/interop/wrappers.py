"""What a Gymnasium or Stable-Baselines3 wrapper may change of the environment beneath it."""

from typing import Any

import gymnasium as gym

# Those libraries' wrappers that have a `step` of their own, by what it may change. `ClipAction` changes no
# action that lies in the action space.
_CHANGES = {
    "nothing": {
        *("Wrapper", "Autoreset", "OrderEnforcing", "PassiveEnvChecker", "ClipAction", "VecCheckNan"),
        *("Monitor", "VecMonitor", "RecordEpisodeStatistics"),
        *("HumanRendering", "RecordVideo", "RenderCollection", "VecVideoRecorder"),
    },
    "observations": {
        "ObservationWrapper",
        "DelayObservation",
        "FrameStackObservation",
        "TimeAwareObservation",
    },
    "rewards": {"RewardWrapper", "NormalizeReward"},
    "length": {"TimeLimit"},
}


def what_it_changes(wrapper: Any) -> str:
    """Tells what a wrapper may change, from its class or the base class that defines its step.

    Args:
        wrapper: One wrapper of a single or vector environment.

    Returns:
        "nothing", "observations", "rewards", "length" or, for an unknown wrapper, "anything".
    """
    stepper = next(kind for kind in type(wrapper).__mro__ if {"step", "step_wait"} & set(vars(kind)))
    for kind in (type(wrapper), stepper):
        if kind.__module__.startswith(("gymnasium.", "stable_baselines3.")):
            for change, names in _CHANGES.items():
                if kind.__name__ in names:
                    return change
    # The wrappers that v2xgym gives its users all change the reward.
    return "rewards" if stepper.__module__.startswith("v2xgym.") else "anything"


def wrappers_of(env: Any) -> list[gym.Wrapper]:
    """Returns the Gymnasium wrappers around an environment, from the outside in."""
    return [env, *wrappers_of(env.env)] if isinstance(env, gym.Wrapper) else []
