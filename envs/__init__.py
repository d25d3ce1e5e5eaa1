"""The environments: one sub-package a model, beside the storage physics and the shells that they share."""

from v2xgym.envs.episode import Episode
from v2xgym.envs.trace import Trace, simulate

__all__ = ["Episode", "Trace", "simulate"]
