"""Turns a table with a row a day and a column for each time of day into one with a row a value."""

from dataclasses import replace

import numpy as np
import pandas as pd

from v2xgym.config.time_ranges import spelled_clock
from v2xgym.data.parsing.spellings import MISSING
from v2xgym.data.parsing.table import Table
from v2xgym.data.parsing.times.periods import period_numbers, periods_a_day, times_of_day
from v2xgym.data.parsing.times.time_columns import date_parts, has_clock

STACKED_VALUES = "all times of day"


def time_of_day_columns(table: Table) -> dict[str, str]:
    """The time or period number of each column of a wide table. For any other table, it is empty."""
    labels = times_of_day(list(table.cells.columns))
    dates = table.of_kind("stamp") if labels else []
    return {} if dates and has_clock(table.cells[dates[0]]) else labels


def stack_times_of_day(table: Table, labels: dict[str, str]) -> Table:
    """A table with each day's date and labels, a column of times of day, and `STACKED_VALUES`."""
    table.notes.append("each row is read as a day, and its columns as times of day")
    days = table.cells.drop_duplicates()
    if len(days) < len(table.cells):
        first = table.line(int(table.cells.duplicated().argmax()))
        table.notes.append(f"repeated days left out: {len(table.cells) - len(days)} (first at {first})")

    dates = table.of_kind("stamp")[:1] or date_parts(table)
    # Without dates, the first column is kept, so that a message can show it.
    dates = dates or [name for name in table.cells.columns[:1] if name not in labels]
    kept = [*dates, *(name for name in table.of_kind("text") if name not in (*labels, *dates))]
    if kept and days.duplicated(kept).any():  # a meter's number may tell the rows apart
        numbers = [name for name in table.of_kind("number") if name not in (*labels, *dates)]
        kept += [name for name in numbers if days[name].str.isdigit().all()]
    rows = days[kept].iloc[np.repeat(np.arange(len(days)), len(labels))]
    clock_name, clocks = _clocks(list(labels.values()))
    stacked = {
        clock_name: np.tile(np.array(clocks, dtype=object), len(days)),
        STACKED_VALUES: days[list(labels)].to_numpy().ravel(),
    }
    cells = pd.DataFrame({name: rows[name].to_numpy() for name in kept} | stacked, rows.index, dtype=object)
    # The column of a 25th hour is empty on all days but one.
    cells = cells[~cells[STACKED_VALUES].str.casefold().isin(MISSING)]
    if cells.empty:
        raise table.error("no day holds a value; export it again, or check `where`")
    # A unit may stand in the columns' names, as in "kWh 00:30", or in the label that the rows share.
    shared = [
        days[name].iloc[0] for name in kept if table.kinds[name] == "text" and days[name].nunique() == 1
    ]
    first_name, first_label = next(iter(labels.items()))
    legend = (f"{STACKED_VALUES}: {text}" for text in (first_name.replace(first_label, " ", 1), *shared))
    return replace(table, cells=cells, remarks=(*table.remarks, *legend))


def _clocks(labels: list[str]) -> tuple[str, list[str]]:
    """A name for the column of times, and each label's time. Periods that count from 1 give their ends."""
    if not all(map(str.isdecimal, labels)):
        return "time", labels
    numbers = period_numbers(pd.Series(labels)).astype(int)
    per_day = periods_a_day(numbers.max() + (numbers.min() == 0)) or 24
    name = ("hour" if per_day == 24 else "period") + (" ending" if numbers.min() == 1 else "")
    return name, [spelled_clock(number * 1440 // per_day) for number in numbers]
