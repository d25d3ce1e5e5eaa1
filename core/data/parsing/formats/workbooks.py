"""Reads the sheets of an xlsx workbook as the text that their cells stand for."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from v2xgym.config.time_ranges import spelled_clock
from v2xgym.data.parsing.formats import limits
from v2xgym.data.parsing.formats.sheets import Sheet, named_sheets
from v2xgym.data.parsing.spellings import NumberedRow
from v2xgym.errors import InputError

_MAX_SHEET_ROWS = 1_048_576  # Excel's own
_MAX_FORMATTED_CELLS = 600_000_000  # a year of quarter hours, out to the sheet's edge


def workbook_sheets(
    path: Path, data: bytes, wanted: str | tuple[str, ...] | None, most_bytes: int
) -> list[Sheet]:
    """The sheets that are `wanted`, or else those that hold data. Unpacked, all may have `most_bytes`."""
    import openpyxl  # slow to import, and most files are text

    with _reading(path):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size_bytes = sum(member.file_size for member in archive.infolist())
        limits.check_unpacked(path, size_bytes, most_bytes, "save the sheet that you need as CSV")
        with warnings.catch_warnings(action="ignore"):  # its warnings concern only styles
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        for sheet in sheets.values():
            sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
        if wanted:
            names = named_sheets(path, list(sheets), wanted)
        else:
            names = [name for name, sheet in sheets.items() if _holds_data(sheet)] or [next(iter(sheets))]
    return [Sheet(name, _rows(path, sheets[name])) for name in names]


def _rows(path: Path, sheet: Any) -> Iterator[NumberedRow]:
    walked = 0
    with _reading(path):
        for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
            if number > _MAX_SHEET_ROWS:
                raise ValueError("too many rows")
            # Formatting alone can stretch a row to the sheet's edge, and such cells take time but no memory.
            walked += len(row)
            limits.check_count(
                path, walked, _MAX_FORMATTED_CELLS, "cells, with those that are only formatted"
            )
            filled = len(row) - row.count(None)
            cells: list[str] = []
            for value in row:
                if not filled:
                    break
                filled -= value is not None
                cells.append(_as_text(value))
            while cells and not cells[-1]:
                cells.pop()
            yield number, cells


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{path}: not a readable xlsx workbook ({error}); unpack it, or save it as CSV or xlsx"
        ) from None


def _holds_data(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=200, values_only=True)
    return (
        sum(
            sum(any(map(str.isdigit, _as_text(value))) for value in row if value is not None) > 1
            for row in rows
        )
        > 1
    )


def _as_text(value: Any) -> str:
    # Times are stored as fractions of a day, so 01:00 may come back as 00:59:59.997.
    if isinstance(value, datetime):
        if value.year < 1901:  # how a time of day from 24:00 on comes back
            return _as_text(value - datetime(1899, 12, 31))
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, time):
        return _as_text(datetime.combine(datetime.min, value) - datetime.min)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{spelled_clock(minutes)}:{seconds:02}"
    return "" if value is None else str(value)
