"""A linear programme written straight into arrays, where cvxpy would take longer than the solver does."""

from typing import Any

import numpy as np

from v2xgym.baselines.solver.highs import solve_linear
from v2xgym.baselines.solver.matrices import Matrices, by_column


class LinearProgramme:
    """A maximisation. Adding columns or rows returns their numbers, by which entries are then placed."""

    def __init__(self) -> None:
        self._columns: list[np.ndarray] = []
        self._rows: list[np.ndarray] = []
        self._entries: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def add_columns(self, gains: np.ndarray, high: Any, low: Any = 0.0) -> np.ndarray:
        """Adds a variable for each of `gains`. Each bound is one number, or one for each."""
        return _append(self._columns, gains, low, high)

    def add_rows(self, high: np.ndarray, low: Any = -np.inf) -> np.ndarray:
        """Adds an empty row for each of `high`, the most that its sum may be."""
        return _append(self._rows, high, low)

    def put(self, rows: np.ndarray, columns: np.ndarray, weights: Any = 1.0) -> None:
        """Adds `weights[i]` times variable `columns[i]` to row `rows[i]`."""
        self._entries.append((rows, columns, np.full(len(rows), weights, float)))

    def solve(self, time_limit_s: float) -> np.ndarray | None:
        """Returns the variables' optimal values, or None if the solver finds none."""
        (gains, low, high), (row_high, row_low) = np.hstack(self._columns), np.hstack(self._rows)
        row, column, weight = map(np.concatenate, zip(*self._entries, strict=True))
        rows = by_column(row, column, weight, len(gains))
        problem = Matrices(gains, 0.0, rows, row_low, row_high, low, high, np.zeros(len(gains), bool), [])
        return solve_linear(problem, time_limit_s)


def _append(tables: list[np.ndarray], *values: Any) -> np.ndarray:
    first, table = sum(one.shape[1] for one in tables), np.empty((len(values), len(values[0])))
    for line, own in zip(table, values, strict=True):
        line[:] = own
    tables.append(table)
    return np.arange(first, first + table.shape[1])
