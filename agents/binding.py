"""What an agent needs of any single or vector environment: its sites, observations and action masks."""

from collections.abc import Callable
from typing import Any

import numpy as np

from v2xgym.envs.engine.site import Site
from v2xgym.errors import InputError


def sites_of(env: Any) -> list[Site]:
    """Returns the site of a v2xgym environment, or that of each environment in another library's vector."""
    base: Any = getattr(env, "unwrapped", None)
    if hasattr(base, "site"):
        return [base.site]
    call = _call_on_each(base)
    if call is None or not all(call("has_wrapper_attr", "site")):
        raise InputError(
            f"an agent needs a v2xgym environment, or a vector of them, and this {type(env).__name__} is "
            "neither; make one with v2xgym.make or v2xgym.make_vec"
        )
    return list(call("get_wrapper_attr", "site"))


def checked_observations(observation: Any, site: Site) -> np.ndarray:
    """Returns one observation or a batch of them as (environments, size), or raises InputError."""
    observation, size = np.asarray(observation, np.float32), site.layout.size
    if observation.ndim not in (1, 2) or observation.shape[-1] != size:
        raise InputError(f"an observation here has {size} values, not the shape {observation.shape}")
    if not np.isfinite(observation).all():
        raise InputError("the observation holds NaN or an infinity; pass it as the environment gave it")
    return np.atleast_2d(observation)


def action_masks(env: Any) -> np.ndarray:
    """Returns the masks of an unwrapped single or vector environment, as (environments, ports * modes)."""
    call = None if hasattr(env, "site") else _call_on_each(env)
    return np.stack(call("action_masks")) if call else np.atleast_2d(env.action_masks())


def _call_on_each(vector: Any) -> Callable[..., Any] | None:
    """Returns the vector's way to call a method of each environment, in either library's spelling."""
    return getattr(vector, "env_method", None) or getattr(vector, "call", None)
