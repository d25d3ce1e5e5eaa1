"""The Gymnasium environment behind every id."""

from typing import Any

import gymnasium as gym
import numpy as np

from v2xgym.config.loading import ConfigSource, load_for_id
from v2xgym.envs.engine.batch import Batch, checked_action
from v2xgym.envs.engine.drawn_batch import first_seed
from v2xgym.envs.engine.notes import warn_of_cautions
from v2xgym.envs.engine.specs import WithJsonSpec
from v2xgym.envs.engine.state import COST
from v2xgym.envs.episode import Episode
from v2xgym.envs.interfaces.origin import with_origin
from v2xgym.envs.interfaces.rewards import reward_for
from v2xgym.envs.plots.recording import RENDERING, RecordingBatch, batch_for


class _OneEpisode(Batch):
    is_seeded = True

    def __init__(self, episode: Episode) -> None:
        super().__init__(episode.site, 1, len(episode.stays))
        self._episode = episode

    def reset(self, seed: Any, options: Any) -> np.ndarray:
        return self.load([self._episode])


class SiteEnv(WithJsonSpec, gym.Env):
    """One day at a site where electric vehicles charge. docs/models/ states each model in full.

    ## Actions
    A `Box` with one entry for each port, and the stationary battery's last. An entry is a share of the
    port's rated power in [-1, 1], with charging positive. The environment moves it to the nearest feasible
    power, and ignores it at an empty port. A model with bids adds an entry for each slot. A model with modes
    takes a `MultiDiscrete` with one mode for each port instead.

    ## Observations
    A scaled `float32` vector: the site's features, forecasts for the rest of the day, and a row of features
    for each port. `layout.split(observation)` gives the three parts, and docs/observations.md each feature.

    ## Reward
    Minus the step's cost, in the currency of the prices. `info` has the cost's parts, and at the day's end
    `info["day"]` has their sums. `reward="saving"` gives the saving over charging on arrival instead, and
    `reward="shaped"` a scaled signal that is much easier to learn from. Both keep `info["true_reward"]`.

    ## End
    The episode terminates after the day's last slot. It is never truncated.

    ## Arguments
    - `config`: a YAML file's path, a shipped config's name or a mapping.
    - `render_mode`: "rgb_array" draws the day so far.
    - `reward`: "true", "saving" or "shaped".
    - `overrides`: any other keyword replaces the config's key of that name.
    - `registered`: the id's own config, which `gym.make` passes.
    """

    metadata = dict(RENDERING)  # noqa: RUF012
    _reward: Any = None  # as in an environment that an earlier release pickled

    def __init__(
        self,
        config: ConfigSource | None = None,
        *,
        registered: ConfigSource | None = None,
        render_mode: str | None = None,
        reward: str = "true",
        **overrides: Any,
    ) -> None:
        self._set_up(batch_for(render_mode, load_for_id(registered, config, overrides), 1), reward)
        self.render_mode = render_mode
        warn_of_cautions(self.site)

    @classmethod
    def playing(cls, episode: Episode) -> "SiteEnv":
        """An environment that plays only this episode, which its config need not be able to draw."""
        env = cls.__new__(cls)
        env._set_up(_OneEpisode(episode), "true")
        return env

    def _set_up(self, batch: Any, reward: str) -> None:
        self._batch, self.site, self.config = batch, batch.site, batch.site.config
        self._reward = reward_for(reward, batch)
        self.layout = self.site.layout
        self.observation_space = with_origin(self.site.observation_space(), self.site)
        self.action_space = self.site.action_space()
        self._action_shape = (self.site.action_size,)
        self._metrics, self._has_voltages = self.site.metrics, bool(self.site.model.voltages)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Begins a day, and returns its first observation and an empty `info`.

        Args:
            seed: Restarts the sequence of days. Without it, the next day of the sequence is drawn.
            options: `{"episode": an Episode}` plays that day, and `{"date": "2023-06-15"}` that date.
        """
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        if seed is None and not self._batch.is_seeded:
            seed = first_seed(self)
        observation = self._batch.reset(seed, options)[0]
        if self._reward:
            self._reward.begin_day()
        return observation, {}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Plays one step, and returns Gymnasium's five values.

        Args:
            action: An array of the action space's shape. Any finite one is first made feasible.
        """
        batch = self._batch
        observations, metrics = batch.step(checked_action(action, self._action_shape))
        info = dict(zip(self._metrics, metrics.tolist()[0], strict=False))
        if self._has_voltages:
            info["voltage_pu"] = batch.voltage_pu()[0]
        terminated = batch.slot == batch.slots
        if terminated:
            info["day"] = dict(zip(self.site.day_metrics, batch.day_totals().tolist()[0], strict=True))
        reward = -info["cost"]
        if self._reward:
            info["true_reward"], reward = reward, float(self._reward.of(metrics[:, COST])[0])
        return observations[0], reward, terminated, False, info

    def render(self) -> Any:
        return self._batch.frame(0) if isinstance(self._batch, RecordingBatch) else None

    @property
    def episode(self) -> Episode:
        """The day that `reset` drew, realised future included."""
        return self._batch.episode()

    def rest_of_day(self, *, foresight: bool = False) -> Episode:
        """Returns the rest of the day as an `Episode` that starts from the present state.

        Args:
            foresight: Whether it holds the real future. If not, it holds only what an agent may know:
                forecasts in place of later values, what drivers have stated, and no unannounced vehicle.
        """
        return self._batch.rest_of_day(foresight=foresight)

    def port_states(self) -> dict[str, np.ndarray]:
        """Returns each port's present power and state by name, such as `power_kw` and `soc`.

        Each array has a value for every port, which is NaN where that is empty. They hold only what an agent
        may know. `pandas.DataFrame(env.unwrapped.port_states())` makes a table of them.
        """
        return {name: values[0] for name, values in self._batch.port_states().items()}

    def action_masks(self) -> np.ndarray:
        """Returns a flag for each mode of each port, false where it cannot take effect, for MaskablePPO."""
        return self._batch.action_masks()[0]
