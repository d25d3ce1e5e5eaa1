"""Reads a linear cvxpy problem straight into the arrays that HiGHS takes.

cvxpy's own compiler handles every convex problem, and takes several times longer than HiGHS does on a typical
day. This walks the same expressions, and knows only the linear operations that the oracles use.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from v2xgym.compiled.jit import standalone


class NotLinearError(Exception):
    """The problem holds something that only cvxpy's own compiler can read."""


class Matrices(NamedTuple):
    """Maximise `gains` x + `constant`, with `row_low` <= `rows` x <= `row_high` and `low` <= x <= `high`."""

    gains: np.ndarray
    constant: float
    rows: tuple[np.ndarray, np.ndarray, np.ndarray]  # compressed by column: starts, rows and values
    row_low: np.ndarray
    row_high: np.ndarray
    low: np.ndarray
    high: np.ndarray
    is_integer: np.ndarray
    variables: list[Any]  # in the order of their columns

    def as_sparse(self) -> Any:
        # SciPy takes the three arrays of a compressed matrix in the opposite order.
        return sparse.csc_array(self.rows[::-1], (len(self.row_low), len(self.low)))

    def part(self, rows: np.ndarray, columns: np.ndarray) -> "Matrices":
        """The problem with only these rows and columns, which belong to no variables."""
        matrix = self.as_sparse()[rows][:, columns]
        return Matrices(
            *(self.gains[columns], self.constant, (matrix.indptr, matrix.indices, matrix.data)),
            *(self.row_low[rows], self.row_high[rows], self.low[columns], self.high[columns]),
            *(self.is_integer[columns], []),
        )

    def assign(self, solution: np.ndarray) -> None:
        """Gives each cvxpy variable its part of a solution."""
        start = 0
        for variable in self.variables:
            variable.save_value(solution[start : start + variable.size].reshape(variable.shape, order="F"))
            start += variable.size


class _Affine(NamedTuple):
    """An expression, flat in column-major order: a sparse matrix as triplets, and a constant."""

    row: np.ndarray
    column: np.ndarray
    value: np.ndarray
    constant: np.ndarray

    def scaled(self, factors: np.ndarray) -> "_Affine":
        return _Affine(self.row, self.column, self.value * factors[self.row], self.constant * factors)

    def summed_into(self, targets: np.ndarray, size: int) -> "_Affine":
        """Adds entry i to entry `targets[i]` of a new expression."""
        return _Affine(targets[self.row], self.column, self.value, np.bincount(targets, self.constant, size))


_NO_INDICES, _NO_VALUES = np.zeros(0, np.int64), np.zeros(0)


def to_matrices(reward: Any, constraints: list[Any], first_variables: Sequence[Any] = ()) -> Matrices:
    """Reads a problem. `first_variables` take the first columns, and the others follow as they are met.

    It raises `NotLinearError` for anything that it cannot read.
    """
    reader = _Reader()
    for variable in first_variables:
        reader.read(variable)
    objective = reader.read(reward if isinstance(reward, cp.Expression) else cp.Constant(reward))
    # Both lists begin with an empty part, so that a problem without constraints has something to join.
    blocks = [_Affine(_NO_INDICES, _NO_INDICES, _NO_VALUES, _NO_VALUES)]
    is_equality = [_NO_VALUES]
    height = 0
    for constraint in constraints:
        if type(constraint) not in (cp.constraints.Equality, cp.constraints.Inequality):
            raise NotLinearError
        block = reader.read(constraint.expr)  # which is = 0 or <= 0
        blocks.append(block._replace(row=block.row + height))
        is_equality.append(np.full(len(block.constant), isinstance(constraint, cp.constraints.Equality)))
        height += len(block.constant)
    row, column, value, constant = map(np.concatenate, zip(*blocks, strict=True))
    bounds = [_bounds(variable) for variable in reader.variables] or [(_NO_VALUES,) * 3]
    low, high, is_integer = map(np.concatenate, zip(*bounds, strict=True))
    return Matrices(
        gains=np.bincount(objective.column, objective.value, reader.width),
        constant=float(objective.constant[0]),
        rows=by_column(row, column, value, reader.width),
        row_low=np.where(np.concatenate(is_equality), -constant, -np.inf),
        row_high=-constant,
        low=low,
        high=high,
        is_integer=is_integer,
        variables=reader.variables,
    )


@standalone
def by_column(
    row: np.ndarray, column: np.ndarray, value: np.ndarray, width: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sorts the entries into their columns, and adds up those in the same place."""
    ends = np.zeros(width + 1, np.int64)
    order = np.empty(len(row), np.int64)
    for entry in range(len(row)):
        ends[column[entry] + 1] += 1
    ends = ends.cumsum()
    for entry in range(len(row)):
        order[ends[column[entry]]] = entry
        ends[column[entry]] += 1
    starts = np.zeros(width + 1, np.int32)
    rows = np.empty(len(row), np.int32)
    values = np.zeros(len(row))
    places = np.full(row.max() + 1 if len(row) else 0, -1)  # where each row was last written
    count = 0
    for index in range(width):
        for entry in order[ends[index - 1] if index else 0 : ends[index]]:
            if places[row[entry]] < starts[index]:
                places[row[entry]] = count
                rows[count] = row[entry]
                count += 1
            values[places[row[entry]]] += value[entry]
        starts[index + 1] = count
    return starts, rows[:count], values[:count]


def _bounds(variable: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    flags = {name: value for name, value in variable.attributes.items() if name != "bounds" and value}
    if not flags.keys() <= {"nonneg", "boolean", "integer"} or any(one is not True for one in flags.values()):
        raise NotLinearError
    low, high = (_flat(bound, variable.shape) for bound in variable.bounds or (-np.inf, np.inf))
    if "nonneg" in flags or "boolean" in flags:
        low = np.maximum(low, 0)
    high = np.minimum(high, 1) if "boolean" in flags else high
    return low, high, np.full(variable.size, "boolean" in flags or "integer" in flags)


def _flat(values: Any, shape: tuple[int, ...]) -> np.ndarray:
    values = np.asarray(values.toarray() if sparse.issparse(values) else values, float)
    return (values if values.shape == shape else np.broadcast_to(values, shape)).ravel("F")


class _Reader:
    """Turns expressions into `_Affine`s, and gives each variable its columns when it first meets it."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.width = 0
        self._starts: dict[int, int] = {}

    def read(self, expression: Any) -> _Affine:
        if isinstance(expression, cp.Variable):
            return self._entries(expression, np.arange(expression.size))
        name = type(expression).__name__
        if name not in _READ_EVEN_IF_CONSTANT and expression.is_constant():
            return _Affine(_NO_INDICES, _NO_INDICES, _NO_VALUES, _flat(expression.value, expression.shape))
        if (rule := _RULES.get(name)) is None:
            raise NotLinearError
        return rule(self, expression)

    def _start(self, variable: Any) -> int:
        """Returns the variable's first column."""
        if variable.id not in self._starts:
            self._starts[variable.id] = self.width
            self.width += variable.size
            self.variables.append(variable)
        return self._starts[variable.id]

    def _entries(self, variable: Any, indices: np.ndarray) -> _Affine:
        size = len(indices)
        return _Affine(np.arange(size), self._start(variable) + indices, np.ones(size), np.zeros(size))

    def _sum_of_terms(self, expression: Any) -> _Affine:
        if any(term.size != expression.size for term in expression.args):
            raise NotLinearError
        *triplets, constants = zip(*map(self.read, expression.args), strict=True)
        row, column, value = map(np.concatenate, triplets)
        return _Affine(row, column, value, sum(constants[1:], constants[0]))

    def _negative(self, expression: Any) -> _Affine:
        inner = self.read(expression.args[0])
        return inner._replace(value=-inner.value, constant=-inner.constant)

    def _elementwise_product(self, expression: Any) -> _Affine:
        factor, inner = expression.args if expression.args[0].is_constant() else expression.args[::-1]
        if not factor.is_constant() or inner.size != expression.size:
            raise NotLinearError
        return self.read(inner).scaled(_flat(factor.value, expression.shape))

    def _matrix_product(self, expression: Any) -> _Affine:
        left, right = expression.args
        if not left.is_constant() or left.ndim + right.ndim not in (2, 3):
            raise NotLinearError
        if left.ndim == 1:
            columns, places = np.divmod(np.arange(right.size), left.size)
            return self.read(right).scaled(left.value[places]).summed_into(columns, expression.size)
        matrix = left.value if sparse.issparse(left.value) else sparse.csc_array(left.value)
        if isinstance(right, cp.Variable) and matrix.format == "csc":
            columns = np.repeat(self._start(right) + np.arange(right.size), np.diff(matrix.indptr))
            return _Affine(matrix.indices, columns, matrix.data, np.zeros(expression.size))
        return self._premultiplied(matrix, self.read(right))

    def _sparse_sum(self, expression: Any) -> _Affine:
        rows, columns, weights = zip(*expression.entries, strict=True)
        placed = [one + self._start(variable) for one, variable in zip(columns, expression.args, strict=True)]
        row, column, value = map(np.concatenate, (rows, placed, weights))
        return _Affine(row, column, value, np.zeros(expression.size))

    def _premultiplied(self, matrix: Any, inner: _Affine) -> _Affine:
        shape = (len(inner.constant), self.width)
        product = (matrix @ sparse.csr_array((inner.value, (inner.row, inner.column)), shape)).tocoo()
        return _Affine(product.row, product.col, product.data, matrix @ inner.constant)

    def _total(self, expression: Any) -> _Affine:
        (inner,) = expression.args
        if expression.axis is None:
            return self.read(inner).summed_into(np.zeros(inner.size, np.int64), 1)
        if (inner.ndim, expression.axis) != (2, 0):
            raise NotLinearError
        return self.read(inner).summed_into(np.arange(inner.size) // inner.shape[0], expression.size)

    def _repeated_scalar(self, expression: Any) -> _Affine:
        inner = self.read(expression.args[0])
        size = expression.size
        row = np.repeat(np.arange(size), len(inner.row))
        return _Affine(
            row, np.tile(inner.column, size), np.tile(inner.value, size), np.repeat(inner.constant, size)
        )

    def _rearranged(self, expression: Any) -> _Affine:
        """Reads indexing or reshaping. Applied to the entries' numbers, it shows where each entry goes."""
        (inner,) = expression.args
        numbers = np.arange(inner.size).reshape(inner.shape, order="F")
        sources = np.ravel(expression.numeric([numbers]), "F").astype(np.int64)
        if isinstance(inner, cp.Variable):
            return self._entries(inner, sources)
        if len(sources) == inner.size and (np.bincount(sources) == 1).all():
            return self.read(inner).summed_into(np.argsort(sources), inner.size)
        return self._premultiplied(sparse.eye_array(inner.size, format="csr")[sources], self.read(inner))


# Asking whether an expression is constant walks all of it, so the commonest kinds are not asked.
_READ_EVEN_IF_CONSTANT = {"AddExpression", "NegExpression", "SparseSum"}
# By the name of cvxpy's class.
_RULES: dict[str, Callable[[_Reader, Any], _Affine]] = {
    "AddExpression": _Reader._sum_of_terms,
    "NegExpression": _Reader._negative,
    "multiply": _Reader._elementwise_product,
    "MulExpression": _Reader._matrix_product,
    "SparseSum": _Reader._sparse_sum,
    "Sum": _Reader._total,
    "Promote": _Reader._repeated_scalar,
    **dict.fromkeys(("index", "special_index", "reshape"), _Reader._rearranged),
}
