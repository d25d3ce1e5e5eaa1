"""Turns a text file, a workbook, JSON or XML into rows of text, within the size limits."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from charset_normalizer import from_bytes

from v2xgym.config.sources import TableFile
from v2xgym.data.parsing.formats import limits
from v2xgym.data.parsing.formats.archives import read_bytes
from v2xgym.data.parsing.formats.dates_across import header_of_dates, turned_rows
from v2xgym.data.parsing.formats.documents import document_sheets
from v2xgym.data.parsing.formats.epw import epw_rows, is_epw
from v2xgym.data.parsing.formats.green_button import with_reading_types
from v2xgym.data.parsing.formats.json_documents import parse_json
from v2xgym.data.parsing.formats.nem12 import is_nem12, nem12_rows
from v2xgym.data.parsing.formats.sheets import Sheet
from v2xgym.data.parsing.formats.workbooks import workbook_sheets
from v2xgym.data.parsing.formats.xml_documents import parse_xml
from v2xgym.data.parsing.spellings import NumberedRow, kind_of, tidy
from v2xgym.data.problems import Notes
from v2xgym.errors import InputError

DOCUMENT_FORMS = ("json", "XML")

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ["cp1252", "mac_roman", "cp850", "cp1250", "cp1251", "cp932", "gb18030", "cp949"]
_OTHER_FORMATS = (b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"PAR1", b"%PDF", b"\x89HDF", b"\x89PNG")


@dataclass(frozen=True)
class Rows:
    cells: list[list[str]]  # without the empty rows
    numbers: list[int]  # as an editor shows them
    form: str  # the separator, "xlsx", "json", "XML", "EPW" or "NEM12"
    remarks: list[str]  # what the file says outside its rows
    notes: Notes  # which all sheets of a file share
    name: str  # of the sheet, or of the list in a document
    labels: tuple[str, ...]  # the columns that tell series apart, even if they hold numbers


def read_sheets(source: TableFile) -> list[Rows]:
    """Reads a file of any supported format as rows of text.

    Args:
        source: One file, with its `member`, `sheet` and `encoding` where those are needed.

    Returns:
        The rows that are not empty, for each sheet or list that may be part of the table. EPW and NEM12
        files, and tables with dates across their header, become a header and a row for each interval.

    Raises:
        InputError: If the file is missing, empty, too large or in another format.
    """
    path = Path(source.label)
    notes = Notes()
    form, sheets = _sheets(source, notes)
    found: list[Rows] = []
    for sheet in sheets:
        own_form = form
        remarks = list(sheet.remarks)
        earlier_cells = sum(len(one.cells) * len(one.cells[-1]) for one in found)
        rows = _filled_rows(path, sheet.rows, earlier_cells)
        if not rows:
            continue
        if is_epw(rows):
            own_form = "EPW"
            rows = list(epw_rows(rows, remarks))
        elif is_nem12(rows):
            own_form = "NEM12"
            rows = _filled_rows(path, nem12_rows(path, rows, remarks, notes), earlier_cells)
        elif form not in DOCUMENT_FORMS and (header := header_of_dates(rows)):
            rows = _filled_rows(path, turned_rows(rows, *header), earlier_cells)
        numbers, cells = [number for number, _ in rows], [cells for _, cells in rows]
        limits.check_count(path, max(map(len, cells)), limits.MAX_COLUMNS, "columns")
        found.append(Rows(cells, numbers, own_form, remarks, notes, sheet.name, sheet.labels))
    if not found:
        raise InputError(f"{path}: the file is empty; export it again")
    return found


def _sheets(source: TableFile, notes: Notes) -> tuple[str, list[Sheet]]:
    """The file's form, and its sheets."""
    path = Path(source.label)
    data = read_bytes(source.path, source.member)
    if data.startswith(b"PK\x03\x04"):
        return "xlsx", workbook_sheets(path, data, source.sheet, limits.most_unpacked_bytes(source.path))
    text = _decode(path, data, source.encoding)
    try:
        if re.match(r"\s*(\{|\[\s*[{\[\]])", text):
            document, is_cut = parse_json(path, text)
            return "json", document_sheets(source, document, text if is_cut else None, notes)
        if re.match(r"\s*<[!?\w]", text):
            document = with_reading_types(path, parse_xml(path, text))
            return "XML", document_sheets(source, document, None, notes)
    except RecursionError:
        raise InputError(f"{path}: is nested beyond any limit; download it again, or as CSV") from None
    separator = _separator(text)
    return separator, [Sheet("", _text_rows(path, text, separator))]


def _filled_rows(path: Path, numbered: Iterable[NumberedRow], earlier_cells: int) -> list[NumberedRow]:
    rows = []
    width = 0
    for number, row in numbered:
        cells = list(map(tidy, row))
        if any(cells):
            rows.append((number, cells))
            width = max(width, len(cells))
            limits.check_count(path, earlier_cells + width * len(rows), limits.MAX_CELLS, "cells")
            if len(rows) == 60 and not header_of_dates(rows):  # by now a header has come, if there is one
                limits.check_count(path, width, limits.MAX_COLUMNS, "columns")
    return rows


def _decode(path: Path, data: bytes, encoding: str | None) -> str:
    encoding = encoding or _detect_encoding(data)
    try:
        text = "\0" if data.startswith(_OTHER_FORMATS) else data.decode(encoding).rstrip("\0\x1a")
    except (UnicodeError, LookupError):
        raise InputError(f"{path}: cannot be read as {encoding}; set `encoding`, such as cp1252") from None
    if text.count("\0") > len(text) / 100 or re.search(r"(?is)^\W*<(.*<)?(!doctype )?html\b", text[:1000]):
        raise InputError(f"{path}: not CSV, xlsx, JSON or XML; unpack it, or save it in one of those forms")
    return text.replace("\ufeff", "").replace("\0", "")


def _detect_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    even_zeros, odd_zeros = data[:1000:2].count(0), data[1:1000:2].count(0)
    if max(even_zeros, odd_zeros) > len(data[:1000]) / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        # A few accents among digits tell code pages apart poorly, so take the commonest that is plausible.
        sample = b"\n".join(islice((line for line in io.BytesIO(data) if not line.isascii()), 50))[:20_000]
        # Korean and Chinese pass for Western text too, so they are known by their headers' usual letters.
        korean = sample.decode("euc_kr", "replace")
        if re.fullmatch(r"[\0-\x7f가-힣]+", korean) and re.search("[시일간기날량가력전원분구월년]", korean):
            return "cp949"
        if len(set(sample.decode("gb18030", "replace")) & set("时间日期电价功率负荷量")) > 1:
            return "gb18030"
        matches = from_bytes(sample, cp_isolation=_CODE_PAGES)
        plausible = {name for match in matches for name in match.could_be_from_charset}
        return next((name for name in _CODE_PAGES if name in plausible), "cp1252")
    return "utf-8"


def _separator(text: str) -> str:
    """The separator that splits the most text into cells that read as numbers or times."""
    lines = [line[:2000] for line in text[:200_000].splitlines() if line.strip()]
    sample = lines[:: len(lines) // 40 + 1]

    def characters_understood(separator: str) -> int:
        rows = (next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in sample)
        cells = (tidy(cell) for row in rows if len(row) > 1 for cell in row)
        return sum(len(cell) for cell in cells if kind_of(cell) not in ("text", "empty"))

    return max(",;\t|", key=characters_understood)


def _text_rows(path: Path, text: str, separator: str) -> Iterator[NumberedRow]:
    line_count = max(text.count("\n"), text.count("\r"))
    limits.check_count(path, line_count, limits.MAX_ROWS, "lines")
    limits.check_count(path, line_count + text.count(separator), limits.MAX_CELLS, "cells")

    def lines() -> Iterator[str]:
        # A StringIO would hold four bytes for each character.
        for line in io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8"):
            if len(line) > limits.MAX_CELLS_IN_A_ROW:
                limits.check_count(path, line.count(separator), limits.MAX_CELLS_IN_A_ROW, "cells in a row")
            yield line

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            # A quoted cell may span lines, but not lines that are themselves rows of data.
            if reader.line_num > line:
                inner = (part for cell in row for part in cell.split("\n")[1:] if separator in part)
                if any(kind_of(tidy(cell)) == "stamp" for part in inner for cell in part.split(separator)):
                    raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}, line {line}: a quotation mark is not closed, or a cell is huge") from None
