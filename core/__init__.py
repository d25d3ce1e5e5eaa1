"""Gymnasium environments for electric-vehicle charging and energy trading, each with an exact oracle."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

import gymnasium as gym

from v2xgym.errors import InputError
from v2xgym.moved import MovedModules
from v2xgym.registry import IDS, register

if TYPE_CHECKING:
    from v2xgym.config.loading import ConfigSource

__version__ = "0.1.0"
__all__ = ["InputError", "make", "make_vec", "register"]

sys.meta_path.insert(0, MovedModules())
for _env_id, _config in IDS.items():
    register(_env_id, _config)


def make(config: "ConfigSource", /, **overrides: Any) -> gym.Env:
    """Returns the Gymnasium environment of a site, as `gym.make` would.

    `config` is a YAML file's path, a shipped config's name or a mapping. Each keyword overrides the config's
    key of that name; `render_mode="rgb_array"` turns on rendering. Raises `InputError` for a bad config.
    """
    return gym.make(_id_of(config, overrides), config=config, **overrides)


def make_vec(config: "ConfigSource", /, num_envs: int = 1, **overrides: Any) -> gym.vector.VectorEnv:
    """Returns a Gymnasium vector environment that steps `num_envs` copies of a site in one compiled call.

    `config` and the keywords are as for `make`. `threads=` also sets how many cores it uses.
    """
    return gym.make_vec(_id_of(config, overrides), num_envs, config=config, **overrides)


def _id_of(config: "ConfigSource", overrides: dict[str, Any]) -> str:
    from v2xgym.config.loading import default_of

    return {name: env_id for env_id, name in IDS.items()}[default_of(config, overrides)]


def __getattr__(name: str) -> Any:
    # `v2xgym.data` loads pandas, so it waits until it is asked for.
    if name in ("data", "baselines", "agents", "evaluation"):
        return importlib.import_module(f"v2xgym.{name}")
    raise AttributeError(f"module 'v2xgym' has no attribute {name!r}")
