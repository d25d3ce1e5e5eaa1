"""Training agents, and loading saved ones.

`agent.py` is a saved agent, `binding.py` ties it to an environment, and `network.py` is the network that all
ports share. `each_port.py` plays a user's model of one port, and `frozen.py` strips such a model for acting.
`planner/` holds the default network and `pretrained/` the shipped weights. `evolution/` and `sb3/` learn, and
`runs/` drives them and stores the result.

It may import `v2xgym.baselines`, `v2xgym.envs` and the core. Only `sb3/` loads PyTorch when it is imported.
"""

from typing import Any

from v2xgym.agents.agent import Agent, load
from v2xgym.agents.each_port import for_each_port
from v2xgym.agents.runs.training import train

__all__ = ["Agent", "PortVecEnv", "SiteVecEnv", "for_each_port", "load", "train"]


def __getattr__(name: str) -> Any:
    # The vector environments load PyTorch, which a saved agent does not need.
    if name == "SiteVecEnv":
        from v2xgym.agents.sb3.vec_env import SiteVecEnv

        return SiteVecEnv
    if name == "PortVecEnv":
        from v2xgym.agents.sb3.port_vec_env import PortVecEnv

        return PortVecEnv
    raise AttributeError(f"module 'v2xgym.agents' has no attribute {name!r}")
