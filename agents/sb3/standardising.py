"""A first layer for flat networks that gives each observed value a mean of 0 and a spread of 1.

A port's features are small beside the forecast's, and zero for much of the day, so a flat network is slow to
use them. The statistics are fixed before learning and saved with the weights, which `VecNormalize`'s are not.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

from v2xgym.agents.network import MOST_SPREADS
from v2xgym.envs.engine.site import Site

_DAYS = 64
_LEAST_SPREAD = 0.02  # so that a value which hardly varies is not blown up


class Standardised(BaseFeaturesExtractor):
    mean: torch.Tensor
    spread: torch.Tensor

    def __init__(self, observation_space: Box, mean: np.ndarray, spread: np.ndarray) -> None:
        super().__init__(observation_space, len(mean))
        self.register_buffer("mean", torch.tensor(mean, dtype=torch.float32))
        self.register_buffer("spread", torch.tensor(spread, dtype=torch.float32))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        return ((observations - self.mean) / self.spread).clamp(-MOST_SPREADS, MOST_SPREADS)


def standardising_options(make_env: Callable[[int], Any], site: Site) -> dict[str, Any]:
    """Returns the policy keywords that add this layer, with statistics from days played at random.

    Args:
        make_env: Makes a `VecEnv` of so many sites.
        site: The site that it plays.
    """
    env = make_env(_DAYS)
    random = np.random.default_rng(0)
    shape = (env.num_envs, *env.action_space.shape)
    modes = len(site.model.modes)
    env.seed(0)
    observations = env.reset()
    moments = []
    for _ in range(site.config.slots - site.first_slot):
        moments.append([observations.mean(0, float), np.square(observations).mean(0, float)])
        actions = random.integers(modes, size=shape) if modes else random.uniform(-0.5, 1, shape)
        observations = env.step(actions)[0]
    mean, square = np.mean(moments, 0)
    spread = np.sqrt(np.maximum(square - mean**2, _LEAST_SPREAD**2))
    return {
        "features_extractor_class": Standardised,
        "features_extractor_kwargs": {"mean": mean, "spread": spread},
    }
