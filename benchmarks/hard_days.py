"""Times the oracle where it is slowest, in processor time: short slots, and days when wasting energy pays."""

import argparse
import statistics
import time
from typing import Any

import v2xgym
from v2xgym.baselines import solve

# Each case's site, its changes to the config, and its number of days.
CASES: list[tuple[str, dict[str, Any], int]] = [
    *(
        (site, {"step_minutes": minutes}, 10)
        for minutes in (30, 15, 5)
        for site in ("v2a-home", "v2a-building", "v2a-station")
    ),
    ("parking-lot", {"step_minutes": 15}, 200),
    ("parking-lot", {"microgrid_weight": 0.9}, 200),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run only the sites whose names contain this")
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    for site, changes, days in (case for case in CASES if arguments.only in case[0]):
        env, times_ms, unproven = v2xgym.make(site, **changes), [], []
        for seed in range(arguments.first_seed, arguments.first_seed + days):
            env.reset(seed=seed)
            start = time.process_time()
            plan = solve(env)
            times_ms.append(1000 * (time.process_time() - start))
            if plan.status != "optimal":
                unproven.append(
                    f"seed {seed} is {plan.status}, with a gap of {plan.bound - plan.total_reward:.2f}"
                )
        summary = f"median {statistics.median(times_ms):,.1f} ms, mean {statistics.mean(times_ms):,.1f} ms"
        summary += f", longest {max(times_ms):,.1f} ms"
        print(f"{site}, {changes}, {days} days: {summary}", *unproven, sep="; ", flush=True)


if __name__ == "__main__":
    main()
