"""The oracle: the best that can be earned on a day whose whole future is known."""

import contextlib
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from v2xgym.baselines.methods import methods_of
from v2xgym.baselines.rules.actions import as_site_actions, uncontrolled_actions
from v2xgym.baselines.solver.branch_and_price import maximise_by_stay
from v2xgym.baselines.solver.formulation import Formulation, TooLargeError, tolerance
from v2xgym.baselines.solver.highs import FOR_FEW_BINARIES, Outcome, maximise
from v2xgym.baselines.solver.other_solvers import checked_solver, maximise_with
from v2xgym.baselines.solver.rounds import rounds, solved_value
from v2xgym.envs import Episode
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.state import COST
from v2xgym.envs.interop.wrappers import what_it_changes, wrappers_of
from v2xgym.errors import InputError

_MOST_BINARY_SHARE = 0.4  # beyond it, further rounds cost more than having all binaries at once


@dataclass(frozen=True)
class Plan:
    """The oracle's answer for one episode.

    Attributes:
        actions: One for each step, as the environment takes them.
        total_reward: What the environment pays for them, in the currency of the prices.
        bound: No actions earn more than this.
        status: One of the following.

    - `optimal`: the actions earn the bound, within 1e-6 of it plus 1e-3.
    - `bound_only`: under aggregate or priority control, or with a `bid_scale`, the bound is the proven
      optimum with every action free, which those may not reach.
      On a feeder, the best plan may lie at the brink of a collapse, where no tangent is steep enough.
    - `time_limit`, `too_large` or `solver_error`: the best actions found, and a bound that still holds.
    - `mismatch`: the solver and the environment disagree, which is a bug.
    """

    actions: np.ndarray
    total_reward: float
    bound: float
    status: str


def solve(env: Any, *, time_limit_s: float = 60.0, solver: str = "HIGHS") -> Plan:
    """Returns the `Plan` that earns the most on one episode, with its whole future known.

    The linear relaxation is solved first and replayed in the environment. If that pays the relaxation's
    value, the optimum is proven. Otherwise binaries are added where they are needed, until it is.

    Args:
        env: An `Episode`, or an environment, whose last `reset` gives the episode and which is left as it is.
            Wrappers play no part, and one that may change rewards or actions gives a warning.
        time_limit_s: The solver stops after so many seconds, and the plan's status then says so.
        solver: The name of any solver that cvxpy has installed.

    Raises:
        InputError: If there is no episode to solve, or the solver is not installed.
    """
    if not time_limit_s > 0:
        raise InputError(f"the time limit must be above 0 seconds, not {time_limit_s}")
    episode = episode_of(env)
    run = maximise if str(solver).upper() == "HIGHS" else partial(maximise_with, checked_solver(solver))
    plan = solve_by_port(episode.by_port(), time.monotonic() + time_limit_s, run)
    if not episode.site.narrows_actions:
        return plan
    # Played in another order, a plan that only just meets every need can do worse than charging on arrival.
    plans = [as_site_actions(episode, one) for one in (plan.actions, uncontrolled_actions(episode.by_port()))]
    rewards = _earned_by_each(episode, plans)
    best = int(rewards[1] > rewards[0] + 1e-9)
    return Plan(plans[best], rewards[best], plan.bound, plan.status.replace("optimal", "bound_only"))


def relaxed_actions(episode: Episode, time_limit_s: float = 60.0) -> np.ndarray:
    """Actions for each port from the linear relaxation alone. They are usually optimal, but not proven."""
    episode = episode.by_port()
    with contextlib.suppress(TooLargeError):
        formulation = methods_of(episode.site).formulate(episode, False)
        if solved_value(formulation, time_limit_s) is not None:
            return as_site_actions(episode, formulation.actions())
    with contextlib.suppress(TooLargeError):
        if estimate := methods_of(episode.site).estimate:
            return estimate(episode)[0]
    return uncontrolled_actions(episode)


class _Search:
    """The best plan so far, by what the environment pays for it, and the lowest bound."""

    def __init__(self, episode: Episode) -> None:
        self.episode, self.bound, self.total_reward = episode, np.inf, -np.inf
        # A programme that forbids what the environment allows still replays to its own value. These two
        # plans show most such mistakes, by beating its bound.
        self.actions = uncontrolled_actions(episode)
        self._untried = [self.actions, np.zeros_like(self.actions)]

    def add(self, actions: np.ndarray | None, bound: float) -> None:
        plans = self._untried if actions is None else [as_site_actions(self.episode, actions), *self._untried]
        for plan, total_reward in zip(plans, _earned_by_each(self.episode, plans), strict=True):
            if total_reward > self.total_reward + 1e-9:
                self.actions, self.total_reward = plan, total_reward
        self.bound, self._untried = min(self.bound, bound), []

    @property
    def is_closed(self) -> bool:
        return bool(np.isfinite(self.bound)) and self.bound - self.total_reward <= tolerance(self.bound) / 2

    def plan(self, status: str) -> Plan:
        """`status` says why the search ended, and counts only if a gap is left."""
        if abs(self.bound - self.total_reward) <= tolerance(self.total_reward):
            return Plan(self.actions, self.total_reward, max(self.bound, self.total_reward), "optimal")
        disagrees = status in ("optimal", "infeasible") or self.total_reward > self.bound
        return Plan(self.actions, self.total_reward, self.bound, "mismatch" if disagrees else status)


def solve_by_port(
    episode: Episode,
    deadline: float,
    run: Callable[..., Outcome],
    formulate: Callable[[Any], Formulation] | None = None,
) -> Plan:
    """`formulate` takes the binaries, and stands in for the model's own."""
    search, methods = _Search(episode), methods_of(episode.site)
    integer: Any = False
    splits = methods.splits_by_stay and run is maximise and not formulate
    formulate = formulate or partial(methods.formulate, episode)
    try:
        if methods.estimate and run is maximise:
            search.add(*methods.estimate(episode))
        while not search.is_closed:
            formulation = formulate(integer)
            formulate = formulation.with_binaries or formulate
            gap = 0.0 if integer is False else tolerance(search.bound) / 2.5
            options = {} if np.all(integer) or formulation.has_further_binaries else FOR_FEW_BINARIES
            for outcome in rounds(formulation, deadline, gap, run, **options):
                search.add(None if outcome.value is None else formulation.actions(), outcome.bound)
                if search.is_closed:
                    break
            if outcome.status != "optimal":
                return search.plan(outcome.status)
            if (integer := _more_binaries(formulation, integer)) is None:
                return search.plan("optimal" if formulation.is_exact else "bound_only")
            if splits and not (search.is_closed or formulation.has_further_binaries):
                halfway, splits = (time.monotonic() + deadline) / 2, False
                outcome = maximise_by_stay(formulation, halfway, 0.8 * tolerance(search.bound))
                search.add(None if outcome.value is None else formulation.actions(), outcome.bound)
                if (plan := search.plan(outcome.status)).status == "optimal":
                    return plan
    except TooLargeError:
        search.add(None, np.inf)
        return search.plan("too_large")
    return search.plan("optimal")


def _more_binaries(formulation: Formulation, integer: Any) -> Any:
    """The binaries for the next round, or None where the solution already needs no more.

    A problem with only some binaries is still a relaxation, so each round's bound holds.
    """
    storage = formulation.storage
    if storage is None:
        return None if integer else True
    needed = storage.goes_both_ways() & ~np.asarray(integer)
    if not needed.any() and not (integer is False and formulation.has_further_binaries):
        return None
    flags = storage.in_same_slots(needed) | integer
    return flags | (flags.sum() > _MOST_BINARY_SHARE * len(flags))


def earned(episode: Episode, actions: np.ndarray) -> float:
    """The total reward that the environment pays for these actions."""
    return _earned_by_each(episode, [actions])[0]


def _earned_by_each(episode: Episode, plans: list[np.ndarray]) -> list[float]:
    if not plans:
        return []
    batch, _ = Batch.of([episode] * len(plans))
    for actions in np.stack(plans, axis=1):
        batch.step(actions)
    return (-batch.state.totals[:, COST]).tolist()


def episode_of(env: Any) -> Episode:
    """The checked episode of an environment, or an `Episode` itself."""
    episode = env if isinstance(env, Episode) else getattr(getattr(env, "unwrapped", None), "episode", None)
    if not isinstance(episode, Episode):
        raise InputError(
            "solve takes one environment or an Episode; for a batch, pass each of envs.unwrapped.episodes"
        )
    episode.check()
    if names := [type(one).__name__ for one in wrappers_of(env) if _may_change_plan(one, episode.steps)]:
        warnings.warn(
            f"solve ignores the wrapper {' and '.join(names)}: the plan's actions, reward and bound are "
            "those of the unwrapped environment. Pass env.unwrapped if that is what you want.",
            stacklevel=3,
        )
    return episode


def _may_change_plan(wrapper: Any, steps: int) -> bool:
    change = what_it_changes(wrapper)
    return wrapper._max_episode_steps < steps if change == "length" else change in ("rewards", "anything")
