"""A model of one port as a policy for a whole site."""

import inspect
from typing import Any

import numpy as np

from v2xgym.agents.binding import action_masks, checked_observations, sites_of
from v2xgym.agents.frozen import RELOAD, Normaliser, dates_offered, without_training_parts
from v2xgym.envs.interfaces.layout import PLUGGED
from v2xgym.envs.ports.view import PortView
from v2xgym.errors import InputError


def for_each_port(model: Any) -> "EachPort":
    """Makes a policy for a whole site, in which one model acts for every port that is in use.

    The site may have any number of ports. Where it has bids, they are the forecast position.

    Args:
        model: What was trained on a `PortVecEnv`. That is an object with Stable-Baselines3's `predict`, which
            is called deterministically and with any `VecNormalize`'s statistics. Or it is a function from an
            array of shape (ports, features) to an action for each of those ports.

    Returns:
        A policy that `benchmark` takes. To play it yourself, call its `reset(env)` once, and then call it
        with each observation of that single or vector environment.

    Raises:
        InputError: The model is neither of those, is recurrent, or has lost its `VecNormalize`.
    """
    return EachPort(model)


class EachPort:
    """The policy that `for_each_port` returns."""

    def __init__(self, model: Any) -> None:
        if not (hasattr(model, "predict") or callable(model)):
            raise InputError(
                f"for_each_port takes a model with predict, or a function, not a {type(model).__name__}"
            )
        if hasattr(getattr(model, "policy", None), "lstm_actor"):
            raise InputError(
                "for_each_port keeps no memory for each stay, so it cannot play a recurrent model"
            )
        self.dates_offered = dates_offered(model)
        self._normalise = None
        if hasattr(model, "get_vec_normalize_env"):
            self._normalise = _normaliser_of(model)
            model = without_training_parts(model)
        self._model = model
        self._view: PortView | None = None
        self._takes_masks = (
            hasattr(model, "predict") and "action_masks" in inspect.signature(model.predict).parameters
        )
        for name in ("knows_future", "fingerprint", "training_dates"):
            if hasattr(model, name):
                setattr(self, name, getattr(model, name))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_env": None, "_view": None}

    def reset(self, env: Any) -> None:
        """Binds the policy to a single or vector environment. Raises InputError if it does not fit."""
        site = sites_of(env)[0]
        for key, value in site.interface.items():
            raise InputError(
                f"for_each_port sees and sets every port; make the environment without {key}: {value}"
            )
        view = PortView(site)
        for name, ours in (
            ("observation_space", view.observation_space()),
            ("action_space", view.action_space()),
        ):
            if (theirs := getattr(self._model, name, ours)).shape != ours.shape:
                raise InputError(
                    f"its {name} has shape {theirs.shape}, and a port of this site has {ours.shape}; "
                    f"train it on a PortVecEnv of a {site.config.env} site like this one"
                )
        self._env, self._site, self._view = env.unwrapped, site, view

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        """Returns the site's action for one observation, or a row of actions for each of a batch."""
        if self._view is None:
            raise InputError("this policy has no environment yet: call its reset(env) first")
        batch = checked_observations(observation, self._site)
        options = {}
        if self._takes_masks and self._site.model.modes:
            masks = action_masks(self._env).reshape(len(batch), self._site.ports, -1)
            options["action_masks"] = masks[self._view.is_plugged(batch)]
        actions = self._view.site_actions(batch, lambda views: self._act(views, options))
        return actions if np.ndim(observation) == 2 else actions[0]

    def _act(self, views: np.ndarray, options: dict[str, Any]) -> np.ndarray:
        views = self._normalise(views) if self._normalise else views
        if hasattr(self._model, "predict"):
            return self._model.predict(views, deterministic=True, **options)[0]
        return self._model(views)


def _normaliser_of(model: Any) -> Normaliser | None:
    wrapper = model.get_vec_normalize_env()
    if wrapper is not None and wrapper.norm_obs:
        return Normaliser.of(wrapper, model)
    # A saved model holds no wrappers, but its last observations show whether they were changed.
    if model._last_obs is None:  # it has been given another environment
        was_changed = (
            wrapper is None and model._last_original_obs is not None and hasattr(model, "rollout_buffer")
        )
    else:
        was_changed = not np.isin(model._last_obs[..., PLUGGED], (0, 1)).all()
    if was_changed:
        raise InputError(
            "this model was not trained on the plain observations of a PortVecEnv. "
            f"If it was trained behind VecNormalize, {RELOAD}"
        )
    return None
