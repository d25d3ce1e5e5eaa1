"""A Stable-Baselines3 model, reduced to what acting needs. This does not load PyTorch."""

import copy
import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np

from v2xgym.envs.interfaces.origin import origin_of
from v2xgym.errors import InputError

RELOAD = "load it with its statistics, as in PPO.load(path, env=VecNormalize.load(statistics_path, envs))"
# These can be large, or impossible to pickle.
_FOR_TRAINING = ("env", "_vec_normalize_env", "replay_buffer", "rollout_buffer", "_logger")


@dataclass(frozen=True)
class Normaliser:
    """A `VecNormalize`'s present statistics. Playing never updates them."""

    mean: np.ndarray
    deviation: np.ndarray
    limit: float

    @classmethod
    def of(cls, wrapper: Any, model: Any) -> "Normaliser":
        moments = wrapper.obs_rms
        if moments.count < 1 and model.num_timesteps:
            raise InputError(f"its VecNormalize is new, and has seen no observation; {RELOAD}")
        return cls(moments.mean.copy(), np.sqrt(moments.var + wrapper.epsilon), wrapper.clip_obs)

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        return np.clip((observation - self.mean) / self.deviation, -self.limit, self.limit).astype(np.float32)


def without_training_parts(model: Any) -> Any:
    """Returns a copy that shares the model's network, and has no environment or buffers."""
    model = copy.copy(model)
    vars(model).update(dict.fromkeys(_FOR_TRAINING))
    return model


def dates_offered(model: Any) -> frozenset[datetime.date]:
    """The dates that a trained model's environment drew its days from, as far as that is known."""
    origin, steps = origin_of(model), getattr(model, "num_timesteps", 1)  # a bare policy does not count them
    return origin.dates if origin and steps else frozenset()
