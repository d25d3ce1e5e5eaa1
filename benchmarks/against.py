"""Times this checkout beside an earlier commit, in one run. Run it on an idle machine.

Each version runs in a process of its own, and the two take turns, so that a machine's slow and fast spells
fall on both alike.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from measures import batch_stepping, stepping
from rich.console import Console
from rich.table import Table

from v2xgym import baselines

ROOT = Path(__file__).parents[1]
LOT, HUB = "v2xgym/ParkingLot-v0", "v2xgym/ChargingHub-v0"
FIRST_IDS = ("ParkingLot", "MultiMicrogrid", "BuildingMarket", "V2AHome", "V2ABuilding", "V2AStation")
LATER_IDS = ("ChargingHub", "MultiMicrogridFeeder")  # the first release lacks these

Trial = Callable[[int], float]  # from the try's number to seconds


def per_step(make_run: Callable[..., Callable[[], float]], *arguments: Any, **options: Any) -> Trial:
    run = make_run(*arguments, **options)
    return lambda _: 1 / run()


def oracle_day(env_id: str, **overrides: Any) -> Trial:
    env = gym.make(env_id, **overrides)

    def trial(seed: int) -> float:
        env.reset(seed=seed)
        start = time.perf_counter()
        if (status := baselines.solve(env).status) != "optimal":
            print(f"{baselines.__file__}: {overrides}, seed {seed}: {status}", file=sys.stderr)
        return time.perf_counter() - start

    return trial


def policy_day(name: str, env_id: str) -> Trial:
    env, policy = gym.make(env_id), getattr(baselines, name)()

    def trial(seed: int) -> float:
        observation, terminated = env.reset(seed=seed)[0], False
        start = time.perf_counter()
        policy.reset(env)
        while not terminated:
            observation, _, terminated, _, _ = env.step(policy(observation))
        return time.perf_counter() - start

    return trial


def first_step(env_id: str) -> Trial:
    """From launching Python to the end of the first step, with no kernel cached."""
    program = f"import gymnasium as gym, v2xgym; env = gym.make({env_id!r}); env.reset(); "
    program += "env.step(env.action_space.sample())"

    def trial(_: int) -> float:
        with tempfile.TemporaryDirectory() as folder:
            variables, start = os.environ | {"NUMBA_CACHE_DIR": folder}, time.perf_counter()
            subprocess.run(
                [sys.executable, "-c", program], check=True, cwd=folder, env=variables, capture_output=True
            )
            return time.perf_counter() - start

    return trial


# Each measure's name, how to set it up, and its number of tries.
MEASURES: dict[str, tuple[Callable[[], Trial], int]] = {}
for _name in FIRST_IDS + LATER_IDS:
    _id, _is_large = f"v2xgym/{_name}-v0", _name.startswith("MultiMicrogrid")
    MEASURES[f"{_name}: a step"] = partial(per_step, stepping, _id), 41
    MEASURES[f"{_name}: a step of 1,024"] = partial(per_step, batch_stepping, _id, steps=25, threads=1), 21
    MEASURES[f"{_name}: an oracle day"] = partial(oracle_day, _id), 11 if _is_large else 61
    MEASURES[f"{_name}: a day of Rule"] = partial(policy_day, "Rule", _id), 11
MEASURES["ParkingLot: a day of MPC"] = partial(policy_day, "MPC", LOT), 11
MEASURES["HubJPL: a day of MPC"] = partial(policy_day, "MPC", "v2xgym/HubJPL-v0"), 11
MEASURES["ChargingHub: a step of 256"] = partial(per_step, batch_stepping, HUB, 256, 97, threads=1), 41
MEASURES["ChargingHub: the first step"] = partial(first_step, HUB), 3
# A few days take most of the time here, so these compare means. Unproven days are printed.
HARD_DAYS = {"15 minutes": {"step_minutes": 15}, "weight 0.9": {"microgrid_weight": 0.9}}
for _name, _overrides in HARD_DAYS.items():
    MEASURES[f"ParkingLot: mean oracle day at {_name}"] = partial(oracle_day, LOT, **_overrides), 200


def serve() -> None:
    """Answers each line of [measure, try] with its seconds."""
    trial_of = cache(lambda name: MEASURES[name][0]())
    for line in sys.stdin:
        name, number = json.loads(line)
        print(trial_of(name)(number), flush=True)


def start_worker(**variables: str) -> subprocess.Popen[str]:
    command, pipe = [sys.executable, __file__, "--serve"], subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=os.environ | variables)


def install(commit: str, folder: str) -> None:
    full = subprocess.check_output(["git", "rev-parse", commit], cwd=ROOT, text=True).strip()
    options = ["--quiet", "--no-deps", "--target", folder]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *options, f"git+{ROOT.as_uri()}@{full}"], check=True
    )


def ask(worker: Any, name: str, number: int) -> float:
    print(json.dumps([name, number]), file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="bc22098", help="by default, the latest release")
    parser.add_argument(
        "--only", default="", help="run only the measures whose names match this regular expression"
    )
    parser.add_argument("--most-tries", type=int, default=200, help="shortens the measures that have more")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        return serve()
    table = Table("Measure", f"{arguments.commit}, ms", "Now, ms", "Times faster", box=None)
    with tempfile.TemporaryDirectory() as folder:
        install(arguments.commit, folder)
        with start_worker(PYTHONPATH=folder) as earlier, start_worker() as now:
            for name in (name for name in MEASURES if re.search(arguments.only, name)):
                tries = range(
                    min(MEASURES[name][1], arguments.most_tries) + 1
                )  # the first also loads and compiles
                seconds = [[ask(worker, name, number) for worker in (earlier, now)] for number in tries]
                before, after = (np.mean if "mean" in name else np.median)(seconds[1:], axis=0)
                table.add_row(name, f"{1000 * before:.3g}", f"{1000 * after:.3g}", f"{before / after:.2f}")
    return Console().print(table)


if __name__ == "__main__":
    main()
