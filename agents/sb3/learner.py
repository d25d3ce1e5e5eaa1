"""Imitation and reinforcement as stages of a run, on one Stable-Baselines3 model."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch

from v2xgym.agents.agent import Actor
from v2xgym.agents.runs import run_folder
from v2xgym.agents.runs.recipe import Imitation, Reinforcement
from v2xgym.agents.runs.run_folder import Record
from v2xgym.agents.runs.stages import Advance, Arrays, Stage
from v2xgym.agents.sb3 import imitation, labels
from v2xgym.agents.sb3.models import LAST_RATE_SHARE, build_model
from v2xgym.envs.engine.drawn_batch import DrawnBatch
from v2xgym.envs.engine.site import Site
from v2xgym.sampling.day_source import DaySource

_REINFORCEMENT_STAGES = 20
_LABEL_VALUES = 40_000_000  # a round's observations: a large fleet teaches as much in fewer days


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
    def __init__(
        self, site: Site, source: DaySource, record: Record, checkpoints: Path, workers: int
    ) -> None:
        self.site, self.config, self.recipe = site, site.config, record.recipe
        self._source, self.checkpoints, self.workers = source, checkpoints, workers
        with _one_thread():
            self.model = build_model(site.config, self.recipe, record.seed)
        self.model.env.draw_from(source)
        self._labels: list[labels.Labels] = []

    def stages(self) -> list[Stage]:
        runs: list[Any] = []
        if teaching := self.recipe.imitation:
            runs += [
                ("imitation", functools.partial(self._imitate, teaching, index))
                for index in range(teaching.rounds)
            ]
        if learning := self.recipe.reinforcement:
            days = -(-learning.steps // (learning.envs * (self.config.slots - self.site.first_slot)))
            for part in np.array_split(np.arange(days), min(_REINFORCEMENT_STAGES, days)):
                run = functools.partial(self._reinforce, learning, len(part), int(part[0]) / days)
                runs.append((learning.algorithm, run))
        return [Stage(phase, self, functools.partial(self._run, run)) for phase, run in runs]

    def _run(self, run: Callable[[int, Advance], int], seed: int, advance: Advance) -> int:
        self.model.set_random_seed(seed % 2**32)
        with _one_thread():
            return run(seed, advance)

    def _imitate(self, settings: Imitation, index: int, seed: int, advance: Advance) -> int:
        while len(self._labels) <= index:
            path = self.checkpoints / f"labels-{len(self._labels)}.safetensors"
            if not path.is_file():
                days = min(
                    settings.days, max(_LABEL_VALUES // (self.config.slots * self.site.layout.size), 2)
                )
                batch = DrawnBatch(self.config, days, threads=1)
                batch.source = self._source
                episodes = labels.situations(
                    batch, seed, Actor(self.site, self.recipe, self.weights()), from_the_start=index == 0
                )
                found = labels.label(episodes, settings, self.workers, lambda share: advance(share / 2))
                run_folder.write_arrays(path, found)
            self._labels.append(run_folder.read_arrays(path)[0])
        updates = settings.updates * (2 if index == settings.rounds - 1 else 1)
        imitation.fit(
            self.model.policy, labels.join(self._labels), settings, updates, lambda share: advance(share / 2)
        )
        return len(self._labels[index]["actions"])

    def _reinforce(self, settings: Reinforcement, days: int, done: float, seed: int, advance: Advance) -> int:
        model, day_steps = self.model, self.config.slots - self.site.first_slot
        steps, rate = (
            days * day_steps * settings.envs,
            settings.learning_rate * (1 - (1 - LAST_RATE_SHARE) * done),
        )
        model.lr_schedule = lambda remaining: rate
        if self.recipe.imitation:
            # An untrained critic would undo what imitation has learned, so the first stage trains it alone.
            model.policy.mlp_extractor.actor.requires_grad_(done > 0)
            model.lr_schedule = lambda remaining: rate if done > 0 else 3e-3
        model.env.seed(seed)
        model._last_obs = None  # so that learn begins new days from that seed

        def on_step(*_: Any) -> bool:
            advance(settings.envs / steps)
            return True

        model.learn(steps, on_step, log_interval=None, reset_num_timesteps=False)
        return steps

    def weights(self) -> Arrays:
        return {name: tensor.numpy().copy() for name, tensor in self.model.policy.state_dict().items()}

    def losses(self) -> dict[str, float]:
        return dict(self.model.logger.name_to_value)

    def _optimizers(self) -> dict[str, Any]:
        policy = self.model.policy
        owners = (
            {"policy": policy}
            if self.recipe.algorithm == "ppo"
            else {"actor": policy.actor, "critic": policy.critic}
        )
        return {name: owner.optimizer for name, owner in owners.items()}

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
