"""Where fetched data sets lie in the user's cache, and whether they are whole."""

import hashlib
import json
from pathlib import Path

from v2xgym.config.data_sets import DATA_SETS
from v2xgym.errors import MissingFileError
from v2xgym.paths import cache_home

_MANIFEST = ".manifest.json"


def folder_of(name: str) -> Path:
    """A new version of a wheel gets a new folder, so that two releases can share a cache."""
    return cache_home() / "data" / f"{name}-{DATA_SETS[name].sha256[:8]}"


def fetched_folder(name: str) -> Path:
    """The data set's folder. An error names the command that fetches it."""
    folder = folder_of(name)
    if not is_whole(folder):
        state = f"is incomplete in {folder}" if folder.exists() else "has not been fetched"
        raise MissingFileError(
            f"the data set {name} {state}; run `v2xgym fetch {name}`, or `v2xgym fetch all`"
        )
    return folder


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_manifest(folder: Path) -> None:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    listing = {path.relative_to(folder).as_posix(): (path.stat().st_size, sha256_of(path)) for path in files}
    (folder / _MANIFEST).write_text(json.dumps(listing, indent=1))


def is_whole(folder: Path, check_contents: bool = False) -> bool:
    """Whether every file still has the size, and optionally the hash, that it had when it was fetched."""
    try:
        listing = json.loads((folder / _MANIFEST).read_bytes())
        return bool(listing) and all(
            (folder / name).stat().st_size == size
            and (not check_contents or sha256_of(folder / name) == sha256)
            for name, (size, sha256) in listing.items()
        )
    except (OSError, ValueError, TypeError, AttributeError):
        return False
