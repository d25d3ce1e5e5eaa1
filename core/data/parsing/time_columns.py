"""Finds the columns that give each row its time, and joins them into one text."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from v2xgym.data.parsing.spellings import STAMP, words
from v2xgym.data.parsing.table import Table
from v2xgym.data.parsing.zones import header_zone
from v2xgym.data.problems import listed
from v2xgym.errors import InputError

END_NAME = re.compile(
    r"\b(end|ended|to|until|bis|till?|tot|fin|slutt?|ende|he)\b|ending|end(time|date)|(interval|period|hour)end"
)
START_NAME = re.compile(r"start|begin|\b(from|von|fra|från|van|début)\b")
_RECORD_KEEPING = re.compile(r"updat|creat|publi|issue|modif|export|retriev")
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


def find_time_columns(table: Table, given: tuple[str, ...]) -> TimeColumns:
    names = [table.find(name, "time_column") for name in given]
    parts = {part: _named(table, pattern) for part, pattern in _PART_NAMES.items()}
    dated = names[:1] or _best_first(table, table.of_kind("stamp"))
    timed = [name for name in dated if has_clock(table.cells[name])]
    if timed and len(names) < 2:
        _refuse_rivals(table, timed)
        return TimeColumns((timed[0],), with_zone_column(table, timed[0], table.cells[timed[0]]))
    if dated:
        used, dates = [dated[0]], table.cells[dated[0]]
    elif parts["month"] and parts["day"]:
        used = [name for part in ("year", "month", "day") if (name := parts[part])]
        dates = _joined_date(table, used)
    else:
        raise InputError(
            f"{table.source.file}: found no column of dates; name it with `time_column`, "
            "and write dates in a form such as 2024-01-31 13:00"
        )
    clock = names[1] if len(names) > 1 else _clock_column(table, used)
    if clock is None or (dates.is_unique and table.kinds[clock] == "number"):
        return TimeColumns(tuple(used), dates)
    if table.kinds[clock] != "number":
        texts = date_with_clock(dates, table.cells[clock])
        return TimeColumns((*used, clock), with_zone_column(table, clock, texts))
    if split := _hours_in_parts(table, used, dates):
        return split
    counts = _counts(table.cells[clock])
    if parts["minute"]:
        clocks = table.cells[clock] + ":" + table.cells[parts["minute"]].str.zfill(2)
        return TimeColumns((*used, clock, parts["minute"]), date_with_clock(dates, clocks))
    if np.nanmax(counts) < 1:  # a spreadsheet's fraction of a day
        counts = np.round(counts * 1440) / 60
    elif np.isin(np.round(counts % 1, 2), (0.15, 0.3, 0.45)).any():  # 13.30 is half past one
        clocks = pd.Series([f"{count:.2f}" for count in counts], index=dates.index, dtype=object)
        return TimeColumns((*used, clock), date_with_clock(dates, clocks))
    if np.nanmax(counts) > 300:  # 0030, 0100, ...
        return TimeColumns((*used, clock), date_with_clock(dates, table.cells[clock].str.zfill(4)))
    return TimeColumns((*used, clock), dates, counts)


def _counts(cells: pd.Series) -> np.ndarray:
    """A repeated hour is also written as 2A, 02X or 2*, or as a 25 between its neighbours."""
    plain = cells.str.replace(",", ".").str.rstrip("ABXabx*")
    counts = pd.to_numeric(plain, errors="coerce").to_numpy(float, copy=True)
    before, after = np.r_[np.nan, counts[:-1]], np.r_[counts[1:], np.nan]
    is_repeat = (counts == 25) & (np.abs(before - after) == 1) & (before < 5)
    return np.where(is_repeat, np.minimum(before, after), counts)


def _hours_in_parts(table: Table, used: list[str], dates: pd.Series) -> TimeColumns | None:
    """An hour's number beside that of its quarter, or of another equal part."""
    numbers = [name for name in table.of_kind("number") if name not in used]
    hour = next((name for name in numbers if _HOUR_NAME.search(words(name))), None)
    part = next((name for name in numbers if name != hour and is_period(name)), None)
    if hour is None or part is None:
        return None
    hours, parts = _counts(table.cells[hour]), _counts(table.cells[part])
    per_hour = len(set(parts))
    if per_hour not in (2, 4, 12) or set(parts) != set(range(1, per_hour + 1)) or not hours.max() <= 25:
        return None
    if hours.min() > 0 and hours.max() < 24:
        return None  # nothing shows whether the hours count from 0 or from 1
    return TimeColumns((*used, hour, part), dates, (hours - (hours.min() > 0)) * per_hour + parts)


def has_clock(cells: pd.Series) -> bool:
    """Spreadsheets save a date as its midnight, so midnights alone are no times of day."""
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
    meant = [name for name in names if not _RECORD_KEEPING.search(words(name))] or names
    return sorted(meant, key=lambda name: _rank(table, name))


def _rank(table: Table, name: str) -> tuple[bool, bool, bool]:
    """Least for a column that marks its zone, and then for one of starts."""
    first = STAMP.fullmatch(table.cells[name].iloc[0])
    is_marked = header_zone(table, (name,)) or (first and first["zone"])
    return not is_marked, bool(END_NAME.search(words(name))), not START_NAME.search(words(name))


def _refuse_rivals(table: Table, timed: list[str]) -> None:
    """Of `time` and `local_time`, nothing says which one `timezone` is meant for."""
    best = _rank(table, timed[0])
    rivals = [name for name in timed if _rank(table, name) == best]
    is_unmarked = best[0]
    if is_unmarked and any(not table.cells[name].equals(table.cells[timed[0]]) for name in rivals):
        message = f"several columns hold times; set `time_column` to one of {listed(rivals)}"
        raise table.ask("time_column", rivals[0], message)


def _clock_column(table: Table, used: list[str]) -> str | None:
    if clocks := _best_first(table, table.of_kind("clock")):
        return clocks[0]
    numbers = [name for name in table.of_kind("number") if name not in used]
    # Short names only: "Price per hour (EUR)" is a value.
    short = [name for name in numbers if len(words(name).split()) <= 3]
    named = [name for name in short if _HOUR_NAME.search(words(name)) or is_period(name)]
    if len(numbers) < 2 or not named:
        return None
    return max(
        named, key=lambda name: (table.cells[name].str.isdigit().mean() > 0.9, table.cells[name].nunique())
    )


def _joined_date(table: Table, names: list[str]) -> pd.Series:
    *year, month, day = (table.cells[name].str.removesuffix(".0") for name in names)
    if year:
        return year[0].str.zfill(4) + "-" + month + "-" + day
    month_names = {str(n): pd.Timestamp(2001, n, 1).month_name() for n in range(1, 13)}
    return day + " " + month.str.lstrip("0").replace(month_names)
