"""An optimisation problem over one episode, and a call of HiGHS that reports its true status and bound."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import highspy
import numpy as np

# A forked child has none of HiGHS's worker threads, and would wait for them for ever. The parent starts new
# ones when it next needs them.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=lambda: highspy.Highs.resetGlobalScheduler(True))


class TooLargeError(Exception):
    """The problem is beyond a stated limit, so it was not built."""


@dataclass(frozen=True)
class Formulation:
    reward: Any  # to maximise
    constraints: list[Any]
    actions: Callable[[], np.ndarray]  # (steps, action size) for each port, once solved


@dataclass(frozen=True)
class Outcome:
    status: str  # "optimal", "time_limit", "infeasible" or "solver_error"
    value: float | None  # None where the variables hold no solution
    bound: float  # no solution is above it


def tolerance(value: Any) -> Any:
    """How far a proven optimum of about this size may lie from the true one. It takes arrays too."""
    return 1e-6 * abs(value) + 1e-3


def maximise(
    reward: Any, constraints: list[Any], time_limit_s: float, gap: float = 1e-6, **options: Any
) -> Outcome:
    """Solves the problem, and leaves the solution in its variables. `options` go to HiGHS.

    `gap` is absolute, since most of a day's cost is load that nobody controls, which would swamp a relative
    gap.
    """
    problem = cp.Problem(cp.Maximize(reward), constraints)
    if not problem.variables():
        return Outcome("optimal", float(problem.objective.value), float(problem.objective.value))
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(
                cp.HIGHS, time_limit=max(time_limit_s, 1e-3), mip_rel_gap=0.0, mip_abs_gap=gap, **options
            )
    except (cp.SolverError, ValueError):  # the second is cvxpy's word for a status that it does not know
        return Outcome("solver_error", None, np.inf)
    statuses = {cp.OPTIMAL: "optimal", cp.USER_LIMIT: "time_limit", cp.INFEASIBLE: "infeasible"}
    status, report = statuses.get(problem.status, "solver_error"), problem.solver_stats.extra_stats
    # After a time-out with no solution, cvxpy still reports a value and zeros.
    if status not in ("optimal", "time_limit") or report.primal_solution_status != 2:
        return Outcome(status, None, np.inf)
    value = float(problem.value)
    if not problem.is_mixed_integer():
        return Outcome(status, value, value if status == "optimal" else np.inf)
    # HiGHS minimises without the constant term, so only its gap carries over.
    return Outcome(status, value, value + max(report.objective_function_value - report.mip_dual_bound, 0.0))
