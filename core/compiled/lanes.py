"""Several numbers that a kernel holds in registers and works on at once: 16 of float32, or 8 of another type.

Numba does not vectorise loops as short as those over a site's vehicles or a small network's layer, so those
are written with lanes. Arithmetic, comparisons, `min`, `max` and `where` work lane by lane, and a
plain number stands for itself in every lane. So one function can serve both numbers and lanes.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

LANES = 16  # of float32
DOUBLE_LANES = 8  # of float64, and of the whole numbers and flags that go with them

INDEX = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self, element: Any, count: int) -> None:
        self.element, self.count = element, count
        super().__init__(f"Lanes({element}, {count})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        element = manager.lookup(lanes.element).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


def lanes_of(element: Any) -> LanesType:
    """The lanes that hold numbers of this type. Narrow whole numbers are widened to 32 bits."""
    if isinstance(element, types.Integer):
        element = types.int64 if element.bitwidth == 64 else types.int32
    return LanesType(element, LANES if element == types.float32 else DOUBLE_LANES)


def converted(context: Any, builder: Any, value: Any, source: Any, target: LanesType) -> Any:
    """Emits the code that turns a number, or lanes of another element, into the `target` lanes."""
    vector = context.get_value_type(target)
    if not isinstance(source, LanesType):
        first = builder.insert_element(
            vector(None), context.cast(builder, value, source, target.element), INDEX(0)
        )
        return builder.shuffle_vector(first, first, ir.VectorType(INDEX, target.count)(None))
    old, new = source.element, target.element
    if old == new:
        return value
    if old == types.boolean:
        cast = builder.uitofp if isinstance(new, types.Float) else builder.zext
    elif isinstance(old, types.Float) != isinstance(new, types.Float):
        cast = builder.sitofp if isinstance(new, types.Float) else builder.fptosi
    elif isinstance(new, types.Float):
        cast = builder.fpext if new.bitwidth > old.bitwidth else builder.fptrunc
    else:
        cast = builder.sext if new.bitwidth > old.bitwidth else builder.trunc
    return cast(value, vector)


@lower_cast(LanesType, LanesType)
@lower_cast(types.Number, LanesType)
def _convert_on_assigning(context: Any, builder: Any, source: Any, target: LanesType, value: Any) -> Any:
    return converted(context, builder, value, source, target)


def _common(*operands: Any, keeps_flags: bool = False) -> LanesType | None:
    """The lanes in which an operation on these is done, or None if it is not one on lanes."""
    lanes = [one for one in operands if isinstance(one, LanesType)]
    elements = [one.element if isinstance(one, LanesType) else one for one in operands]
    if not lanes or not all(isinstance(one, types.Number | types.Boolean) for one in elements):
        return None
    count = lanes[0].count
    if any(isinstance(one, types.Float) for one in elements):
        return LanesType(types.float32 if count == LANES else types.float64, count)
    if keeps_flags and all(isinstance(one, types.Boolean) for one in elements):
        return LanesType(types.boolean, count)
    return LanesType(types.int64 if any(one.element == types.int64 for one in lanes) else types.int32, count)


def _lane_by_lane(
    functions: list[Any], emit: Callable[..., Any], gives_flags: bool = False, keeps_flags: bool = False
) -> None:
    """Teaches Numba functions of two arguments. `emit(builder, element, left, right)` writes the code."""

    def result_type(left: Any, right: Any) -> Any:
        common = _common(left, right, keeps_flags=keeps_flags)
        return common and LanesType(types.boolean, common.count) if gives_flags else common

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        common: Any = _common(*signature.args, keeps_flags=keeps_flags)
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, common.element, *(converted(context, builder, *pair, common) for pair in pairs))

    for function in functions:
        type_callable(function)(lambda context: result_type)
        for pair in ((LanesType, LanesType), (LanesType, types.Any), (types.Any, LanesType)):
            lower_builtin(function, *pair)(generate)


def _arithmetic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, element: Any, left: Any, right: Any) -> Any:
        if not isinstance(element, types.Float):
            return getattr(builder, name)(left, right)
        # Fusing a product with a sum rounds differently from processor to processor, which physics must not.
        flags = ("nnan", "nsz", "contract" if element == types.float32 else "arcp")
        return getattr(builder, f"f{name}")(left, right, flags=flags)

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    def emit(builder: Any, element: Any, left: Any, right: Any) -> Any:
        if isinstance(element, types.Float):
            return builder.fcmp_ordered(sign, left, right, flags=("nnan", "nsz"))
        return builder.icmp_signed(sign, left, right)

    return emit


def _choice(sign: str) -> Callable[..., Any]:
    return lambda builder, element, *pair: builder.select(_comparison(sign)(builder, element, *pair), *pair)


for _name in ("add", "sub", "mul"):
    _lane_by_lane([getattr(operator, _name), getattr(operator, f"i{_name}")], _arithmetic(_name))
_lane_by_lane([operator.truediv], _arithmetic("div"))  # one of the two must hold floats
for _name, _sign in {"lt": "<", "le": "<=", "eq": "==", "ge": ">=", "gt": ">"}.items():
    _lane_by_lane([getattr(operator, _name)], _comparison(_sign), gives_flags=True)
_lane_by_lane([min], _choice("<"))
_lane_by_lane([max], _choice(">"))
_lane_by_lane([operator.and_], lambda builder, _, *pair: builder.and_(*pair), keeps_flags=True)
_lane_by_lane([operator.or_], lambda builder, _, *pair: builder.or_(*pair), keeps_flags=True)
_lane_by_lane([operator.rshift], lambda builder, _, *pair: builder.lshr(*pair))


@type_callable(operator.neg)
def _type_of_negative(context: Any) -> Any:
    return lambda lanes: lanes if isinstance(getattr(lanes, "element", None), types.Float) else None


@lower_builtin(operator.neg, LanesType)
def _negative(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.fneg(values[0], flags=("nnan", "nsz"))


@intrinsic
def floor(typing_context: Any, lanes: Any) -> Any:
    """Rounds each lane of float64 down."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(values[0].type, [values[0].type])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.floor.v{lanes.count}f64"), values
        )

    return lanes(lanes), generate


@intrinsic
def where(typing_context: Any, flags: Any, chosen: Any, other: Any) -> Any:
    """`chosen` where a flag is true, and `other` elsewhere. It takes plain numbers too."""
    result = _common(flags, chosen, other) or typing_context.unify_types(chosen, other)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], (chosen, other), strict=True)
        if isinstance(result, LanesType):
            return builder.select(values[0], *(converted(context, builder, *pair, result) for pair in pairs))
        return builder.select(values[0], *(context.cast(builder, *pair, result) for pair in pairs))

    return result(flags, chosen, other), generate


def _spreading(element: Any) -> Any:
    result = lanes_of(element)

    def spread(typing_context: Any, number: Any) -> Any:
        return result(number), lambda context, builder, _, values: converted(
            context, builder, values[0], number, result
        )

    return intrinsic(spread)


# That number in every lane.
spread, spread_double, spread_whole = map(_spreading, (types.float32, types.float64, types.int64))


@intrinsic
def lane(typing_context: Any, lanes: Any, index: Any) -> Any:
    """One of the numbers."""
    return lanes.element(lanes, types.int64), lambda _, builder, __, values: builder.extract_element(*values)


def shuffled(builder: Any, first: Any, second: Any, places: Any) -> Any:
    """Emits the code that picks these places from two vectors, counted through both."""
    picks = list(places)
    return builder.shuffle_vector(first, second, ir.VectorType(INDEX, len(picks))(picks))


@intrinsic
def shifted(typing_context: Any, lanes: Any, first: Any) -> Any:
    """Each lane's number moves to the next lane, and the first lane takes `first`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        filler = converted(context, builder, values[1], first, lanes)
        return shuffled(builder, values[0], filler, [lanes.count, *range(lanes.count - 1)])

    return lanes(lanes, first), generate


@intrinsic
def total(typing_context: Any, lanes: Any) -> Any:
    """The sum of the lanes, which is added up in the same order on every processor."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (sums,) = values
        while (half := sums.type.count // 2) > 0:
            halves = (shuffled(builder, sums, sums, range(start, start + half)) for start in (0, half))
            sums = builder.fadd(*halves)
        return builder.extract_element(sums, INDEX(0))

    return lanes.element(lanes), generate


@intrinsic
def running_total(typing_context: Any, lanes: Any) -> Any:
    """In each lane, the sum of the whole numbers up to and including its own."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (sums,), count = values, lanes.count
        for power in range(count.bit_length() - 1):
            earlier = range(count - 2**power, 2 * count - 2**power)
            sums = builder.add(sums, shuffled(builder, sums.type(None), sums, earlier))
        return sums

    return lanes(lanes), generate


@intrinsic
def as_bits(typing_context: Any, flags: Any) -> Any:
    """A whole number whose bit i is lane i's flag. `highest_bit` then finds the lanes that are set."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(flags.count)), ir.IntType(64))

    return types.int64(flags), generate


@intrinsic
def highest_bit(typing_context: Any, bits: Any) -> Any:
    """The place of the highest bit that is set, in a number above 0."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sub(values[0].type(63), builder.ctlz(values[0], ir.IntType(1)(1)))

    return types.int64(types.int64), generate


def _pointer(context: Any, builder: Any, array: Any, values: Any, lanes: LanesType) -> Any:
    """To the lanes in the array `values[0]`, from the entry `values[1]` on."""
    data = context.make_array(array)(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), context.get_value_type(lanes).as_pointer())


@intrinsic
def load(typing_context: Any, array: Any, start: Any) -> Any:
    """The numbers from `array.flat[start]` on. No bounds are checked."""
    result = lanes_of(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, array, values, result), align=4)

    return (result(array, types.int64), generate) if array.layout == "C" else None


@intrinsic
def load_double(typing_context: Any, array: Any, start: Any) -> Any:
    """Like `load`, but always eight numbers, as float64."""
    stored, result = LanesType(array.dtype, DOUBLE_LANES), lanes_of(types.float64)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = builder.load(_pointer(context, builder, array, values, stored), align=4)
        return converted(context, builder, numbers, stored, result)

    return (result(array, types.int64), generate) if array.layout == "C" else None


@intrinsic
def store(typing_context: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Writes the lanes from `array.flat[start]` on, in the array's type. No bounds are checked."""
    written = LanesType(array.dtype, lanes.count)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = converted(context, builder, values[2], lanes, written)
        builder.store(numbers, _pointer(context, builder, array, values, written), align=4)
        return context.get_dummy_value()

    return (types.void(array, types.int64, lanes), generate) if array.layout == "C" else None


@intrinsic
def gather(typing_context: Any, array: Any, places: Any) -> Any:
    """`array.flat[place]` for the place in each lane. No bounds are checked."""
    result = lanes_of(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        numbers = context.get_value_type(result)(ir.Undefined)
        for index in map(INDEX, range(places.count)):
            number = builder.load(builder.gep(data, [builder.extract_element(values[1], index)]))
            numbers = builder.insert_element(numbers, number, index)
        return numbers

    return (result(array, places), generate) if array.layout == "C" else None


@intrinsic
def gather_rows(typing_context: Any, table: Any, rows: Any) -> Any:
    """Lanes for each column of a table that has four, from the row that each lane names."""
    result = types.UniTuple(lanes_of(table.dtype), 4)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(table)(context, builder, values[0]).data
        data = builder.bitcast(data, ir.VectorType(data.type.pointee, 4).as_pointer())
        places = (builder.extract_element(values[1], INDEX(index)) for index in range(rows.count))
        parts = [builder.load(builder.gep(data, [place]), align=4) for place in places]
        while len(parts) > 2:
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [shuffled(builder, *pair, range(2 * pair[0].type.count)) for pair in pairs]
        first, second = parts
        columns = [shuffled(builder, first, second, range(column, 4 * rows.count, 4)) for column in range(4)]
        return context.make_tuple(builder, result, columns)

    return (result(table, rows), generate) if table.layout == "C" else None
