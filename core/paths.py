"""Users' paths, the cache folder, and writing a file safely."""

import os
import time
import uuid
from pathlib import Path

import platformdirs

IMPORTED_AT_NS = time.time_ns()  # `import v2xgym` loads this module
FOLD_MARK = "{fold}"  # stands for a fold's number in a path or a policy


def user_path(path: str | os.PathLike[str]) -> Path:
    """The path with `~` expanded. A `~name` of no known user is left, to be reported as a missing file."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def cache_home() -> Path:
    """The folder for all caches: `V2XGYM_CACHE_DIR` if that is set, or else the user's cache folder."""
    return user_path(os.environ.get("V2XGYM_CACHE_DIR") or platformdirs.user_cache_dir("v2xgym"))


def write_atomically(path: Path, content: str | bytes) -> None:
    """Writes a file so that an interruption leaves the old file or the new one, never half of one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
