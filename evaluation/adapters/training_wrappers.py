"""The wrappers that a Stable-Baselines3 model was trained behind, which a benchmark's environment lacks."""

import copy
import warnings
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.wrappers import NormalizeObservation

from v2xgym.agents.frozen import RELOAD, Normaliser
from v2xgym.envs.engine.site import Site
from v2xgym.envs.interop.wrappers import what_it_changes, wrappers_of
from v2xgym.errors import InputError

BY_HAND = "give benchmark the same `wrapper`, or pass a function that does the wrapper's work around predict"


def frozen_normalisers(model: Any, site: Site, is_wrapped: bool = False) -> list[Normaliser]:
    """The model's normalisers, innermost first.

    Any other change to observations or actions is refused, unless the user has given the wrappers to play in.
    """
    from stable_baselines3.common.vec_env import VecNormalize

    normalisers: list[Normaliser] = []
    for wrapper in reversed(list(_wrappers(model.get_env()))):
        if not isinstance(wrapper, VecNormalize):
            if not (is_wrapped and isinstance(wrapper, gym.Wrapper)):
                _check_wrapper(wrapper, site)
        elif wrapper.norm_obs:
            normalisers.append(Normaliser.of(wrapper, model))
    if not normalisers:
        _check_last_seen(model, site, is_wrapped)
    return normalisers


def observation_statistics(model: Any) -> list[Any]:
    """Those of Gymnasium's `NormalizeObservation` around the model's first training environment."""
    wrappers = _wrappers(model.get_env()) if hasattr(model, "get_env") else ()
    return [copy.deepcopy(one.obs_rms) for one in wrappers if isinstance(one, NormalizeObservation)]


def freeze_normalisation(env: Any, statistics: list[Any]) -> None:
    """Stops each `NormalizeObservation` around `env` from learning. A new one gets the model's statistics."""
    wrappers = [one for one in wrappers_of(env) if isinstance(one, NormalizeObservation)]
    for index, wrapper in enumerate(wrappers):
        if wrapper.obs_rms.count < 1:
            if len(statistics) != len(wrappers):
                raise InputError(
                    "its wrapper has a new NormalizeObservation, which lacks the statistics of training; in "
                    "your wrapper's function, set its obs_rms to that of the training environment"
                )
            wrapper.obs_rms = statistics[index]
        wrapper.update_running_mean = False


def _wrappers(envs: Any) -> Iterator[Any]:
    """From the outside in: those of the vector environment, then those of its first environment."""
    while "venv" in getattr(envs, "__dict__", {}):
        yield envs
        envs = envs.venv
    yield from wrappers_of(getattr(envs, "envs", [None])[0])
    # Wrappers in the processes of a SubprocVecEnv can only be asked for by class.
    if hasattr(envs, "remotes") and not envs.closed:
        for kind in (gym.ObservationWrapper, gym.ActionWrapper):
            if envs.env_is_wrapped(kind, 0)[0]:
                _warn_of(f"an {kind.__name__}")


def _check_wrapper(wrapper: Any, site: Site) -> None:
    name = type(wrapper).__name__
    if isinstance(wrapper, gym.ObservationWrapper):
        _check_unchanged(name, "observations", wrapper.observation, site.observation_space())
    elif isinstance(wrapper, gym.ActionWrapper):
        _check_unchanged(name, "actions", wrapper.action, site.action_space())
    elif what_it_changes(wrapper) in ("observations", "anything"):
        _warn_of(name)


def _check_unchanged(name: str, what: str, transform: Any, space: gym.Space) -> None:
    space.seed(0)
    samples = (space.sample() for _ in range(8))
    if not all(np.array_equal(transform(one.copy()), one) for one in samples):
        raise InputError(f"it was trained behind {name}, which changes {what}; {BY_HAND}")


def _warn_of(wrapper: str) -> None:
    warnings.warn(
        f"this model was trained behind {wrapper}, and is played without it; "
        f"if that changes observations or actions, {BY_HAND}",
        stacklevel=2,
    )


def _check_last_seen(model: Any, site: Site, is_wrapped: bool) -> None:
    """Refuses a model that was trained on other observations than those that it will be given.

    A saved model holds no wrappers, but it does hold the last observations of its training, which show them.
    """
    seen = model._last_obs  # None once the model has been given another environment
    unscaled = model._last_original_obs  # filled behind a VecNormalize, and always by off-policy models
    lost_normaliser = unscaled is not None and model.get_vec_normalize_env() is None
    if hasattr(model, "replay_buffer"):
        # Only raw observations beside changed ones show a VecNormalize.
        lost_normaliser = lost_normaliser and not is_wrapped and seen is not None and _are_raw(unscaled, site)
    if is_wrapped:
        if not lost_normaliser or np.array_equal(seen, unscaled):
            return
    elif seen is not None and _are_raw(seen, site):
        return
    if lost_normaliser:
        raise InputError(f"it was trained behind VecNormalize, which its file does not hold; {RELOAD}")
    if seen is not None:
        raise InputError(f"it was trained behind a wrapper that changes observations; {BY_HAND}")


def _are_raw(observations: np.ndarray, site: Site) -> bool:
    """Whether observations could be a site's own, whose flags are 0 or 1 and progress is whole slots."""
    layout = site.layout
    features, _, ports = layout.split(observations)
    slots_passed = features[..., layout.site.index("progress")] * site.config.slots
    has_flags = not layout.rows or np.isin(ports[..., layout.port.index("plugged")].round(4), (0, 1)).all()
    return bool(has_flags and np.allclose(slots_passed, slots_passed.round(), atol=1e-3))
