"""Training agents, and loading saved ones."""

from typing import Any

from v2xgym.agents.agent import Agent, load
from v2xgym.agents.runs.training import train

__all__ = ["Agent", "SiteVecEnv", "load", "train"]


def __getattr__(name: str) -> Any:
    # The adapter loads PyTorch, which a saved agent does not need.
    if name == "SiteVecEnv":
        from v2xgym.agents.sb3.vec_env import SiteVecEnv

        return SiteVecEnv
    raise AttributeError(f"module 'v2xgym.agents' has no attribute {name!r}")
