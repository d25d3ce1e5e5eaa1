"""Reads one column of a timestamped file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from v2xgym.config.sources import SeriesFile
from v2xgym.config.units import parse_unit
from v2xgym.data.parsing.formats.parts import parts_of
from v2xgym.data.parsing.joining import join_readings
from v2xgym.data.parsing.reading import Reading
from v2xgym.data.parsing.table import Table, read_table
from v2xgym.data.parsing.times import histories, intervals, row_checks
from v2xgym.data.parsing.times.stamps import read_stamps
from v2xgym.data.parsing.times.time_columns import TimeColumns
from v2xgym.data.parsing.times.zones import column_zone, marked_offsets_s, to_times
from v2xgym.data.parsing.values.decimals import read_numbers
from v2xgym.data.parsing.values.meters import meter_behind
from v2xgym.data.parsing.values.value_columns import column_unit, find_values
from v2xgym.data.problems import OpenQuestionError, checked_options, warn_of
from v2xgym.errors import InputError


def read_series(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    column: str | None = None,
    *,
    timezone: str | None = None,
    where: Mapping[str, object] | None = None,
    without: Mapping[str, object] | None = None,
    time_column: str | Sequence[str] = (),
    stamps: Literal["start", "middle", "end"] | None = None,
    day_first: bool | None = None,
    year: int | None = None,
    decimal: Literal[".", ","] | None = None,
    missing: str | float | Sequence[str | float] = (),
    encoding: str | None = None,
    sheet: str | Sequence[str] | None = None,
    member: str | None = None,
) -> pd.Series:
    """Reads one time series from a file, at the file's own step and in its own unit.

    An option is needed only where the file leaves the matter open, and an `InputError` then names it.

    Args:
        path: A CSV, xlsx, JSON, XML, EPW or NEM12 file, which may be packed as .gz or .zip. A list, or a
            pattern with * or ?, reads several files as one series.
        column: A name in any case, a unique beginning or part of one, or a position such as "column 3".
            In a table with one set of values, it may be the label of the rows to read.
        timezone: The zone of stamps that mark none, such as "Europe/Oslo" or "UTC+10:00".
        where: Picks rows of a long table, such as `{"Name": "N.Y.C."}`.
        without: Leaves out the rows in which a column has this value, or one of a list.
        time_column: The column of times, or those of the date and the time of day.
        stamps: Where in its interval each stamp lies.
        day_first: Whether 01/02/2024 is in February.
        year: The year of dates that have none, or of a typical year.
        decimal: The decimal mark.
        missing: Further spellings of an empty cell, such as -999.
        encoding: The code page of a text file.
        sheet: The sheet of a workbook or the list in JSON or XML, or several that continue each other.
        member: The file to read within a zip file, or a pattern for several.

    Returns:
        The values in time order, indexed by the start of each interval in UTC. Empty cells are NaN.
        `attrs` holds `unit` (None if the file states none), `step_minutes`, `timezone`, `stamps` and
        `notes`. Each note is also issued as a `DataWarning`.

    Raises:
        InputError: If the file is missing or unreadable, or can be read in several ways.
    """
    options = dict(locals())
    source = checked_options(SeriesFile, file=options.pop("path"), **options)
    reading = join_readings({part.label: parse_series(read_table(part), part) for part in parts_of(source)})
    warn_of(reading.notes, source)
    series = pd.Series(reading.values, index=to_times(reading.start_s).rename("start"), name=reading.column)
    series.attrs = {
        "unit": reading.unit,
        "step_minutes": reading.step_s / 60,
        "timezone": reading.timezone,
        "stamps": reading.stamps,
        "notes": reading.notes,
    }
    return series


def parse_series(table: Table, source: SeriesFile) -> Reading:
    """Reads the series that `source` describes from the table of its file, and adds to the table's notes."""
    table, times, column = find_values(table, source.column, source.time_column)
    try:
        return _read(table, source, times, column)
    except OpenQuestionError as question:
        if question.option != "day_first":
            raise
        return _in_unbroken_order(table, source, times, column, question)


def _in_unbroken_order(
    table: Table, source: SeriesFile, times: TimeColumns, column: str, question: OpenQuestionError
) -> Reading:
    """Settles dates such as 01/02/2024 by reading them in both orders.

    An order is taken if it alone leaves no gap of over an hour. Otherwise `question` is raised.
    """
    readings = {}
    errors = []
    for order in ("day", "month"):
        ordered = source.model_copy(update={"day_first": order == "day"})
        try:
            readings[order] = _read(table.read_as(source), ordered, times, column)
        except InputError as error:
            errors.append(error)
    options = {getattr(error, "option", "") for error in errors}
    if not readings:
        # If both orders fail for a reason that is not the order, that reason is the better message.
        is_another_fault = options <= {"timezone", "where", "stamps"} or str(errors[0]) == str(errors[1])
        raise errors[0] if is_another_fault else question
    # One failed order is ruled out only if it gave two rows the same time: a `timezone` question with no
    # example. A value in a skipped hour proves nothing, as the file's clock may never change.
    if errors and not (options == {"timezone"} and getattr(errors[0], "example", "") is None):
        raise question
    longest_s = {order: np.diff(found.start_s).max(initial=0) for order, found in readings.items()}
    order = min(longest_s, key=longest_s.__getitem__)
    question.example = order == "day"
    if longest_s[order] > 3600 or len(set(longest_s.values())) < len(readings):
        raise question
    note = f"the dates are read {order} first, as only then are the rows unbroken; `day_first` overrides this"
    return replace(readings[order], notes=(*readings[order].notes, note))


def _read(table: Table, source: SeriesFile, times: TimeColumns, column: str) -> Reading:
    stamps = read_stamps(table, times.texts, source.day_first, source.year)
    if times.counts is not None:
        clock_s = intervals.counted_clock_s(table, times.names[-1], times.counts, times.texts)
        stamps = replace(stamps, clock_s=clock_s)
    texts = times.texts[~np.isnan(stamps.wall_s)]
    table, stamps = row_checks.timed_rows(table, times, stamps, column)
    row_checks.refuse_mixed_series(table, stamps, column)
    row_checks.note_typical_year(table, stamps)
    stamps = row_checks.with_closing_midnights(stamps)
    values = read_numbers(table, column)
    if np.isnan(values).all():
        raise table.error(f"{column!r} holds no numbers; set `column` to another")
    if placeholders := {-999, -9999, -99999} & set(values[values < -998]):
        note = f"{min(placeholders)} is read as a value; if it stands for none, list it under `missing`"
        table.notes.append(note)

    offsets_s = marked_offsets_s(stamps)
    zone = column_zone(table, times.names) if np.isnan(offsets_s).any() else None
    has_value = ~np.isnan(values)
    meter = meter_behind(table, stamps.wall_s, column, times.names)
    side = source.stamps or intervals.stamped_side(table, times, stamps, column, meter)
    if is_history := histories.is_history(stamps.wall_s, values, times.names[0]):
        time_s = intervals.starts_s(table, stamps, offsets_s, zone, "start", has_value)
        time_s = histories.without_replaced_rows(time_s, texts)
        rows = row_checks.distinct_rows(table, times, column, time_s, values)
        start_s, length_s = histories.held_intervals_s(time_s[rows], side, table.notes)
    else:
        stamps = row_checks.on_the_grid(stamps, side, source.stamps is None, table.notes)
        time_s = intervals.starts_s(table, stamps, offsets_s, zone, side, has_value)
        time_s = row_checks.without_stray_empty_rows(time_s, values)
        rows = row_checks.distinct_rows(table, times, column, time_s, values)
        if side == "end" and np.isnan(values[rows[0]]) and meter:
            rows = rows[1:]  # a meter's first reading ends no interval
        start_s = time_s[rows]
        length_s = intervals.lengths_s(time_s[rows])
    return Reading(
        start_s=start_s,
        length_s=length_s,
        values=values[rows],
        column=column,
        time_columns=times.names,
        unit=_plausible_unit(column_unit(table, column), values),
        timezone=None if zone is None else str(zone),
        stamps=side,
        is_history=is_history,
        notes=tuple(table.notes),
    )


def _plausible_unit(unit: str | None, values: np.ndarray) -> str | None:
    """The unit, unless it is "Rp" at over 3 francs a kWh: that is more likely rupiah than Swiss Rappen."""
    is_doubtful = unit and unit.startswith("rp") and np.nanmedian(values) * parse_unit(unit).factor > 3
    return None if is_doubtful else unit
