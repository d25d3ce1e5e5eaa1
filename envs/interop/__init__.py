"""The environments in other libraries' conventions.

`parallel.py` follows PettingZoo and `objectives.py` MO-Gymnasium. `wrappers.py` knows what the wrappers of
Gymnasium and Stable-Baselines3 change. It may import the core and the rest of `v2xgym.envs`, except for the
models. PettingZoo is optional, and is imported only when `parallel_env` is called.
"""

from typing import TYPE_CHECKING, Any

from v2xgym.config.loading import ConfigSource
from v2xgym.envs.interop.objectives import vector_reward
from v2xgym.errors import InputError

if TYPE_CHECKING:
    from v2xgym.envs.interop.parallel import SiteParallelEnv

__all__ = ["parallel_env", "vector_reward"]


def parallel_env(config: ConfigSource, /, agents: str | None = None, **overrides: Any) -> "SiteParallelEnv":
    """Makes a PettingZoo parallel environment, in which a team of agents shares the site's reward.

    Args:
        config: The name of a shipped site, the path of a YAML file, a mapping or a loaded config.
        agents: "ports" for an agent at each port, or "microgrids" for one in each microgrid. The default is
            "ports", or "microgrids" under aggregate control. A battery and a bidder are agents of their own.
        **overrides: Keywords as for `v2xgym.make`.

    Returns:
        The environment. Each agent observes a flat vector of the site's features, the outlook and its own
        ports' rows. It acts with a share of rated power in [-1, 1], or a mode, for each of those rows.

    Raises:
        InputError: PettingZoo is not installed, the config is invalid, or `agents` does not suit it.
    """
    try:
        import pettingzoo  # noqa: F401
    except ImportError:
        raise InputError("parallel_env needs PettingZoo; install v2xgym with its pettingzoo extra") from None
    from v2xgym.envs.interop.parallel import SiteParallelEnv

    return SiteParallelEnv(config, agents, **overrides)
