"""A model with Stable-Baselines3's `predict`, as a policy that sees what it saw in training."""

import inspect
from typing import Any

import numpy as np

from v2xgym.agents.frozen import dates_offered, without_training_parts
from v2xgym.errors import InputError
from v2xgym.evaluation.adapters.training_wrappers import BY_HAND, frozen_normalisers, observation_statistics


class Predicting:
    """Calls `predict` deterministically, with action masks if it takes them."""

    def __init__(self, model: Any, env: Any) -> None:
        for name in ("observation_space", "action_space"):
            _check_space(name, getattr(model, name, getattr(env, name)), getattr(env, name))
        self.dates_offered = dates_offered(model)
        self._normalisers = []
        self.observation_statistics = observation_statistics(model)
        if hasattr(model, "get_vec_normalize_env"):
            self._normalisers = frozen_normalisers(
                model, env.unwrapped.site, is_wrapped=env is not env.unwrapped
            )
            model = without_training_parts(model)
        self._model = model
        self._keywords = set(inspect.signature(model.predict).parameters)
        for name in ("knows_future", "fingerprint", "training_dates"):
            if hasattr(model, name):
                setattr(self, name, getattr(model, name))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_env", "_state")}

    def reset(self, env: Any) -> None:
        self._env = env
        self._state = None
        if hasattr(self._model, "reset"):
            self._model.reset(env)

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        for normalise in self._normalisers:
            observation = normalise(observation)
        options: dict[str, Any] = {"state": self._state} if "state" in self._keywords else {}
        if "action_masks" in self._keywords and self._env.unwrapped.site.model.modes:
            options["action_masks"] = self._env.get_wrapper_attr("action_masks")()
        action, self._state = self._model.predict(observation, deterministic=True, **options)
        return action


def _check_space(name: str, theirs: Any, ours: Any) -> None:
    if theirs.shape != ours.shape:
        raise InputError(
            f"its {name} has shape {theirs.shape}, and this site's has {ours.shape}; "
            "benchmark it on the config, and with the wrapper, that it was trained on"
        )
    bounds = ("low", "high", "n", "nvec", "start")
    if not all(np.array_equal(getattr(theirs, bound, ()), getattr(ours, bound, ())) for bound in bounds):
        raise InputError(
            f"its {name} has other bounds than this site's {ours}, as under a wrapper such as RescaleAction "
            f"or NormalizeObservation; {BY_HAND}"
        )
