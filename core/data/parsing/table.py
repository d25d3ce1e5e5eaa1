"""A file's cells as text, with the means to pick columns and rows."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from v2xgym.config.sources import TableFile
from v2xgym.data.parsing.formats.files import DOCUMENT_FORMS, read_sheets
from v2xgym.data.parsing.spellings import MISSING, Kind, tidy, usual_kind, words
from v2xgym.data.parsing.stacking import LINES_A_SHEET, stacked_sheets
from v2xgym.data.parsing.values.units import is_unit
from v2xgym.data.problems import Notes, OpenQuestionError, listed
from v2xgym.errors import InputError

_TIME_NAME = re.compile(
    r"time|date|dato|datum|zeit|epoch|unix|utc|start|end|arriv|depart|connect|plug|\b(ts|dt|t)\b"
)
# Times that are written as counts: a spreadsheet's serial days, Unix seconds and Unix milliseconds.
# Each has its lowest and highest plausible count, the seconds in one count, and the count on 1 January 1970.
_COUNTED_TIMES = ((25_569, 73_000, 86_400, 25_569), (5e8, 4e9, 1, 0), (5e11, 4e12, 1e-3, 0))


@dataclass(frozen=True)
class Table:
    source: TableFile
    cells: pd.DataFrame  # text, indexed by line number
    remarks: tuple[str, ...]  # the title and footer lines
    form: str  # the separator, "xlsx", "json", "XML", "EPW" or "NEM12"
    notes: Notes  # which each step of reading adds to
    sheets: tuple[str, ...] = ()  # the sheets or lists from which the rows come
    labels: tuple[str, ...] = ()  # the columns that tell series apart, even if they hold numbers

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        kinds = {}
        for name, column in self.cells.items():
            filled = column[~column.isin([*MISSING, *self.source.missing])].to_numpy()
            kinds[name] = usual_kind(filled[:: len(filled) // 60 + 1])
        return kinds | {name: "text" for name in self.labels if kinds.get(name, "empty") != "empty"}

    def read_as(self, source: TableFile) -> "Table":
        """A copy with other options and notes of its own, so that one table can be read several times."""
        return replace(self, source=source, notes=Notes(self.notes))

    def take(self, is_picked: np.ndarray | pd.Series) -> "Table":
        """The picked rows. They share this table's notes."""
        return replace(self, cells=self.cells[is_picked])

    def of_kind(self, kind: Kind) -> list[str]:
        return [name for name, found in self.kinds.items() if found == kind]

    def line(self, position: int) -> str:
        """Where a row is in the file, such as "line 7"."""
        noun = "record" if self.form in DOCUMENT_FORMS else "row" if self.form == "xlsx" else "line"
        sheet, number = divmod(self.cells.index[position], LINES_A_SHEET)
        return f"{noun} {number}" + (f" of {self.sheets[sheet]!r}" if len(self.sheets) > 1 else "")

    def place(self, position: int) -> str:
        """The file and the line of a row, with which a message begins."""
        return f"{self.source.label}, {self.line(position)}"

    def first_row(self) -> str:
        """The first row's cells under their names, to show in a message."""
        return f"{self.line(0)}: " + listed(f"{name}: {cell}" for name, cell in self.cells.iloc[0].items())

    def error(self, message: str) -> InputError:
        """An error whose message begins with the file's name."""
        return InputError(f"{self.source.label}: {message}")

    def ask(self, option: str, example: object, message: str) -> OpenQuestionError:
        """The error that asks the user to set `option`, for which `example` is a likely value."""
        return OpenQuestionError(f"{self.source.label}: {message}", option, example)

    def matching(self, wanted: str) -> list[str]:
        """The columns that `wanted` may mean: by their names, or as "column 3" by their position."""
        names = list(self.cells.columns)
        position = re.fullmatch(r"(?i)column ([1-9]\d*)", wanted)
        if position and not any(name.casefold().split()[:2] == wanted.casefold().split() for name in names):
            return names[int(position[1]) - 1 :][:1]
        return best_matches(wanted, names)

    def find(self, wanted: str, option: str) -> str:
        """The one column that `wanted` means. An error tells the user to change `option`."""
        matches = self.matching(wanted)
        if not matches:
            raise self.unknown_column(wanted, option)
        if len(matches) > 1:
            raise self.error(f"{wanted!r} fits several columns; set `{option}` to one of {listed(matches)}")
        return matches[0]

    def unknown_column(self, wanted: str, option: str) -> InputError:
        names = list(self.cells.columns)
        garbled = "" if "".join([wanted, *names]).isascii() else " (if these look garbled, set `encoding`)"
        elsewhere = "".join(f" ({note})" for note in self.notes if "`sheet` picks another" in note)
        return self.error(
            f"no column {wanted!r}; set `{option}` to one of {listed(names, 40)}{garbled}{elsewhere}"
        )


def best_matches(wanted: str, names: list[str]) -> list[str]:
    """The names that equal `wanted`, or else those that begin with it, or else those that hold it."""
    if wanted in names:
        return [wanted]
    plain = tidy(wanted).casefold().removesuffix("...")  # as messages shorten a long name
    for fits in (str.__eq__, str.startswith, str.__contains__):
        if matches := [name for name in names if fits(name.casefold(), plain)]:
            return matches
    # A name may also be typed as in code, such as wind_speed.
    return [name for name in names if words(wanted) and f"{words(name)} ".startswith(f"{words(wanted)} ")]


def read_table(source: TableFile) -> Table:
    """Reads the file, and keeps the rows that `source.where` picks and `source.without` leaves."""
    sheets = read_sheets(source)
    first = sheets[0]
    cells, remarks = stacked_sheets(Path(source.label), sheets, source.sheet is not None)
    table = Table(
        source, cells, remarks, first.form, first.notes, tuple(one.name for one in sheets), first.labels
    )
    for wanted, value in (source.where or {}).items():
        column = table.cells[table.find(wanted, "where")]
        is_picked = _holds(column, [value])
        if not is_picked.any():
            raise table.error(
                f"no row has {value!r} under {column.name!r}; "
                f"in `where`, use one of {listed(column.unique())}"
            )
        table = table.take(is_picked)
    for wanted, values in (source.without or {}).items():
        is_unwanted = _holds(table.cells[table.find(wanted, "without")], values)
        if is_unwanted.all():
            raise table.error(f"`without` leaves no row, as {wanted!r} is always one of {listed(values)}")
        count = is_unwanted.sum() or "no"
        table.notes.append(f"`without` removes {count} rows, in which {wanted!r} is {listed(values)}")
        table = table.take(~is_unwanted)
    return _with_counted_times_spelled(_with_date_parts_named(_with_units_in_names(table)))


def _holds(column: pd.Series, values: Iterable[str]) -> pd.Series:
    # A spreadsheet may write 7 as 7.0.
    labels = [value.strip().casefold().removesuffix(".0") for value in values]
    return column.str.casefold().str.removesuffix(".0").isin(labels)


def _with_units_in_names(table: Table) -> Table:
    """Moves a unit that stands beside every number, as in '7.5 kWh', to its column's name."""
    for name in table.of_kind("text"):
        column = table.cells[name]
        match = re.fullmatch(r"[-+]?[\d.,]+ ?(\D+)", next(cell for cell in column if cell))
        if match and is_unit(unit := match[1]) and (column.str.endswith(unit) | column.isin(MISSING)).all():
            cells = table.cells.assign(**{name: column.str.removesuffix(unit).str.strip()})
            table = replace(table, cells=cells.rename(columns={name: f"{name} [{unit}]"}))
    return table


def _with_date_parts_named(table: Table) -> Table:
    """Names the first columns year, month, day and period if headerless rows begin like 2024;10;27;1."""
    parts = table.cells.iloc[:, :4]
    if list(parts.columns) != [f"column {n}" for n in (1, 2, 3, 4)] or table.of_kind("stamp"):
        return table
    numbers = parts.apply(pd.to_numeric, errors="coerce")
    is_in_range = (numbers >= [1900, 1, 1, 0]) & (numbers <= [2199, 12, 31, 300])
    if not (is_in_range & (numbers % 1 == 0)).all(axis=None):
        return table
    names = dict(zip(parts.columns, ("year", "month", "day", "period"), strict=True))
    return replace(table, cells=table.cells.rename(columns=names))


def _with_counted_times_spelled(table: Table) -> Table:
    """Rewrites serial dates and Unix times as ISO dates, in columns that hold dates or are named as times."""
    spelled = {}
    named = [name for name in table.of_kind("number") if _TIME_NAME.search(words(name))]
    for name in table.of_kind("stamp") or named:
        column = table.cells[name]
        is_count = [cell[:5].isdigit() for cell in column.to_numpy()]
        counts = pd.to_numeric(column[is_count].str.replace(",", "."), errors="coerce").reindex(column.index)
        # In a column of dates, only serial days are tried: 2024011500 is a date there, and no Unix time.
        for low, high, length_s, in_1970 in _COUNTED_TIMES[: 1 if table.kinds[name] == "stamp" else None]:
            if low < counts.min() and counts.max() < high:
                times = pd.to_datetime(((counts - in_1970) * length_s).round(), unit="s")
                text = times.dt.strftime("%Y-%m-%d %H:%M:%S" + ("" if in_1970 else "Z"))
                spelled[name] = text.astype(object).where(counts.notna(), column)
    return replace(table, cells=table.cells.assign(**spelled)) if spelled else table
