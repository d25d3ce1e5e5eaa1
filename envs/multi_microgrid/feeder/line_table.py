"""Reads a feeder's lines from a CSV file or a workbook, whose columns are the keys of a line."""

import re
from pathlib import Path

from v2xgym.config.sources import TableFile
from v2xgym.data.parsing.formats.files import read_rows
from v2xgym.envs.multi_microgrid.feeder.line import Line, checked_line
from v2xgym.errors import InputError

_REQUIRED, _OPTIONAL = ("from", "to", "r_ohm", "x_ohm"), ("load_kw", "load_kvar")


def read_lines(path: Path, ignore: tuple[str, ...]) -> dict[str, Line]:
    """The lines, each under the name of its row. `ignore` lists further columns that the file may have."""
    rows = read_rows(TableFile(file=path))
    header = _checked_header(path, rows.cells[0], ignore)
    records = {}
    for number, cells in zip(rows.numbers[1:], rows.cells[1:], strict=True):
        place, by_column = f"{path}, row {number}", dict(zip(header, cells, strict=False))
        if any(cell for name, cell in zip(header + [""] * len(cells), cells, strict=False) if not name):
            raise InputError(f"{place}: a value has no column name; check the separators and decimal marks")
        if len(cells) < len(header) and rows.form != "xlsx":
            raise InputError(f"{place}: has {len(cells)} cells, and the header {len(header)}; add the others")
        records[place] = {name: by_column[name] for name in _REQUIRED + _OPTIONAL if by_column.get(name)}
    if not records:
        raise InputError(f"{path}: has no row below its header; add a row for each line")
    # A comma may also group thousands, so it is a decimal mark only where no number has a point.
    cells = [cell for record in records.values() for cell in record.values()]
    has_decimal_commas = rows.form not in (",", "xlsx") and not any(
        re.search(r"\d\.\d", one) for one in cells
    )
    return {
        place: checked_line(
            {name: cell.replace(",", ".") if has_decimal_commas else cell for name, cell in record.items()},
            place,
        )
        for place, record in records.items()
    }


def _checked_header(path: Path, cells: list[str], ignore: tuple[str, ...]) -> list[str]:
    header, known = [cell.lower() for cell in cells], _REQUIRED + _OPTIONAL
    wanted = f"the first row must name {', '.join(_REQUIRED)}, and may name {' and '.join(_OPTIONAL)}"
    if missing := [name for name in _REQUIRED if name not in header]:
        raise InputError(f"{path}: has no column {', '.join(missing)}; {wanted}")
    for cell, name in zip(cells, header, strict=True):
        if name in known and header.count(name) > 1:
            raise InputError(f"{path}: has the column {name} twice; remove one")
        if name and name not in known and name not in map(str.lower, ignore):
            raise InputError(
                f"{path}: the column {cell!r} is unknown; {wanted}. Rename it, or list it under `ignore`"
            )
    return header
