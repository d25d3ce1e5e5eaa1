"""Times batches of hubs on one core, beside CartPole and plain writes to memory. Use an idle machine."""

import time

import gymnasium as gym
import numpy as np
from measures import Timed, batch_stepping, median_rates

HUB = "v2xgym/ChargingHub-v0"
DAY = 97  # the default hub's steps, and the call that resets it
WIRED = ("v2xgym/HubJPLWired-v0", "v2xgym/HubCaltechWired-v0")


def hubs(size: int, env_id: str = HUB, steps: int = DAY, **options: object) -> Timed:
    return batch_stepping(env_id, size, steps, threads=1, **options)


def writing(size: int) -> Timed:
    """Only writes a batch's observations, which no step can avoid."""
    observations = gym.make_vec(HUB, size).reset(seed=0)[0]

    def run() -> float:
        start = time.perf_counter()
        for _ in range(DAY):
            np.copyto(observations, 1)
        return size * DAY / (time.perf_counter() - start)

    return run


def main() -> None:
    runs = {f"{size:,} hubs": hubs(size) for size in (256, 1024, 4096)}
    runs["1,024 CartPoles"] = batch_stepping("CartPole-v1", 1024, DAY)
    runs["1,024 hubs, priority and summary"] = hubs(1024, control="priority", observation="summary")
    runs["writing 1,024 observations"] = writing(1024)
    pairs = [
        ("4,096 hubs", "256 hubs"),
        ("1,024 hubs", "1,024 CartPoles"),
        ("1,024 hubs, priority and summary", "1,024 hubs"),
        ("1,024 hubs", "writing 1,024 observations"),
    ]
    for env_id in WIRED:
        week = gym.make(env_id).unwrapped.site.config.slots + 1
        runs[f"64 of {env_id}"] = hubs(64, env_id, week)
        runs[f"64 of {env_id} without circuits"] = hubs(64, env_id, week, circuits=[])
        pairs.append((f"64 of {env_id}", f"64 of {env_id} without circuits"))
    rates = median_rates(runs, tries=11)
    for name, rate in rates.items():
        print(f"{name}: {rate:,.0f} steps a second")
    for first, second in pairs:
        print(f"{first} / {second}: {rates[first] / rates[second]:.2f}")


if __name__ == "__main__":
    main()
