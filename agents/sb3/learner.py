"""Imitation and reinforcement as stages of a run, on one Stable-Baselines3 model."""

import contextlib
import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import torch

from v2xgym.agents.agent import Actor
from v2xgym.agents.runs import run_folder
from v2xgym.agents.runs.mixing import MixingSource
from v2xgym.agents.runs.recipe import Imitation, Reinforcement
from v2xgym.agents.runs.run_folder import Record
from v2xgym.agents.runs.stages import LAST_RATE_SHARE, Advance, Arrays, Stage, split_into_stages
from v2xgym.agents.sb3 import imitation, labels
from v2xgym.agents.sb3.models import build_model, rollout_of
from v2xgym.envs.engine.drawn_batch import DrawnBatch
from v2xgym.envs.engine.site import Site
from v2xgym.sampling.day_source import DaySource

_LABEL_VALUES = 40_000_000  # caps a round's observed values, since a large fleet teaches enough in fewer days
_CRITIC_RATE = 3e-3  # the learning rate while the critic learns alone


@contextlib.contextmanager
def _one_thread() -> Iterator[None]:
    """Small networks gain little from more threads, and their weights would depend on the number."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


class GradientLearner:
    """A `Learner` for the recipe's imitation and reinforcement phases.

    Args:
        site: The site to learn on.
        source: The days that it may learn from.
        record: The run's recipe and seed.
        checkpoints: The folder that keeps each round's labels, so that a resumed run has them too.
        workers: The number of processes that label days.
    """

    @_one_thread()
    def __init__(
        self, site: Site, source: DaySource, record: Record, checkpoints: Path, workers: int
    ) -> None:
        self.site = site
        self.recipe = record.recipe
        self._source, self.checkpoints, self.workers = source, checkpoints, workers
        self.model = build_model(site.config, self.recipe, record.seed)
        mixing = self.recipe.reinforcement.mixing if self.recipe.reinforcement else 0
        self.model.env.draw_from(MixingSource(site, source, mixing) if mixing and source.dates else source)
        self._labels: list[labels.Labels] = []

    def stages(self) -> list[Stage]:
        stages = []
        if teaching := self.recipe.imitation:
            for index in range(teaching.rounds):
                stages.append(Stage("imitation", self, partial(self._imitate, teaching, index)))
        if learning := self.recipe.reinforcement:
            rollouts = math.ceil(learning.steps / (self.model.n_envs * rollout_of(self.site, learning)))
            for span in split_into_stages(rollouts):
                run = partial(self._reinforce, learning, len(span), span.start / rollouts)
                stages.append(Stage(learning.algorithm, self, run))
        return stages

    @_one_thread()
    def _imitate(self, settings: Imitation, index: int, seed: int, advance: Advance) -> int:
        """Runs round `index`. Labelling and fitting each fill half of its progress bar."""

        def advance_half(share: float) -> None:
            advance(share / 2)

        site = self.site
        self.model.set_random_seed(seed % 2**32)
        while len(self._labels) <= index:
            path = self.checkpoints / f"labels-{len(self._labels)}.safetensors"
            if not path.is_file():
                days = min(settings.days, max(_LABEL_VALUES // (site.config.slots * site.layout.size), 2))
                batch = DrawnBatch(site.config, days, threads=1)
                batch.source = self._source
                actor = Actor(site, self.recipe, self.weights())
                episodes = labels.situations(batch, seed, actor, from_the_start=index == 0)
                found = labels.label(episodes, settings, self.workers, advance_half)
                run_folder.write_arrays(path, found._asdict())
            self._labels.append(labels.Labels(**run_folder.read_arrays(path)[0]))
        updates = settings.updates * (2 if index == settings.rounds - 1 else 1)
        imitation.fit(self.model.policy, labels.join(self._labels), settings, updates, advance_half)
        return len(self._labels[index].actions)

    @_one_thread()
    def _reinforce(
        self, settings: Reinforcement, rollouts: int, done: float, seed: int, advance: Advance
    ) -> int:
        """Learns from so many rollouts. `done` is the share of the phase that lies behind."""
        model = self.model
        steps = rollouts * rollout_of(self.site, settings) * model.n_envs
        rate = settings.learning_rate * (1 - (1 - LAST_RATE_SHARE) * done)
        if self.recipe.imitation:
            # An untrained critic would undo what imitation has learned, so the first stage trains it alone.
            model.policy.mlp_extractor.actor.requires_grad_(done > 0)
            rate = rate if done > 0 else _CRITIC_RATE
        if settings.last_noise and hasattr(model.policy, "log_std"):
            noise = settings.noise * (settings.last_noise / settings.noise) ** done
            model.policy.log_std.requires_grad_(False).fill_(math.log(noise))
        model.lr_schedule = lambda remaining: rate
        model.set_random_seed(seed % 2**32)
        model.env.seed(seed)
        model._last_obs = None  # so that learn begins new days from that seed

        def on_step(*_: Any) -> bool:
            advance(model.n_envs / steps)
            return True

        model.learn(steps, on_step, log_interval=None, reset_num_timesteps=False)
        return steps

    def weights(self) -> Arrays:
        return {name: tensor.numpy().copy() for name, tensor in self.model.policy.state_dict().items()}

    def losses(self) -> dict[str, float]:
        return dict(self.model.logger.name_to_value)

    def _optimizers(self) -> dict[str, Any]:
        policy = self.model.policy
        if self.recipe.algorithm == "ppo":
            return {"policy": policy.optimizer}
        return {"actor": policy.actor.optimizer, "critic": policy.critic.optimizer}

    def state(self) -> dict[str, Arrays]:
        groups = {"now": self.weights()}
        for owner, optimizer in self._optimizers().items():
            groups[owner] = {
                f"{index}/{name}": tensor.numpy()
                for index, moments in optimizer.state_dict()["state"].items()
                for name, tensor in moments.items()
            }
        if self.recipe.algorithm == "sac":
            groups["entropy"] = {"log": self.model.log_ent_coef.detach().numpy()}
        return groups

    def restore(self, groups: dict[str, Arrays]) -> None:
        self.model.policy.load_state_dict(
            {name: torch.tensor(array) for name, array in groups["now"].items()}
        )
        for owner, optimizer in self._optimizers().items():
            state = optimizer.state_dict()
            for key, array in groups.get(owner, {}).items():
                index, name = key.split("/")
                state["state"].setdefault(int(index), {})[name] = torch.tensor(array)
            optimizer.load_state_dict(state)
        if "entropy" in groups:
            self.model.log_ent_coef.data = torch.tensor(groups["entropy"]["log"])
