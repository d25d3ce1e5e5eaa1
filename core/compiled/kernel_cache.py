"""Where compiled kernels are kept between runs, and the key that keeps them from going stale.

Numba notices a change only in the file that defines a function. A kernel also compiles in functions and
constants from other files, so its cache folder is named after every source file that it can reach.
Once one of those has been edited while the process runs, nobody can tell which version is loaded. The process
then neither reads nor writes the cache of those kernels.
"""

import contextlib
import hashlib
import importlib.util
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler

from v2xgym.paths import IMPORTED_AT_NS, cache_home, user_path

# A regular expression is far quicker than parsing, and a match inside a string only widens the key.
_IMPORT = re.compile(
    r"(?:^|[;:])[ \t]*(?:from[ \t]+([\w.]+)[ \t]+)?import[ \t]+(\([^)]*\)|(?:\\\n|[^\n;])+)", re.MULTILINE
)


class KernelCache(caching.NullCache):
    """Stands in for Numba's cache of one function. It keeps a file for each signature, with a checksum.

    A file that is damaged or cannot be written only means that the function is compiled again.
    """

    def __init__(self, directory: Path, module: str, function_name: str) -> None:
        self._module = module
        self._directory = directory
        self._function_name = function_name
        self._files = caching.IndexDataCacheFile(str(directory), function_name, None)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if _is_edited(self._module):
            return None
        path = self._path(signature, context.codegen())
        with contextlib.suppress(OSError):
            if path.with_suffix(".sha256").read_bytes() == _checksum(path):
                return compiler.CompileResult._rebuild(context, *self._files._load_data(path.name))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        # Dynamic globals are addresses that hold only in this process.
        if result.library.has_dynamic_globals or _is_edited(self._module):
            return
        path = self._path(signature, result.codegen)
        with contextlib.suppress(OSError):
            self._files._save_data(path.name, result._reduce())
            path.with_suffix(".sha256").write_bytes(_checksum(path))

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = repr((str(signature), codegen.magic_tuple(), numba.config.BOUNDSCHECK))
        return self._directory / f"{self._function_name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc"


def _is_edited(module: str) -> bool:
    for file, read_stamp in _stamps_when_read(module).items():
        stamp = _stamp(file)
        if stamp != read_stamp or IMPORTED_AT_NS < stamp[0] <= time.time_ns():
            return True
    return False


@cache
def _stamps_when_read(module: str) -> dict[Path, tuple[int, int]]:
    files = filter(None, map(_source_file, reachable_sources(module)))
    return {file: _stamp(file) for file in files}


def _stamp(file: Path) -> tuple[int, int]:
    try:
        status = file.stat()
    except OSError:
        return 0, 0
    return status.st_mtime_ns, status.st_size


def _checksum(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).hexdigest().encode()


@cache
def cache_directory(module: str) -> Path | None:
    """A writable folder for the kernels that `module` defines, or None where they cannot be cached."""
    sources = reachable_sources(module)
    if not _stamps_when_read(module):
        return None
    digest = hashlib.sha256(f"{module} {sys.version} {numba.__version__} {np.__version__}".encode())
    for name, text in sorted(sources.items()):
        digest.update(f"{name}\n{text}".encode())
    home = user_path(os.environ.get("NUMBA_CACHE_DIR") or cache_home())
    directory = home / "kernels" / digest.hexdigest()[:16]
    try:
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError:
        return None
    return directory


def reachable_sources(module: str) -> dict[str, str]:
    """The text of `module` and of all that it imports, directly or not, from v2xgym or its own package."""
    packages = {"v2xgym", module.partition(".")[0]}
    sources = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources and name.partition(".")[0] in packages and (file := _source_file(name)):
            sources[name], imported = _read(file, name)
            waiting += imported
    return sources


@cache
def _read(file: Path, module: str) -> tuple[str, list[str]]:
    text = file.read_text("utf-8", "replace")
    package = module if file.name == "__init__.py" else module.rpartition(".")[0]
    return text, list(_imported_names(text, package))


def _imported_names(text: str, package: str) -> Iterator[str]:
    """Every name that an import statement may mean as a module. Those that are none have no file."""
    for origin, names in _IMPORT.findall(text):
        words = re.findall(r"[\w.]+", names)
        if not origin:
            yield from words
        elif package or not origin.startswith("."):
            origin = importlib.util.resolve_name(origin, package)
            yield from (origin, *(f"{origin}.{word}" for word in words))


@cache
def _source_file(module: str) -> Path | None:
    """Finds a module's file without importing it, so that the key does not depend on what is loaded."""
    if module in sys.modules:
        origin = getattr(sys.modules[module], "__file__", None)
        return Path(origin) if origin and origin.endswith(".py") and Path(origin).is_file() else None
    package, _, name = module.rpartition(".")
    if package == "v2xgym":  # whose sub-packages lie beside its own folder in a checkout
        spec = importlib.util.find_spec(module)
        return Path(spec.origin) if spec and spec.origin else None
    parent = _source_file(package) if package else None
    if parent is None or parent.name != "__init__.py":
        return None
    candidates = (parent.parent / name / "__init__.py", parent.parent / f"{name}.py")
    return next((file for file in candidates if file.is_file()), None)
