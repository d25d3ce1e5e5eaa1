"""Finds a charging log's arrivals and departures by their usual names."""

import re

import numpy as np
import pandas as pd

from v2xgym.data.parsing.spellings import words
from v2xgym.data.parsing.table import Table
from v2xgym.data.parsing.times.time_columns import date_with_clock, has_clock, with_zone_column
from v2xgym.data.parsing.values.decimals import read_numbers
from v2xgym.data.problems import listed

Columns = dict[str, tuple[str, ...]]  # the names of the columns for each role, such as "arrival"

# Each role's patterns are tried in order. Plugging comes before charging, which often ends earlier.
_TIME_NAMES = {
    "arrival": (
        r"arriv|plug(ged)? ?in|(?<!dis)connect(?!or|.*end)|ankunft|ankomst|aankomst",
        r"^(?!.*charg).*(start|begin)",
        r"start|begin|d[ée]but|d[ée]marrage|inicio|inizio|\b(from|von|fra)\b",
        r"created",
    ),
    "departure": (
        r"depart|plug(ged)? ?out|unplug|disconnect|connect.*end|leave|abfahrt|avreise|vertrek",
        r"^(?!.*charg).*(\bend|end\b|stop|finish)",
        r"\bend|end(time|date)?\b|stop|finish|slut|\beind|\b(fin|fine|to|bis|til|until)\b",
    ),
}
_LENGTH_NAME = re.compile(r"duration|dauer|\b(connected|connection|parking|charge|charging) time")
_PART_OF_STAY = re.compile(r"charg|idle|request|plann|estimat")
_STAY_UNITS_S = {"h|hrs?|hours?": 3600, "mins?|minutes": 60, "s|secs?|seconds": 1}
NOT_MEASURED = re.compile(
    r"request|plann|estimat|expect|price|cost|\bfee|tariff|\brate|\bper\b"
    r"|duration|capacity|battery|\bsoc\b"
)


def time_columns(
    table: Table, role: str, given: tuple[str, ...], taken: tuple[str, ...] = ()
) -> tuple[str, ...]:
    """The column of a role's times, or those of its dates and its times of day."""
    option = f"{role}_column"
    if given:
        return tuple(table.find(name, option) for name in given[:2])
    stamps = table.of_kind("stamp")
    timed = [name for name in stamps if has_clock(table.cells[name])]
    dates = [name for name in stamps if name not in timed]
    if name := best_named(table, timed, _TIME_NAMES[role], option):
        return (name,)
    own_date = best_named(table, dates, _TIME_NAMES[role], option)
    if clock := best_named(table, table.of_kind("clock"), _TIME_NAMES[role], option):
        if date := own_date or (dates[0] if len(dates) == 1 else None):
            return date, clock
    elif own_date and table.cells[own_date].str.contains(":").any() and timed:
        return (own_date,)  # all of its times are midnights
    if role == "departure" and len(timed) < 2:
        others = table.cells.columns.difference(list(taken))
        lengths = [name for name in others if stay_s(table, name) is not None]
        if len(stays := [name for name in lengths if not _PART_OF_STAY.search(words(name))]) == 1:
            return (stays[0],)
    raise table.ask(
        option,
        timed[0 if role == "arrival" else -1] if len(timed) > 1 else None,
        f"found no {role} times; set `{option}` to a column with dates and times, or to a date column and "
        f"a time column, written in a form such as 2024-01-31 13:00; the file has {table.first_row()}",
    )


def time_texts(table: Table, names: tuple[str, ...]) -> pd.Series:
    cells = [table.cells[name] for name in names]
    if len(cells) == 1:
        return with_zone_column(table, names[0], cells[0])
    return with_zone_column(table, names[1], date_with_clock(*cells))


def stay_s(table: Table, name: str) -> np.ndarray | None:
    """The lengths of the stays, if the column is named as a duration and its unit is plain."""
    if not _LENGTH_NAME.search(words(name)):
        return None
    if table.kinds[name] == "number":
        units_s = [s for unit, s in _STAY_UNITS_S.items() if re.search(rf"\b({unit})\b", words(name))]
        return read_numbers(table, name, strict=False) * units_s[0] if len(units_s) == 1 else None
    fields = table.cells[name].str.extract(r"^(\d{1,4}):([0-5]\d):([0-5]\d)$").astype(float).to_numpy()
    return fields @ [3600, 60, 1] if np.isfinite(fields).mean() > 0.5 else None


def best_named(table: Table, names: list[str], patterns: tuple[str, ...], option: str) -> str | None:
    """The one of `names` that fits the earliest of the patterns, if any does."""
    measured = [name for name in names if not NOT_MEASURED.search(words(name))]
    for pattern in patterns:
        matches = [name for name in measured if re.search(pattern, words(name))]
        matches = [name for name in matches if "utc" in name.casefold()] or matches
        if matches:
            return only_column(table, matches, option)
    return None


def only_column(table: Table, names: list[str], option: str) -> str:
    """The one name in `names`. If there are several, an error asks the user to set `option`."""
    if len(names) > 1:
        message = f"several columns could be meant; set `{option}` to one of {listed(names)}"
        raise table.ask(option, names[0], message)
    return names[0]
