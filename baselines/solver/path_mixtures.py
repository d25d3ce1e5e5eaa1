"""A bound in which each stay is a mixture of paths that it can really follow (Dantzig and Wolfe 1960)."""

import itertools
import time
from typing import Any

import numpy as np

from v2xgym.baselines.solver.best_path import MAY_CHARGE, Battery
from v2xgym.baselines.solver.formulation import Formulation
from v2xgym.baselines.solver.highs import loaded_relaxation
from v2xgym.baselines.solver.matrices import Matrices, to_matrices

_MOST_STATES = 10_000_000  # of one stay's levels times its slots, at eight bytes each
ROUNDING = 1e-6

Counts = dict[int, tuple[float, float]]  # for some groups of cells, the fewest and the most that may charge


class Stays:
    """The programme, and where in it the stays that can discharge are. A cell is one slot of such a stay."""

    def __init__(self, formulation: Formulation) -> None:
        storage = formulation.storage
        variables = [storage.charge_kw, storage.discharge_kw, storage.energy_kwh]
        self.problem: Matrices = to_matrices(
            formulation.reward, [*formulation.constraints.values()], variables
        )
        entries = storage.entries_of_both_directions()
        self.columns = entries + np.cumsum([0] + [one.size for one in variables[:2]])[:, None]  # (3, cells)
        # The energy balances come first, in the order of the energies.
        self.other_rows = np.setdiff1d(np.arange(len(self.problem.row_low)), entries[2])
        cells = storage.stays[entries[0]]
        self.slot, self.is_vehicle = storage.slot[entries[0]], ~cells["is_battery"]
        kwh_per_kw = storage.step_h * np.array([cells["efficiency"], 1 / cells["efficiency"]])
        self.scales = np.vstack([1 / kwh_per_kw, np.ones(len(cells))])  # from a path's kWh to the columns
        starts = np.flatnonzero(storage.is_first[entries[0]])
        self.spans = [slice(*ends) for ends in itertools.pairwise([*starts, len(cells)])]
        low, high = self.problem.low[self.columns], self.problem.high[self.columns]
        self.batteries = [
            Battery(cells["arrival_kwh"][at], low[2, span], high[2, span], *high[:2, at] * kwh_per_kw[:, at])
            for at, span in zip(starts, self.spans, strict=True)
        ]
        self.are_too_fine = any(
            len(battery.levels_kwh) * (span.stop - span.start) > _MOST_STATES
            for battery, span in zip(self.batteries, self.spans, strict=True)
        )


class Master:
    """The programme in which each stay is a mixture of paths. Paths are added as they become worth having.

    Its rows are the programme's own, then one for each stay's weights, then one for each group of cells.
    """

    def __init__(self, stays: Stays, duals: np.ndarray) -> None:
        self._stays, problem, rows = stays, stays.problem, stays.other_rows
        matrix = problem.as_sparse()[rows]
        self._gains = problem.gains[stays.columns] * stays.scales
        self._by_cell = (matrix[:, stays.columns.ravel()] * stays.scales.ravel()).T.tocsr()
        self._by_row = self._by_cell.T
        self._highs = loaded_relaxation(
            problem.part(rows, np.delete(np.arange(len(problem.low)), stays.columns))
        )
        self._groups = np.zeros((0, len(stays.slot)))
        self._counts: Counts = {}
        self._paths: dict[int, tuple[slice, np.ndarray]] = {}  # by column
        self._last_priced: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # prices and best path, by stay
        # Any row may be broken at this price, so that there is a solution before the right paths are found.
        self._penalty = 10 * abs(problem.gains).max() * problem.high[stays.columns[0]].max()
        self._soften(np.arange(len(rows)))
        for _ in stays.spans:
            self._highs.addRow(1, 1, 0, [], [])
        self._add_better_paths(np.r_[duals[rows], np.full(len(stays.spans), -np.inf)])

    def solve(
        self, counts: Counts, bound: float, cutoff: float, precision: float, deadline: float
    ) -> tuple[float, np.ndarray | None]:
        """Returns a bound under these counts, and the best mixture unless the bound is below the cutoff."""
        self._impose(counts)
        while time.monotonic() < deadline and solves(self._highs):
            value, solution = value_of(self._highs, self._stays.problem), self._highs.getSolution()
            if bound - value > precision:
                bound = min(bound, value + self._add_better_paths(-np.array(solution.row_dual)))
            if bound <= cutoff:
                break
            if bound - value <= precision:
                return bound, self._mixture(np.array(solution.col_value))
        return bound, None

    def estimate(self, counts: Counts) -> float:
        """The value under these counts with only the paths found so far. It is quick, but it is no bound."""
        self._impose(counts)
        return value_of(self._highs, self._stays.problem) if solves(self._highs) else np.inf

    def _impose(self, counts: Counts) -> None:
        first_row, free = self._highs.getNumRow() - len(self._groups), (-np.inf, np.inf)
        for group in self._counts.keys() | counts.keys():
            self._highs.changeRowBounds(first_row + group, *counts.get(group, free))
        self._counts = counts

    def _add_better_paths(self, duals: np.ndarray) -> float:
        """Adds each stay's best path at these duals. Returns the most that any paths can gain."""
        stays = self._stays
        of_rows, of_stays, of_groups = np.split(duals, np.cumsum([len(stays.other_rows), len(stays.spans)]))
        self.prices = np.vstack(
            [self._gains - (self._by_cell @ of_rows).reshape(3, -1), -of_groups @ self._groups]
        )
        total_gain = 0.0
        for stay, span in enumerate(stays.spans):
            prices = self.prices[:, span].copy()
            if stay not in self._last_priced or abs(prices - self._last_priced[stay][0]).max() > 1e-9:
                self._last_priced[stay] = prices, stays.batteries[stay].best_path(prices)
            path = self._last_priced[stay][1]
            if (gain := np.vdot(prices, path) - of_stays[stay]) > ROUNDING:
                total_gain += gain
                self._add_path(stay, span, path)
        return total_gain

    def _add_path(self, stay: int, span: slice, path: np.ndarray) -> None:
        cells = np.zeros_like(self.prices)
        cells[:, span] = path
        is_own = np.arange(len(self._stays.spans)) == stay
        column = np.concatenate([self._by_row @ cells[:3].ravel(), is_own, self._groups @ cells[MAY_CHARGE]])
        self._paths[self._highs.getNumCol()], rows = (span, path), np.flatnonzero(column)
        self._highs.addCol(-np.vdot(self._gains, cells[:3]), 0, np.inf, len(rows), rows, column[rows])

    def _mixture(self, weights: np.ndarray) -> np.ndarray:
        mixture = np.zeros_like(self.prices)
        for column in self._paths.keys() & np.flatnonzero(weights).tolist():
            span, path = self._paths[column]
            mixture[:, span] += weights[column] * path
        return mixture

    def group(self, cells: np.ndarray) -> int:
        """The number of the group with these cells. A new one gets a row that counts its charging."""
        if len(known := np.flatnonzero((self._groups == cells).all(axis=1))):
            return int(known[0])
        counts = [cells[span] @ path[MAY_CHARGE] for span, path in self._paths.values()]
        self._highs.addRow(-np.inf, np.inf, len(counts), list(self._paths), counts)
        self._soften(np.array([self._highs.getNumRow() - 1]))
        self._groups = np.vstack([self._groups, cells])
        return len(self._groups) - 1

    def _soften(self, rows: np.ndarray) -> None:
        ones = np.ones(len(rows))
        for sign in (1, -1):
            bounds, entries = (0 * ones, np.inf * ones), (np.arange(len(rows)), rows, sign * ones)
            self._highs.addCols(len(rows), self._penalty * ones, *bounds, len(rows), *entries)


def solves(highs: Any) -> bool:
    highs.run()
    return bool(highs.getModelStatus().name == "kOptimal")


def value_of(highs: Any, problem: Matrices) -> float:
    return float(problem.constant - highs.getInfo().objective_function_value)
