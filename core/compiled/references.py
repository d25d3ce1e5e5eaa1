"""Passes a named tuple of arrays to kernels as one pointer.

Numba would pass it by value, which is some hundred arguments for each call, and slow to compile.
"""

import hashlib
from typing import Any

from numba import types
from numba.core import cgutils, imputils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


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


@intrinsic
def by_reference(typing_context: Any, arguments: Any) -> Any:
    """These arguments, with each named tuple replaced by a pointer that holds until the caller returns."""
    result = types.Tuple([_Reference(one) if isinstance(one, types.NamedTuple) else one for one in arguments])

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [
            cgutils.alloca_once_value(builder, value) if isinstance(kind, _Reference) else value
            for kind, value in zip(result, cgutils.unpack_tuple(builder, values[0]), strict=True)
        ]
        return context.make_tuple(builder, result, parts)

    return result(arguments), generate
