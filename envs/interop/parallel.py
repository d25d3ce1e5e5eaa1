"""A site as a PettingZoo parallel environment."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete, Space
from pettingzoo import ParallelEnv

from v2xgym.config.loading import ConfigSource
from v2xgym.envs.engine.batch import checked_action
from v2xgym.envs.engine.site import Site
from v2xgym.envs.engine.state import FEATURE_LIMIT
from v2xgym.envs.episode import Episode
from v2xgym.envs.plots.recording import RENDERING
from v2xgym.envs.ports.port_rewards import PortRewards
from v2xgym.envs.ports.view import PortView
from v2xgym.envs.single import SiteEnv
from v2xgym.errors import InputError


class _Part(NamedTuple):
    """An agent's share of the site's action and observation."""

    entries: slice  # of the site's action
    seen: np.ndarray  # indices into the site's observation
    action_space: Space
    observation_space: Space


class SiteParallelEnv(ParallelEnv):
    """A team: every agent acts in every step and gets the site's reward, so the oracle's value still holds.

    An agent sees the site's features, the outlook and its own rows. The battery is an agent of its own. Where
    there are bids, `bidder` makes them and sees every row; only its first action counts. `parallel_env`
    describes the arguments.
    """

    metadata = {"name": "v2xgym_v0", "is_parallelizable": True, **RENDERING}  # noqa: RUF012

    def __init__(self, config: ConfigSource, agents: str | None = None, **overrides: Any) -> None:
        self._env = SiteEnv(config, **overrides)
        self.site = self._env.site
        self.render_mode = self._env.render_mode
        self._parts = _parts(self.site, agents or ("microgrids" if self.site.is_aggregate else "ports"))
        self.possible_agents = list(self._parts)
        self.agents: list[str] = []
        self.state_space = self._env.observation_space
        self._state: np.ndarray | None = None

    def observation_space(self, agent: str) -> Space:
        return self._parts[agent].observation_space

    def action_space(self, agent: str) -> Space:
        return self._parts[agent].action_space

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[dict, dict]:
        # PettingZoo's API test passes an option of its own, and wants it ignored.
        options = {key: value for key, value in (options or {}).items() if key != "options"}
        observation, info = self._env.reset(seed=seed, options=options)
        self.agents = list(self.possible_agents)
        return self._share(observation, info)

    def step(self, actions: Mapping[str, Any]) -> tuple[dict, dict, dict, dict, dict]:
        if not self.agents:
            raise RuntimeError("no day is under way: call reset()")
        observation, reward, terminated, truncated, info = self._env.step(self._join(actions))
        observations, infos = self._share(observation, info)
        rewards, terminations, truncations = (
            dict.fromkeys(self.agents, value) for value in (reward, terminated, truncated)
        )
        if terminated:
            self.agents = []
        return observations, rewards, terminations, truncations, infos

    def state(self) -> np.ndarray:
        """Returns the whole site's observation, as the single-agent environment gives it."""
        if self._state is None:
            raise RuntimeError("no day is under way: call reset()")
        return self._state.copy()

    def render(self) -> Any:
        return self._env.render()

    @property
    def episode(self) -> Episode:
        return self._env.episode

    def split_action(self, action: Any) -> dict[str, Any]:
        """Splits an action of the whole site, such as one of the oracle's, among the agents.

        Args:
            action: An array of shape (action size,), as the single-agent environment takes it.

        Returns:
            Each agent's action by its name, as `step` takes them.
        """
        action = checked_action(action, (self.site.action_size,))
        return {
            agent: action[part.entries].reshape(part.action_space.shape or ())[()]
            for agent, part in self._parts.items()
        }

    def _join(self, actions: Mapping[str, Any]) -> np.ndarray:
        if odd := set(actions) ^ set(self.agents):
            agent = min(odd, key=str)
            raise InputError(
                f"{agent!r} {'is no agent' if agent in actions else 'has no action'}; see env.agents"
            )
        joined = np.zeros(self.site.action_size)
        for agent, part in self._parts.items():
            try:
                joined[part.entries] = checked_action(actions[agent], part.action_space.shape or ())
            except InputError as error:
                raise InputError(f"{agent}: {error}") from None
        return joined

    def _share(self, observation: np.ndarray, info: dict[str, Any]) -> tuple[dict, dict]:
        """Returns each agent's observation and info."""
        self._state = observation
        infos = {agent: dict(info) for agent in self._parts}
        if self.site.model.modes:
            masks = self._env.action_masks().reshape(self.site.ports, -1).astype(np.int8)
            for agent, part in self._parts.items():
                own = masks[part.entries]
                infos[agent]["action_mask"] = tuple(own) if part.action_space.shape else own[0]
        return self._observations(observation), infos

    def _observations(self, observation: np.ndarray) -> dict[str, np.ndarray]:
        return {agent: observation[part.seen] for agent, part in self._parts.items()}


class PortParallelEnv(SiteParallelEnv):
    """An agent at each port, with the observation, action and reward that it has in `PortVecEnv`.

    An empty port observes zeros and is paid nothing. There is no bidder, so bids are the forecast position.
    """

    def __init__(self, config: ConfigSource, reward: str = "shaped", **overrides: Any) -> None:
        super().__init__(config, "ports", **overrides)
        for key, value in self.site.interface.items():
            raise InputError(f"interface='ports' has its own observations and actions; remove {key}: {value}")
        self._view, self._rewards = PortView(self.site), PortRewards(self._env._batch, reward)
        self.feature_names = self._view.names
        self._parts.pop("bidder", None)
        for agent, part in self._parts.items():
            self._parts[agent] = part._replace(observation_space=self._view.observation_space())
        self.possible_agents = list(self._parts)

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[dict, dict]:
        outputs = super().reset(seed, options)
        self._rewards.begin_day()
        return outputs

    def step(self, actions: Mapping[str, Any]) -> tuple[dict, dict, dict, dict, dict]:
        if self.agents:
            self._rewards.before_step()
        observations, _, terminations, truncations, infos = super().step(actions)
        paid = self._rewards.after_step(infos[self.possible_agents[0]]["grid_kwh"])[0]
        for agent, port in zip(self._parts, self._rewards.ports[0], strict=True):
            infos[agent] |= {"own_cost": float(port["cost"]), "has_left": bool(port["has_left"])}
        return (
            observations,
            dict(zip(self._parts, paid.tolist(), strict=True)),
            terminations,
            truncations,
            infos,
        )

    def split_action(self, action: Any) -> dict[str, Any]:
        raise InputError("with interface='ports' an action is no share of rated power; use interface='site'")

    def _join(self, actions: Mapping[str, Any]) -> np.ndarray:
        joined, ports = super()._join(actions), self.site.ports
        joined[:ports] = self._view.as_played(joined[:ports], self._views)
        return joined

    def _observations(self, observation: np.ndarray) -> dict[str, np.ndarray]:
        self._views = np.zeros((self.site.ports, len(self._view.names)), np.float32)
        self._views[self._view.is_plugged(observation)] = self._view.of_plugged(observation[None])
        return dict(zip(self._parts, self._views.copy(), strict=True))


def _parts(site: Site, agents: str) -> dict[str, _Part]:
    if site.config.control == "priority" or site.config.observation == "summary":
        raise InputError(
            "each agent needs its own row and action; remove control: priority and observation: summary"
        )
    if agents not in ("ports", "microgrids"):
        raise InputError(f"agents must be ports or microgrids, not {agents!r}")
    if agents == "ports" and site.is_aggregate:
        raise InputError("control: aggregate has no action for each port; use agents='microgrids'")
    layout = site.layout
    modes = len(site.model.modes)
    kind = agents.removesuffix("s")
    if agents == "ports":
        sizes = [1] * sum(site.vehicle_ports)
    else:
        sizes = [1 if site.is_aggregate else ports for ports in site.vehicle_ports]
    counts = {f"{kind}_{index}": size for index, size in enumerate(sizes)}
    counts |= {"battery": layout.rows - sum(sizes), "bidder": site.action_size - layout.rows}
    *_, rows = layout.split(np.arange(layout.size))
    parts = {}
    start = 0
    for agent, count in counts.items():
        entries = slice(start, start + count)
        start += count
        if not count:
            continue
        seen = np.concatenate(
            [np.arange(layout.ports_start), *(rows if agent == "bidder" else rows[entries])]
        )
        action_space: Space = Box(-1, 1, (count,), np.float32)
        if modes:
            action_space = Discrete(modes) if kind == "port" else MultiDiscrete([modes] * count)
        observation_space = Box(-FEATURE_LIMIT, FEATURE_LIMIT, seen.shape, np.float32)
        parts[agent] = _Part(entries, seen, action_space, observation_space)
    return parts
