"""The oracle: the best that can be earned on a day whose whole future is known."""

import contextlib
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from v2xgym.baselines.common.actions import as_site_actions, uncontrolled_actions
from v2xgym.baselines.common.formulation import TooLargeError, tolerance
from v2xgym.baselines.common.highs import maximise
from v2xgym.baselines.common.methods import methods_of
from v2xgym.baselines.common.wrappers import warn_of_wrappers
from v2xgym.envs import Episode
from v2xgym.envs.common.batch import Batch
from v2xgym.envs.common.state import COST
from v2xgym.errors import InputError


@dataclass(frozen=True)
class Plan:
    """The oracle's answer for one episode. `status` is one of:

    - `optimal`: the actions earn the bound, within 1e-6 of it plus 1e-3.
    - `bound_only`: under aggregate control, the bound is the proven optimum with an action for every port,
      which summed actions may not reach. With a minimum charging power, it is the optimum without that.
    - `time_limit`, `too_large` or `solver_error`: the best actions found, and a bound that still holds.
    - `mismatch`: the solver and the environment disagree, which is a bug.
    """

    actions: np.ndarray  # one for each step
    total_reward: float  # what the environment pays for them
    bound: float  # no actions earn more
    status: str


def solve(env: Any, *, time_limit_s: float = 60.0) -> Plan:
    """Returns the `Plan` that earns the most on one episode, with its whole future known.

    `env` is an environment, whose last `reset` gives the episode and which is left as it is, or an
    `Episode`. After `time_limit_s` seconds the solver stops, and the plan's status says so.
    Wrappers play no part, and one that may change rewards or actions gives a warning.

    The linear relaxation is solved first and replayed in the environment. If that pays the relaxation's
    value, the optimum is proven. Otherwise the MILP is solved.
    """
    if not time_limit_s > 0:
        raise InputError(f"the time limit must be above 0 seconds, not {time_limit_s}")
    episode = _episode_of(env)
    episode.check()
    warn_of_wrappers(env, episode.steps)
    plan = _solve_by_port(episode.by_port(), time.monotonic() + time_limit_s)
    if not episode.site.is_aggregate:
        return plan
    actions = as_site_actions(episode, plan.actions)
    return Plan(actions, earned(episode, actions), plan.bound, plan.status.replace("optimal", "bound_only"))


def relaxed_actions(episode: Episode, time_limit_s: float = 60.0) -> np.ndarray:
    """Actions for each port from the linear relaxation alone. They are usually optimal, but not proven."""
    episode = episode.by_port()
    with contextlib.suppress(TooLargeError):
        formulation = methods_of(episode.site).formulate(episode, False)
        if maximise(formulation.reward, formulation.constraints, time_limit_s).value is not None:
            return as_site_actions(episode, formulation.actions())
    return _fallback(episode)[0]


def _solve_by_port(episode: Episode, deadline: float) -> Plan:
    found: list[tuple[float, np.ndarray]] = []
    bound, status, is_exact = np.inf, "time_limit", True
    for integer in (False, True):
        try:
            formulation = methods_of(episode.site).formulate(episode, integer)
        except TooLargeError:
            status = "too_large"
            break
        gap = tolerance(bound) / 10 if integer else 0.0
        outcome = maximise(formulation.reward, formulation.constraints, deadline - time.monotonic(), gap)
        bound, status = min(bound, outcome.bound), outcome.status
        if outcome.value is not None:
            actions = as_site_actions(episode, formulation.actions())
            found.append((earned(episode, actions), actions))
        is_exact = formulation.is_exact
        if status != "optimal" or bound - found[-1][0] <= tolerance(bound) / 10:
            break
    if status != "optimal":
        actions, estimated_bound = _fallback(episode)
        found.append((earned(episode, actions), actions))
        bound = min(bound, estimated_bound)
    # A programme that forbids what the environment allows still replays to its own value. These two plans
    # show most such mistakes, by beating its bound.
    on_arrival = uncontrolled_actions(episode)
    simple = [on_arrival, np.zeros_like(on_arrival)]
    found += zip(_earned_by_each(episode, simple), simple, strict=True)
    total_reward, actions = max(found, key=lambda pair: pair[0])
    if abs(bound - total_reward) <= tolerance(total_reward):
        return Plan(actions, total_reward, max(bound, total_reward), "optimal")
    if status == "optimal" and not is_exact and total_reward < bound:
        return Plan(actions, total_reward, bound, "bound_only")
    disagrees = status in ("optimal", "infeasible") or total_reward > bound
    return Plan(actions, total_reward, bound, "mismatch" if disagrees else status)


def earned(episode: Episode, actions: np.ndarray) -> float:
    """The total reward that the environment pays for these actions."""
    return _earned_by_each(episode, [actions])[0]


def _earned_by_each(episode: Episode, plans: list[np.ndarray]) -> list[float]:
    batch, _ = Batch.of([episode] * len(plans))
    for actions in np.stack(plans, axis=1):
        batch.step(actions)
    return (-batch.state.totals[:, COST]).tolist()


def _fallback(episode: Episode) -> tuple[np.ndarray, float]:
    if estimate := methods_of(episode.site).estimate:
        with contextlib.suppress(TooLargeError):
            return estimate(episode)
    return uncontrolled_actions(episode), np.inf


def _episode_of(env: Any) -> Episode:
    episode = env if isinstance(env, Episode) else getattr(getattr(env, "unwrapped", None), "episode", None)
    if not isinstance(episode, Episode):
        raise InputError(
            "solve takes one environment or an Episode; for a batch, pass each of envs.unwrapped.episodes"
        )
    return episode
