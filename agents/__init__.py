"""Training agents, and loading saved ones.

`agent.py` is a saved agent, `binding.py` ties it to an environment, and `network.py` is the network that all
ports share. `planner/` holds the default network and `pretrained/` the shipped weights. `evolution/` and
`sb3/` learn, and `runs/` drives them and stores the result.

It may import `v2xgym.baselines`, `v2xgym.envs` and the core. Only `sb3/` loads PyTorch when it is imported.
"""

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
