"""Runs a recipe stage by stage, with a validation and a checkpoint after each."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from v2xgym.agents.agent import Actor
from v2xgym.agents.evolution.learner import EvolutionLearner
from v2xgym.agents.runs import run_folder
from v2xgym.agents.runs.days import Validation
from v2xgym.agents.runs.run_folder import Record
from v2xgym.agents.runs.stages import Advance, Arrays, Learner
from v2xgym.envs.engine.site import Site
from v2xgym.envs.engine.typical_days import price_unit_of, typical_days
from v2xgym.errors import InputError


class Trainer:
    """The state of a run. It goes on from the folder's checkpoint, if there is one.

    Args:
        sites: The config's site, and then any variants that the recipe makes of it.
        record: The run's recipe and seed.
        folder: The run folder.
        workers: The number of processes that label days for imitation.
    """

    def __init__(self, sites: list[Site], record: Record, folder: Path, workers: int) -> None:
        self._sites = sites
        self._recipe, self._seed = record.recipe, record.seed
        self.checkpoints = folder / run_folder.CHECKPOINT
        self._state_file = self.checkpoints / "state.safetensors"
        self.curve: list[dict[str, Any]] = []  # a row for each finished stage
        self.best: Arrays = {}
        updates, validations = zip(
            *(one.source.keeping_apart(one.config.split) for one in sites), strict=True
        )
        self._validations = [
            Validation(one, source, self._recipe.validation_days, self._stage_seed(-1))
            for one, source in zip(sites, validations, strict=True)
        ]
        sizes = np.array([one.rated_kw * price_unit_of(typical_days(one)) for one in sites])
        self._shares = sizes[0] / sizes / len(sizes)  # so that a large variant counts no more than a small
        self._learners: list[Learner] = []
        if self._recipe.imitation or self._recipe.reinforcement:
            from v2xgym.agents.sb3.learner import GradientLearner  # it loads PyTorch

            self._learners.append(GradientLearner(sites[0], updates[0], record, self.checkpoints, workers))
        if self._recipe.evolution:
            self._learners.append(EvolutionLearner(sites, updates, record, lambda: self.best))
        self.stages = [stage for learner in self._learners for stage in learner.stages()]
        if self._state_file.is_file():
            self._restore()

    def run_stage(self, advance: Advance) -> dict[str, Any]:
        """Runs the next stage, keeps its weights if they are the best so far, and saves a checkpoint.

        It returns the stage's row of the learning curve.
        """
        start = time.monotonic()
        stage = self.stages[len(self.curve)]
        last = self.curve[-1] if self.curve else {"steps": 0, "seconds": 0.0}
        try:
            steps = stage.run(self._stage_seed(len(self.curve)), advance)
        finally:
            # This runs after an error too, since weights that have diverged can make PyTorch raise one.
            weights = stage.learner.weights()
            if not all(np.isfinite(array).all() for array in weights.values()):
                raise InputError("training has diverged; lower the recipe's learning_rate")
        saving = self._validate(weights)
        if saving > max((row["saving"] for row in self.curve), default=-np.inf):
            self.best = weights
        seconds = round(last["seconds"] + time.monotonic() - start, 1)
        self.curve.append(
            {"phase": stage.phase, "steps": last["steps"] + steps, "seconds": seconds, "saving": saving}
        )
        self._save()
        return self.curve[-1]

    def _stage_seed(self, stage: int) -> int:
        """Returns the first of the stage's own 2^24 seeds. The validation days take those of stage -1."""
        return (self._seed * 1024 + 1 + stage) << 24

    def _validate(self, weights: Arrays) -> float:
        savings = [
            days.saving(Actor(site, self._recipe, weights).on_batch)
            for site, days in zip(self._sites, self._validations, strict=True)
        ]
        return float(self._shares @ savings)

    def _save(self) -> None:
        groups = {"best": self.best}
        for learner in self._learners:
            groups |= learner.state()
        arrays = {f"{group}/{name}": array for group, own in groups.items() for name, array in own.items()}
        run_folder.write_arrays(self._state_file, arrays, self.curve)

    def _restore(self) -> None:
        arrays, self.curve = run_folder.read_arrays(self._state_file)
        groups: dict[str, Arrays] = {}
        for key, array in arrays.items():
            group, name = key.split("/", 1)
            groups.setdefault(group, {})[name] = array
        self.best = groups["best"]
        for learner in self._learners:
            learner.restore(groups)
