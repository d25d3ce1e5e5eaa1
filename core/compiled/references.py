"""Passes a named tuple of arrays to kernels as one pointer.

Numba would pass it by value, which is some hundred arguments for each call, and slow to compile.
"""

import hashlib
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils, imputils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)


class _Reference(types.Type):
    """A pointer to a named tuple. Its fields are read as those of the tuple itself."""

    def __init__(self, target: Any) -> None:
        self.target = target
        # The name goes into the symbols of all kernels that take it, so it is kept short.
        digest = hashlib.sha256(target.name.encode()).hexdigest()[:16]
        super().__init__(f"{target.instance_class.__name__}_{digest}")


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return dict(zip(reference.target.fields, reference.target, strict=True)).get(name)


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, index))
    return imputils.impl_ret_borrowed(context, builder, reference.target[index], value)


class Pinned:
    """A named tuple of arrays and Nones, laid out once as a `BatchLoop` reads it.

    If the tuple itself is passed, Numba unpacks each of its arrays in every call. This keeps the arrays'
    addresses, and a copy finds them anew.
    """

    def __init__(self, arrays: Any) -> None:
        self.arrays, self._numba_type_ = arrays, _type_of(arrays)
        words: list[int] = []
        for one in arrays:
            # Numba's array begins with two pointers to its owner, which kernels do not use.
            words += (
                [0]
                if one is None
                else [0, 0, one.size, one.itemsize, one.ctypes.data, *one.shape, *one.strides]
            )
        self._words = np.array(words, np.intp)
        self.address = self._words.ctypes.data

    def __reduce__(self) -> Any:
        return Pinned, (self.arrays,)


_TYPES: dict[Any, _Reference] = {}


def _type_of(arrays: Any) -> _Reference:
    """Numba takes milliseconds to type arrays of records, which is longer than a small oracle day."""
    parts = (
        None if one is None else (one.dtype, one.dtype.isalignedstruct, one.ndim, one.flags.num)
        for one in arrays
    )
    if (key := (type(arrays), *parts)) not in _TYPES:
        _TYPES[key] = _Reference(numba.typeof(arrays))
    return _TYPES[key]


@unbox(_Reference)
def _unbox(reference: _Reference, pinned: Any, unboxing: Any) -> Any:
    address = unboxing.pyapi.object_getattr_string(pinned, "address")
    pointer = unboxing.pyapi.long_as_voidptr(address)
    unboxing.pyapi.decref(address)
    return NativeValue(unboxing.builder.bitcast(pointer, unboxing.context.get_value_type(reference)))


@intrinsic
def by_reference(typing_context: Any, arguments: Any) -> Any:
    """These arguments, with each named tuple replaced by a pointer that holds until the caller returns.

    It points to a copy on the stack, which the compiler knows that no write to an array can change. For the
    same reason, a field named `constants` becomes a copy of its one record.
    """
    result = types.Tuple([_Reference(one) if isinstance(one, types.NamedTuple) else one for one in arguments])

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Lanes that are set aside on an unaligned stack would straddle cache lines, and even pages.
        builder.function.attributes.alignstack = 32
        builder.function.attributes.add("nounwind")  # llvmlite writes no alignment without another attribute
        parts = cgutils.unpack_tuple(builder, values[0])
        for index, (given, kind) in enumerate(zip(arguments, result, strict=True)):
            if isinstance(kind, _Reference):
                value = builder.load(parts[index]) if given == kind else parts[index]
                parts[index] = cgutils.alloca_once_value(
                    builder, _with_own_constants(context, builder, kind.target, value)
                )
        return context.make_tuple(builder, result, parts)

    return result(arguments), generate


def _with_own_constants(context: Any, builder: Any, named_tuple: Any, value: Any) -> Any:
    if "constants" not in named_tuple.fields:
        return value
    index = named_tuple.fields.index("constants")
    array = context.make_array(named_tuple[index])(context, builder, builder.extract_value(value, index))
    record = cgutils.alloca_once(builder, array.data.type.pointee)
    record.align = 8
    cgutils.raw_memcpy(builder, record, array.data, array.nitems.type(1), named_tuple[index].dtype.size)
    array.data = record
    return builder.insert_value(value, array._getvalue(), index)
