"""Gymnasium environments for electric-vehicle charging and energy trading, each with an exact oracle.

Importing this package registers the ids. Its own sub-packages are `config` (what a user may write), `data`
(reading files), `sampling` (drawing days) and `compiled` (Numba). They import nothing of `envs`, `baselines`,
`agents` or `evaluation`, except that `registry` loads a model by its name on first use.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

import gymnasium as gym

from v2xgym import paths  # noqa: F401  (it notes the time of this import)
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
    """Creates the Gymnasium environment of a site, as `gym.make` would.

    Args:
        config: The path of a YAML file, the name of a shipped config, or a mapping of config keys.
        **overrides: Config keys that override those of `config`, such as `split="test"`.
            `render_mode="rgb_array"` turns on rendering.

    Returns:
        The environment, inside Gymnasium's usual wrappers.

    Raises:
        InputError: If the config, or a file that it names, is missing or invalid.
    """
    return gym.make(_id_of(config, overrides), config=config, **overrides)


def make_vec(config: "ConfigSource", /, num_envs: int = 1, **overrides: Any) -> gym.vector.VectorEnv:
    """Creates a Gymnasium vector environment that steps all copies of a site in one compiled call.

    Args:
        config: The path of a YAML file, the name of a shipped config, or a mapping of config keys.
        num_envs: The number of copies, each of which draws its own days.
        **overrides: Config keys that override those of `config`. `threads` sets how many cores are used.

    Returns:
        The vector environment. Its observations, actions and rewards have `num_envs` as their first axis.

    Raises:
        InputError: If the config, or a file that it names, is missing or invalid.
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
