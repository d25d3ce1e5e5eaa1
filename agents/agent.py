"""A saved agent, ready to act. Acting does not load PyTorch."""

import hashlib
import os
from pathlib import Path
from typing import Any

import numpy as np

from v2xgym.agents.binding import action_masks, checked_observations, sites_of
from v2xgym.agents.network import MOST_SPREADS, NUMPY, PortNetwork, likeliest_actions, port_weights
from v2xgym.agents.planner.actor import Planner
from v2xgym.agents.planner.layers import table_of
from v2xgym.agents.runs import run_folder
from v2xgym.agents.runs.kinds import pretrained_folder
from v2xgym.agents.runs.recipe import Recipe
from v2xgym.agents.runs.run_folder import Fit, Record
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.site import PLAIN_INTERFACE, Site
from v2xgym.envs.interfaces.adapter import Adapter
from v2xgym.envs.ports.view import PortView
from v2xgym.errors import InputError
from v2xgym.paths import user_path

# Where each flat Stable-Baselines3 policy keeps its acting layers.
_MLP_LAYERS = {
    "ppo": ("mlp_extractor.policy_net.0", "mlp_extractor.policy_net.2", "action_net"),
    "sac": ("actor.latent_pi.0", "actor.latent_pi.2", "actor.mu"),
    "td3": ("actor.mu.0", "actor.mu.2", "actor.mu.4"),
}


class Actor:
    """A policy's weights as a function from a batch of observations to its most likely actions.

    Args:
        site: The site to act on.
        recipe: The recipe that trained the weights, which says what network they belong to.
        weights: The arrays by name, as a run folder stores them.

    Raises:
        KeyError, ValueError: The weights are not those of this network on this kind of site.
    """

    # Defaults, which also serve agents that were pickled before these attributes existed.
    _planner: Planner | None = None
    _view: PortView | None = None
    _is_tanh = True
    _statistics: tuple[np.ndarray, np.ndarray] | None = None

    def __init__(self, site: Site, recipe: Recipe, weights: dict[str, np.ndarray]) -> None:
        self._modes = len(site.model.modes)
        self._algorithm = recipe.algorithm
        self._network = None
        if recipe.network == "planner":
            self._planner = Planner(site)
            self._table = table_of(site.layout, weights)
        elif recipe.network == "ports":
            self._network = PortNetwork(site, port_weights(site, recipe.width, weights), NUMPY)
        else:
            self._is_tanh = not recipe.reinforcement or recipe.reinforcement.activation == "tanh"
            if recipe.reinforcement and recipe.reinforcement.standardise:
                layer = "features_extractor" if recipe.algorithm == "ppo" else "actor.features_extractor"
                self._statistics = weights[f"{layer}.mean"], weights[f"{layer}.spread"]
            self._layers = [
                (weights[f"{name}.weight"].T, weights[f"{name}.bias"])
                for name in _MLP_LAYERS[recipe.algorithm]
            ]
            if recipe.interface == "ports":
                self._view = PortView(site)
            sizes = self._layers[0][0].shape[0], self._layers[-1][0].shape[1]
            if sizes != _mlp_sizes(site, self._view):
                raise ValueError("the layers have other sizes")

    def __call__(self, observations: np.ndarray, masks: np.ndarray | None) -> np.ndarray:
        """Takes (batch, observation size) and, where actions are modes, masks of (batch, ports * modes)."""
        if self._planner:
            return self._planner(observations, self._table)
        if self._view:
            return self._view.site_actions(observations, self._act_on_ports)
        outputs = self._network.decide(observations)[0] if self._network else self._through_mlp(observations)
        return likeliest_actions(
            outputs, None if masks is None else masks.reshape(len(masks), -1, self._modes)
        )

    def on_batch(self, observations: np.ndarray, batch: Batch) -> np.ndarray:
        """Returns the actions for a batch's present observations, under that batch's own masks."""
        return self(observations, batch.action_masks() if self._modes else None)

    def _act_on_ports(self, views: np.ndarray) -> np.ndarray:
        outputs = self._through_mlp(views)
        return outputs.argmax(axis=1) if self._modes else outputs

    def _through_mlp(self, values: np.ndarray) -> np.ndarray:
        is_ppo = self._algorithm == "ppo"
        if self._statistics:
            mean, spread = self._statistics
            values = NUMPY.clip((values - mean) / spread, -MOST_SPREADS, MOST_SPREADS)
        for weight, bias in self._layers[:-1]:
            values = (np.tanh if is_ppo and self._is_tanh else NUMPY.relu)(values @ weight + bias)
        values = values @ self._layers[-1][0] + self._layers[-1][1]
        return values if is_ppo else np.tanh(values)


def _mlp_sizes(site: Site, view: PortView | None) -> tuple[int, int]:
    """The numbers of a flat network's inputs and outputs."""
    inputs, actions = (len(view.names), 1) if view else (site.layout.size, site.action_size)
    return inputs, actions * max(len(site.model.modes), 1)


class Agent:
    """A trained policy. Call it with an observation, or with a batch of them from a vector environment.

    `load` makes one. It always takes its most likely action, so it is deterministic.

    Args:
        folder: The run folder, which error messages name.
        record: The contents of the folder's run.json.
        weights: The network's arrays by name.

    Attributes:
        training_dates: The dates of data files that training used. It is empty for generated days.
        fingerprint: The SHA-256 of the weights, in hexadecimal.
    """

    _may_idle = True  # a step in which no row is in use needs no network
    _adapter: Adapter | None = None  # where the agent brings along the interface that it was trained on

    def __init__(self, folder: Path, record: Record, weights: dict[str, np.ndarray]) -> None:
        self._folder, self._record, self._weights = folder, record, weights
        self._site: Site | None = None
        self.training_dates = frozenset(record.training_dates)
        self.fingerprint = hashlib.sha256(
            b"".join(weights[name].tobytes() for name in sorted(weights))
        ).hexdigest()

    def reset(self, env: Any) -> None:
        """Binds the agent to an environment. It keeps no state within a day, so once is enough.

        Args:
            env: A single environment, or a vector environment of v2xgym, Gymnasium or Stable-Baselines3.

        Raises:
            InputError: The agent does not fit this environment. The message says why.
        """
        sites = sites_of(env)
        self._env = env.unwrapped
        site = sites[0]
        if len(sites) == 1 and site is self._site:
            return
        for one in sites:
            if reason := _misfit(self._record, one):
                raise InputError(f"the agent in {self._folder} does not fit this environment: {reason}")
        own = site.with_interface(self._record.fit.interface)
        self._adapter = None if own is site else Adapter(own)
        try:
            self._actor = Actor(own, self._record.recipe, self._weights)
        except (KeyError, ValueError):
            raise InputError(
                f"{self._folder}: its weights are not those of its {run_folder.RECORD}; train again"
            ) from None
        self._site = site
        self._is_discrete = bool(site.model.modes)
        self._layout = site.layout
        self._may_idle = own.played is own and site.layout.rows > 0
        self._idle = np.zeros(site.action_size, site.action_space().dtype)

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        """Chooses the action for the present slot. Any action masks are read from the bound environment.

        Args:
            observation: As the environment gave it: (observation size,) or (environments, observation size).

        Returns:
            The action, as (action size,) or (environments, action size). Its entries are shares of rated
            power and bids in [-1, 1], or the codes of modes where the action space is discrete.

        Raises:
            InputError: The observation has another shape, or is not finite.
        """
        assert self._site
        batch, is_single = checked_observations(observation, self._site), np.ndim(observation) == 1
        if is_single and self._may_idle and not batch[0, self._layout.ports_start :].any():
            return self._idle.copy()
        masks = action_masks(self._env) if self._is_discrete else None
        if masks is not None and len(masks) != len(batch):
            raise InputError(
                f"the agent takes its action masks from {len(masks)} environments, and got observations of "
                f"{len(batch)}; load it for the environment that gives them"
            )
        if self._adapter:
            actions = self._adapter.actions(self._actor(self._adapter.observations(batch), masks), batch)
            actions = actions if self._is_discrete else actions.clip(-1, 1).astype(np.float32)
        else:
            actions = self._actor(batch, masks)
        return actions[0] if is_single else actions

    def to_sb3(self, num_envs: int | None = None) -> Any:
        """Builds a Stable-Baselines3 model that acts as this agent does, and can learn on.

        Args:
            num_envs: How many environments it learns in. The default is the number in the `reinforcement`
                section of the agent's recipe, or 1 where there is no such section.

        Returns:
            A `PPO`, `MaskablePPO`, `SAC` or `TD3` model. It learns on the bound environment's config, in a
            `SiteVecEnv` or `PortVecEnv` with the interface that the agent was trained on.

        Raises:
            InputError: `num_envs` is not a whole number from 1 up.
        """
        from v2xgym.agents.sb3.fine_tuning import fine_tuning_model  # it loads PyTorch

        site = sites_of(self._env)[0].with_interface(self._record.fit.interface)
        return fine_tuning_model(site, self._record.recipe, self._record.seed, self._weights, num_envs)


def load(run: str | os.PathLike[str], env: Any) -> Agent:
    """Loads a trained agent, and binds it to an environment.

    Args:
        run: The path of a run folder, or "pretrained" for the shipped agent for this kind of site.
        env: A single environment, or a vector environment of v2xgym, Gymnasium or Stable-Baselines3.

    Returns:
        The agent, ready to be called with the observations of `env`.

    Raises:
        InputError: The run is missing, damaged or unfinished, or its agent does not fit `env`.
    """
    config = sites_of(env)[0].config
    folder = pretrained_folder(config) if run == "pretrained" else user_path(run)
    record = run_folder.read_record(folder)
    if not record.finished:
        raise InputError(f"the run in {folder} has not finished; continue it with `v2xgym train --resume`")
    weights, _ = run_folder.read_arrays(folder / run_folder.WEIGHTS)
    agent = Agent(folder, record, weights)
    agent.reset(env)
    return agent


def _misfit(record: Record, site: Site) -> str | None:
    """Says why the run's agent cannot act on this site, or returns None if it can."""
    if record.fit.env != site.config.env:
        return f"it was trained with env {record.fit.env}, and here that is {site.config.env}"
    trained, own = record.fit, site.with_interface(record.fit.interface)
    # An agent can add the rest of its interface to an environment that has only what the kernels play.
    if site.interface not in (own.interface, own.played.interface):
        keys = (key for key in PLAIN_INTERFACE if site.interface.get(key) != own.interface.get(key))
        key = next(keys)
        then, now = (one.interface.get(key, PLAIN_INTERFACE[key]) for one in (own, site))
        return f"it was trained with {key} {then}, and here that is {now}"
    here = Fit.of(own)
    for name in ("model_version", "step_minutes"):
        then, now = getattr(trained, name), getattr(here, name)
        # The planner network alone acts in slots of any length.
        if then != now and not (name == "step_minutes" and record.recipe.network == "planner"):
            return f"it was trained with {name} {then}, and here that is {now}"
    if trained.variant != here.variant:
        sites = f"without a {here.variant}" if here.variant else f"with a {trained.variant}"
        return f"it was trained {sites}, so it observes other features; train one with `v2xgym train`"
    if record.recipe.network == "mlp" and record.recipe.interface != "ports" and trained.rows != here.rows:
        if own.config.control == "priority" and not own.layout.rows:
            return f"it was trained {'without' if here.rows > trained.rows else 'with'} a stationary battery"
        return f"its flat network takes {trained.rows} ports, and here are {here.rows}; use network: ports"
    return None
