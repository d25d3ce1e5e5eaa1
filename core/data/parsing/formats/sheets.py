"""A part of a file with a header of its own: a workbook's sheet, a document's list, or all of a text file."""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from v2xgym.data.parsing.formats.archives import only_wildcards
from v2xgym.data.parsing.spellings import NumberedRow
from v2xgym.data.problems import OpenQuestionError, listed


class Sheet(NamedTuple):
    name: str
    rows: Iterable[NumberedRow]
    remarks: tuple[str, ...] = ()  # what the file says outside its rows
    labels: tuple[str, ...] = ()  # the columns that tell series apart, even if they hold numbers


def named_sheets(path: Path, names: list[str], wanted: str | tuple[str, ...]) -> list[str]:
    """Those of `names` that the `sheet` option picks, by a name, a pattern, or a list of those."""
    picked = set()
    for one in [wanted] if isinstance(wanted, str) else wanted:
        pattern = only_wildcards(one.casefold())
        fitting = [name for name in names if fnmatchcase(name.casefold(), pattern)]
        fitting = fitting or [name for name in names if fnmatchcase(name.casefold(), f"*.{pattern}")]
        if not fitting:
            raise OpenQuestionError(
                f"{path}: holds no {one!r}; set `sheet` to one of {listed(names)}", "sheet", names[0]
            )
        picked.update(fitting)
    return [name for name in names if name in picked]
