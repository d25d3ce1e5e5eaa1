"""Compiling kernels with Numba: options, a cache that cannot go stale, and threads across the batch."""

import hashlib
import importlib.util
import os
import tempfile
import types
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

# Without the runtime, kernels cannot allocate, and array views cost no reference counting.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"nsz", "arcp", "nnan", "ninf"}}

# Files that define no kernel, but whose options, functions or constants end up in one.
_ALSO_COMPILED_IN = ("jit.py", "turbine.py", "distributions.py")

# An index of this type skips the test for counting from the end.
unsigned = np.uint32


def kernel(function: Callable[..., Any]) -> Any:
    """A piece of physics, inlined into the batch loop that calls it."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def standalone(function: Callable[..., Any]) -> Any:
    """A compiled function that Python calls, and that may allocate."""
    return _compile(function, _source_folder(function), error_model="numpy")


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


def cache_home() -> Path:
    return Path(os.environ.get("V2XGYM_CACHE_DIR") or platformdirs.user_cache_dir("v2xgym"))


class BatchLoop:
    """Runs `body(env, first, second, third, slot)` for every environment of a batch.

    Threads run the same machine code on their own ranges, so results do not depend on their number.
    """

    def __init__(self, body: Any) -> None:
        name, folder = f"{body.__module__}.{body.__name__}", _source_folder(body.py_func)
        self.serial = _compile(_bind(_serial, name, _callee=body), folder, **_OPTIONS)
        self._unchecked: Any = None
        self._threaded = _compile(_bind(_threaded, name, _callee=self.serial), folder, parallel=True)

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


def _source_folder(function: Any) -> Path:
    return Path(function.__code__.co_filename).parent


def _compile(function: Any, folder: Path, **options: Any) -> Any:
    directory = _cache_directory(folder)
    if directory is None:
        return numba.njit(**options)(function)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(directory)
    try:
        return numba.njit(cache=True, **options)(function)
    finally:
        numba.config.CACHE_DIR = previous


@cache
def _cache_directory(folder: Path) -> Path | None:
    """A writable folder named after all the source that a kernel in `folder` can call.

    Numba by itself would not notice a change in a function from another file.
    """
    digest = hashlib.sha256()
    # Found without being imported, since that package builds on this one.
    shared = Path(getattr(importlib.util.find_spec("v2xgym.envs"), "origin", __file__)).parent
    for source in (Path(__file__).parent, shared, folder):
        for file in sorted(source.glob("*.py")):
            text = file.read_bytes()
            if b"v2xgym.jit" in text or b"np.dtype(" in text or file.name in _ALSO_COMPILED_IN:
                digest.update(text)
    directory = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_home()) / "kernels" / digest.hexdigest()[:16]
    try:
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError:
        return None
    return directory
