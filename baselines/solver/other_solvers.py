"""Solving the oracle's problem with another of cvxpy's solvers."""

from collections.abc import Mapping
from typing import Any

import cvxpy as cp

from v2xgym.baselines.solver.highs import Outcome
from v2xgym.errors import InputError


def checked_solver(name: str) -> str:
    """Returns the solver's name as cvxpy spells it, or raises InputError if it is not installed."""
    solver = str(name).upper()
    installed = cp.installed_solvers()
    if solver not in installed:
        raise InputError(f"the solver {name} is not installed; choose from {', '.join(installed)}")
    return solver


def maximise_with(
    solver: str, reward: Any, constraints: Mapping[str, Any], time_limit_s: float, gap: float
) -> Outcome:
    """Does what `highs.maximise` does, with the cvxpy solver of this name.

    The bound equals the value if the solver reports an optimum, and is infinite otherwise.
    """
    problem = cp.Problem(cp.Maximize(reward), list(constraints.values()))
    limit_s = max(time_limit_s, 1e-3)
    # The default relative gaps of these solvers are far looser than the oracle's tolerance.
    options: dict[str, Any] = {
        "SCIPY": {"scipy_options": {"time_limit": limit_s, "mip_rel_gap": 0}},
        "SCIP": {"scip_params": {"limits/time": limit_s}},
        "GUROBI": {"TimeLimit": limit_s, "MIPGap": 0, "MIPGapAbs": gap},
    }
    try:
        problem.solve(solver, **options.get(solver, {}))
    except cp.SolverError:
        return Outcome("solver_error")
    if problem.status == cp.OPTIMAL:
        return Outcome("optimal", float(problem.value), float(problem.value))
    if problem.status in (cp.USER_LIMIT, cp.OPTIMAL_INACCURATE) and problem.value is not None:
        return Outcome("time_limit", float(problem.value))
    return Outcome("solver_error")
