"""Refuses or mends the rows of a series whose times are unreadable, off the step or repeated."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from v2xgym.data.parsing.spellings import kind_of, words
from v2xgym.data.parsing.stacking import LINES_A_SHEET
from v2xgym.data.parsing.table import Table
from v2xgym.data.parsing.times.intervals import usual_step_s
from v2xgym.data.parsing.times.periods import period_numbers
from v2xgym.data.parsing.times.stamps import DAY_S, Stamps, WrittenDate, is_typical_year
from v2xgym.data.parsing.times.time_columns import TimeColumns, is_period
from v2xgym.data.problems import OpenQuestionError, listed
from v2xgym.errors import InputError

_SERIES_NAME = re.compile(
    r"(entity|statistic|sensor|device|channel|topic)( id| name)?|meter (id|number)|nmi|suffix"
)


def timed_rows(table: Table, times: TimeColumns, stamps: Stamps, column: str) -> tuple[Table, Stamps]:
    """Leaves out the rows without a valid time, such as remarks. It is an error if one holds a value."""
    is_timed = ~np.isnan(stamps.wall_s)
    blanks = []
    for row in np.flatnonzero(~is_timed).tolist():
        value = table.cells[column].iloc[row]
        if kind_of(value) == "number" or not is_timed.any():
            text = " ".join(table.cells[list(times.names)].iloc[row])
            # A spreadsheet's formula gives 0 for a blank row.
            if is_timed.any() and not text.strip() and re.fullmatch(r"0([.,]0*)?", value):
                blanks.append(row)
                continue
            raise InputError(
                f"{table.place(row)}: {text[:60]!r} is no valid date and time; "
                "write it in a form such as 2024-01-31 13:00, or check `time_column` and `day_first`"
            )
    if blanks:
        note = f"rows left out for having no time and a 0: {len(blanks)} ({table.line(blanks[0])})"
        table.notes.append(note)
    _refuse_swapped_dates(table, times.texts[is_timed], stamps.midnight_s[is_timed])
    if is_timed.all():
        return table, stamps
    return table.take(is_timed), stamps.take(is_timed)


def _refuse_swapped_dates(table: Table, texts: pd.Series, midnight_s: np.ndarray) -> None:
    """Raises if a spreadsheet seems to have read days 1 to 12 as months, leaving later days as text."""
    changes = np.flatnonzero(np.diff(midnight_s))
    directions = np.sign(np.diff(midnight_s)[changes])
    firsts = np.r_[0, changes + 1]
    is_year_first = texts.iloc[firsts].str.match(r"\d{4}").to_numpy(bool)
    last_days = pd.Series(pd.to_datetime(midnight_s[firsts], unit="s").day).groupby(is_year_first).max()
    # If both spellings have days beyond the 12th, two exports were merely joined.
    if len(set(directions)) > 1 and len(last_days) > 1 and last_days.min() <= 12:
        row = changes[np.abs(np.diff(midnight_s)[changes]).argmax()] + 1
        raise InputError(
            f"{table.place(row)}: the dates are written in two ways and jump at {texts.iloc[row]!r}, as when "
            "a spreadsheet has swapped days and months; use the file as it was downloaded"
        )


def refuse_mixed_series(table: Table, stamps: Stamps, column: str) -> None:
    """Asks for `where` if the rows of several sensors or channels run side by side, even at other times."""
    for name in table.cells.columns:
        is_label = table.kinds[name] == "text" or re.search(r"(id|number|nmi)$", words(name))
        if name != column and is_label and _SERIES_NAME.fullmatch(words(name)):
            spans_s = pd.Series(stamps.wall_s).groupby(table.cells[name].to_numpy()).agg(["min", "max"])
            firsts_s, lasts_s = spans_s.sort_values("min").to_numpy().T
            if (firsts_s[1:] <= lasts_s[:-1]).any() or (table.form == "NEM12" and len(spans_s) > 1):
                raise _ask_where(table, name, f"{table.source.label}: the rows hold several series")


def note_typical_year(table: Table, stamps: Stamps) -> None:
    """Adds a note if the months come from different years, as in the weather of a typical year."""
    dates = pd.to_datetime(pd.unique(stamps.midnight_s), unit="s")
    if is_typical_year([WrittenDate(date.year, date.month, date.day, True) for date in dates]):
        table.notes.append(
            f"the months come from different years, {dates.year.min()} to {dates.year.max()}; "
            "for a typical year, set `year`, such as 2023"
        )


def with_closing_midnights(stamps: Stamps) -> Stamps:
    """Reads 00:00 as 24:00 if it always comes after the other times of its date, as some meters write it."""
    closes_day = np.r_[False, (np.diff(stamps.midnight_s) == 0) & (np.diff(stamps.clock_s) <= -23 * 3600)]
    if (closes_day != (stamps.clock_s == 0)).any():
        return stamps
    return replace(stamps, clock_s=np.where(closes_day, DAY_S, stamps.clock_s))


def on_the_grid(stamps: Stamps, side: str, is_side_guessed: bool, notes: list[str]) -> Stamps:
    """Moves stamps such as 00:11, or a logger's 00:14:59, to the edge of their interval."""
    clock_s = stamps.clock_s
    if (clock_s % 60).any():
        rounded_s = np.round(clock_s / 60) * 60
        if usual_step_s(stamps.midnight_s + rounded_s) >= 300:
            clock_s = rounded_s
    step_s = usual_step_s(stamps.midnight_s + clock_s)
    phases_s = np.unique(clock_s % step_s)
    if side != "middle" and len(phases_s) == 1 and phases_s[0] and step_s <= 3600 and DAY_S % step_s == 0:
        minutes = f"{phases_s[0] / 60:g} minutes"
        # A stamp on a quarter of an hour may be a true edge in another zone, so only others are moved.
        if phases_s[0] % 900:
            clock_s = clock_s - phases_s[0] + (step_s if side == "end" and phases_s[0] > step_s / 2 else 0)
            notes.append(f"the stamps lie {minutes} into each step, and were moved to its edge")
        elif is_side_guessed and not stamps.is_range and phases_s[0] == step_s / 2:
            notes.append(f"the intervals start {minutes} into the hour; if not, set `stamps` to middle")
    return replace(stamps, clock_s=clock_s)


def without_stray_empty_rows(start_s: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The starts, with NaN for empty rows between two steps, which would cut the previous value short."""
    phases_s = pd.Series(start_s % min(usual_step_s(start_s), 300))
    return np.where(~np.isnan(values) | phases_s.isin(phases_s.mode()[:1]), start_s, np.nan)


def distinct_rows(
    table: Table, times: TimeColumns, column: str, start_s: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """The positions of the rows in time order. Of rows that agree in time and value, one is kept."""
    rows = pd.DataFrame({"start_s": start_s, "value": values}).dropna(subset="start_s")
    is_spare = _spare_empty_rows(table, rows)
    table.notes.add_count("empty rows left out for repeating another's time", is_spare.sum())
    rows = rows[~is_spare]
    distinct = rows.sort_values("start_s", kind="stable").drop_duplicates()
    clashes = distinct.index[distinct["start_s"].duplicated()]
    if len(clashes):
        raise _clash(table, times, column, start_s, clashes[0], len(clashes))
    table.notes.add_count("rows left out for repeating another's time and value", len(rows) - len(distinct))
    sheets = table.cells.index[distinct.index] // LINES_A_SHEET
    if np.count_nonzero(np.diff(sheets)) >= len(table.sheets) > 1:
        raise _ask_sheet(table, f"{table.source.label}: the times of several sheets run side by side")
    for name in sorted(
        set(table.labels) & set(table.cells), key=lambda name: (table.cells[name].nunique(), name)
    ):
        labels = table.cells[name].to_numpy()[distinct.index]
        if (labels[1:] != labels[:-1]).sum() > max(len(labels) / 4, 2 * len(set(labels))):
            raise _ask_where(table, name, f"{table.source.label}: the rows hold several series")
    return distinct.index.to_numpy()


def _spare_empty_rows(table: Table, rows: pd.DataFrame) -> pd.Series:
    """The empty rows whose time another row fills, unless they are the gaps of another series."""
    is_empty = rows["value"].isna()
    is_spare = is_empty & rows["start_s"].isin(rows["start_s"][~is_empty])
    for name in table.of_kind("text") if is_spare.any() else ():
        labels = table.cells[name].iloc[rows.index].set_axis(rows.index)
        filling = labels[~is_empty].groupby(rows["start_s"]).first()
        spare = labels[is_spare]
        if (spare.isin(set(filling) - {""}) & (spare != rows["start_s"][is_spare].map(filling))).any():
            return is_spare & False
    return is_spare


def _clash(
    table: Table, times: TimeColumns, column: str, start_s: np.ndarray, row: int, count: int
) -> InputError:
    """The error for `count` rows that repeat a time with another value, of which `row` is the first."""
    positions = np.flatnonzero(start_s == start_s[row])
    alike = table.cells.iloc[positions]
    problem = f"{table.place(row)}: the same time as {table.line(positions[0])}, with another value"
    if (alike.index // LINES_A_SHEET).is_unique:
        return _ask_sheet(table, problem)
    differing = [
        name
        for kind in ("text", "number", "clock")
        for name in table.of_kind(kind)
        if name not in (*times.names, column) and alike[name].nunique() > 1
    ]
    labels = [name for name in differing if table.cells[name].nunique() <= 2 * len(alike)]
    # Of the fields around a document's lists, the one with the fewest values keeps the most rows.
    labels.sort(key=lambda name: table.cells[name].nunique() if name in table.labels else 0)
    finer = [name for name in labels if name not in table.labels and _may_divide_time(table, name, times)]
    # Picking one value of a column that divides the day would throw the other times away.
    for name in (name for name in labels if name not in finer):
        # Numbers may also differ by chance, so they count as labels only if most times are repeated.
        is_text = table.kinds[name] == "text"
        if count / len(start_s) > (0.1 if is_text else 0.33) and (is_text or not finer):
            return _ask_where(table, name, problem)
    if finer or times.is_daily:
        shown = f"{finer[0]!r} has {listed(alike[finer[0]], 3)}" if finer else table.first_row()
        return OpenQuestionError(
            f"{problem}, and no finer time is understood ({shown}); name a date and a time of day with "
            "`time_column`, where the time is written as 13:30, or as a number from 1 to 24, 48 or 96",
        )
    return OpenQuestionError(
        f"{problem} ({count} such rows); if the clock went back there, set `timezone` to the file's local "
        "zone; otherwise remove one of the rows, or name other times with `time_column`",
        "timezone",
    )


def _may_divide_time(table: Table, name: str, times: TimeColumns) -> bool:
    """Whether a column may hold parts of a day or an hour, rather than the labels of several series."""
    cells = pd.Series(table.cells[name].unique())
    are_labels_of_times = times.is_daily and len(cells) >= 12 and cells.str.contains(r"\d").mean() > 0.9
    if table.kinds[name] == "clock" or are_labels_of_times:
        return True
    # Otherwise the cells must be evenly spaced numbers, such as 0, 15, 30, 45 or 1, 2, 3, 4.
    numbers = np.sort(period_numbers(cells))
    is_even = numbers[0] in (0, 1, 5, 10, 15, 30) and len(set(np.diff(numbers))) == 1
    is_minutes = 0 < numbers[-1] <= 60 and len(cells) * (numbers[-1] - numbers[0]) == 60 * (len(cells) - 1)
    is_part_of_hour = times.counts is not None and len(cells) in (2, 4, 12) and table.kinds[name] == "number"
    is_part_of_day = is_period(name) or (times.is_daily and len(cells) > 3)
    return bool(is_even and (is_minutes or is_part_of_hour or is_part_of_day))


def _ask_sheet(table: Table, problem: str) -> OpenQuestionError:
    return OpenQuestionError(
        f"{problem}; set `sheet` to one of {listed(table.sheets)}", "sheet", table.sheets[0]
    )


def _ask_where(table: Table, name: str, problem: str) -> OpenQuestionError:
    choices = table.cells[name].unique()
    message = f"{problem}; pick rows with `where`, where {name!r} is one of {listed(choices)}"
    return OpenQuestionError(message, "where", {**(table.source.where or {}), name: choices[0]})
