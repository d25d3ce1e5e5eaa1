"""Runs a recipe stage by stage, with a checkpoint after each."""

import functools
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch

from v2xgym.agents import imitation, labels, run_folder
from v2xgym.agents.agent import Actor
from v2xgym.agents.models import LAST_RATE_SHARE, build_model
from v2xgym.agents.recipe import Imitation, Reinforcement
from v2xgym.agents.run_folder import Record
from v2xgym.baselines.common.actions import uncontrolled_actions
from v2xgym.config.base import Config
from v2xgym.envs.common.batch import Batch
from v2xgym.envs.common.drawn_batch import DrawnBatch
from v2xgym.envs.common.state import COST
from v2xgym.errors import InputError

Advance = Callable[[float], None]  # by a share of the present stage
_REINFORCEMENT_STAGES = 20
_LABEL_VALUES = 40_000_000  # a round's observations: a large fleet teaches as much in fewer days


class Trainer:
    def __init__(self, config: Config, record: Record, folder: Path, workers: int) -> None:
        self.config, self.recipe, self.seed, self.workers = config, record.recipe, record.seed, workers
        self.checkpoints = folder / run_folder.CHECKPOINT
        self.model = build_model(config, self.recipe, self.seed)
        self.site = self.model.env.site
        self.curve: list[dict[str, Any]] = []  # a row for each finished stage
        self.best: dict[str, np.ndarray] = {}
        self.stages = self._plan_stages()
        if self.recipe.reinforcement:
            # The shaping takes its scale from the first days that it meets, so a resumed run meets them too.
            first_stage = self.recipe.imitation.rounds if self.recipe.imitation else 0
            self.model.env.seed(self._stage_seed(first_stage))
            self.model.env.reset()
        self._labels: list[labels.Labels] = []
        self._validation = DrawnBatch(config, self.recipe.validation_days, threads=1)
        self._uncontrolled_cost = self._cost_of_uncontrolled()
        if (self.checkpoints / "state.safetensors").is_file():
            self._restore()

    def _plan_stages(self) -> list[tuple[str, Callable[[Advance], int]]]:
        """Each stage's phase, and a function that runs it and returns the steps that it has added."""
        stages: list[Any] = []
        if teaching := self.recipe.imitation:
            stages += [
                ("imitation", functools.partial(self._imitate, teaching, index))
                for index in range(teaching.rounds)
            ]
        if learning := self.recipe.reinforcement:
            days = -(-learning.steps // (learning.envs * (self.config.slots - self.site.first_slot)))
            parts = np.array_split(np.arange(days), min(_REINFORCEMENT_STAGES, days))
            stages += [
                (
                    learning.algorithm,
                    functools.partial(self._reinforce, learning, len(part), int(part[0]) / days),
                )
                for part in parts
            ]
        return stages

    def run_stage(self, advance: Advance) -> dict[str, Any]:
        """Runs the next stage, keeps its weights if they are the best so far, and saves a checkpoint."""
        start, (phase, stage) = time.monotonic(), self.stages[len(self.curve)]
        last = self.curve[-1] if self.curve else {"steps": 0, "seconds": 0.0}
        self.model.set_random_seed(self._stage_seed() % 2**32)
        try:
            steps = stage(advance)
        finally:
            if not all(np.isfinite(array).all() for array in self._weights().values()):
                raise InputError("training has diverged; lower the recipe's learning_rate")
        saving = self._validate()
        if saving > max((row["saving"] for row in self.curve), default=-np.inf):
            self.best = self._weights()
        seconds = round(last["seconds"] + time.monotonic() - start, 1)
        self.curve.append(
            {"phase": phase, "steps": last["steps"] + steps, "seconds": seconds, "saving": saving}
        )
        self._save()
        return self.curve[-1]

    def _stage_seed(self, stage: int | None = None) -> int:
        """The first of a block of seeds for this stage's days. No other stage or run shares the block."""
        return (self.seed * 1024 + 1 + (len(self.curve) if stage is None else stage)) << 24

    def _imitate(self, settings: Imitation, index: int, advance: Advance) -> int:
        while len(self._labels) <= index:
            path = self.checkpoints / f"labels-{len(self._labels)}.safetensors"
            if not path.is_file():
                days = min(
                    settings.days, max(_LABEL_VALUES // (self.config.slots * self.site.layout.size), 2)
                )
                batch = DrawnBatch(self.config, days, threads=1)
                episodes = labels.situations(
                    batch, self._stage_seed(), self._actor(), from_the_start=index == 0
                )
                found = labels.label(episodes, settings, self.workers, lambda share: advance(share / 2))
                run_folder.write_arrays(path, found)
            self._labels.append(run_folder.read_arrays(path)[0])
        updates = settings.updates * (2 if index == settings.rounds - 1 else 1)
        imitation.fit(
            self.model.policy, labels.join(self._labels), settings, updates, lambda share: advance(share / 2)
        )
        return len(self._labels[index]["actions"])

    def _reinforce(self, settings: Reinforcement, days: int, done: float, advance: Advance) -> int:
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
        model.env.seed(self._stage_seed())
        model._last_obs = None  # so that learn begins new days from that seed

        def on_step(*_: Any) -> bool:
            advance(settings.envs / steps)
            return True

        model.learn(steps, on_step, log_interval=None, reset_num_timesteps=False)
        return steps

    def _weights(self) -> dict[str, np.ndarray]:
        return {name: tensor.numpy().copy() for name, tensor in self.model.policy.state_dict().items()}

    def _actor(self) -> Actor:
        return Actor(self.site, self.recipe, self._weights())

    def _validate(self) -> float:
        """The mean saving a day over charging on arrival, in the true reward."""
        batch, actor = self._validation, self._actor()
        observations = batch.reset(self._stage_seed(-1))
        while batch.slot < batch.slots:
            observations = batch.step(
                actor(observations, batch.action_masks() if self.site.model.modes else None)
            )[0]
        return self._uncontrolled_cost - float(batch.state.totals[:, COST].mean())

    def _cost_of_uncontrolled(self) -> float:
        self._validation.reset(self._stage_seed(-1))
        episodes = [self._validation.episode(env).by_port() for env in range(self._validation.size)]
        batch, _ = Batch.of(episodes)
        for actions in np.stack([uncontrolled_actions(episode) for episode in episodes], axis=1):
            batch.step(actions)
        return float(batch.state.totals[:, COST].mean())

    def _optimizers(self) -> dict[str, Any]:
        policy = self.model.policy
        owners = (
            {"policy": policy}
            if self.recipe.algorithm == "ppo"
            else {"actor": policy.actor, "critic": policy.critic}
        )
        return {name: owner.optimizer for name, owner in owners.items()}

    def _save(self) -> None:
        arrays = {f"now/{name}": array for name, array in self._weights().items()}
        arrays |= {f"best/{name}": array for name, array in self.best.items()}
        for owner, optimizer in self._optimizers().items():
            for index, moments in optimizer.state_dict()["state"].items():
                arrays |= {f"{owner}/{index}/{name}": tensor.numpy() for name, tensor in moments.items()}
        if self.recipe.algorithm == "sac":
            arrays["entropy/log"] = self.model.log_ent_coef.detach().numpy()
        run_folder.write_arrays(self.checkpoints / "state.safetensors", arrays, self.curve)

    def _restore(self) -> None:
        arrays, self.curve = run_folder.read_arrays(self.checkpoints / "state.safetensors")
        groups: dict[str, dict[str, np.ndarray]] = {}
        for key, array in arrays.items():
            group, name = key.split("/", 1)
            groups.setdefault(group, {})[name] = array
        self.best = groups["best"]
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
