"""Gymnasium environments for electric-vehicle charging and energy trading, each with an exact oracle."""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium as gym

from v2xgym.errors import InputError
from v2xgym.registry import IDS, register

if TYPE_CHECKING:
    from v2xgym.config.loading import ConfigSource

__version__ = "0.1.0"
__all__ = ["InputError", "make", "make_vec", "register"]

for _env_id, _config in IDS.items():
    register(_env_id, _config)


def make(config: "ConfigSource", /, **overrides: Any) -> gym.Env:
    """The environment of a config: a path, a shipped config's name or a mapping."""
    return gym.make(_id_of(config, overrides), config=config, **overrides)


def make_vec(config: "ConfigSource", /, num_envs: int = 1, **overrides: Any) -> gym.vector.VectorEnv:
    """The native batch of `num_envs` environments of a config."""
    return gym.make_vec(_id_of(config, overrides), num_envs, config=config, **overrides)


def _id_of(config: "ConfigSource", overrides: dict[str, Any]) -> str:
    from v2xgym.config.loading import default_of

    return {name: env_id for env_id, name in IDS.items()}[default_of(config, overrides)]


def __getattr__(name: str) -> Any:
    # `v2xgym.data` loads pandas, so it waits until it is asked for.
    if name in ("data", "baselines", "agents", "evaluation"):
        return importlib.import_module(f"v2xgym.{name}")
    raise AttributeError(f"module 'v2xgym' has no attribute {name!r}")
