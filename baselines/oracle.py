"""The oracle: the best that can be earned on a day whose whole future is known."""

import contextlib
import importlib
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from v2xgym.baselines.common.actions import as_site_actions, uncontrolled_actions
from v2xgym.baselines.common.formulation import TooLargeError, maximise
from v2xgym.envs import Episode
from v2xgym.envs.common.batch import Batch
from v2xgym.errors import InputError
from v2xgym.registry import MODELS


@dataclass(frozen=True)
class Plan:
    """`status` is one of:

    - `optimal`: the actions earn the bound, within 1e-6 of it plus 1e-3.
    - `bound_only`: under aggregate control, the bound is the proven optimum with an action for every port,
      which summed actions may not reach.
    - `time_limit`, `too_large` or `solver_error`: the best actions found, and a bound that still holds.
    - `mismatch`: the solver and the environment disagree, which is a bug.
    """

    actions: np.ndarray  # one for each step
    total_reward: float  # what the environment pays for them
    bound: float  # no actions earn more
    status: str


def solve(env: Any, *, time_limit_s: float = 60.0) -> Plan:
    """Solves the episode that `env` drew at its last reset, or an `Episode`.

    The relaxation comes first, and is the proven optimum wherever the environment pays its value.
    """
    if not time_limit_s > 0:
        raise InputError(f"the time limit must be above 0 seconds, not {time_limit_s}")
    episode = _episode_of(env)
    plan = _solve_by_port(episode.by_port(), time.monotonic() + time_limit_s)
    if not episode.site.is_aggregate:
        return plan
    actions = as_site_actions(episode, plan.actions)
    return Plan(actions, earned(episode, actions), plan.bound, plan.status.replace("optimal", "bound_only"))


def relaxed_actions(episode: Episode, time_limit_s: float = 60.0) -> np.ndarray:
    """Actions for each port from the relaxation alone: quick, usually optimal, and never proven."""
    episode = episode.by_port()
    with contextlib.suppress(TooLargeError):
        formulation = oracle_of(episode).formulate(episode, False)
        if maximise(formulation.reward, formulation.constraints, time_limit_s).value is not None:
            return as_site_actions(episode, formulation.actions())
    return _fallback(episode)[0]


def _solve_by_port(episode: Episode, deadline: float) -> Plan:
    found: list[tuple[float, np.ndarray]] = []
    bound, status = np.inf, "time_limit"
    for integer in (False, True):
        try:
            formulation = oracle_of(episode).formulate(episode, integer)
        except TooLargeError:
            status = "too_large"
            break
        gap = tolerance(bound) / 10 if integer else 0.0
        outcome = maximise(formulation.reward, formulation.constraints, deadline - time.monotonic(), gap)
        bound, status = min(bound, outcome.bound), outcome.status
        if outcome.value is not None:
            actions = as_site_actions(episode, formulation.actions())
            found.append((earned(episode, actions), actions))
        if status != "optimal" or bound - found[-1][0] <= tolerance(bound) / 10:
            break
    if status != "optimal":
        actions, estimated_bound = _fallback(episode)
        found.append((earned(episode, actions), actions))
        bound = min(bound, estimated_bound)
    total_reward, actions = max(found, key=lambda pair: pair[0])
    if abs(bound - total_reward) <= tolerance(total_reward):
        return Plan(actions, total_reward, max(bound, total_reward), "optimal")
    disagrees = status in ("optimal", "infeasible") or total_reward > bound
    return Plan(actions, total_reward, bound, "mismatch" if disagrees else status)


def tolerance(value: float) -> float:
    return 1e-6 * abs(value) + 1e-3


def earned(episode: Episode, actions: np.ndarray) -> float:
    batch, _ = Batch.of([episode])
    return -float(sum(batch.step(action)[1][0, 0] for action in actions))


def _fallback(episode: Episode) -> tuple[np.ndarray, float]:
    if estimate := getattr(oracle_of(episode), "estimate", None):
        with contextlib.suppress(TooLargeError):
            return estimate(episode)
    return uncontrolled_actions(episode), np.inf


def oracle_of(episode: Episode) -> Any:
    return importlib.import_module(f"v2xgym.baselines.{MODELS[episode.config.env]}.oracle")


def _episode_of(env: Any) -> Episode:
    episode = env if isinstance(env, Episode) else getattr(getattr(env, "unwrapped", None), "episode", None)
    if not isinstance(episode, Episode):
        raise InputError(
            "solve takes one environment or an Episode; for a batch, pass each of envs.unwrapped.episodes"
        )
    return episode
