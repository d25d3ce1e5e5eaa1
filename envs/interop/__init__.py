"""The environments in other libraries' conventions: PettingZoo and MO-Gymnasium."""

from typing import TYPE_CHECKING, Any

from v2xgym.config.loading import ConfigSource
from v2xgym.envs.interop.objectives import vector_reward
from v2xgym.errors import InputError

if TYPE_CHECKING:
    from v2xgym.envs.interop.parallel import SiteParallelEnv

__all__ = ["parallel_env", "vector_reward"]


def parallel_env(config: ConfigSource, /, agents: str | None = None, **overrides: Any) -> "SiteParallelEnv":
    """A PettingZoo parallel environment whose `agents` are "ports" or "microgrids".

    The default is ports, or microgrids under aggregate control. Other keywords are as for `v2xgym.make`.
    """
    try:
        import pettingzoo  # noqa: F401
    except ImportError:
        raise InputError("parallel_env needs PettingZoo; install v2xgym with its pettingzoo extra") from None
    from v2xgym.envs.interop.parallel import SiteParallelEnv

    return SiteParallelEnv(config, agents, **overrides)
