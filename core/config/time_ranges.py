"""Reads ranges of the day, the week and the year, such as 8-12, Mon-Fri and Jun-Sep, and holidays."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, timedelta

import numpy as np

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
TICK_MINUTES = 5  # the shortest slot
TICKS_PER_DAY = 24 * 60 // TICK_MINUTES
_LEAP_YEAR = date(2024, 1, 1)  # so that 29 February has a place


def weekday_mask(ranges: Iterable[str]) -> np.ndarray:
    """Which of the seven days from Monday the ranges hold."""
    return _mask(ranges, 7, _weekdays, "a weekday or a range of them, such as Sat or Mon-Fri")


def season_mask(ranges: Iterable[str]) -> np.ndarray:
    """Which of the 366 days of a leap year the ranges hold."""
    return _mask(ranges, 366, _season, "a month or a range such as Oct-May or Jun 15-Sep 14")


def hours_mask(ranges: Iterable[str]) -> np.ndarray:
    """Which ticks of a day the ranges hold."""
    example = f"a range of hours such as 8-12, 22-6 or 7:30-16:00, in steps of {TICK_MINUTES} minutes"
    return _mask(ranges, TICKS_PER_DAY, _hours, example)


def day_of_leap_year(day: date) -> int:
    return (day.replace(year=_LEAP_YEAR.year) - _LEAP_YEAR).days


def spelled_date(index: int) -> str:
    day = _LEAP_YEAR + timedelta(index)
    return f"{day.day} {MONTHS[day.month - 1]}"


def spelled_clock(minutes: int) -> str:
    """Writes a number of minutes as hours and minutes, such as 07:30."""
    return f"{minutes // 60:02}:{minutes % 60:02}"


def _mask(
    ranges: Iterable[str], size: int, bounds: Callable[[str, str], tuple[int, int]], example: str
) -> np.ndarray:
    """`bounds` gives a range's first and last index. A range may wrap around, as October to May does."""
    mask = np.zeros(size, bool)
    for text in ranges:
        ends = re.split(r" ?[-\u2013] ?| to ", text.strip())
        try:
            first, last = bounds(*(ends * 2 if len(ends) == 1 else ends))
        except (ValueError, TypeError):
            raise ValueError(f"{text!r} is not understood; write {example}") from None
        mask[(first + np.arange((last - first) % size + 1)) % size] = True
    return mask


def _position(word: str, names: tuple[str, ...]) -> int:
    return [len(word) >= 3 and name.lower().startswith(word.lower()) for name in names].index(True)


def _weekdays(first: str, last: str) -> tuple[int, int]:
    return _position(first, WEEKDAYS), _position(last, WEEKDAYS)


def _season(first: str, last: str) -> tuple[int, int]:
    return _days_of(first)[0], _days_of(last)[-1]


def _days_of(text: str) -> range:
    """The days of a month, or the one day of "Jun 15" or "15 Jun"."""
    name, *day = sorted(text.split(), key=str.isdigit)
    month = _position(name, MONTHS) + 1
    first = day_of_leap_year(date(_LEAP_YEAR.year, month, int(" ".join(day) or 1)))
    stop = 366 if month == 12 else day_of_leap_year(date(_LEAP_YEAR.year, month + 1, 1))
    return range(first, first + 1 if day else stop)


def _hours(start: str, end: str) -> tuple[int, int]:
    first, stop = _tick(start), _tick(end)
    if first == stop:
        raise ValueError
    return first, stop - 1


def _tick(text: str) -> int:
    match = re.fullmatch(r"(\d\d?)(?::([0-5]\d))?", text)
    minutes = 60 * int(match[1]) + int(match[2] or 0) if match else -1
    if not 0 <= minutes <= 24 * 60 or minutes % TICK_MINUTES:
        raise ValueError
    return minutes // TICK_MINUTES


def holidays_among(dates: Iterable[date], entries: Iterable[str]) -> set[date]:
    """Returns those dates that any entry names, or raises ValueError for one that is not understood."""
    dates = list(dates)
    return {day for entry in entries for day in _named_by(entry.strip(), dates)}


def _named_by(entry: str, dates: list[date]) -> list[date]:
    with suppress(ValueError, NotImplementedError):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", entry):
            return list({date.fromisoformat(entry)}.intersection(dates))
        if re.fullmatch(r"[A-Za-z]{2}(-\w{1,5})?", entry):
            from holidays import country_holidays  # it is slow to import

            country, _, region = entry.upper().partition("-")
            calendar = country_holidays(country, subdiv=region or None)
            return [day for day in dates if day in calendar]
        if re.search(r"\d", entry):
            is_named = season_mask([entry])
            return [day for day in dates if is_named[day_of_leap_year(day)]]
    raise ValueError(
        f"{entry!r} is not understood; write a country or region such as US or DE-BY, a date such as "
        "2024-12-24, or days of every year such as Dec 25 or Dec 24-Dec 26"
    )
