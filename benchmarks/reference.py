"""Trains a reference recipe with three seeds on each site, and scores it beside its own untrained networks.

Runs that have finished are kept, so the command can be interrupted, or run on several cores with a site each.
"""

import argparse
from pathlib import Path

from v2xgym.agents import Agent, train
from v2xgym.agents.runs import run_folder
from v2xgym.agents.sb3.learner import GradientLearner
from v2xgym.config.loading import load_config
from v2xgym.envs.engine.site import Site, source_of
from v2xgym.evaluation import benchmark
from v2xgym.evaluation.running.suite_run import SUITE

SEEDS = (0, 1, 2)
DAYS = SUITE | {"multi-microgrid": 50}  # and 200 on the others


def untrained(name: str, folder: Path) -> Agent:
    """The agent with the weights that this run began with."""
    config, record = load_config(name), run_folder.read_record(folder)
    site = record.recipe.site_to_learn_on(Site.of(config, source_of(config)))
    return Agent(folder, record, GradientLearner(site, site.source, record, folder, 1).weights())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recipe", help="such as ppo-reference")
    parser.add_argument("sites", nargs="+", help="the names of shipped sites")
    parser.add_argument("--out", type=Path, default=Path("runs/reference"))
    parser.add_argument("--split", default="test", choices=("test", "validation"))
    arguments = parser.parse_args()
    for name in arguments.sites:
        folders = [arguments.out / name / arguments.recipe / f"seed-{seed}" for seed in SEEDS]
        for seed, folder in zip(SEEDS, folders, strict=True):
            train(name, folder, recipe=arguments.recipe, seed=seed, resume=True, progress=False)
        policies = {"trained": folders, "untrained": [untrained(name, folder) for folder in folders]}
        found = benchmark(
            name, policies, days=DAYS.get(name, 200), split=arguments.split, workers=1, progress=False
        )
        trained, first = (found["policies"][row] for row in policies)
        seconds = max(run_folder.read_record(folder).seconds for folder in folders)
        low, high = trained["score_interval"]
        print(
            f"| `{name}` | {trained['score']:.3f} ({low:.3f} to {high:.3f}) | {trained['score_min']:.3f} "
            f"| {first['score']:.2f} | {seconds:.0f} s |",
            flush=True,
        )


if __name__ == "__main__":
    main()
