"""Writes what the installed v2xgym does to an empty folder, named after its commit.

    python tests/released/record.py tests/released/COMMIT

A recording is made once, with that release installed, and never changes.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import scenes

from v2xgym import agents, evaluation

# Its days involve no function whose last digit depends on the processor, since a results folder is
# recognised by a hash of its days.
SITE = """\
env: parking-lot
prices:
  grid_buy:
    hourly: [80, 78, 75, 75, 79, 85, 95, 110, 125, 120, 110, 100,
             95, 105, 130, 150, 160, 155, 140, 120, 105, 95, 88, 82]
    level_sd: 0.1
dso_demand_kw: 5000
load_kw: {base: 260, level_sd: 0.1}
pv_kw: 0
fleet:
  count: 2
  arrival_h: {distribution: uniform, min: 6, max: 10}
  departure_h: {distribution: uniform, min: 16, max: 20}
  soc_arrival: {distribution: uniform, min: 0.3, max: 0.5}
"""


def command(*words):
    subprocess.run([sys.executable, "-c", "from v2xgym.scripts.cli import main; main()", *words], check=True)


def main():
    Path(sys.argv[1]).mkdir()
    os.chdir(sys.argv[1])
    days = {f"{name}/{key}": array for name in scenes.DAYS for key, array in scenes.play_day(name).items()}
    np.savez_compressed("days.npz", **days)
    Path("site.yaml").write_text(SITE)
    Path("tiny.yaml").write_text("extends: ppo-mlp\nwidth: 4\n")
    rewards = {}
    for name in scenes.CONFIGS:
        command("init", name, "--out", f"init/{name}.yaml")
        rewards[f"init/{name}.yaml"] = scenes.total_reward(f"init/{name}.yaml")
    for name, (site, changes) in scenes.RUNS.items():
        run = f"runs/{name}"
        agents.train(site, run, recipe={"extends": name, **changes}, steps=200, workers=1)
        rewards[run] = scenes.total_reward(f"{run}/config.yaml", run)
    Path("rewards.json").write_text(json.dumps(rewards, indent=1) + "\n")
    evaluation.benchmark("site.yaml", out="benchmark", **scenes.BENCHMARK)
    evaluation.sweep(["site.yaml"], out="sweep", workers=1, **scenes.SWEEP)
    command("dataset", "site.yaml", scenes.DATASET, "--days", "1", "--out", "datasets")
    # Nothing reads these back, and they are large.
    for path in [*Path().rglob("*.png"), *Path().rglob("*.html")]:
        path.unlink()
    shutil.rmtree("__pycache__", ignore_errors=True)


if __name__ == "__main__":
    main()
