"""Reads `days.holidays`: countries and regions, single dates, and dates that return every year."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from v2xgym.config.time_ranges import day_of_leap_year, season_mask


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
