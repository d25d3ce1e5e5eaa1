"""Finds the header and the data among title rows, unit rows and footers."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise, starmap, zip_longest
from pathlib import Path

import pandas as pd

from v2xgym.data.parsing.formats.files import DOCUMENT_FORMS, Rows
from v2xgym.data.parsing.spellings import Kind, kind_of, usual_kind
from v2xgym.data.parsing.times.periods import LEAST_PERIODS, times_of_day
from v2xgym.data.parsing.values.units import is_unit
from v2xgym.data.problems import listed
from v2xgym.errors import InputError

_VALUES = ("stamp", "clock", "number")
_MAX_TEXT = 500  # characters of a name or a remark that are searched for units and zones


def split_table(path: Path, rows: Rows) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The data as text, indexed by line number, and the lines of the titles and footers."""
    cells = rows.cells
    header = 0 if rows.form in (*DOCUMENT_FORMS, "EPW", "NEM12") else _header_of_times(cells)
    top = 0 if header is None else header + 1
    kinds = _column_kinds(cells[top:])
    keys = _key_columns(kinds)
    first = next((i for i in range(top, len(cells)) if _is_data(cells[i], kinds, keys)), None)
    if first is None or len(kinds) < 2:
        middle = len(cells) // 2
        raise InputError(
            f"{path}: found no rows with times and numbers (line {rows.numbers[middle]} has "
            f"{listed(cells[middle], 6)}); times need a form such as 2024-01-31 13:00, and "
            "columns must be separated by commas, semicolons, tabs or bars"
        )
    if header is None:
        header = _header_row(cells, first, kinds, keys)
    names = [] if header is None else cells[header]
    start = 0 if header is None else header + 1
    # Rows of units between the header and the data become part of the names.
    for row in cells[start:first]:
        if _has_key(row, keys) or (names and _has_number(row, kinds)):
            break
        if _is_unit_row(row):
            names = [" ".join(pair).strip() for pair in zip_longest(names, row, fillvalue="")]
        start += 1
    stop = 1 + next(i for i in reversed(range(len(cells))) if i == first or _has_key(cells[i], keys))

    if header is not None and (longest := _longest_table(rows, header, range(start, stop))):
        return split_table(path, longest)

    # Files that were joined end to end repeat their header.
    body = [i for i in range(start, stop) if header is None or cells[i] != cells[header]]
    if names and rows.form == ",":
        for i in body:
            if any(cells[i][len(names) :]):
                raise InputError(
                    f"{path}, line {rows.numbers[i]}: more cells than the header's {len(names)}; "
                    "name every column, and put numbers with a comma in quotes"
                )
    width = max(len(names), *(len(cells[i]) for i in body))
    padded = [cells[i] + [""] * (width - len(cells[i])) for i in body]
    frame = pd.DataFrame(padded, [rows.numbers[i] for i in body], _unique_names(names, width), dtype=object)
    around = cells[: start if header is None else header] + cells[stop:]
    lines = (*rows.remarks, *(" ".join(filter(None, row)) for row in around), *_named_values(around))
    return frame, tuple(line[:_MAX_TEXT] for line in lines)


def _header_of_times(cells: list[list[str]]) -> int | None:
    """The first row that names the times of a day. As 1, 2, ..., 24, it could otherwise pass for data."""
    for index, row in enumerate(cells[:50]):
        if len(row) >= LEAST_PERIODS:
            kinds = list(map(kind_of, row))
            if "stamp" not in kinds and times_of_day(row):
                return index
            if kinds.count("number") >= LEAST_PERIODS:
                break
    return None


def _longest_table(rows: Rows, header: int, body: range) -> Rows | None:
    """If the file holds tables with different headers, gives the rows of its titles and longest table."""
    names = rows.cells[header]
    starts = [header]
    for i in body:
        row = rows.cells[i]
        if names[0] and row[0] == names[0] and row != rows.cells[starts[-1]] and _is_names(row):
            starts.append(i)
    if len(starts) == 1:
        return None
    longest = max(starmap(range, pairwise([*starts, len(rows.cells)])), key=len)
    rows.notes.append(
        f"of {len(starts)} tables with different headers, only the longest is read, "
        f"from line {rows.numbers[longest.start]}"
    )
    kept = [*range(header), *longest]
    return replace(rows, cells=[rows.cells[i] for i in kept], numbers=[rows.numbers[i] for i in kept])


def _named_values(rows: list[list[str]]) -> list[str]:
    """Rewrites each title row of names above a row of values as lines of the form 'name: value'."""
    return [
        f"{name}: {value}"
        for names, values in pairwise(rows)
        if _is_names(names) and not _is_names(values)
        for name, value in zip(names, values, strict=False)
        if name
    ]


def _is_names(row: list[str]) -> bool:
    return sum(map(bool, row)) > 1 and not any(kind_of(cell) in _VALUES for cell in row)


def _column_kinds(cells: list[list[str]]) -> list[Kind]:
    """The usual kind of each column. Only rows that look like data count, as titles can outnumber them."""
    sample = cells[:: len(cells) // 200 + 1]
    shapes = [[kind_of(cell) for cell in row] for row in sample]
    dated = [row for row, shape in zip(sample, shapes, strict=True) if "stamp" in shape]
    numeric = [row for row, shape in zip(sample, shapes, strict=True) if _has_two_values(shape)]
    data = dated if 2 * len(dated) >= len(numeric) else numeric
    columns = list(zip_longest(*data, fillvalue=""))
    # Cells that only the first row has belong to a wide title with a date in it.
    while len(data) > 3 and len(columns) > 2 and not any(columns[-1][1:]):
        columns.pop()
    return [usual_kind(column) for column in columns]


def _has_two_values(kinds: list[Kind]) -> bool:
    return "number" in kinds and kinds.count("number") + kinds.count("clock") > 1


def _key_columns(kinds: list[Kind]) -> dict[int, Kind]:
    """The columns that every row of data fills: its stamps, or else its first number, such as a month."""
    stamps: dict[int, Kind] = {i: kind for i, kind in enumerate(kinds) if kind == "stamp"}
    return stamps or ({kinds.index("number"): "number"} if "number" in kinds else {})


def _is_data(row: list[str], kinds: list[Kind], keys: dict[int, Kind]) -> bool:
    fitting = [
        i for i, cell in enumerate(row[: len(kinds)]) if kinds[i] in _VALUES and kind_of(cell) == kinds[i]
    ]
    return len(fitting) >= min(2, sum(kind in _VALUES for kind in kinds)) and any(i in fitting for i in keys)


def _has_key(row: list[str], keys: dict[int, Kind]) -> bool:
    """Whether a row is meant as data, though it may be faulty."""
    is_filled = sum(map(bool, row)) > 1
    for cell, expected in ((row[i], kind) for i, kind in keys.items() if i < len(row)):
        kind = kind_of(cell)
        if kind == "stamp" or (is_filled and cell[:1].isdigit() and kind in (expected, "text")):
            return True
    return False


def _header_row(cells: list[list[str]], first: int, kinds: list[Kind], keys: dict[int, Kind]) -> int | None:
    """The nearest row above the data that names most of its columns."""
    used = [i for i, kind in enumerate(kinds) if kind != "empty"]
    candidates = []
    for index in reversed(range(first)):
        row = cells[index]
        named = [i for i in used if i < len(row) and row[i]]
        if not _has_key(row, keys) and 2 * len(named) >= len(used) and any(named):
            candidates.append(index)
            is_types = "Number" in row[1:] and "String" in row
            if not (is_types or _is_unit_row(row) or _has_number(row, kinds)):
                break
    return candidates[-1] if candidates else None


def _has_number(row: list[str], kinds: list[Kind]) -> bool:
    return any(kind == "number" == kind_of(cell) for cell, kind in zip(row, kinds, strict=False))


def _is_unit_row(row: list[str]) -> bool:
    units = [cell for cell in row if is_unit(cell.strip("[]()")) or re.fullmatch(r"\[.*\]|\(.*\)", cell)]
    others = [cell for cell in row if cell not in units]
    return bool(units) and not any(re.search(r"(?i)date|time|start|hour|\d{3}", cell) for cell in others)


def _unique_names(names: list[str], width: int) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for position, given in zip_longest(range(1, width + 1), names):
        name = (given or "").lstrip("# ")[:_MAX_TEXT] or f"column {position}"
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return unique
