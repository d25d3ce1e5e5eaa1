"""Proven optima, kept between runs under the digest of their day."""

import contextlib
import json
import time
from pathlib import Path

import numpy as np

from v2xgym.baselines.oracle import Plan, relaxed_actions, solve
from v2xgym.baselines.solver.formulation import tolerance
from v2xgym.envs import Episode, simulate
from v2xgym.evaluation.files import FORMAT_VERSION, read_json
from v2xgym.paths import cache_home, write_atomically

_warm_models: set[str] = set()


def cache_folder() -> Path:
    return cache_home() / "oracle"


def solve_cached(episode: Episode, time_limit_s: float) -> tuple[Plan, float]:
    """The oracle's plan, from the cache if it is there, and the seconds that solving it first took."""
    path = cache_folder() / f"{episode.digest()}.json"
    with contextlib.suppress(LookupError, TypeError, ValueError):
        return _replay(read_json(path), episode)
    if episode.config.env not in _warm_models:  # loading the solver is no part of a decision
        relaxed_actions(episode, min(time_limit_s, 1.0))
        _warm_models.add(episode.config.env)
    started = time.perf_counter()
    plan = solve(episode, time_limit_s=time_limit_s)
    solve_s = time.perf_counter() - started
    if plan.status == "optimal":
        stored = {"bound": plan.bound, "solve_s": solve_s, "actions": plan.actions.tolist()}
        with contextlib.suppress(OSError):
            write_atomically(path, json.dumps({"format_version": FORMAT_VERSION, **stored}))
    return plan, solve_s


def _replay(stored: dict, episode: Episode) -> tuple[Plan, float]:
    """Rebuilds a stored plan. Raises `ValueError` if it is malformed or no longer earns its bound."""
    actions = np.array(stored["actions"], episode.site.action_space().dtype)
    bound = float(stored["bound"])
    solve_s = float(stored["solve_s"])
    if (
        stored["format_version"] != FORMAT_VERSION
        or len(actions) != episode.steps
        or not 0 < solve_s < np.inf
    ):
        raise ValueError
    earned = simulate(episode, actions).total_reward
    if not abs(earned - bound) <= tolerance(earned):
        raise ValueError
    return Plan(actions, earned, bound, "optimal"), solve_s
