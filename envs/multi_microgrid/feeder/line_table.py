"""Reads a feeder's lines from a CSV file or a workbook, whose columns are the keys of a line."""

import re
from itertools import zip_longest
from pathlib import Path

from v2xgym.config.sources import TableFile
from v2xgym.data.parsing.formats.files import read_rows
from v2xgym.envs.multi_microgrid.feeder.line import Line, checked_line
from v2xgym.errors import InputError

_REQUIRED, _OPTIONAL = ("from", "to", "r_ohm", "x_ohm"), ("load_kw", "load_kvar")
_KNOWN = _REQUIRED + _OPTIONAL


def read_lines(path: Path, ignore: tuple[str, ...]) -> dict[str, Line]:
    """Returns the lines by their place, as "FILE, row N". `ignore` lists further columns that may appear."""
    rows = read_rows(TableFile(file=path))
    header = _checked_header(path, rows.cells[0], ignore)
    records = {}
    for number, cells in zip(rows.numbers[1:], rows.cells[1:], strict=True):
        place = f"{path}, row {number}"
        by_column = dict(zip(header, cells, strict=False))
        if any(cell and not name for name, cell in zip_longest(header, cells)):
            raise InputError(f"{place}: a value has no column name; check the separators and decimal marks")
        if len(cells) < len(header) and rows.form != "xlsx":
            raise InputError(f"{place}: has {len(cells)} cells, and the header {len(header)}; add the others")
        records[place] = {name: by_column[name] for name in _KNOWN if by_column.get(name)}
    if not records:
        raise InputError(f"{path}: has no row below its header; add a row for each line")
    # A comma may also group thousands, so it is a decimal mark only where no number has a point.
    has_points = any(re.search(r"\d\.\d", cell) for record in records.values() for cell in record.values())
    if rows.form not in (",", "xlsx") and not has_points:
        for record in records.values():
            record.update({name: cell.replace(",", ".") for name, cell in record.items()})
    return {place: checked_line(record, place) for place, record in records.items()}


def _checked_header(path: Path, cells: list[str], ignore: tuple[str, ...]) -> list[str]:
    header = [cell.lower() for cell in cells]
    wanted = f"the first row must name {', '.join(_REQUIRED)}, and may name {' and '.join(_OPTIONAL)}"
    if missing := [name for name in _REQUIRED if name not in header]:
        raise InputError(f"{path}: has no column {', '.join(missing)}; {wanted}")
    for cell, name in zip(cells, header, strict=True):
        if name in _KNOWN and header.count(name) > 1:
            raise InputError(f"{path}: has the column {name} twice; remove one")
        if name and name not in _KNOWN and name not in map(str.lower, ignore):
            raise InputError(
                f"{path}: the column {cell!r} is unknown; {wanted}. Rename it, or list it under `ignore`"
            )
    return header
