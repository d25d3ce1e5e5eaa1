"""The native vector environment behind `gym.make_vec`."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space

from v2xgym.config.loading import ConfigSource, load_for_id
from v2xgym.envs.engine.batch import checked_action
from v2xgym.envs.engine.drawn_batch import first_seed
from v2xgym.envs.engine.notes import warn_of_cautions
from v2xgym.envs.engine.specs import WithJsonSpec
from v2xgym.envs.episode import Episode
from v2xgym.envs.interfaces.origin import with_origin
from v2xgym.envs.interfaces.rewards import reward_for
from v2xgym.envs.plots.recording import RENDERING, RecordingBatch, batch_for
from v2xgym.errors import InputError


class SiteVectorEnv(WithJsonSpec, gym.vector.VectorEnv):
    """Copies of `SiteEnv` that step in one compiled call. All their days end together.

    Copy i repeats the single environment of `seed + i`. Every array has a row for each copy.

    Args:
        num_envs: How many copies.
        config: As in `SiteEnv`, like `registered`, `render_mode`, `reward` and any `overrides`.
        threads: How many cores to use. By default that follows from the batch's size. It changes no result.
        autoreset_mode: When the next days begin, as in Gymnasium. By default, in the step after the last.
    """

    metadata = {**RENDERING, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012
    _reward: Any = None  # as in an environment that an earlier release pickled

    def __init__(
        self,
        num_envs: int = 1,
        config: ConfigSource | None = None,
        *,
        registered: ConfigSource | None = None,
        render_mode: str | None = None,
        reward: str = "true",
        threads: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **overrides: Any,
    ) -> None:
        self.config = load_for_id(registered, config, overrides)
        try:
            self.autoreset_mode = AutoresetMode(autoreset_mode)
        except ValueError:
            modes = ", ".join(mode.value for mode in AutoresetMode)
            raise InputError(f"autoreset_mode must be one of {modes}, not {autoreset_mode!r}") from None
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.num_envs, self.render_mode = num_envs, render_mode
        self._batch = batch_for(render_mode, self.config, num_envs, threads)
        self._reward = reward_for(reward, self._batch)
        self.site = self._batch.site
        warn_of_cautions(self.site)
        self.layout = self.site.layout
        self.single_observation_space = with_origin(self.site.observation_space(), self.site)
        self.single_action_space = self.site.action_space()
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._action_shape = (num_envs, self.site.action_size)
        self._metrics = self.site.metrics
        self._has_ended = False

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        options = dict(options or {})
        mask = options.pop("reset_mask", np.ones(self.num_envs, bool))
        if np.shape(mask) != (self.num_envs,) or not np.all(mask):
            raise InputError(
                f"reset_mask must be {self.num_envs} true values, since the days of a batch run in step; "
                'to reset some alone, pass vectorization_mode="sync" to gym.make_vec'
            )
        is_first = seed is None and not self._batch.is_seeded
        observations = self._begin_day(first_seed(self) if is_first else seed, options)
        super().reset(seed=int(seed) if isinstance(seed, int | np.integer) else None)
        self._has_ended = False
        return observations, {}

    def _begin_day(self, seed: Any = None, options: dict[str, Any] | None = None) -> np.ndarray:
        observations = self._batch.reset(seed, options)
        if self._reward:
            self._reward.begin_day()
        return observations

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        batch, never = self._batch, np.zeros(self.num_envs, bool)
        actions = checked_action(actions, self._action_shape)
        if self._has_ended:
            self._has_ended = False
            return self._begin_day(), np.zeros(self.num_envs), never, never.copy(), {}
        observations, metrics = batch.step(actions)
        infos = self._as_infos(self._metrics, metrics)
        if self.site.model.voltages:
            infos["voltage_pu"], infos["_voltage_pu"] = batch.voltage_pu(), ~never
        rewards = -infos["cost"]
        if self._reward:
            infos["true_reward"], infos["_true_reward"] = rewards, ~never
            rewards = self._reward.of(infos["cost"])
        if batch.slot < batch.slots:
            return observations, rewards, never.copy(), never, infos
        infos["day"], infos["_day"] = self._as_infos(self.site.day_metrics, batch.day_totals()), ~never
        self._has_ended = self.autoreset_mode == AutoresetMode.NEXT_STEP
        if self.autoreset_mode == AutoresetMode.SAME_STEP:
            final = np.fromiter(observations, object, self.num_envs)
            infos = {"final_obs": final, "_final_obs": ~never, "final_info": infos, "_final_info": ~never}
            observations = self._begin_day()
        return observations, rewards, ~never, never, infos

    def _as_infos(self, names: tuple[str, ...], columns: np.ndarray) -> dict[str, Any]:
        infos = dict.fromkeys(_with_mask_keys(names), _all_true(self.num_envs).copy())
        infos.update(zip(names, columns.T))  # noqa: B905  (checking the lengths takes half a microsecond)
        return infos

    def render(self) -> Any:
        batch = self._batch
        return tuple(map(batch.frame, range(self.num_envs))) if isinstance(batch, RecordingBatch) else None

    @property
    def episodes(self) -> list[Episode]:
        return [self._batch.episode(env) for env in range(self.num_envs)]

    def port_states(self) -> dict[str, np.ndarray]:
        """As in a single environment, with a row for each of `num_envs`."""
        return self._batch.port_states()

    def action_masks(self) -> np.ndarray:
        return self._batch.action_masks()


@cache
def _with_mask_keys(names: tuple[str, ...]) -> dict[str, None]:
    """A dict, since a new one takes over its size and its hashes."""
    return dict.fromkeys([*names, *(f"_{name}" for name in names)])


@cache
def _all_true(count: int) -> np.ndarray:
    return np.ones(count, bool)
