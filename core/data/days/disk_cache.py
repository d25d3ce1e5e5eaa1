"""Keeps parsed columns on disk, as arrays and JSON. A damaged or unwritable entry only costs time."""

import hashlib
import io
import json
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from v2xgym.data.parsing.reading import Reading
from v2xgym.paths import cache_home, write_atomically

Parsed: TypeAlias = Reading | pd.DataFrame

_MAX_BYTES = 500_000_000  # beyond this, the oldest entries are removed


def cache_folder() -> Path:
    return cache_home() / "parsed"


def entry_path(file_sha256: str, options: str) -> Path:
    key = hashlib.sha256(f"{_reader_version()} {file_sha256} {options}".encode())
    return cache_folder() / f"{key.hexdigest()[:40]}.npz"


def load(path: Path) -> Parsed | None:
    # Damage raises errors of many types. A changed byte is one of them, as each array has a checksum.
    with suppress(Exception), path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        arrays = dict(stored)
        facts = json.loads(arrays.pop("facts").tobytes(), object_hook=_with_tuples)
        if "start_s" in arrays:
            return Reading(**arrays, **facts)
        sessions = pd.DataFrame(arrays)
        sessions.attrs = facts
        return sessions
    return None


def save(path: Path, parsed: Parsed) -> None:
    if isinstance(parsed, Reading):
        facts = asdict(parsed)
        arrays = {name: facts.pop(name) for name in ("start_s", "length_s", "values")}
    else:
        facts = parsed.attrs
        arrays = {name: column.to_numpy() for name, column in parsed.items()}
    content = io.BytesIO()
    np.savez(content, facts=np.frombuffer(json.dumps(facts).encode(), np.uint8), **arrays)
    with suppress(OSError):
        write_atomically(path, content.getvalue())
        _remove_oldest()


def _with_tuples(facts: dict) -> dict:
    return {name: tuple(value) if isinstance(value, list) else value for name, value in facts.items()}


def _remove_oldest() -> None:
    entries = {path: path.stat() for path in cache_folder().glob("*.npz")}
    total_bytes = 0
    for path in sorted(entries, key=lambda path: -entries[path].st_mtime_ns):
        total_bytes += entries[path].st_size
        if total_bytes > _MAX_BYTES:
            path.unlink(missing_ok=True)


@cache
def _reader_version() -> str:
    """A hash of the readers' code, so that no corrected reader is hidden by an old entry."""
    package = Path(__file__).parents[2]
    code = sorted([*package.glob("data/**/*.py"), *package.glob("config/*.py")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in code) + pd.__version__.encode()).hexdigest()
