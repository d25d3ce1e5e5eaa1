"""A cvxpy expression for a sum of sparse matrices times variables.

Written as `A @ x + B @ y`, with SciPy's matrices, the checks of the two libraries take longer than a typical
day takes to solve. This expression keeps the entries as they come, and builds matrices only if cvxpy asks.
"""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.lin_ops import lin_utils
from scipy import sparse


class Entries(NamedTuple):
    """The entries of one sparse matrix. Those in the same place add up."""

    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray


class SparseSum(AffAtom):
    """The expression. cvxpy copies one by passing its variables and then `get_data()` to the constructor."""

    def __init__(self, *arguments: Any) -> None:
        """Takes vector variables, then a list of each one's `Entries`, then the number of rows."""
        *variables, self.entries, self._rows = arguments
        super().__init__(*variables)

    def get_data(self) -> list[Any]:
        return [self.entries, self._rows]

    def shape_from_args(self) -> tuple[int, ...]:
        return (self._rows,)

    def sign_from_args(self) -> tuple[bool, bool]:
        return False, False

    def is_incr(self, idx: int) -> bool:
        return False

    def is_decr(self, idx: int) -> bool:
        return False

    def numeric(self, values: Any) -> Any:
        return sum(matrix @ value for matrix, value in zip(self._matrices(), values, strict=True))

    def graph_implementation(self, arg_objs: Any, shape: Any, data: Any = None) -> tuple[Any, list[Any]]:
        products = [
            lin_utils.mul_expr(lin_utils.create_const(matrix, matrix.shape, sparse=True), operand, shape)
            for matrix, operand in zip(self._matrices(), arg_objs, strict=True)
        ]
        return lin_utils.sum_expr(products), []

    def _matrices(self) -> list[Any]:
        return [
            sparse.csc_array((one.weights, (one.rows, one.columns)), (self._rows, variable.size))
            for one, variable in zip(self.entries, self.args, strict=True)
        ]


def sparse_sum(size: int, *terms: tuple[Any, np.ndarray, np.ndarray, Any]) -> Any:
    """Builds a linear expression from the entries of sparse matrices.

    Args:
        size: The number of rows.
        *terms: Tuples of (variable, rows, columns, weights). Entry i of a term adds weights[i] times
            variable[columns[i]] to row rows[i], unless its column is -1. The weights may be one number.

    Returns:
        A cvxpy expression of shape (size,).
    """
    variables, entries = [], []
    for variable, rows, columns, weights in terms:
        kept = np.flatnonzero((columns >= 0) & (weights != 0))
        if len(kept):
            kept_weights = weights[kept] if np.ndim(weights) else np.full(len(kept), weights)
            variables.append(variable)
            entries.append(Entries(rows[kept], columns[kept], kept_weights.astype(float, copy=False)))
    return SparseSum(*variables, entries, size) if variables else cp.Constant(np.zeros(size))
