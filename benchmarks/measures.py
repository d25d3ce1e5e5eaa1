"""The single measurements of speed.py. Rates are medians of many tries, with resets included."""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

import v2xgym

Timed = Callable[[], float]  # runs once, and returns its steps a second


def stepping(env_id: str, steps: int = 2400, **overrides: Any) -> Timed:
    """One environment through `gym.make`, with random actions."""
    env = gym.make(env_id, **overrides)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(256)]

    def run() -> float:
        start = time.perf_counter()
        for step in range(steps):
            _, _, terminated, truncated, _ = env.step(actions[step % 256])
            if terminated or truncated:
                env.reset()
        return steps / (time.perf_counter() - start)

    return run


def batch_stepping(env_id: str, size: int = 1024, steps: int = 50, **options: Any) -> Timed:
    """A native batch. Every call counts, the resetting one too, as it does for CartPole."""
    envs = gym.make_vec(env_id, size, **options)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(4)]

    def run() -> float:
        start = time.perf_counter()
        for step in range(steps):
            envs.step(actions[step % 4])
        return size * steps / (time.perf_counter() - start)

    return run


def median_rates(runs: dict[str, Timed], tries: int = 41) -> dict[str, float]:
    """Short runs take turns, so that a machine's slow and fast spells fall on all of them alike."""
    rates = [[run() for run in runs.values()] for _ in range(tries + 1)]
    return dict(zip(runs, np.median(rates[1:], axis=0).tolist(), strict=True))


def peak_bytes(env_id: str, size: int, **overrides: Any) -> int:
    """Of making a batch and playing a day."""
    tracemalloc.start()
    batch_stepping(env_id, size, steps=26, threads=1, **overrides)()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def median_oracle_s(env_id: str, days: int, **overrides: Any) -> float:
    from v2xgym.baselines import solve

    env, seconds = gym.make(env_id, **overrides), []
    for seed in range(days + 1):
        env.reset(seed=seed)
        start = time.perf_counter()
        if (status := solve(env).status) != "optimal":
            raise RuntimeError(f"{env_id}, seed {seed}: the status is {status}")
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds[1:]))


def oracle_bytes(env_id: str, **overrides: Any) -> int:
    """How far one solve raises the peak memory of a fresh process. That counts HiGHS too, on Linux."""
    program = f"""
import gymnasium as gym, pathlib, re, v2xgym.baselines
def kilobytes(name):
    return int(re.search(name + r":\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
small, env = gym.make({env_id!r}), gym.make({env_id!r}, **{overrides!r})
small.reset(seed=0), env.reset(seed=0), v2xgym.baselines.solve(small)
pathlib.Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
before = kilobytes("VmRSS")
v2xgym.baselines.solve(env)
print(1024 * (kilobytes("VmHWM") - before))
"""
    return int(subprocess.check_output([sys.executable, "-c", program]))


def ppo_rate(recipe: str, steps: int, config: str = "parking-lot") -> float:
    """Steps a second of a shipped recipe's whole training loop on one core, checkpoints included."""
    from v2xgym.agents import train
    from v2xgym.agents.runs import run_folder

    with tempfile.TemporaryDirectory() as folder:
        for size in (20_000, steps):  # the first warms up
            train(config, folder, recipe=recipe, steps=size, workers=1, overwrite=True, progress=False)
        _, done, seconds, _ = (Path(folder) / run_folder.CURVE).read_text().splitlines()[-1].split(",")
    return int(done) / float(seconds)


def start_up_s() -> float:
    """From launching Python to the end of the first step, with kernels cached."""
    program = (
        f"import gymnasium as gym, {v2xgym.__name__}, os; env = gym.make('v2xgym/ParkingLot-v0'); "
        "env.reset(); env.step(env.action_space.sample()); os._exit(0)"
    )
    seconds = []
    for _ in range(5):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", program], check=True)
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds))


def ev2gym_rate(python: str) -> float:
    script = Path(__file__).with_name("ev2gym_rate.py").resolve()
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [Path(python).absolute(), script], check=True, stdout=subprocess.PIPE, text=True, cwd=folder
        )
    return float(done.stdout.split()[-1])
