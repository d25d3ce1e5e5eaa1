"""Finds the columns that give each row its time, and joins them into one text."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from v2xgym.config.time_ranges import MONTHS
from v2xgym.data.parsing.spellings import RECORD_KEEPING, STAMP, title_dates, words
from v2xgym.data.parsing.table import Table
from v2xgym.data.parsing.times.periods import counts_periods, period_numbers
from v2xgym.data.parsing.times.zones import header_zone
from v2xgym.data.problems import listed
from v2xgym.errors import InputError

END_NAME = re.compile(
    r"\b(end|ended|to|until|bis|till?|tot|fin|slutt?|ende|he)\b|ending|end(time|date)|(interval|period|hour)end"
)
START_NAME = re.compile(r"start|begin|\b(from|von|fra|från|van|d[ée]but)\b")
_HOUR_NAME = re.compile(r"\b(hours?|hr|hh?|he|time|stunde|heure|hora|ora|uur|timme|godzina)\b|hour(end|beg)")
_PERIOD_NAME = re.compile(r"period|interval|\b(sp|isp|ptu|slot|quarter)\b")
_PART_NAMES = {
    "year": "year|yr|yyyy|jahr|år|année|año|jaar",
    "month": "month|mo|mm|monat|måned|mois|mes|maand",
    "day": "day|dy|dd|tag|dag|jour|d[ií]a",
    "minute": "minutes?|min|mi",
}


@dataclass(frozen=True)
class TimeColumns:
    names: tuple[str, ...]
    texts: pd.Series
    counts: np.ndarray | None = None  # the hour or period of the day, where a column numbers them

    @cached_property
    def is_daily(self) -> bool:
        """Whether the rows have dates, but no time of day."""
        return self.counts is None and not has_clock(self.texts)


def find_time_columns(table: Table, given: tuple[str, ...], clock: str | None = None) -> TimeColumns:
    """Finds the date and the time of day of each row.

    Args:
        table: The file's cells.
        given: The user's `time_column`, which may be empty.
        clock: The column with the time of day, if it is already known.
    """
    names = [table.find(name, "time_column") for name in given]
    dated = names[:1] or _best_first(table, table.of_kind("stamp"))
    timed = [name for name in dated if has_clock(table.cells[name])]
    if timed and len(names) < 2:
        _refuse_rivals(table, timed)
        return TimeColumns((timed[0],), with_zone_column(table, timed[0], table.cells[timed[0]]))
    used = dated[:1] or date_parts(table)
    if dated:
        dates = table.cells[dated[0]]
    elif used:
        dates = _joined_date(table, used)
    else:
        dates = _title_date(table)
    if len(names) > 1:
        clock = names[1]
    elif not clock:
        clock = _clock_column(table, used, dates)
    if clock is None and not used:
        raise _no_dates(table)
    if clock is None or (used and dates.is_unique and table.kinds[clock] == "number"):
        return TimeColumns(tuple(used), dates)
    counts = period_numbers(table.cells[clock])
    if table.kinds[clock] != "number" and (table.kinds[clock] != "text" or np.isnan(counts).mean() > 0.5):
        texts = date_with_clock(dates, table.cells[clock])
        return TimeColumns((*used, clock), with_zone_column(table, clock, texts))
    if split := _hours_in_parts(table, used, dates):
        return split
    if np.nanmax(counts) <= 25 and (minute := _named(table, _PART_NAMES["minute"])):
        clocks = table.cells[clock] + ":" + table.cells[minute].str.zfill(2)
        return TimeColumns((*used, clock, minute), date_with_clock(dates, clocks))
    if np.nanmax(counts) < 1:  # a spreadsheet's fraction of a day
        counts = np.round(counts * 1440) / 60
    elif np.isin(np.round(counts % 1, 2), (0.15, 0.3, 0.45)).any():  # 13.30 is half past one
        clocks = pd.Series([f"{count:.2f}" for count in counts], index=dates.index, dtype=object)
        return TimeColumns((*used, clock), date_with_clock(dates, clocks))
    if np.nanmax(counts) > 300:  # 0030, 0100, ...
        return TimeColumns((*used, clock), date_with_clock(dates, table.cells[clock].str.zfill(4)))
    return TimeColumns((*used, clock), dates, counts)


def date_parts(table: Table) -> list[str]:
    """The columns of the year, if there is one, the month and the day. Without the last two, it is empty."""
    year, month, day = (_named(table, _PART_NAMES[part]) for part in ("year", "month", "day"))
    return [name for name in (year, month, day) if name] if month and day else []


def _title_date(table: Table) -> pd.Series:
    """For each row of a daily report, the one date in its title."""
    dates = title_dates(table.remarks)
    if len(dates) != 1:
        raise _no_dates(table)
    return pd.Series(dates[0], table.cells.index, dtype=object)


def _no_dates(table: Table) -> InputError:
    return table.error(
        f"found no column of dates in {table.first_row()}; write them as "
        "2024-01-31 13:00, give a title with one day's date above its hours, or set `time_column`"
    )


def _hours_in_parts(table: Table, used: list[str], dates: pd.Series) -> TimeColumns | None:
    """Numbers the day's periods where one column has the hour and another its quarter or other part."""
    numbers = [name for name in table.of_kind("number") if name not in used]
    hour = next((name for name in numbers if _HOUR_NAME.search(words(name))), None)
    part = next((name for name in numbers if name != hour and is_period(name)), None)
    if hour is None or part is None:
        return None
    hours = period_numbers(table.cells[hour])
    parts = period_numbers(table.cells[part])
    per_hour = len(set(parts))
    if per_hour not in (2, 4, 12) or set(parts) != set(range(1, per_hour + 1)) or not hours.max() <= 25:
        return None
    if hours.min() > 0 and hours.max() < 24:
        return None  # nothing shows whether the hours count from 0 or from 1
    return TimeColumns((*used, hour, part), dates, (hours - (hours.min() > 0)) * per_hour + parts)


def has_clock(cells: pd.Series) -> bool:
    """Whether any cell has a time other than midnight, which spreadsheets add to a bare date."""
    matches = map(STAMP.fullmatch, cells.unique()[:200])
    return any(
        match and re.search(r"[1-9]", re.sub(r"^12(?=.*[aA])", "", match["clock"] or "")) for match in matches
    )


def date_with_clock(dates: pd.Series, clocks: pd.Series) -> pd.Series:
    bare = {text: match["date"] if (match := STAMP.fullmatch(text)) else text for text in dates.unique()}
    return dates.map(bare).astype(object) + " " + clocks


def with_zone_column(table: Table, name: str, texts: pd.Series) -> pd.Series:
    """Appends the EDT or EST that a neighbouring column gives for each row."""
    names = list(table.cells.columns)
    for following in names[names.index(name) + 1 :][:1]:
        zones = table.cells[following]
        if re.search(r"time ?zone|\btz\b", words(following)) and zones.str.fullmatch(r"[A-Z]{3,4}|").all():
            return (texts + " " + zones).str.strip()
    return texts


def is_period(name: str) -> bool:
    return bool(_PERIOD_NAME.search(words(name)))


def _named(table: Table, pattern: str) -> str | None:
    return next((name for name in table.cells.columns if re.fullmatch(pattern, words(name))), None)


def _best_first(table: Table, names: list[str]) -> list[str]:
    meant = [name for name in names if not RECORD_KEEPING.search(words(name))] or names
    return sorted(meant, key=lambda name: _rank(table, name))


def _rank(table: Table, name: str) -> tuple[bool, bool, bool]:
    """A sort key that puts columns with a marked zone first, and then starts before ends."""
    stamp = STAMP.fullmatch(table.cells[name].iloc[0])
    is_marked = header_zone(table, (name,)) or (stamp and stamp["zone"])
    return not is_marked, bool(END_NAME.search(words(name))), not START_NAME.search(words(name))


def _refuse_rivals(table: Table, timed: list[str]) -> None:
    """Asks for `time_column` if equally likely columns, such as `time` and `local_time`, differ."""
    best = _rank(table, timed[0])
    rivals = [name for name in timed if _rank(table, name) == best]
    is_unmarked = best[0]
    if is_unmarked and any(not table.cells[name].equals(table.cells[timed[0]]) for name in rivals):
        message = f"several columns hold times; set `time_column` to one of {listed(rivals)}"
        raise table.ask("time_column", rivals[0], message)


def _clock_column(table: Table, used: list[str], dates: pd.Series) -> str | None:
    """The column with times of day, or else the one that numbers the periods, by its name or its cells."""
    if clocks := _best_first(table, table.of_kind("clock")):
        return clocks[0]
    numbers = [name for name in table.of_kind("number") if name not in used]
    # Short names only: "Price per hour (EUR)" is a value.
    short = [name for name in numbers if len(words(name).split()) <= 3]
    named = [name for name in short if _HOUR_NAME.search(words(name)) or is_period(name)]
    others = [*numbers, *table.of_kind("text")] if len(numbers) > 1 else table.of_kind("text")
    counters = [name for name in others if numbers and counts_periods(table.cells[name], dates)]

    def fineness(name: str) -> tuple[bool, int]:
        return name in counters or table.cells[name].str.isdigit().mean() > 0.9, table.cells[name].nunique()

    return max([*(named if len(numbers) > 1 else []), *counters], key=fineness, default=None)


def _joined_date(table: Table, names: list[str]) -> pd.Series:
    *year, month, day = (table.cells[name].str.removesuffix(".0") for name in names)
    if year:
        return year[0].str.zfill(4) + "-" + month + "-" + day
    month_names = {str(number): name for number, name in enumerate(MONTHS, start=1)}
    return day + " " + month.str.lstrip("0").replace(month_names)
