"""Solving the oracle's problem with another of cvxpy's solvers."""

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np

from v2xgym.baselines.solver.highs import Outcome
from v2xgym.errors import InputError


def checked_solver(name: str) -> str:
    if (solver := str(name).upper()) not in cp.installed_solvers():
        raise InputError(
            f"the solver {name} is not installed; choose from {', '.join(cp.installed_solvers())}"
        )
    return solver


def maximise_with(
    solver: str, reward: Any, constraints: Mapping[str, Any], time_limit_s: float, gap: float
) -> Outcome:
    """The bound is the solver's own word that its solution is optimal."""
    problem, limit_s = cp.Problem(cp.Maximize(reward), list(constraints.values())), max(time_limit_s, 1e-3)
    # The default relative gaps of these solvers are far looser than the oracle's tolerance.
    options: dict[str, Any] = {
        "SCIPY": {"scipy_options": {"time_limit": limit_s, "mip_rel_gap": 0}},
        "SCIP": {"scip_params": {"limits/time": limit_s}},
        "GUROBI": {"TimeLimit": limit_s, "MIPGap": 0, "MIPGapAbs": gap},
    }
    try:
        problem.solve(solver, **options.get(solver, {}))
    except cp.SolverError:
        return Outcome("solver_error", None, np.inf)
    if problem.status == cp.OPTIMAL:
        return Outcome("optimal", float(problem.value), float(problem.value))
    if problem.status in (cp.USER_LIMIT, cp.OPTIMAL_INACCURATE) and problem.value is not None:
        return Outcome("time_limit", float(problem.value), np.inf)
    return Outcome("solver_error", None, np.inf)
