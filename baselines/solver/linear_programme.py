"""A linear programme written straight into arrays, where cvxpy would take longer than the solver does."""

import zlib
from typing import Any

import numpy as np

from v2xgym.baselines.solver.highs import AT_LOWER, BASIC, solve_linear
from v2xgym.baselines.solver.matrices import Matrices, by_column


class Basis:
    """The last solution's basis, by the keys of its columns and rows. A similar programme starts from it."""

    def __init__(self) -> None:
        self.keys, self.statuses = np.zeros(0, np.int64), np.zeros(0, np.int8)

    def recall(self, keys: np.ndarray, otherwise: np.ndarray) -> np.ndarray | None:
        if not len(self.keys):
            return None
        places = np.minimum(self.keys.searchsorted(keys), len(self.keys) - 1)
        return np.where(self.keys[places] == keys, self.statuses[places], otherwise)

    def keep(self, keys: np.ndarray, statuses: np.ndarray) -> None:
        order = keys.argsort(kind="stable")
        self.keys, self.statuses = keys[order], statuses[order]


class LinearProgramme:
    """A maximisation. Adding columns or rows returns their numbers, by which entries are then placed.

    Each column and row has its block's name and an integer key, which say what it stands for. They only help
    a later programme to start near its optimum, so they need not be exact.
    """

    def __init__(self) -> None:
        self._columns, self._rows = _Table(), _Table()
        self._entries: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def add_columns(self, name: str, keys: np.ndarray, gains: Any, high: Any, low: Any = 0.0) -> np.ndarray:
        """Adds a variable for each key. The gains and each bound are one number, or one for each key."""
        return self._columns.add(name, keys, gains, low, high)

    def add_rows(self, name: str, keys: np.ndarray, high: Any, low: Any = -np.inf) -> np.ndarray:
        """Adds an empty row for each key, with the most and the least that its sum may be."""
        return self._rows.add(name, keys, low, high)

    def put(self, rows: np.ndarray, columns: np.ndarray, weights: Any = 1.0) -> None:
        """Adds `weights[i]` times variable `columns[i]` to row `rows[i]`."""
        self._entries.append((rows, columns, np.full(len(rows), weights, float)))

    def solve(self, time_limit_s: float, basis: Basis) -> np.ndarray | None:
        """Returns the variables' optimal values, or None. It starts from `basis`, and updates that."""
        gains, low, high = np.concatenate(self._columns.values, axis=1)
        row_low, row_high = np.concatenate(self._rows.values, axis=1)
        row, column, weight = map(np.concatenate, zip(*self._entries, strict=True))
        rows = by_column(row, column, weight, len(gains))
        problem = Matrices(gains, 0.0, rows, row_low, row_high, low, high, np.zeros(len(gains), bool), [])
        keys = np.concatenate(self._columns.keys + self._rows.keys)
        start = basis.recall(keys, np.repeat([AT_LOWER, BASIC], [len(gains), len(row_low)]))
        if (solved := solve_linear(problem, time_limit_s, start)) is None:
            return None
        basis.keep(keys, solved[1])
        return solved[0]


class _Table:
    def __init__(self) -> None:
        self.keys: list[np.ndarray] = []
        self.values: list[np.ndarray] = []
        self._count = 0

    def add(self, name: str, keys: np.ndarray, *values: Any) -> np.ndarray:
        block = np.empty((len(values), len(keys)))
        for index, own in enumerate(values):
            block[index] = own
        self.values.append(block)
        self.keys.append(keys + np.int64(zlib.crc32(name.encode()) << 31))
        self._count += len(keys)
        return np.arange(self._count - len(keys), self._count)
