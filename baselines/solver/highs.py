"""Solves a cvxpy problem with HiGHS, and reports its true status and bound."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cvxpy as cp
import highspy
import numpy as np

from v2xgym.baselines.solver.matrices import Matrices, NotLinearError, to_matrices

# A forked child has none of HiGHS's worker threads, and would wait for them for ever. The parent starts new
# ones when it next needs them.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=lambda: highspy.Highs.resetGlobalScheduler(True))

_STATUSES = {
    **dict.fromkeys(("kOptimal", cp.OPTIMAL), "optimal"),
    **dict.fromkeys(("kTimeLimit", "kSolutionLimit", "kIterationLimit", cp.USER_LIMIT), "time_limit"),
    **dict.fromkeys(("kInfeasible", cp.INFEASIBLE), "infeasible"),
}
# Our relaxations have little to remove, and the search for it takes as long as the solve.
_FOR_RELAXATIONS = {"presolve": "off"}
_FOR_SMALL_PROGRAMMES = _FOR_RELAXATIONS | {
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}
AT_LOWER, BASIC, AT_UPPER = range(3)  # where a column or row stands in a basis
_BASIS_STATUSES = np.array([highspy.HighsBasisStatus(status) for status in range(3)], object)
# With few binaries, the time goes into the proof and not into finding the plan.
FOR_FEW_BINARIES: dict[str, Any] = {
    "mip_allow_restart": False,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
}
_FEASIBLE = 2  # HiGHS's code for a feasible solution
_DENSE_ENTRIES = 600  # a column with at least this many is dense


@dataclass(frozen=True)
class Outcome:
    """The result of one solve. The solution itself is left in the problem's variables."""

    status: str  # "optimal", "time_limit", "infeasible", "solver_error", or "bound_only" for an unproven one
    value: float | None = None  # None where the variables hold no solution
    bound: float = np.inf  # no solution is above it


def maximise(
    reward: Any,
    constraints: Mapping[str, Any] | list[Any],
    time_limit_s: float,
    gap: float = 1e-6,
    duals: bool = False,
    **options: Any,
) -> Outcome:
    """Solves a problem, and leaves the solution in its variables.

    Every solve starts afresh, so no result depends on what was solved before.

    Args:
        reward: The cvxpy expression to maximise.
        constraints: The cvxpy constraints, as a list or by name.
        time_limit_s: The solver's time limit.
        gap: How far below the bound a MILP's solution may stay, in the reward's unit. It is absolute, since
            most of a day's cost is load that nobody controls, which would swamp a relative gap.
        duals: Whether the constraints of a linear programme get their dual values too.
        **options: Options of HiGHS.

    Returns:
        The status, the solution's value and an upper bound on the optimum.
    """
    constraints = list(constraints.values()) if isinstance(constraints, Mapping) else constraints
    options |= {"time_limit": max(time_limit_s, 1e-3), "mip_rel_gap": 0.0, "mip_abs_gap": gap}
    try:
        if not duals:
            return _solve_matrices(to_matrices(reward, constraints), options)
    except NotLinearError:
        pass
    return _solve_through_cvxpy(cp.Problem(cp.Maximize(reward), constraints), options)


def _solve_matrices(problem: Matrices, options: dict[str, Any]) -> Outcome:
    if not problem.variables:
        return Outcome("optimal", problem.constant, problem.constant)
    is_integer = bool(problem.is_integer.any()) and not options.get("solve_relaxation")
    highs = _loaded(problem, is_integer, options if is_integer else _FOR_RELAXATIONS | options)
    if not is_integer:
        _approach_dense_column(highs, problem)
    return _run(highs, problem, is_integer)


def _run(highs: Any, problem: Matrices, is_integer: bool) -> Outcome:
    highs.run()
    report = highs.getInfo()
    value = problem.constant - report.objective_function_value
    outcome = _outcome(highs.getModelStatus().name, value, report, is_integer)
    if outcome.value is not None:
        problem.assign(np.array(highs.getSolution().col_value))
    return outcome


def _approach_dense_column(highs: Any, problem: Matrices) -> None:
    """Leaves a basis near the optimum, where one variable such as a month's peak ties all days together.

    While that variable is free, every pivot touches the whole problem. So it is held fixed, and moved by the
    sign of its reduced cost: down from its upper bound in small steps, then by bisection.
    """
    counts = np.diff(problem.rows[0])
    column = int(counts.argmax())
    low, high = problem.low[column], problem.high[column]
    if counts[column] < _DENSE_ENTRIES or not 0 < (span := high - low) < np.inf:
        return
    value = high
    while high - low > span / 256:
        highs.changeColBounds(column, value, value)
        highs.run()
        is_too_high = highs.getModelStatus().name == "kOptimal" and highs.getSolution().col_dual[column] > 0
        low, high = (low, value) if is_too_high else (value, high)
        value = max(high - span / 16, (low + high) / 2)
    highs.changeColBounds(column, low, high)
    highs.run()
    highs.changeColBounds(column, problem.low[column], problem.high[column])


def solve_linear(
    problem: Matrices, time_limit_s: float, start: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray] | None:
    """Solves a small, well-scaled linear programme.

    Args:
        problem: The programme.
        time_limit_s: The solver's time limit.
        start: A guess at the optimal status of each column and then each row. It need not be a basis.

    Returns:
        The columns' optimal values and those statuses, or None if no optimum was found.
    """
    highs = _loaded(problem, False, _FOR_SMALL_PROGRAMMES | {"time_limit": time_limit_s})
    width = len(problem.low)
    if start is not None:
        basis, named = highspy.HighsBasis(), _BASIS_STATUSES[start].tolist()
        basis.col_status, basis.row_status, basis.alien = named[:width], named[width:], True
        highs.setBasis(basis)
    highs.run()
    if highs.getModelStatus().name != "kOptimal":
        return None if start is None else solve_linear(problem, time_limit_s, None)
    # Reading the statuses from HiGHS would take a Python object for each.
    values, basic = np.array(highs.getSolution().col_value), highs.getBasicVariables()[1]
    statuses = np.full(width + len(problem.row_low), AT_UPPER, np.int8)
    statuses[:width][values < problem.high] = AT_LOWER
    statuses[np.where(basic < 0, width - 1 - basic, basic)] = BASIC
    return values, statuses


def row_duals(problem: Matrices, time_limit_s: float) -> np.ndarray:
    """Returns what a unit more in each row of a linear programme gains, as far as the solver gets in time."""
    highs = _loaded(problem, False, {"time_limit": max(time_limit_s, 1e-3)})
    highs.run()
    solution = highs.getSolution()
    return -np.array(solution.row_dual) if solution.dual_valid else np.zeros(len(problem.row_low))


def loaded_relaxation(problem: Matrices) -> Any:
    """Returns a solver for a caller that changes a linear programme between runs. See `_loaded`."""
    return _loaded(problem, False, _FOR_RELAXATIONS)


def _loaded(problem: Matrices, is_integer: bool, options: dict[str, Any]) -> Any:
    """Returns a solver that holds the problem as a minimisation, without its constant term."""
    highs: Any = highspy.Highs()
    starts, rows, values = problem.rows
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    highs.passModel(
        *(len(problem.low), len(problem.row_low), len(values), int(highspy.MatrixFormat.kColwise)),
        *(int(highspy.ObjSense.kMinimize), 0.0, -problem.gains, problem.low, problem.high),
        *(problem.row_low, problem.row_high, starts, rows, values),
        (problem.is_integer * is_integer).astype(np.int32),
    )
    return highs


class GrowingSolver:
    """`maximise` for one problem, which gains constraints on the same variables from call to call.

    A linear programme goes on from its last basis. Each problem has its own, so none affects another.
    """

    def __init__(self) -> None:
        self._highs: Any = None
        self._count = 0  # of the constraints that it holds

    def __call__(
        self, reward: Any, constraints: Mapping[str, Any], time_limit_s: float, gap: float
    ) -> Outcome:
        added = list(constraints.values())[self._count :]
        self._count = len(constraints)
        if self._highs is None:
            self._problem = to_matrices(reward, list(constraints.values()))
            if self._problem.is_integer.any():
                return maximise(reward, constraints, time_limit_s, gap, **FOR_FEW_BINARIES)
            self._highs = loaded_relaxation(self._problem)
        else:
            more = to_matrices(0, added, self._problem.variables)
            rows = more.as_sparse().tocsr()
            self._highs.addRows(
                rows.shape[0], more.row_low, more.row_high, rows.nnz, rows.indptr, rows.indices, rows.data
            )
        # HiGHS counts its limit over all runs together.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + max(time_limit_s, 1e-3))
        return _run(self._highs, self._problem, False)


def as_mps(reward: Any, constraints: Mapping[str, Any], scratch_folder: Path) -> bytes:
    """Writes a linear problem in the MPS format, as the minimisation of minus the reward.

    Args:
        reward: The cvxpy expression to maximise.
        constraints: The cvxpy constraints by name.
        scratch_folder: An existing folder, in which HiGHS writes the file problem.mps.

    Returns:
        The file's contents. Each column and row is named after its variable or constraint, as NAME_INDEX.
    """
    problem = to_matrices(reward, list(constraints.values()))
    highs = _loaded(problem, True, {})
    highs.changeObjectiveOffset(-problem.constant)
    columns = [(variable.name(), variable.size) for variable in problem.variables]
    rows = [(name, constraint.size) for name, constraint in constraints.items()]
    for give_name, parts in ((highs.passColName, columns), (highs.passRowName, rows)):
        for index, name in enumerate(f"{name}_{entry}" for name, size in parts for entry in range(size)):
            give_name(index, name)
    highs.writeModel(str(scratch_folder / "problem.mps"))
    return (scratch_folder / "problem.mps").read_bytes()


def _solve_through_cvxpy(problem: Any, options: dict[str, Any]) -> Outcome:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(cp.HIGHS, **options)
    except (cp.SolverError, ValueError):  # the second is cvxpy's word for a status that it does not know
        return Outcome("solver_error")
    report = problem.solver_stats.extra_stats
    return _outcome(problem.status, problem.value, report, problem.is_mixed_integer())


def _outcome(solver_status: str, value: Any, report: Any, is_integer: bool) -> Outcome:
    """Reads HiGHS's report of a solve. The status may be in its own words or in cvxpy's."""
    status = _STATUSES.get(solver_status, "solver_error")
    # A time-out with no solution still comes with a value, so the report has to say whether there is one.
    if status not in ("optimal", "time_limit") or report.primal_solution_status != _FEASIBLE:
        return Outcome(status)
    value = float(value)
    if not is_integer:
        return Outcome(status, value, value if status == "optimal" else np.inf)
    # HiGHS minimises without the constant term, so only its gap carries over.
    return Outcome(status, value, value + max(report.objective_function_value - report.mip_dual_bound, 0.0))
