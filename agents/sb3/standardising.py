"""A first layer for flat networks that gives each observed value a mean of 0 and a spread of 1.

A port's features are small beside the forecast's, and zero for much of the day, so a flat network is slow to
use them. The statistics are fixed before learning and saved with the weights, which `VecNormalize`'s are not.
"""

from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

from v2xgym.agents.network import MOST_SPREADS
from v2xgym.config.base import Config
from v2xgym.envs.engine.drawn_batch import DrawnBatch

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


def standardising_options(config: Config) -> dict[str, Any]:
    """Returns the policy keywords that add this layer, with statistics from days played at random."""
    batch = DrawnBatch(config, _DAYS, threads=1)
    random = np.random.default_rng(0)
    shape = (_DAYS, batch.site.action_size)
    modes = len(batch.site.model.modes)
    observations = batch.reset(0, None)
    moments = []
    while batch.slot < batch.slots:
        moments.append([observations.mean(0, float), np.square(observations).mean(0, float)])
        actions = random.integers(modes, size=shape) if modes else random.uniform(-0.5, 1, shape)
        observations = batch.step(actions)[0]
    mean, square = np.mean(moments, 0)
    spread = np.sqrt(np.maximum(square - mean**2, _LEAST_SPREAD**2))
    return {
        "features_extractor_class": Standardised,
        "features_extractor_kwargs": {"mean": mean, "spread": spread},
    }
