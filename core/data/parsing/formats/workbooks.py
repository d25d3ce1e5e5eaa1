"""Reads a sheet of an xlsx workbook as the text that its cells stand for."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from v2xgym.config.time_ranges import spelled_clock
from v2xgym.data.problems import OpenQuestionError, listed
from v2xgym.errors import InputError

_MAX_SHEET_ROWS = 1_048_576  # Excel's own


def workbook_rows(path: Path, data: bytes, sheet: str | None, max_bytes: int) -> Iterator[tuple[int, list]]:
    """Yields the number and the cells of each row of `sheet`, or of the only sheet that holds data."""
    import openpyxl  # slow to import, and most files are text

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unzipped_bytes = sum(member.file_size for member in archive.infolist())
        if unzipped_bytes > max_bytes:
            raise InputError(
                f"{path}: {unzipped_bytes / 1e6:,.0f} MB unzipped is over the limit of "
                f"{max_bytes / 1e6:.0f} MB; save the sheet that you need as CSV"
            )
        with warnings.catch_warnings(action="ignore"):  # its warnings concern only styles
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for number, row in enumerate(_pick_sheet(path, book, sheet).iter_rows(values_only=True), start=1):
            if number > _MAX_SHEET_ROWS:
                raise ValueError("too many rows")
            cells = [_as_text(value) for value in row]
            while cells and not cells[-1]:  # formatting alone can stretch a row to the sheet's edge
                cells.pop()
            yield number, cells
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{path}: not a readable xlsx workbook ({error}); unpack it, or save it as CSV or xlsx"
        ) from None


def _pick_sheet(path: Path, book: Any, name: str | None) -> Any:
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    if name is None:
        sheets = [sheet for sheet in book.worksheets if _holds_data(sheet)] or book.worksheets[:1]
    else:
        sheets = [sheet for sheet in book.worksheets if sheet.title.casefold() == name.casefold()]
    if len(sheets) == 1:
        return sheets[0]
    titles = [sheet.title for sheet in sheets or book.worksheets]
    raise OpenQuestionError(f"{path}: set `sheet` to one of {listed(titles)}", "sheet", titles[0])


def _holds_data(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=200, values_only=True)
    return sum(sum(any(map(str.isdigit, _as_text(value))) for value in row) > 1 for row in rows) > 1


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
