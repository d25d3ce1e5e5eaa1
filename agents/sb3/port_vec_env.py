"""Each port as an environment of a Stable-Baselines3 `VecEnv`."""

import secrets
from typing import Any

import numpy as np

from v2xgym.agents.sb3.vec_env import BatchedVecEnv
from v2xgym.config.loading import ConfigSource, load_config
from v2xgym.envs.engine.batch import checked_action
from v2xgym.envs.engine.drawn_batch import DrawnBatch
from v2xgym.envs.engine.notes import warn_of_cautions
from v2xgym.envs.interfaces.origin import with_origin
from v2xgym.envs.interfaces.rewards import checked_copies
from v2xgym.envs.ports.lanes import Lanes
from v2xgym.errors import InputError
from v2xgym.sampling.day_source import DaySource


class PortVecEnv(BatchedVecEnv):
    """A Stable-Baselines3 `VecEnv` in which each environment is one port, and an episode is one stay.

    A port sees its own vehicle, the outlook over its stay and a summary of the site. It acts with a share of
    its rated power, or with a mode, and is paid minus the cost that it adds to the site's. `for_each_port`
    turns the trained model into a policy for a whole site of any size. docs/interfaces.md has the details.

    When a vehicle leaves, its environment takes the next one to arrive at any of the sites, so few are ever
    empty. An empty one observes zeros and is paid nothing. The last info of a stay holds its true return, in
    money, under "episode".

    Args:
        config: The name of a shipped site, the path of a YAML file, a mapping or a loaded config.
        num_sites: `num_envs` is this times the site's ports, of which a stationary battery is one.
        reward: "shaped" is free of the site's currency, and pays for progress to the target as it is made.
            "true" is in the site's currency. "relative" is the shaped reward less its mean over the other
            copies of the same stay, which cancels a driver's luck. That suits on-policy methods such as PPO.
        copies: With the relative reward, how many sites play each day. The default is 8.
        **overrides: Keys that replace those of the config.

    Attributes:
        feature_names: The name of each entry of an observation.

    Raises:
        InputError: An argument or the config is invalid.
    """

    def __init__(
        self,
        config: ConfigSource,
        num_sites: int = 1,
        *,
        reward: str = "shaped",
        copies: int | None = None,
        **overrides: Any,
    ) -> None:
        if not isinstance(num_sites, int | np.integer) or num_sites < 1:
            raise InputError(f"num_sites must be a whole number from 1 up, not {num_sites!r}")
        self.port_site = site = DrawnBatch(load_config(config, **overrides), 1).site
        for key, value in site.interface.items():
            raise InputError(f"PortVecEnv has its own observations and actions; remove {key}: {value}")
        warn_of_cautions(site)
        self._lanes = Lanes(
            site,
            num_sites,
            "shaped" if reward == "relative" else reward,
            checked_copies(reward, copies, num_sites),
        )
        view = self._lanes.view
        self.feature_names = view.names
        self._next_seed = secrets.randbits(62)
        super().__init__(
            self._lanes.count, with_origin(view.observation_space(), site, True), view.action_space()
        )

    def draw_from(self, source: DaySource) -> None:
        """Takes the days from this source of the same site, from the next `reset` on."""
        self._lanes.source = source

    def reset(self) -> np.ndarray:
        if any(self._options):
            raise InputError("PortVecEnv plays many days at once, so it takes no reset options")
        seed = self._next_seed if self._seeds[0] is None else self._seeds[0]
        self._next_seed = seed + 2**32
        self._reset_seeds()
        self._returns, self._lengths = np.zeros(self.num_envs), np.zeros(self.num_envs, int)
        return self._lanes.reset(seed)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = checked_action(actions, (self.num_envs, *(self.action_space.shape or ()))).ravel()

    def step_wait(self) -> Any:
        step = self._lanes.step(self._actions)
        self._returns -= step.costs
        self._lengths += step.was_used
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        ended, nothing = np.flatnonzero(step.has_ended), np.zeros(len(self.feature_names), np.float32)
        for lane, paid, steps in zip(
            ended.tolist(), self._returns[ended].tolist(), self._lengths[ended].tolist(), strict=True
        ):
            infos[lane] = {"terminal_observation": nothing, "TimeLimit.truncated": False}
            if steps:
                infos[lane]["episode"] = {"r": paid, "l": steps}
        self._returns[ended] = self._lengths[ended] = 0
        return step.observations, step.rewards.astype(np.float32), step.has_ended, infos

    def action_masks(self) -> np.ndarray:
        """Returns flags of shape (num_envs, modes), which are false where a mode has no effect."""
        return self._lanes.action_masks()
