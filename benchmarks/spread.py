"""Scores policies on the thirty hubs of random_hubs.py, none of which any was trained or tuned on."""

import argparse

import numpy as np
from random_hubs import REPORTED, random_hub

from v2xgym.evaluation import benchmark


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policies", default="llf-capped,rule,mpc,pretrained")
    parser.add_argument("--days", type=int, default=40)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    names = list(dict.fromkeys(["llf", *arguments.policies.split(",")]))
    scores, is_behind = np.zeros((2, len(REPORTED), len(names)))
    print("hub minutes", *(f"{name:>11}" for name in names), "  (* clearly below llf)")
    for row, seed in enumerate(REPORTED):
        config = random_hub(seed)
        found = benchmark(
            config, names, days=arguments.days, against="llf", workers=arguments.workers, progress=False
        )["policies"]
        scores[row] = [found[name]["score"] for name in names]
        is_behind[row] = [name != "llf" and found[name]["lead_interval"][1] < 0 for name in names]
        cells = (
            f"{score:10.3f}{' *'[int(flag)]}" for score, flag in zip(scores[row], is_behind[row], strict=True)
        )
        print(f"{seed:3} {config['step_minutes']:7}", *cells, flush=True)
    for name, own, behind in zip(names, scores.T, is_behind.T, strict=True):
        line = (
            f"{name}: mean {own.mean():.3f}, lowest {own.min():.3f}, clearly below llf on {behind.sum():.0f}"
        )
        if "rule" in names and name != "rule":
            line += f", more than 0.05 below rule on {(own < scores[:, names.index('rule')] - 0.05).sum()}"
        print(line)


if __name__ == "__main__":
    main()
