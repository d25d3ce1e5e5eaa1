"""Made the folder bc22098, with that release installed and its data fetched. A recording never changes.

PYTHONPATH=tests python tests/released/record_bc22098.py tests/released/bc22098
"""

import contextlib
import json
import os
import sys
from pathlib import Path
from unittest import mock

import numpy as np
from released import scenes_bc22098 as scenes

from v2xgym import agents, evaluation

# Its days involve no function whose last digit depends on the processor, since `random` and an interrupted
# benchmark know a day by its hash.
HUB = """\
env: charging-hub
step_minutes: 60
prices:
  buy:
    hourly: [0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.2, 0.3, 0.3, 0.2, 0.2, 0.1,
             0.1, 0.1, 0.2, 0.2, 0.3, 0.4, 0.4, 0.3, 0.2, 0.2, 0.1, 0.1]
  sell: 0.05
carbon_kg_per_kwh: 0.3
connection_kw: 25
circuits: [{ports: [0, 1, 2], limit_kw: 14}, {ports: [2, 4], limit_kw: 9}]
load_kw: 4
fleet:
  count: 6
  defaults: {capacity_kwh: 60, max_kw: 11, efficiency: 0.9, soc_min: 0.1, soc_max: 1}
  arrival_h: {distribution: uniform, min: 6, max: 10}
  departure_h: {distribution: uniform, min: 14, max: 20}
  soc_arrival: {distribution: uniform, min: 0.3, max: 0.5}
  soc_target: 0.8
"""


def train_until_interrupted():
    from v2xgym.agents.trainer import Trainer

    run_stage = Trainer.run_stage

    def stop_early(trainer, advance):
        if len(trainer.curve) == 3:
            raise KeyboardInterrupt
        return run_stage(trainer, advance)

    with mock.patch.object(Trainer, "run_stage", stop_early), contextlib.suppress(KeyboardInterrupt):
        agents.train("hub.yaml", "runs/interrupted", **scenes.TRAINING)


def main():
    Path(sys.argv[1]).mkdir()
    os.chdir(sys.argv[1])
    days = {f"{name}/{key}": array for name in scenes.DAYS for key, array in scenes.play_day(name).items()}
    np.savez_compressed("days.npz", **days)
    programmes = {name: scenes.programme_shapes(name) for name in scenes.DAYS if name not in scenes.REAL_IDS}
    Path("programmes.json").write_text(json.dumps(programmes) + "\n")
    Path("hub.yaml").write_text(HUB)
    for name, site in scenes.RUNS.items():
        agents.train(site, f"runs/{name}", **scenes.TRAINING)
    actions = {name: scenes.planner_actions(name) for name in scenes.RUNS}
    Path("actions.json").write_text(json.dumps(actions) + "\n")
    train_until_interrupted()
    evaluation.benchmark("hub.yaml", out="benchmark", **scenes.BENCHMARK)
    with contextlib.suppress(KeyboardInterrupt):
        evaluation.benchmark("hub.yaml", {"mine": scenes.Counting(interrupted_on=4)}, **scenes.INTERRUPTED)
    evaluation.suite(out="suite", workers=1, **scenes.SUITE)
    evaluation.sweep(["charging-hub"], out="sweep", workers=1, **scenes.SWEEP)
    # Nothing reads these back, and they are large.
    for path in [*Path().rglob("*.png"), *Path().rglob("*.html")]:
        path.unlink()


if __name__ == "__main__":
    main()
