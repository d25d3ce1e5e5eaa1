"""Compiling kernels with Numba: their options, and the loop that runs one over a batch.

This uses private parts of Numba, so pyproject.toml sets its highest version.
"""

import os
import types
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from v2xgym.kernel_cache import cache_directory

# Without the runtime, kernels cannot allocate, and array views cost no reference counting.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"nsz", "arcp", "nnan", "ninf"}}

# With an unsigned index, Numba skips its check for a negative one.
unsigned = np.uint32


def kernel(function: Callable[..., Any]) -> Any:
    """A piece of physics, inlined into the batch loop that calls it."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def standalone(function: Callable[..., Any]) -> Any:
    """A compiled function that Python calls, and that may allocate."""
    return _compile(function, function.__module__, error_model="numpy")


@intrinsic
def prefetch(typing_context: Any, array: Any, byte: Any) -> Any:
    """Asks the processor to fetch that byte of an array soon. Any address is harmless."""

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
        builder.call(hint, [builder.gep(data, [arguments[1]]), integer(0), integer(3), integer(1)])
        return context.get_dummy_value()

    return numba.void(array, numba.int64), generate


class BatchLoop:
    """Runs `body(env, first, second, third, slot)` for every environment of a batch.

    Threads run the same machine code on their own ranges, so results do not depend on their number.
    """

    def __init__(self, body: Any) -> None:
        name, module = f"{body.__module__}.{body.__name__}", body.__module__
        self.serial = _compile(_bind(_serial, name, _callee=body), module, **_OPTIONS)
        self._unchecked: Any = None
        self._threaded = _compile(_bind(_threaded, name, _callee=self.serial), module, parallel=True)

    def __call__(self, threads: int, count: int, first: Any, second: Any, third: Any, slot: int) -> None:
        if threads > 1 and _may_use_threads():
            self._threaded(threads, count, first, second, third, slot)
        else:
            self.serial(0, count, first, second, third, slot)

    def unchecked(self, *arguments: Any) -> Any:
        """The serial loop without Numba's check of types, for a caller whose types never change."""
        if self._unchecked is None:
            self._unchecked = self.serial.compile(tuple(map(numba.typeof, (0, 0, *arguments))))
        return self._unchecked


def available_threads() -> int:
    return int(numba.config.NUMBA_NUM_THREADS)


_callee: Any = None  # replaced in each copy of the two loops below


def _serial(start: int, stop: int, first: Any, second: Any, third: Any, slot: int) -> None:
    for env in range(max(start, 0), stop):  # an index known to be positive needs no wrapping
        _callee(env, first, second, third, slot)


def _threaded(threads: int, count: int, first: Any, second: Any, third: Any, slot: int) -> None:
    for thread in numba.prange(threads):
        part = numba.int64(thread)
        _callee(part * count // threads, (part + 1) * count // threads, first, second, third, slot)


def _bind(loop: Any, name: str, **names: Any) -> Any:
    # A closure would do, but Numba cannot cache one that holds another compiled function.
    copy = types.FunctionType(loop.__code__, {**loop.__globals__, **names}, loop.__name__)
    copy.__qualname__ = f"{name}{loop.__name__}".replace(".", "_")
    return copy


_thread_owner: list[int] = []


def _may_use_threads() -> bool:
    # OpenMP aborts a forked child that uses its parent's pool.
    if not _thread_owner:
        _thread_owner.append(os.getpid())
    return _thread_owner[0] == os.getpid()


def _compile(function: Any, module: str, **options: Any) -> Any:
    """`module` defines the code that ends up in `function`."""
    directory = cache_directory(module)
    if directory is None:
        return numba.njit(**options)(function)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(directory)
    try:
        return numba.njit(cache=True, **options)(function)
    finally:
        numba.config.CACHE_DIR = previous
