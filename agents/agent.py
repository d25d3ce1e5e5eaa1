"""A saved agent, ready to act. Acting does not load PyTorch."""

import hashlib
import os
from pathlib import Path
from typing import Any

import numpy as np

from v2xgym.agents.binding import action_masks, sites_of
from v2xgym.agents.network import MOST_SPREADS, NUMPY, PortNetwork, likeliest_actions, port_weights
from v2xgym.agents.planner.actor import Planner
from v2xgym.agents.planner.layers import table_of
from v2xgym.agents.runs import run_folder
from v2xgym.agents.runs.kinds import pretrained_folder
from v2xgym.agents.runs.recipe import Recipe
from v2xgym.agents.runs.run_folder import Fit, Record
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.site import Site
from v2xgym.errors import InputError
from v2xgym.paths import user_path

# Where each flat Stable-Baselines3 policy keeps its acting layers.
_MLP_LAYERS = {
    "ppo": ("mlp_extractor.policy_net.0", "mlp_extractor.policy_net.2", "action_net"),
    "sac": ("actor.latent_pi.0", "actor.latent_pi.2", "actor.mu"),
    "td3": ("actor.mu.0", "actor.mu.2", "actor.mu.4"),
}


class Actor:
    """A policy's weights as a function from a batch of observations to its most likely actions."""

    # As in an agent that an earlier release pickled.
    _planner: Planner | None = None
    _is_tanh = True
    _statistics: tuple[np.ndarray, np.ndarray] | None = None

    def __init__(self, site: Site, recipe: Recipe, weights: dict[str, np.ndarray]) -> None:
        self._modes, self._algorithm, self._network = len(site.model.modes), recipe.algorithm, None
        self._planner = Planner(site) if recipe.network == "planner" else None
        if self._planner:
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

    def __call__(self, observations: np.ndarray, masks: np.ndarray | None) -> np.ndarray:
        if self._planner:
            return self._planner(observations, self._table)
        outputs = self._network.decide(observations)[0] if self._network else self._through_mlp(observations)
        return likeliest_actions(
            outputs, None if masks is None else masks.reshape(len(masks), -1, self._modes)
        )

    def on_batch(self, observations: np.ndarray, batch: Batch) -> np.ndarray:
        return self(observations, batch.action_masks() if self._modes else None)

    def _through_mlp(self, values: np.ndarray) -> np.ndarray:
        is_ppo = self._algorithm == "ppo"
        if self._statistics:
            mean, spread = self._statistics
            values = NUMPY.clip((values - mean) / spread, -MOST_SPREADS, MOST_SPREADS)
        for weight, bias in self._layers[:-1]:
            values = (np.tanh if is_ppo and self._is_tanh else NUMPY.relu)(values @ weight + bias)
        values = values @ self._layers[-1][0] + self._layers[-1][1]
        return values if is_ppo else np.tanh(values)


class Agent:
    """A policy: call it with an observation, or with a batch of them from a vector environment."""

    def __init__(self, folder: Path, record: Record, weights: dict[str, np.ndarray]) -> None:
        self._folder, self._record, self._weights = folder, record, weights
        self._site: Site | None = None
        self.training_dates = frozenset(record.training_dates)
        self.fingerprint = hashlib.sha256(
            b"".join(weights[name].tobytes() for name in sorted(weights))
        ).hexdigest()

    def reset(self, env: Any) -> None:
        """Binds the agent to an environment, or says why it does not fit."""
        sites = sites_of(env)
        self._env, site = env.unwrapped, sites[0]
        if len(sites) == 1 and site is self._site:
            return
        for one in sites:
            if reason := _misfit(self._record, one):
                raise InputError(f"the agent in {self._folder} does not fit this environment: {reason}")
        try:
            self._actor = Actor(site, self._record.recipe, self._weights)
        except (KeyError, ValueError):
            raise InputError(
                f"{self._folder}: its weights are not those of its {run_folder.RECORD}; train again"
            ) from None
        self._site, self._is_discrete, self._layout = site, bool(site.model.modes), site.layout
        self._idle = np.zeros(site.action_size, site.action_space().dtype)

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        observation = np.asarray(observation, np.float32)
        if observation.ndim not in (1, 2) or observation.shape[-1] != self._layout.size:
            raise InputError(
                f"an observation here has {self._layout.size} values, not the shape {observation.shape}"
            )
        if not np.isfinite(observation).all():
            raise InputError("the observation holds NaN or an infinity; pass it as the environment gave it")
        if observation.ndim == 1 and not observation[self._layout.ports_start :].any():
            return self._idle.copy()  # no port is in use
        batch, masks = np.atleast_2d(observation), action_masks(self._env) if self._is_discrete else None
        if masks is not None and len(masks) != len(batch):
            raise InputError(
                f"the agent takes its action masks from {len(masks)} environments, and got observations of "
                f"{len(batch)}; load it for the environment that gives them"
            )
        actions = self._actor(batch, masks)
        return actions if observation.ndim == 2 else actions[0]

    def to_sb3(self, num_envs: int | None = None) -> Any:
        """The agent as a Stable-Baselines3 model on its environment's config, ready to learn on.

        It learns in `num_envs` environments: by default those of its recipe's reinforcement, or else one.
        """
        from v2xgym.agents.sb3.fine_tuning import fine_tuning_model  # it loads PyTorch

        site, record = sites_of(self._env)[0], self._record
        return fine_tuning_model(site, record.recipe, record.seed, self._weights, num_envs)


def load(run: str | os.PathLike[str], env: Any) -> Agent:
    """Returns the `Agent` of a run folder, bound to `env`, or raises `InputError` if it does not fit.

    `run` is the folder's path, or "pretrained" for the shipped agent for this kind of site. `env` is a
    single environment, or a vector environment of v2xgym, Gymnasium or Stable-Baselines3.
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
    trained, here = record.fit, Fit.of(site)
    fits_any_slots = record.recipe.network == "planner"
    for name in ("env", "model_version", "control", *["step_minutes"] * (not fits_any_slots)):
        if getattr(trained, name) != getattr(here, name):
            return (
                f"it was trained with {name} {getattr(trained, name)}, and here that is {getattr(here, name)}"
            )
    if trained.variant != here.variant:
        sites = f"without a {here.variant}" if here.variant else f"with a {trained.variant}"
        return f"it was trained {sites}, so it observes other features; train one with `v2xgym train`"
    if record.recipe.network == "mlp" and trained.rows != here.rows:
        return f"its flat network takes {trained.rows} ports, and here are {here.rows}; use network: ports"
    return None
