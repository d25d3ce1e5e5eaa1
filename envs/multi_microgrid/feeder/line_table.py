"""Reads a feeder's lines from a CSV file or a workbook, whose columns are the keys of a line."""

import re
import warnings
from itertools import zip_longest
from pathlib import Path

from v2xgym.config.sources import TableFile
from v2xgym.data.parsing.formats.files import read_sheets
from v2xgym.data.problems import DataWarning, listed
from v2xgym.envs.multi_microgrid.feeder.line import FURTHER_KEYS, Line, checked_line
from v2xgym.errors import InputError

_REQUIRED, _OPTIONAL = ("from", "to", "r_ohm", "x_ohm"), ("load_kw", "load_kvar")
_OTHER_NAMES = {"from_bus": "from", "fbus": "from", "to_bus": "to", "tbus": "to", "r": "r_ohm", "x": "x_ohm"}
# Further columns of the usual tables of branches, with the values at which they change nothing.
_NEUTRAL = {
    "b": r"0",
    "g": r"0",
    "status": r"1",
    "tap": r"[01]",
    "ratio": r"[01]",
    "angle": r"0",
    "shift": r"0",
}


def read_lines(path: Path, ignore: tuple[str, ...]) -> dict[str, Line]:
    """Returns the lines by their place, as "FILE, row N". `ignore` lists further columns that may appear."""
    rows, *others = read_sheets(TableFile(file=path))
    if others:
        raise InputError(
            f"{path}: several sheets hold data; save the one with the lines as a file of its own"
        )
    known = (*_REQUIRED, *_OPTIONAL, *(key for key in FURTHER_KEYS if key not in map(_key, ignore)))
    header = _checked_header(path, rows.cells[0], known, ignore)
    records = {}
    for number, cells in zip(rows.numbers[1:], rows.cells[1:], strict=True):
        place = f"{path}, row {number}"
        by_column = dict(zip(header, cells, strict=False))
        if any(cell and not name for name, cell in zip_longest(header, cells)):
            raise InputError(f"{place}: a value has no column name; check the separators and decimal marks")
        if len(cells) < len(header) and rows.form != "xlsx":
            raise InputError(f"{place}: has {len(cells)} cells, and the header {len(header)}; add the others")
        for name in _NEUTRAL.keys() - set(map(_key, ignore)):
            if not re.fullmatch(rf"({_NEUTRAL[name]})([.,]0*)?|", by_column.get(name, "")):
                raise InputError(
                    f"{place}: {name.upper()} is {by_column[name]}, which is not modelled; remove the row if "
                    "the line is out of service, or else list the column under `ignore`"
                )
        records[place] = {name: by_column[name] for name in known if by_column.get(name)}
    if not records:
        raise InputError(f"{path}: has no row below its header; add a row for each line")
    # A comma may also group thousands, so it is a decimal mark only where no number has a point.
    has_points = any(re.search(r"\d\.\d", cell) for record in records.values() for cell in record.values())
    if rows.form not in (",", "xlsx") and not has_points:
        for record in records.values():
            record.update({name: cell.replace(",", ".") for name, cell in record.items()})
    return {place: checked_line(record, place) for place, record in records.items()}


def _key(column: str) -> str:
    """A column's name as a line's key: `R (Ohm)` is r_ohm."""
    return "_".join(re.findall(r"\w+", re.sub("ohms|ω", "ohm", column.lower())))


def _checked_header(
    path: Path, cells: list[str], known: tuple[str, ...], ignore: tuple[str, ...]
) -> list[str]:
    keys = list(map(_key, cells))
    # Another name counts only where the usual one is absent, so that an `x` beside `x_ohm` may be ignored.
    header = [key if _OTHER_NAMES.get(key, key) in keys else _OTHER_NAMES[key] for key in keys]
    wanted = f"the first row must name {', '.join(_REQUIRED)}, and may name {' and '.join(_OPTIONAL)}"
    if missing := [name for name in _REQUIRED if name not in header]:
        raise InputError(f"{path}: has no column {', '.join(missing)}; {wanted}")
    for cell, name in zip(cells, header, strict=True):
        if name in known and header.count(name) > 1:
            raise InputError(f"{path}: has the column {name} twice; remove one")
        if name and name not in (*known, *_NEUTRAL, *map(_key, ignore)):
            raise InputError(
                f"{path}: the column {cell!r} is unknown; {wanted}. Rename it, or list it under `ignore`"
            )
    if bare := [cell for cell, key, name in zip(cells, keys, header, strict=True) if f"{key}_ohm" == name]:
        note = f"{listed(bare)} state no unit, and are read in ohms; convert them first if they are per unit"
        warnings.warn(f"{path}: {note}", DataWarning, stacklevel=2)
    return header
