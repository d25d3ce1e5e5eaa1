"""Trains a PPO recipe once, and prints where the time goes."""

import argparse
import functools
import tempfile
import time
from collections import defaultdict
from typing import Any

from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.vec_env import VecEnv

from v2xgym.agents import train
from v2xgym.agents.runs import training
from v2xgym.agents.runs.trainer import Trainer
from v2xgym.envs.engine.drawn_batch import DrawnBatch

# Each method's part of the run. A part's time leaves out that of the parts which it calls.
PARTS: list[tuple[Any, str, str]] = [
    (DrawnBatch, "step", "Our environment"),
    (DrawnBatch, "reset", "Our environment"),
    (VecEnv, "step", "Our adapter, with its rewards and infos"),
    (PPO, "collect_rollouts", "Stable-Baselines3's bookkeeping in rollouts"),
    (ActorCriticPolicy, "forward", "The policy's forward passes in rollouts"),
    (PPO, "train", "Gradient updates"),
    (Trainer, "_validate", "Validation"),
    (training, "_run", "Setting up, checkpoints and the plot"),
]


class Stopwatch:
    """Adds up processor time by part."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._part, self._since = "", time.process_time()

    def watch(self, owner: Any, name: str, part: str) -> None:
        method = getattr(owner, name)

        @functools.wraps(method)
        def timed(*arguments: Any, **options: Any) -> Any:
            outer = self._switch_to(part)
            try:
                return method(*arguments, **options)
            finally:
                self._switch_to(outer)

        setattr(owner, name, timed)

    def _switch_to(self, part: str) -> str:
        before, now = self._part, time.process_time()
        if before:
            self.seconds[before] += now - self._since
        self._part, self._since = part, now
        return before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", nargs="?", default="charging-hub")
    parser.add_argument("--recipe", default="ppo-reference")
    parser.add_argument("--steps", type=int, help="shortens the run, which raises the fixed parts' shares")
    arguments = parser.parse_args()
    run = functools.partial(train, arguments.site, recipe=arguments.recipe, overwrite=True, progress=False)
    with tempfile.TemporaryDirectory() as folder:
        run(folder, steps=1000)  # loads and compiles
        stopwatch = Stopwatch()
        for part in PARTS:
            stopwatch.watch(*part)
        run(folder, steps=arguments.steps)
    total = sum(stopwatch.seconds.values())
    for name, seconds in sorted(stopwatch.seconds.items(), key=lambda item: -item[1]):
        print(f"| {name} | {seconds:.1f} s | {seconds / total:.0%} |")
    print(f"| All | {total:.1f} s | 100% |")


if __name__ == "__main__":
    main()
