"""The batch as a Stable-Baselines3 `VecEnv`."""

import math
import secrets
from typing import Any

import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv

from v2xgym.config.loading import ConfigSource, load_config
from v2xgym.envs.engine.batch import checked_action
from v2xgym.envs.engine.drawn_batch import DrawnBatch
from v2xgym.envs.engine.notes import warn_of_cautions
from v2xgym.envs.engine.site import Site
from v2xgym.envs.engine.state import COST
from v2xgym.envs.interfaces.origin import with_origin
from v2xgym.envs.interfaces.rewards import Relative, Shaped, checked_copies, reward_for, reward_scale
from v2xgym.errors import InputError
from v2xgym.sampling.day_source import DaySource


def steps_per_day(site: Site, repeat: int) -> int:
    """The steps of an episode in which each action is held for `repeat` slots. Gate closure is one more."""
    return math.ceil(site.config.slots / repeat) - site.first_slot


class _ShapedDayInfo(dict[str, Any]):
    """A day's last info. It keeps the true total where a monitor would put the sum of the shaped rewards."""

    def copy(self) -> "_ShapedDayInfo":
        return _ShapedDayInfo(self)

    def __setitem__(self, key: str, value: Any) -> None:
        if key == "episode" and key in self:
            value["r"] = self[key]["r"]  # in place, since VecMonitor writes this same record to its file
        super().__setitem__(key, value)


class BatchedVecEnv(VecEnv):
    """A `VecEnv` that has no separate environments inside it. A subclass gives `action_masks`."""

    render_mode = None

    def action_masks(self) -> np.ndarray:
        raise NotImplementedError

    def close(self) -> None:
        """Holds nothing to release."""

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise AttributeError(f"a batch has no separate environments to set {attr_name} on; change the config")

    def env_method(
        self, method_name: str, *method_args: Any, indices: Any = None, **method_kwargs: Any
    ) -> list[Any]:
        if method_name != "action_masks":
            raise AttributeError(f"a batch has no separate environments to call {method_name} on")
        return list(self.action_masks()[list(self._get_indices(indices))])

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        """Claims to be wrapped in a `Monitor`, since `evaluate_policy` reads `info["episode"]` only then."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]


class SiteVecEnv(BatchedVecEnv):
    """Many environments of one site, stepped together as a Stable-Baselines3 `VecEnv`.

    Observations have the shape (num_envs, observation size), and actions (num_envs, action size). All days
    end in the same step, which returns the next days' first observations. Its infos hold the day's totals
    under "day", and the true return under "episode" whatever the reward. So `evaluate_policy`,
    `EvalCallback`, `VecMonitor` and the training log all report the true return.

    Args:
        config: The name of a shipped site, the path of a YAML file, a mapping or a loaded config.
        num_envs: The number of environments.
        shaped: Short for `reward="shaped"`.
        threads: The number of threads that step the batch, or None to choose it from the batch's size.
            Results never depend on it.
        reward: "true" (the default) is minus the slot's cost, in the site's currency. "saving" is the saving
            over charging on arrival, and "shaped" is a rescaled reward that is easier to learn from. With
            either of those, each info holds "true_reward". So it does with "relative", which is the true
            reward less the mean of the other copies that play the same day, rescaled. That suits on-policy
            methods such as PPO.
        copies: With the relative reward, how many neighbouring environments play each day. The default is 8.
        repeat: For how many slots each action is held. A step's reward is the sum over them.
        **overrides: Keys that replace those of the config.

    Raises:
        InputError: An argument or the config is invalid, or `shaped` contradicts `reward`.
    """

    _copies = _repeat = 1  # as in an environment that an earlier release pickled

    def __init__(
        self,
        config: ConfigSource,
        num_envs: int = 1,
        *,
        shaped: bool = False,
        threads: int | None = 1,
        reward: str | None = None,
        copies: int | None = None,
        repeat: int = 1,
        **overrides: Any,
    ) -> None:
        if shaped and reward not in (None, "shaped"):
            raise InputError(f"shaped=True contradicts reward={reward!r}; give only one of them")
        self._batch = DrawnBatch(load_config(config, **overrides), num_envs, threads)
        self.site = self._batch.site
        warn_of_cautions(self.site)
        if not isinstance(repeat, int | np.integer) or repeat < 1:
            raise InputError(f"repeat must be a whole number from 1 up, not {repeat!r}")
        name = "shaped" if shaped else "true" if reward is None else reward
        self._copies, self._repeat = checked_copies(name, copies, num_envs), repeat
        self._reward = (
            Relative(self._batch, self._copies) if self._copies > 1 else reward_for(name, self._batch)
        )
        super().__init__(
            num_envs, with_origin(self.site.observation_space(), self.site), self.site.action_space()
        )

    def use_estimated_scale(self) -> None:
        """Pays the shaped reward in the scale of `reward_scale`, for which the recipes were tuned."""
        if isinstance(self._reward, Shaped):
            self._reward = Shaped(self._batch, reward_scale(self.site))

    def draw_from(self, source: DaySource) -> None:
        """Takes later days from this source of the same site."""
        self._batch.source = source

    def reset(self) -> np.ndarray:
        if any(options != self._options[0] for options in self._options):
            raise InputError("a batch takes the same reset options for all its environments")
        seed: Any = self._seeds[0]
        if self._copies > 1 and (seed is not None or not self._batch.is_seeded):
            first = secrets.randbits(62) if seed is None else seed
            seed = [first + env // self._copies for env in range(self.num_envs)]
        observations = self._batch.reset(seed, self._options[0])
        self._reset_seeds()
        self._reset_options()
        if self._reward:
            self._reward.begin_day()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = checked_action(actions, (self.num_envs, self.site.action_size))

    def step_wait(self) -> Any:
        batch = self._batch
        slots = 1 if batch.slot < 0 else min(self._repeat, max(batch.slots - batch.slot, 1))
        costs, rewards = np.empty((slots, self.num_envs)), np.zeros(self.num_envs, np.float32)
        is_relative = self._copies > 1
        for slot_costs in costs:
            observations, metrics = batch.step(self._actions)
            slot_costs[:] = metrics[:, COST]
            if not is_relative:
                rewards += self._reward.of(slot_costs) if self._reward else -slot_costs
        if self._reward and is_relative:  # it reads nothing from the batch, so one call serves all slots
            for slot_rewards in self._reward.of(costs.ravel()).reshape(costs.shape):
                rewards += slot_rewards
        step_infos: list[Any] = [
            {"true_reward": -cost} if self._reward else {} for cost in costs.sum(axis=0).tolist()
        ]
        if batch.slot < batch.slots:
            return observations, rewards, np.zeros(self.num_envs, bool), step_infos
        names = self.site.day_metrics
        steps = steps_per_day(self.site, self._repeat)
        infos = [
            {
                "terminal_observation": observation,
                "TimeLimit.truncated": False,
                "episode": {"r": -totals[COST], "l": steps},
                "day": dict(zip(names, totals, strict=True)),
            }
            for observation, totals in zip(observations, batch.day_totals().tolist(), strict=True)
        ]
        if self._reward:
            infos = [_ShapedDayInfo(info | step) for info, step in zip(infos, step_infos, strict=True)]
        return self.reset(), rewards, np.ones(self.num_envs, bool), infos

    def action_masks(self) -> np.ndarray:
        """Returns flags of shape (num_envs, ports * modes), which are false where a mode has no effect."""
        return self._batch.action_masks()
