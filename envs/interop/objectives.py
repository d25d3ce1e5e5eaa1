"""Vector rewards in MO-Gymnasium's convention, which needs no import of it."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from v2xgym.envs.engine.model import Objective
from v2xgym.envs.single import SiteEnv
from v2xgym.envs.vector import SiteVectorEnv
from v2xgym.errors import InputError


def vector_reward(env: Any) -> Any:
    """Wraps an environment so that its reward has an entry for each objective. More is better in each.

    `env.unwrapped` gains `reward_space`, `reward_dim`, `reward_names` and `reward_weights`. The scalar reward
    is `reward @ reward_weights`.

    Args:
        env: A single or vector environment of v2xgym, which may be wrapped already.

    Returns:
        The wrapped environment. Its rewards have the shape (reward_dim,), or (num_envs, reward_dim) for a
        vector environment. Each entry is in its objective's own unit, such as money, kg or kWh.

    Raises:
        InputError: `env` is not an environment of v2xgym.
    """
    inner = getattr(env, "unwrapped", None)
    if not isinstance(inner, SiteEnv | SiteVectorEnv):
        raise InputError("vector_reward takes an environment from gym.make or gym.make_vec of a v2xgym id")
    return VectorReward(env) if isinstance(inner, SiteEnv) else BatchVectorReward(env)


class VectorReward(gym.Wrapper, gym.utils.RecordConstructorArgs):
    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        self._objectives = _announce(env.unwrapped)

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, _, terminated, truncated, info = self.env.step(action)
        return observation, _rewards(self._objectives, info), terminated, truncated, info


class BatchVectorReward(gym.vector.VectorWrapper):
    def __init__(self, env: gym.vector.VectorEnv) -> None:
        super().__init__(env)
        self._objectives = _announce(env.unwrapped)

    def step(self, actions: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        observations, _, terminated, truncated, infos = self.env.step(actions)
        if not isinstance(infos, dict):
            raise InputError("vector_reward reads the infos as a dict; put DictInfoToList outside it")
        if "cost" in (metrics := infos.get("final_info", infos)):
            rewards = _rewards(self._objectives, metrics)
        else:  # the step that begins the next day
            rewards = np.zeros((self.num_envs, len(self._objectives)))
        return observations, rewards, terminated, truncated, infos


def _announce(env: Any) -> list[Objective]:
    """Returns the objectives, and describes them on the unwrapped environment, where MO-Gymnasium looks."""
    objectives = env.site.objectives
    env.reward_dim = len(objectives)
    env.reward_space = gym.spaces.Box(-np.inf, np.inf, (len(objectives),), np.float64)
    env.reward_names = tuple(objective.name for objective in objectives)
    env.reward_weights = np.array([objective.weight for objective in objectives])
    return objectives


def _rewards(objectives: list[Objective], info: Mapping[str, Any]) -> np.ndarray:
    entries = [
        sum(info[name] for name in one.gains) - sum(info[name] for name in one.costs) for one in objectives
    ]
    return np.stack(entries, axis=-1)
