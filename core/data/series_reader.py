"""Reads one column of a timestamped file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from v2xgym.config.sources import SeriesFile
from v2xgym.data.parsing import intervals
from v2xgym.data.parsing.decimals import read_numbers
from v2xgym.data.parsing.row_checks import distinct_rows, on_the_grid, timed_rows, with_closing_midnights
from v2xgym.data.parsing.stamps import read_stamps
from v2xgym.data.parsing.table import Table, read_table
from v2xgym.data.parsing.time_columns import TimeColumns, find_time_columns
from v2xgym.data.parsing.units import stated_unit
from v2xgym.data.parsing.wide_tables import STACKED_VALUES, stack_times_of_day
from v2xgym.data.parsing.zones import column_zone, marked_offsets_s, to_times
from v2xgym.data.problems import OpenQuestionError, checked_options, listed, warn_of
from v2xgym.errors import InputError


@dataclass(frozen=True)
class Reading:
    """A series in time order, and what was understood of it."""

    start_s: np.ndarray  # since 1970, UTC
    length_s: np.ndarray
    values: np.ndarray
    column: str
    time_columns: tuple[str, ...]
    unit: str | None  # as the file states it
    timezone: str | None  # None where the rows mark their offsets
    stamps: str
    notes: tuple[str, ...]


def read_series(
    path: str | os.PathLike[str],
    column: str | None = None,
    *,
    timezone: str | None = None,
    where: Mapping[str, object] | None = None,
    time_column: str | Sequence[str] = (),
    stamps: Literal["start", "middle", "end"] | None = None,
    day_first: bool | None = None,
    year: int | None = None,
    decimal: Literal[".", ","] | None = None,
    missing: str | float | Sequence[str | float] = (),
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.Series:
    """The file's own values at its own step, indexed by interval start in UTC. Empty cells are NaN.

    An option is needed only where the file leaves the matter open, and an `InputError` then names it.
    `attrs` holds `unit`, `step_minutes`, `timezone`, `stamps` and `notes`; each note is also a `DataWarning`.

    Args:
        path: A CSV, xlsx or JSON file.
        column: A name in any case, or a unique beginning or part of one.
        timezone: The zone of stamps that mark none, such as "Europe/Oslo" or "UTC+10:00".
        where: Picks rows of a long table, such as `{"Name": "N.Y.C."}`.
        time_column: The column of times, or those of the date and the time of day.
        stamps: Where in its interval each stamp lies.
        day_first: Whether 01/02/2024 is in February.
        year: The year of dates that have none.
        decimal: The decimal mark.
        missing: Further spellings of an empty cell, such as -999.
        encoding: The code page of a text file.
        sheet: The sheet of a workbook.
    """
    options = dict(locals())
    source = checked_options(SeriesFile, file=options.pop("path"), **options)
    reading = parse_series(read_table(source), source)
    warn_of(reading.notes, source)
    series = pd.Series(reading.values, index=to_times(reading.start_s).rename("start"), name=reading.column)
    series.attrs = {
        "unit": reading.unit,
        "step_minutes": intervals.usual_step_s(reading.start_s) / 60,
        "timezone": reading.timezone,
        "stamps": reading.stamps,
        "notes": reading.notes,
    }
    return series


def parse_series(table: Table, source: SeriesFile) -> Reading:
    table = table if source.column else stack_times_of_day(table)
    times = find_time_columns(table, source.time_column)
    column = table.find(source.column, "column") if source.column else _only_value_column(table, times)
    try:
        return _read(table, source, times, column, source.day_first)
    except OpenQuestionError as question:
        if question.option != "day_first":
            raise
        return _in_unbroken_order(table, source, times, column, question)


def _in_unbroken_order(
    table: Table, source: SeriesFile, times: TimeColumns, column: str, question: OpenQuestionError
) -> Reading:
    """Day or month first, if only one lets the rows run on through a midnight or a clock change."""
    readings, errors = {}, []
    for order in ("day", "month"):
        try:
            readings[order] = _read(table, source, times, column, day_first=order == "day")
        except InputError as error:
            errors.append(error)
    options = {getattr(error, "option", "") for error in errors}
    if not readings:
        raise errors[0] if options <= {"timezone", "where", "stamps"} else question
    # A repeated hour speaks against an order. A value in a skipped hour may just be a fixed clock's.
    if errors and not (options == {"timezone"} and getattr(errors[0], "example", "") is None):
        raise question
    longest_s = {order: np.diff(found.start_s).max(initial=0) for order, found in readings.items()}
    order = min(longest_s, key=longest_s.__getitem__)
    if longest_s[order] > 3600 or len(set(longest_s.values())) < len(readings):
        raise question
    note = f"the dates are read {order} first, as only then are the rows unbroken; `day_first` overrides this"
    return replace(readings[order], notes=(*readings[order].notes, note))


def _value_columns(table: Table, times: TimeColumns) -> list[str]:
    picked = [table.find(name, "where") for name in table.source.where or ()]
    names = [name for name in table.of_kind("number") if name not in (*times.names, *picked)]
    first = table.cells.iloc[:, 0]
    is_row_number = first.name == "column 1" and first.str.isdigit().all() and first.is_unique
    return [name for name in names if not (is_row_number and name == first.name)] or names


def _only_value_column(table: Table, times: TimeColumns) -> str:
    names = _value_columns(table, times)
    if not names:
        raise InputError(
            f"{table.source.file}: no numbers beside the times, in {listed(table.cells.columns)}"
        )
    if len(names) > 1:
        likely = max(names, key=lambda name: ("price" in name.casefold(), stated_unit(name) is not None))
        raise table.ask(
            "column", likely, f"several columns hold numbers; set `column` to one of {listed(names)}"
        )
    return names[0]


def _read(
    table: Table, source: SeriesFile, times: TimeColumns, column: str, day_first: bool | None
) -> Reading:
    notes = list(table.notes)
    if column == STACKED_VALUES:
        notes.append("each row is read as a day, and its columns as times of day")
    stamps = read_stamps(table, times.texts, day_first, source.year)
    if times.counts is not None:
        stamps = replace(stamps, clock_s=intervals.counted_clock_s(table, times))
    table, stamps = timed_rows(table, times, stamps, column)
    stamps = with_closing_midnights(stamps)
    values = read_numbers(table, column)
    if np.isnan(values).all():
        raise InputError(f"{source.file}: {column!r} holds no numbers; set `column` to another")
    if placeholders := sorted({-999, -9999, -99999} & set(values[values < -998])):
        notes.append(f"{placeholders[0]} is read as a value; if it stands for none, list it under `missing`")

    offsets_s = marked_offsets_s(stamps)
    zone = column_zone(table, times.names, notes) if np.isnan(offsets_s).any() else None
    side = source.stamps or intervals.stamped_side(table, times, stamps, column)
    stamps = on_the_grid(stamps, side, source.stamps is None, notes)
    start_s = intervals.starts_s(
        table, stamps, intervals.Clock(offsets_s, zone), side, notes, ~np.isnan(values)
    )
    rows = distinct_rows(table, (*times.names, column), start_s, values, notes)
    return Reading(
        start_s=start_s[rows],
        length_s=intervals.lengths_s(start_s[rows]),
        values=values[rows],
        column=column,
        time_columns=times.names,
        unit=stated_unit(column, table.remarks),
        timezone=None if zone is None else str(zone),
        stamps=side,
        notes=tuple(notes),
    )
