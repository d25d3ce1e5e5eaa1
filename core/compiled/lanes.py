"""Sixteen float32 numbers that a kernel holds in registers and works on at once.

Numba does not vectorise loops as short as those of a small network, so its layers are written with these.
`+`, `-` and `*` work on lanes, and a plain number stands for itself in every lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)
_FAST = ("contract", "nnan", "nsz")


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: Any) -> None:
        super().__init__(manager, lanes_type, _VECTOR)


def _as_lanes(context: Any, builder: Any, value: Any, its_type: Any) -> Any:
    if its_type == _lanes:
        return value
    first = builder.insert_element(
        _VECTOR(None), context.cast(builder, value, its_type, types.float32), _INDEX(0)
    )
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))


def _lane_by_lane(function: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    """Teaches Numba a function of two arguments, of which at least one is lanes."""

    def result_type(left: Any, right: Any) -> Any:
        fits = all(one == _lanes or isinstance(one, types.Number) for one in (left, right))
        return _lanes if fits and _lanes in (left, right) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_lanes(context, builder, *pair) for pair in pairs))

    type_callable(function)(lambda context: result_type)
    for pair in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *pair)(generate)


def smaller(left: Any, right: Any) -> Any:
    """The smaller of each pair. Like all functions here, it exists only inside kernels."""


def larger(left: Any, right: Any) -> Any:
    """The larger of each pair."""


def above(left: Any, right: Any) -> Any:
    """1 where `left` is above `right`, and 0 elsewhere."""


def _is_above(builder: Any, left: Any, right: Any) -> Any:
    return builder.fcmp_ordered(">", left, right, flags=("nnan", "nsz"))


_lane_by_lane(operator.add, lambda builder, left, right: builder.fadd(left, right, flags=_FAST))
_lane_by_lane(operator.sub, lambda builder, left, right: builder.fsub(left, right, flags=_FAST))
_lane_by_lane(operator.mul, lambda builder, left, right: builder.fmul(left, right, flags=_FAST))
_lane_by_lane(
    smaller, lambda builder, left, right: builder.select(_is_above(builder, right, left), left, right)
)
_lane_by_lane(
    larger, lambda builder, left, right: builder.select(_is_above(builder, left, right), left, right)
)
_lane_by_lane(above, lambda builder, left, right: builder.uitofp(_is_above(builder, left, right), _VECTOR))


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, start: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())


def _holds_lanes(array: Any) -> bool:
    return array.dtype == types.float32 and array.layout == "C"


@intrinsic
def spread(typing_context: Any, number: Any) -> Any:
    """That number in every lane."""
    return _lanes(number), lambda context, builder, _, values: _as_lanes(context, builder, values[0], number)


@intrinsic
def load(typing_context: Any, array: Any, start: Any) -> Any:
    """The sixteen numbers from `array.flat[start]` on. No bounds are checked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, array, *values), align=4)

    return (_lanes(array, types.int64), generate) if _holds_lanes(array) else None


@intrinsic
def store(typing_context: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Writes the lanes from `array.flat[start]` on. No bounds are checked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _pointer(context, builder, array, *values[:2]), align=4)
        return context.get_dummy_value()

    return (types.void(array, types.int64, _lanes), generate) if _holds_lanes(array) else None


@intrinsic
def lane(typing_context: Any, lanes: Any, index: Any) -> Any:
    """One of the sixteen numbers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float32(_lanes, types.int64), generate
