"""Reads dates and times of day as they stand on the clock, before any time zone is applied."""

import re
from calendar import isleap
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from v2xgym.config.sources import SeriesFile
from v2xgym.data.parsing.spellings import MONTHS, STAMP
from v2xgym.data.parsing.table import Table

DAY_S = 86_400
_EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class Stamps:
    """Each row's date and time of day, in seconds, so that NaN can stand for a cell that is no time."""

    midnight_s: np.ndarray  # since 1970, as if the clock showed UTC
    clock_s: np.ndarray  # since midnight; a date alone has 0
    zones: np.ndarray  # as each cell marks it, or ""
    is_range: bool  # the cells give whole intervals, and these are their starts

    @property
    def wall_s(self) -> np.ndarray:
        return self.midnight_s + self.clock_s

    def take(self, picked: np.ndarray) -> "Stamps":
        return Stamps(self.midnight_s[picked], self.clock_s[picked], self.zones[picked], self.is_range)


class WrittenDate(NamedTuple):
    """The numbers of a date. Unless `is_ordered`, it is read month first and the two may need swapping."""

    year: int | None
    month: int
    day: int
    is_ordered: bool


def read_stamps(table: Table, texts: pd.Series, day_first: bool | None, year: int | None = None) -> Stamps:
    """Reads each text as a date and a time of day. `year` is for dates with none, or for a typical year."""
    matches = map(STAMP.fullmatch, texts.to_numpy())
    parts = np.array([match.groups("") if match else ("",) * 4 for match in matches], dtype=object)
    dates, clocks, zones, untils = parts.T
    date_codes, date_texts = pd.factorize(dates)
    clock_codes, clock_texts = pd.factorize(clocks)
    midnight_s = np.array(_midnights_s(table, list(date_texts), day_first, year))[date_codes]
    clock_s = np.array([clock_seconds(text) for text in clock_texts])[clock_codes]
    if _offsets_are_ends(zones, clock_s):
        return Stamps(midnight_s, clock_s, np.full(len(zones), "", dtype=object), is_range=True)
    return Stamps(midnight_s, clock_s, zones, is_range=bool((untils != "").mean() > 0.5))


def clock_seconds(text: str) -> float:
    """A time of day in seconds since midnight, or NaN. Hours run to 25, as on the longest day."""
    fields = re.findall(r"\d\d?", text)
    hour, minute, second = (int(field) for field in [*fields, "0", "0", "0"][:3])
    if half := re.search(r"(?i)([ap])\.?m", text):
        if hour > 12:
            return np.nan
        hour = hour % 12 + (12 if half[1] in "pP" else 0)
    if hour > 25 or minute >= 60 or second > 60:
        return np.nan
    return hour * 3600.0 + minute * 60 + second


def _offsets_are_ends(zones: np.ndarray, clock_s: np.ndarray) -> bool:
    """Tells the range 03:00-04:00 from 03:00 at four hours behind UTC: a range's end moves with its start."""
    pairs = set(zip(zones[:100], clock_s[:100], strict=True))
    pairs = {(zone, start_s) for zone, start_s in pairs if zone.startswith("-")}
    lengths_s = [(clock_seconds(zone) - start_s) % DAY_S for zone, start_s in pairs]
    return len({zone for zone, _ in pairs}) > 1 and all(0 < length_s <= 7200 for length_s in lengths_s)


def _midnights_s(table: Table, texts: list[str], day_first: bool | None, year: int | None) -> list[float]:
    dates = {text: _written_date(text) for text in texts if text}
    unordered = {text: found for text, found in dates.items() if not found.is_ordered}
    if day_first is None:
        day_first = _is_day_first(table, unordered)
    # In dates such as 24-01-31, the number that varies most is unlikely to be the year.
    short = [found for text, found in unordered.items() if re.fullmatch(r"\d\d\D\d\d?\D\d\d", text)]
    years, months, days = (len({found[part] for found in short}) for part in range(3))
    if years > max(months, days):
        raise table.error(f"{texts[0]!r} may begin with its year; write years in full")
    _check_year(table, list(dates.values()), year)

    def midnight_s(text: str) -> float:
        own_year, month, day, is_ordered = dates[text]
        if day_first and not is_ordered:
            month, day = day, month
        try:
            found = date(year or own_year or 0, month, day)
        except ValueError:
            return np.nan
        return (found - _EPOCH).days * DAY_S if 1900 <= found.year < 2200 else np.nan

    return [midnight_s(text) if text else np.nan for text in texts]


def _written_date(text: str) -> WrittenDate:
    digits = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.findall(r"\d+", text)
    is_year_first = len(digits[0]) == 4
    numbers = [int(field) for field in digits]
    named = [n for n, names in enumerate(MONTHS, start=1) if re.search(rf"(?i)(?<![^\W\d])({names})", text)]
    year = numbers.pop(0 if is_year_first else -1) if len(numbers) + len(named) == 3 else None
    if year is not None and year < 100:  # also the 0014 of exports that padded a short year
        year += 2000 if year < 70 else 1900
    month, day = [*named, *numbers, 0][:2]
    return WrittenDate(year, month, day, is_ordered=is_year_first or bool(named))


def _is_day_first(table: Table, dates: dict[str, WrittenDate]) -> bool:
    """Tells the order from a number above 12. Without one, dates with dots are taken to be day first."""
    day_first = [text for text, found in dates.items() if found.day <= 12 < found.month <= 31]
    month_first = [text for text, found in dates.items() if found.month <= 12 < found.day <= 31]
    if day_first and month_first:
        raise table.ask(
            "day_first",
            len(day_first) > len(month_first),
            f"{day_first[0]!r} has the day first and {month_first[0]!r} the month; "
            "write them alike, or set `day_first`",
        )
    doubtful = [text for text, found in dates.items() if found.month != found.day and "." not in text]
    if doubtful and not day_first and not month_first:
        message = f"{doubtful[0]!r} may have the day or the month first; set `day_first` to true or false"
        raise table.ask("day_first", True, message)
    return not month_first


def _check_year(table: Table, dates: list[WrittenDate], year: int | None) -> None:
    years = {found.year for found in dates}
    if year is None and years == {None}:
        if not isinstance(table.source, SeriesFile):
            raise table.error("the dates have no year; write them with one")
        also = "" if table.source.timezone else ", and `timezone` unless the file marks one"
        raise table.ask("year", 2023, f"the dates have no year; set `year`, such as 2023{also}")
    is_typical = table.form == "EPW" or is_typical_year(dates)
    if year is not None and not years <= {None, year} and not is_typical:
        raise table.error(
            "the dates have years of their own, so leave `year` out; "
            "in a config, `shift_years` moves a file and `days.train` picks dates"
        )
    if year and not isleap(year) and any({found.month, found.day} == {2, 29} for found in dates):
        raise table.ask("year", 2024, f"{year} has no 29 February; set `year` to a leap year, such as 2024")


def is_typical_year(dates: list[WrittenDate]) -> bool:
    """Whether a file's distinct dates make up one year whose months come from several years."""
    years = {found.year for found in dates}
    days = [(found.month, found.day) for found in dates]
    return len(set(days)) == len(days) and (len(years) > 2 or (len(years) == 2 and days == sorted(days)))
