"""Records that are stored eight to a block, field by field, so that a field of all eight loads as lanes.

`all_of(block).name` is lanes and `one_of(block, lane).name` a number, and both can be assigned to. So a
function of a record works on one, on eight at once, and on an ordinary NumPy record alike.
"""

import hashlib
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from v2xgym.compiled.lanes import DOUBLE_LANES, INDEX, LanesType, converted, lanes_of, shuffled

BLOCK = DOUBLE_LANES
_CACHE_LINE_BYTES = 64


def in_blocks(fields: list[tuple[str, Any]]) -> np.dtype:
    """The type of a block of records with these fields. It fills whole cache lines.

    Numba has no field that is an array of flags, so uint8 stands for those.
    """
    widest_first = sorted(fields, key=lambda field: -np.dtype(field[1]).itemsize)
    packed = np.dtype([(name, np.uint8 if kind is np.bool_ else kind, BLOCK) for name, kind in widest_first])
    return np.dtype([*packed.descr, ("padding", np.uint8, -packed.itemsize % _CACHE_LINE_BYTES)], align=True)


def offset_of(block: Any, name: str) -> int:
    """The byte of a block at which a field begins."""
    return block.fields[name][1]


class _View(types.Type):
    """A block's address, and the lane of one of its records unless it stands for all."""

    def __init__(self, block: Any, is_whole: bool) -> None:
        self.block, self.is_whole = block, is_whole
        # The name goes into the symbols of all kernels that take it, so it is kept short.
        digest = hashlib.sha256(block.name.encode()).hexdigest()[:16]
        super().__init__(f"{'All' if is_whole else 'One'}Of_{digest}")

    def element_of(self, name: str) -> Any:
        element = self.block.typeof(name).dtype
        return types.boolean if element == types.uint8 else element

    def type_of(self, name: str) -> Any:
        element = self.element_of(name)
        return lanes_of(element) if self.is_whole else element


@register_model(_View)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, view: _View) -> None:
        super().__init__(manager, view, [("block", types.voidptr), ("lane", types.int64)])


@infer_getattr
class _Fields(AttributeTemplate):
    key = _View

    def generic_resolve(self, view: _View, name: str) -> Any:
        return view.type_of(name) if name in view.block.fields else None


def _address(context: Any, builder: Any, view: _View, value: Any, name: str) -> Any:
    stored = context.get_data_type(view.element_of(name))
    first = builder.gep(builder.extract_value(value, 0), [INDEX(view.block.offset(name))])
    if view.is_whole:
        return builder.bitcast(first, ir.VectorType(stored, BLOCK).as_pointer())
    return builder.gep(builder.bitcast(first, stored.as_pointer()), [builder.extract_value(value, 1)])


@lower_getattr_generic(_View)
def _read(context: Any, builder: Any, view: _View, value: Any, name: str) -> Any:
    element, address = view.element_of(name), _address(context, builder, view, value, name)
    if not view.is_whole:
        return context.unpack_value(builder, element, address)
    stored = builder.load(address, align=1)
    if element == types.boolean:
        return builder.icmp_unsigned("!=", stored, stored.type(None))
    return converted(context, builder, stored, LanesType(element, BLOCK), view.type_of(name))


@lower_setattr_generic(_View)
def _write(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    (view, given), element = signature.args, signature.args[0].element_of(name)
    address = _address(context, builder, view, values[0], name)
    if view.is_whole:
        stored = LanesType(types.int8 if element == types.boolean else element, BLOCK)
        builder.store(converted(context, builder, values[1], given, stored), address, align=1)
    else:
        context.pack_value(builder, element, context.cast(builder, values[1], given, element), address)


def _view(builder: Any, block: Any, lane: Any) -> Any:
    return cgutils.make_anonymous_struct(builder, [builder.bitcast(block, cgutils.voidptr_t), lane])


@intrinsic
def all_of(typing_context: Any, block: Any) -> Any:
    """The eight records of a block."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _view(builder, values[0], ir.IntType(64)(0))

    return _View(block, True)(block), generate


@intrinsic
def one_of(typing_context: Any, block: Any, lane: Any) -> Any:
    """The record in one lane of a block."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _view(builder, *values)

    return _View(block, False)(block, types.int64), generate


def _addresses(context: Any, builder: Any, record: Any, value: Any) -> dict[str, Any]:
    """Those of the fields of one record, in a block or not."""
    if isinstance(record, _View):
        names = (name for name in record.block.fields if name != "padding")
        return {name: _address(context, builder, record, value, name) for name in names}
    return {
        name: cgutils.get_record_member(builder, value, field.offset, context.get_data_type(field.type))
        for name, field in record.fields.items()
    }


@intrinsic
def copy_record(typing_context: Any, target: Any, source: Any) -> Any:
    """Copies the fields that two records share. Either may lie in a block."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        written, read = (
            _addresses(context, builder, *pair) for pair in zip(signature.args, values, strict=True)
        )
        for name in (name for name in written if name in read):
            builder.store(builder.load(read[name]), written[name])
        return context.get_dummy_value()

    return types.void(target, source), generate


@intrinsic
def write_columns(typing_context: Any, array: Any, start: Any, columns: Any) -> Any:
    """Writes eight numbers for each of a tuple of lanes and plain numbers, from `array.flat[start]` on."""
    written = LanesType(array.dtype, BLOCK)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        first = builder.bitcast(first, context.get_value_type(written).as_pointer())
        for index, pair in enumerate(zip(cgutils.unpack_tuple(builder, values[2]), columns, strict=True)):
            builder.store(converted(context, builder, *pair, written), builder.gep(first, [INDEX(index)]), 4)
        return context.get_dummy_value()

    return (types.void(array, types.int64, columns), generate) if array.layout == "C" else None


@intrinsic
def write_rows(typing_context: Any, array: Any, starts: Any, count: Any, columns: Any) -> Any:
    """Writes a row of float32 for each of the first `count` lanes, at least one. No bounds are checked.

    Lane i's row begins at `array.flat[starts[i]]`, and holds that lane of each of `columns`, a tuple of lanes
    and plain numbers.
    """
    width = len(columns)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        narrow = LanesType(types.float32, BLOCK)
        pairs = zip(cgutils.unpack_tuple(builder, values[3]), columns, strict=True)
        vectors = [converted(context, builder, *pair, narrow) for pair in pairs]
        data = context.make_array(array)(context, builder, values[0]).data
        # A branch on the count would often be mispredicted. So the other lanes write to the first one's row,
        # which is written last.
        used = converted(context, builder, values[2], types.int64, lanes_of(types.int32))
        is_used = builder.icmp_signed("<", used.type(list(range(BLOCK))), used)
        places = builder.select(is_used, values[1], shuffled(builder, values[1], values[1], [0] * BLOCK))
        rows = [builder.gep(data, [builder.extract_element(places, INDEX(index))]) for index in range(BLOCK)]
        for first in range(0, width, 4):
            for row, numbers in zip(rows[::-1], _transposed(builder, vectors[first:][:4])[::-1], strict=True):
                address = builder.gep(row, [INDEX(first)])
                builder.store(numbers, builder.bitcast(address, numbers.type.as_pointer()), align=4)
        return context.get_dummy_value()

    is_float32 = array.dtype == types.float32 and array.layout == "C"
    return (types.void(array, starts, types.int64, columns), generate) if is_float32 else None


def _transposed(builder: Any, columns: list[Any]) -> list[Any]:
    """Turns up to four vectors of 8 into 8 vectors. Each shuffle keeps to halves, so is one instruction."""

    def mixed(left: Any, right: Any, places: tuple[int, ...]) -> list[Any]:
        both_halves = [place + half for half in (0, 4) for place in places]
        return [shuffled(builder, left, right, (place + skip for place in both_halves)) for skip in (0, 2)]

    padded = columns + [columns[0].type(ir.Undefined)] * (4 - len(columns))
    pairs = zip(*(mixed(padded[first], padded[first + 1], (0, 8, 1, 9)) for first in (0, 2)), strict=True)
    rows = [row for left, right in pairs for row in mixed(left, right, (0, 1, 8, 9))]
    return [shuffled(builder, row, row, range(half, half + len(columns))) for half in (0, 4) for row in rows]
