"""Solving the oracle's problem with another of cvxpy's solvers."""

import operator
import time
import warnings
from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from v2xgym.baselines.solver.formulation import tolerance
from v2xgym.baselines.solver.highs import Outcome
from v2xgym.baselines.solver.matrices import Matrices, to_matrices
from v2xgym.errors import InputError

# These are given a gap of nearly nothing, so their word that a solution is optimal is a proof.
_EXACT = ("SCIPY", "SCIP", "GUROBI")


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

    Outside `_EXACT`, a linear programme's bound is worked out from its duals, and an integer one has none.
    """
    matrices = to_matrices(reward, list(constraints.values()))
    if not matrices.variables:
        return Outcome("optimal", matrices.constant, matrices.constant)
    problem, limit_s = _Problem(matrices), max(time_limit_s, 1e-3)
    started = time.monotonic()
    status = problem.solve(solver, _options(limit_s, gap).get(solver, {}))
    failure = "time_limit" if time.monotonic() - started >= limit_s else "solver_error"
    if status not in cp.settings.SOLUTION_PRESENT or problem.x.value is None:
        return Outcome(failure)
    matrices.assign(problem.x.value)
    value = float(matrices.gains @ problem.x.value + matrices.constant)
    if solver in _EXACT:
        return Outcome("optimal", value, value) if status == cp.OPTIMAL else Outcome(failure, value)
    if matrices.is_integer.any():
        return Outcome("bound_only" if failure == "solver_error" else failure, value)
    # That bound relies on the solution's size, which says nothing if the solver was cut off.
    bound = np.inf if failure == "time_limit" and status != cp.OPTIMAL else problem.bound_from_duals()
    is_precise = abs(bound - value) <= tolerance(value) / 4 and problem.violation() <= 1e-6
    return Outcome("optimal" if is_precise else failure, value, bound)


def _options(limit_s: float, gap: float) -> dict[str, dict[str, Any]]:
    """The solvers' default gaps and accuracies are far looser than the oracle's tolerance."""
    precise = {"eps_abs": 1e-8, "eps_rel": 1e-8}
    return {
        "SCIPY": {"scipy_options": {"method": "highs", "time_limit": limit_s, "mip_rel_gap": 0}},
        "SCIP": {"scip_params": {"limits/time": limit_s}},
        "GUROBI": {"TimeLimit": limit_s, "MIPGap": 0, "MIPGapAbs": gap},
        "CLARABEL": {"time_limit": limit_s, "tol_gap_rel": 1e-10, "tol_feas": 1e-10},
        "SCS": {"time_limit_secs": limit_s, **precise},
        "OSQP": {"time_limit": limit_s, "max_iter": 100_000, **precise},
    }


class _Problem:
    """The matrices as a cvxpy problem. Rows without a variable are left out, since SCIP crashes on them."""

    def __init__(self, matrices: Matrices) -> None:
        self._matrices, (starts, rows, values) = matrices, matrices.rows
        count, is_integer = len(matrices.gains), matrices.is_integer.astype(bool)
        table = sparse.csc_array((values, rows, starts), (len(matrices.row_high), count)).tocsr()
        table.eliminate_zeros()
        self.x = cp.Variable(count, bounds=[matrices.low, matrices.high])
        is_used, is_equality = np.diff(table.indptr) > 0, matrices.row_low == matrices.row_high
        self._blocks = []
        for chosen, relation in ((is_used & is_equality, operator.eq), (is_used & ~is_equality, operator.le)):
            if chosen.any():
                left, right = table[chosen], matrices.row_high[chosen]
                self._blocks.append((left, right, relation(left @ self.x, right)))
        constraints = [constraint for *_, constraint in self._blocks]
        if is_integer.any():
            constraints.append(self.x[is_integer] == cp.Variable(int(is_integer.sum()), integer=True))
        self._problem = cp.Problem(cp.Maximize(matrices.gains @ self.x), constraints)

    def solve(self, solver: str, options: dict[str, Any]) -> str:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                self._problem.solve(solver, **options)
        except (cp.SolverError, KeyError):  # the second is how a time-out without a solution can end
            return cp.SOLVER_ERROR
        return str(self._problem.status)

    def violation(self) -> float:
        return max((constraint.violation().max() for *_, constraint in self._blocks), default=0.0)

    def bound_from_duals(self) -> float:
        """The Lagrangian bound. A variable without a limit is taken to stay within the solution's size."""
        matrices = self._matrices
        gains, bound = matrices.gains, matrices.constant
        for left, right, constraint in self._blocks:
            if constraint.dual_value is None:
                return np.inf
            is_equality = isinstance(constraint, cp.constraints.Equality)
            duals = np.maximum(constraint.dual_value, -np.inf if is_equality else 0)
            gains, bound = gains - left.T @ duals, bound + right @ duals
        reach = 1 + 2 * np.abs(self.x.value).max()
        low, high = (
            np.nan_to_num(ends, posinf=reach, neginf=-reach) for ends in (matrices.low, matrices.high)
        )
        return float(bound + np.maximum(gains * low, gains * high).sum())
