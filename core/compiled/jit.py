"""Compiling kernels with Numba: their options, and the loop that runs one over a batch.

This uses private parts of Numba, so pyproject.toml sets its highest version.
"""

import types
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic

from v2xgym.compiled.compilers import LoopCompiler, PieceCompiler
from v2xgym.compiled.kernel_cache import KernelCache, cache_directory
from v2xgym.compiled.references import Pinned, by_reference
from v2xgym.compiled.threads import run_in_parts

# Without the runtime, kernels cannot allocate, and array views cost no reference counting.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"nsz", "arcp", "nnan", "ninf"}}

# With an unsigned index, Numba skips its check for a negative one.
unsigned = np.uint32


class _Piece(CPUDispatcher):
    """It has no machine code of its own, so a call from Python compiles a copy in the usual way."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        options |= {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
        super().__init__(function, targetoptions=options, pipeline_class=PieceCompiler)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        # Numba would compile it again for each constant that a caller passes.
        return super().get_call_template([numba.types.unliteral(one) for one in arguments], keywords)

    @cached_property
    def _copy(self) -> Any:
        return numba.njit(**_OPTIONS)(self.py_func)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._copy(*arguments, **keywords)

    def __reduce__(self) -> Any:
        return kernel if self.targetoptions.get("forceinline") else subroutine, (self.py_func,)


def kernel(function: Callable[..., Any]) -> Any:
    """A piece of physics, inlined into the batch loop that calls it."""
    return _Piece(function, forceinline=True)


def subroutine(function: Callable[..., Any]) -> Any:
    """A long kernel with several callers. It is not inlined, since each copy would be compiled anew."""
    return _Piece(function)


def standalone(function: Callable[..., Any]) -> Any:
    """A compiled function that Python calls, and that may allocate."""
    return _compile(function, function.__module__, error_model="numpy")


@intrinsic(prefer_literal=True)
def prefetch(typing_context: Any, array: Any, byte: Any, lines: Any) -> Any:
    """Asks the processor for so many cache lines of an array, from that byte on. Any address is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, integer = cgutils.voidptr_t, cgutils.int32_t
        data = builder.bitcast(
            context.make_array(signature.args[0])(context, builder, arguments[0]).data, pointer
        )
        hint = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(ir.VoidType(), [pointer, integer, integer, integer]),
            "llvm.prefetch.p0",
        )
        for line in range(lines.literal_value):
            address = builder.gep(builder.gep(data, [arguments[1]]), [integer(64 * line)])
            builder.call(hint, [address, integer(0), integer(3), integer(1)])
        return context.get_dummy_value()

    return numba.void(array, numba.int64, lines), generate


@intrinsic
def fill_with_zeros(typing_context: Any, array: Any) -> Any:
    """`array[:] = 0`, for a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        own = context.make_array(array)(context, builder, values[0])
        cgutils.memset(builder, own.data, builder.mul(own.nitems, own.itemsize), 0)
        return context.get_dummy_value()

    return (numba.void(array), generate) if array.layout == "C" else None


@intrinsic
def copy_entries(typing_context: Any, target: Any, to: Any, source: Any, start: Any, count: Any) -> Any:
    """Copies `count` entries from `source.flat[start]` on to `target.flat[to]`. No bounds are checked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        written = builder.gep(context.make_array(target)(context, builder, values[0]).data, [values[1]])
        read = builder.gep(context.make_array(source)(context, builder, values[2]).data, [values[3]])
        cgutils.raw_memcpy(builder, written, read, values[4], target.dtype.bitwidth // 8)
        return context.get_dummy_value()

    fits = target.dtype == source.dtype and target.layout == source.layout == "C"
    return (numba.void(target, numba.int64, source, numba.int64, numba.int64), generate) if fits else None


class BatchLoop:
    """Runs the kernel `body(env, *arguments)` for every environment of a batch, in one compiled loop.

    Threads run the same machine code on their own ranges, so results do not depend on their number.
    """

    def __init__(self, body: Any) -> None:
        # A closure would do, but Numba cannot cache one that holds another compiled function.
        loop = types.FunctionType(_loop.__code__, {**globals(), "_body": body}, body.__name__)
        loop.__qualname__ = f"{body.__module__}.{body.__name__}_loop".replace(".", "_")
        self._loop = _compile(loop, body.__module__, nogil=True, pipeline_class=LoopCompiler, **_OPTIONS)
        self._unchecked: dict[Hashable, Any] = {}

    def __call__(self, threads: int, count: int, *arguments: Any) -> None:
        """Runs environments 0 to `count - 1`, shared among so many threads.

        If the first argument is `Pinned`, the types of the others are not checked, and must never vary.
        """
        is_pinned = isinstance(arguments[0], Pinned)
        loop = self.unchecked(arguments, arguments[0]._numba_type_) if is_pinned else self._loop
        run_in_parts(loop, threads, count, arguments)

    def unchecked(self, arguments: tuple[Any, ...], variant: Hashable = None) -> Any:
        """Returns `loop(start, stop, arguments)`, which is quick to call because it checks no types.

        All calls that name the same `variant` must therefore have arguments of the same types.
        """
        if variant not in self._unchecked:
            self._unchecked[variant] = self._loop.compile(tuple(map(numba.typeof, (0, 0, arguments))))
        return self._unchecked[variant]


_body: Any = None  # replaced in each copy of the loop below


def _loop(start: int, stop: int, arguments: tuple[Any, ...]) -> None:
    shared = by_reference(arguments)
    for env in range(start, stop):
        _body(np.int64(unsigned(env)), *shared)  # an index known to be positive needs no wrapping


def _compile(function: Any, module: str, **options: Any) -> Any:
    """`module` defines the code that ends up in `function`."""
    compiled = numba.njit(no_cfunc_wrapper=True, **options)(function)
    if directory := cache_directory(module):
        compiled._cache = KernelCache(directory, module, function.__qualname__)
    return compiled
