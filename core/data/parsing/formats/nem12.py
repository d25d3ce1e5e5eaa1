"""Turns an Australian NEM12 meter file into a table with a row for each interval of each channel."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from v2xgym.config.time_ranges import spelled_clock
from v2xgym.data.parsing.spellings import NumberedRow, kind_of
from v2xgym.data.problems import Notes
from v2xgym.errors import InputError

_NAMES = ["NMI", "Suffix", "UOM", "Interval end", "Value"]


def is_nem12(rows: list[NumberedRow]) -> bool:
    """Whether the first record names the format, or a channel's 200 record precedes a day's 300 record."""
    return rows[0][1][:2] in (["100", "NEM12"], ["100", "NEM13"]) or any(
        channel[0] == "200" and day[0] == "300" and len(day) > 24 and kind_of(day[1]) == "stamp"
        for (_, channel), (_, day) in pairwise(rows[:20])
    )


def nem12_rows(
    path: Path, rows: list[NumberedRow], remarks: list[str], notes: Notes
) -> Iterator[NumberedRow]:
    """Yields the names and the rows. Intervals of null quality are empty. Adds the zone to `remarks`."""
    remarks.append("Time zone: UTC+10:00")  # market time, in every state and season
    days: dict[tuple[str, str, str], tuple[int, str, list[str]]] = {}
    updates: dict[tuple[str, str, str], str] = {}
    values: list[str] = []
    nmi = ""
    suffix = ""
    unit = ""
    count = 0
    repeats = 0
    for number, cells in rows:
        cells = cells + [""] * 9
        if cells[0] == "200":  # a channel
            nmi = cells[1]
            suffix = cells[4]
            unit = cells[7]
            minutes = cells[8]
            if minutes not in ("1", "5", "10", "15", "30", "60"):
                raise InputError(
                    f"{path}, line {number}: {minutes!r} is no NEM12 interval length; "
                    "the ninth field of a 200 record holds minutes, such as 30"
                )
            count = 1440 // int(minutes)
        elif cells[0] == "300":  # one day of that channel: its date, its values and their quality
            values = cells[2 : 2 + count]
            quality = "".join(cells[2 + count : 3 + count])
            if not (quality[:1].isalpha() and values) or values[-1][:1].isalpha():
                raise InputError(
                    f"{path}, line {number}: this NEM12 day needs {count} values and then a quality flag, "
                    "to match the 200 record above it; mend or remove the line"
                )
            if quality == "N":
                values = [""] * count
            day = nmi, suffix, cells[1]
            repeats += day in days
            update = _update_time(cells[5 + count])
            # Where a version has no update time, or two have the same, the later line counts.
            if not update or update >= updates.get(day, ""):
                days[day] = number, unit, values
                updates[day] = update
        # A 400 record gives the first and last of the day's intervals that have another quality.
        elif cells[0] == "400" and cells[3] == "N" and cells[1].isdecimal() and cells[2].isdecimal():
            for interval in range(max(int(cells[1]) - 1, 0), min(int(cells[2]), len(values))):
                values[interval] = ""
    if not days:
        raise InputError(f"{path}: holds no 300 records, as in a NEM13 file; ask for interval data as NEM12")
    notes.add_count("repeated days of a channel, of which the last version by update time is read", repeats)

    yield 0, _NAMES
    for (nmi, suffix, date), (number, unit, values) in days.items():
        for interval, value in enumerate(values, start=1):
            end = spelled_clock(interval * 1440 // len(values))
            yield number, [nmi, suffix, unit, f"{date} {end}", value]


def _update_time(cell: str) -> str:
    """A day's UpdateDateTime as 14 digits, which sort by time. It is empty if the cell holds none."""
    return cell.ljust(14, "0") if cell.isdecimal() and len(cell) in (8, 12, 14) else ""
