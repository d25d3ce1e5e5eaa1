"""Keeps an environment's Gymnasium spec fit for `to_json`, which Minari and experiment trackers call."""

from dataclasses import replace

from gymnasium.envs.registration import EnvSpec

from v2xgym.config.plain_values import as_json_values


class WithJsonSpec:
    """`gym.make` stores its keywords in `spec` as they were given, so paths and arrays are converted here."""

    _spec: EnvSpec | None = None

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec and replace(spec, kwargs=as_json_values(spec.kwargs))
