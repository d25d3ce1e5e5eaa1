"""Finds the single files behind a source, which may name a data set, a list, a pattern or a zip file."""

import glob
import os
from pathlib import Path

from v2xgym.config.sources import TableFile
from v2xgym.data.parsing.formats.archives import only_wildcards, zip_members
from v2xgym.data.parsing.formats.store import fetched_folder
from v2xgym.data.problems import Options, listed
from v2xgym.errors import MissingFileError


def parts_of(source: Options) -> list[Options]:
    """A copy of the source for each file, or member of a zip file, that it names."""
    folder = fetched_folder(source.fetched) if source.fetched else Path()
    paths = dict.fromkeys(path for named in source.files for path in _matches(source, folder, named))
    return [
        source.model_copy(update={"file": path, "fetched": None, "member": member})
        for path in paths
        for member in zip_members(path, source.member) or [None]  # type: ignore[list-item]
    ]


def _matches(source: TableFile, folder: Path, named: Path) -> list[Path]:
    path = folder / named
    is_pattern = bool({"*", "?"} & set(str(named)))
    if os.path.lexists(path) or not (is_pattern or source.fetched):
        return [path]  # the reader says what is wrong with it
    if found := sorted(glob.glob(only_wildcards(str(path)))):  # noqa: PTH207  (it may be absolute)
        return list(map(Path, found))
    if source.fetched:
        held = sorted(file.relative_to(folder).as_posix() for file in folder.rglob("[!.]*.*"))
        raise MissingFileError(
            f"the data set {source.fetched} has no {named}; set `file` to one of {listed(held, 40)}"
        )
    raise MissingFileError(f"{path}: no file fits this pattern; check the path")
