"""The environments in other libraries' conventions.

`parallel.py` follows PettingZoo, `objectives.py` MO-Gymnasium and `safety.py` the libraries for safe RL.
`wrappers.py` knows what the wrappers of Gymnasium and Stable-Baselines3 change. It may import the core and
the rest of `v2xgym.envs`, except for the models. PettingZoo is optional, and only `parallel_env` imports it.
"""

from typing import TYPE_CHECKING, Any

from v2xgym.config.loading import ConfigSource
from v2xgym.envs.interop.objectives import vector_reward
from v2xgym.envs.interop.safety import constrained
from v2xgym.errors import InputError

if TYPE_CHECKING:
    from v2xgym.envs.interop.parallel import SiteParallelEnv

__all__ = ["constrained", "parallel_env", "vector_reward"]


def parallel_env(
    config: ConfigSource, /, agents: str | None = None, *, interface: str = "site", **overrides: Any
) -> "SiteParallelEnv":
    """Makes a PettingZoo parallel environment, with an agent for each port or microgrid.

    Args:
        config: The name of a shipped site, the path of a YAML file, a mapping or a loaded config.
        agents: "ports" for an agent at each port, or "microgrids" for one in each microgrid. The default is
            "ports", or "microgrids" under aggregate control. A battery and a bidder are agents of their own.
        interface: With "site", the agents are a team that shares the site's reward. Each observes the site's
            features, the outlook and its own ports' rows. With "ports", each port has the observation and the
            reward of its own that it has in `PortVecEnv`, and `reward` is "shaped" or "true" as there.
        **overrides: Keywords as for `v2xgym.make`.

    Returns:
        The environment. An agent acts with a number in [-1, 1], or with a mode, for each of its ports.

    Raises:
        InputError: PettingZoo is not installed, the config is invalid, or `agents` does not suit it.
    """
    try:
        import pettingzoo  # noqa: F401
    except ImportError:
        raise InputError("parallel_env needs PettingZoo; install v2xgym with its pettingzoo extra") from None
    from v2xgym.envs.interop.parallel import PortParallelEnv, SiteParallelEnv

    if interface == "site":
        return SiteParallelEnv(config, agents, **overrides)
    if interface != "ports" or agents not in (None, "ports"):
        raise InputError(
            f'interface must be "site", or "ports" with an agent at each port, not {interface!r}'
        )
    return PortParallelEnv(config, **overrides)
