"""Finds the time zone that a file marks, and turns its clock times into UTC."""

import re
from contextlib import suppress
from datetime import tzinfo

import numpy as np
import pandas as pd

from v2xgym.config.sources import parse_zone
from v2xgym.config.time_ranges import spelled_clock
from v2xgym.data.parsing.spellings import RECORD_KEEPING, words
from v2xgym.data.parsing.table import Table
from v2xgym.data.parsing.times.stamps import Stamps

# CST, IST and AST each name several zones, so they are left to `timezone`.
_OFFSETS_H = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2},
    **{"EET": 2, "EEST": 3, "JST": 9, "KST": 9, "AWST": 8, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8, "HST": -10},
}
_NORTHERN_SUMMER = ("WEST", "BST", "CEST", "MESZ", "EEST", "EDT", "CDT", "MDT", "PDT")
# Words in a header, their zone, and whether that is certain. CET alone may also mean a fixed UTC+1.
_HEADER_ZONES = (
    (r"\b(cet cest|mez mesz)\b", "Europe/Brussels", True),
    (r"\beet eest\b", "Europe/Athens", True),
    (r"\bwet west\b", "Europe/Lisbon", True),
    (r"\b(gmt bst|bst gmt)\b", "Europe/London", True),
    (r"\b(est edt|ept)\b", "America/New_York", True),
    (r"\b(cst cdt|cpt)\b", "America/Chicago", True),
    (r"\b(pst pdt|ppt)\b", "America/Los_Angeles", True),
    (r"(utc|gmt)\b|\butc", "UTC", True),
    (r"\b(cet|mez)\b", "Europe/Brussels", False),
    (r"\beet\b", "Europe/Athens", False),
    (r"\baest\b", "UTC+10:00", False),
    (r"\bawst\b", "UTC+08:00", False),
    (r"\b(jst|kst)\b", "UTC+09:00", False),
    (r"standard time est\b", "UTC-05:00", False),
    (r"standard time mst\b", "UTC-07:00", False),
    (r"standard time pst\b", "UTC-08:00", False),
)
_ZONE_STATEMENT = re.compile(
    r"(?i)time ?zone|zeitzone|fuseau|zona horaria|tid(s?)zon|\btz\b|(times?|stamps|hours|ending) (are|in)\b"
)
_ZONE_AT_END = re.compile(
    r"^[^:]*([(\[,] ?| in | (?=UTC[-+]))(UTC|GMT|[CEW]ET|MEZ|AEST|JST|KST)[-+/:\dA-Z]*[)\]]?$"
)
# The first line of a TMY3 file has a station's number, name and state, the offset, and three coordinates.
_OFFSET_IN_HOURS = re.compile(
    r"(?i)(?:time ?zone|tz|utc offset)(?: \((?:h|hours)\))?[:= ]+(?P<hours>[-+]?\d\d?(?:[.,]\d+)?)"
    r"|\d{6} .+ [a-z]{2} (?P<tmy3>-?\d\d?[.,]\d)(?: -?[\d.,]+){3}"
)


def fixed_zone(offset_s: float) -> str:
    """The name of the zone that is always so many seconds ahead of UTC, such as UTC+10:00."""
    return f"UTC{'-' if offset_s < 0 else '+'}{spelled_clock(int(abs(offset_s)) // 60)}"


def seasonal_offsets_s(zone: tzinfo, year: int) -> tuple[float, ...]:
    """How far the zone is ahead of UTC in January and in July."""
    return tuple(pd.Timestamp(year, month, 1, tz=zone).utcoffset().total_seconds() for month in (1, 7))


def _marked_zone(text: str) -> tuple[str, bool] | None:
    """The zone that a header or a title names, and whether it is beyond doubt."""
    if re.search(r"(?i)\((UTC|GMT)[-+\d:]*\) \w+,|GMT Standard|(UTC|GMT)[-+\d: ]*/ ?(UTC|GMT|\+)", text):
        return None  # Windows names a local clock by its winter offset, and UTC+1/+2 does not say where
    for name in re.findall(r"(?i)(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?|[a-z]+/[a-z_]+(?:/[a-z_]+)?", text):
        with suppress(ValueError):
            return str(parse_zone(name)), True
    plain = words(text)
    return next(((zone, sure) for pattern, zone, sure in _HEADER_ZONES if re.search(pattern, plain)), None)


def header_zone(table: Table, columns: tuple[str, ...]) -> tuple[str, bool] | None:
    """The zone that the columns' names mark, or that a title gives for them: 'local_time in Europe/Oslo'."""
    titles = "\n".join(table.remarks)
    if offset := re.search(r"(?im)^utc.offset.seconds: (-?\d{1,5})(?:\.0)?$", titles):
        return _marked_zone(fixed_zone(int(offset[1])))
    legend = re.search(rf"(?<!\S){re.escape(columns[0])} in ([^\s,]+)", titles)
    return _marked_zone(" ".join(columns)) or (_marked_zone(legend[1]) if legend else None)


def column_zone(table: Table, columns: tuple[str, ...]) -> tzinfo:
    """The zone of the stamps that mark none: from the header, or else `timezone`, or else a title."""
    given = table.source.timezone
    marked, is_certain = header_zone(table, columns) or (None, False)
    if marked and (is_certain or not given):
        if given and given != marked:
            table.notes.append(f"the file marks {columns[0]!r} as {marked}, so `timezone` is not used")
        return parse_zone(marked)
    stated = _title_zone(table)
    if given and stated and given != stated:
        table.notes.append(f"read in {given}, as `timezone` says, although the file states {stated}")
    if zone := given or stated:
        return parse_zone(zone)
    raise table.ask(
        "timezone",
        "UTC",
        f"the times under {columns[0]!r} mark no clear time zone; set `timezone` to a name such as "
        "Europe/Oslo or UTC, or to an offset such as UTC+10:00 if the clock never changes",
    )


def _title_zone(table: Table) -> str | None:
    """The one zone that the titles give for the rows. A line such as "Exported 12:00 UTC" gives none."""
    statements = []
    for line in table.remarks:
        if offset := _OFFSET_IN_HOURS.fullmatch(line):
            hours = float((offset["hours"] or offset["tmy3"]).replace(",", "."))
            statements.append(fixed_zone(round(hours * 60) * 60))
        elif _ZONE_STATEMENT.search(line) or (
            _ZONE_AT_END.search(line) and not RECORD_KEEPING.search(words(line))
        ):
            statements.append(line)
    stated = {found[0] for line in statements if (found := _marked_zone(line))}
    return stated.pop() if len(stated) == 1 else None


def marked_offsets_s(stamps: Stamps) -> np.ndarray:
    """How far each row's own mark is ahead of UTC; NaN without one."""
    codes, marks = pd.factorize(stamps.zones)
    marks = [mark.upper() for mark in marks]
    known = _OFFSETS_H | ({"CST": -6} if "CDT" in marks else {})
    offsets_s = np.full(len(marks), np.nan)
    is_january = pd.to_datetime(stamps.midnight_s, unit="s").month == 1
    for code, mark in enumerate(marks):
        if mark in _NORTHERN_SUMMER and is_january[codes == code].any():
            continue  # summer time in January: the export marked every row as on the day that it was made
        if mark in known:
            offsets_s[code] = known[mark] * 3600
        elif re.search(r"\d", mark):
            with suppress(ValueError):
                offsets_s[code] = pd.Timestamp(0, tz=parse_zone(mark)).utcoffset().total_seconds()
    return offsets_s[codes]


def both_instants_s(wall_s: np.ndarray, zone: tzinfo) -> tuple[np.ndarray, np.ndarray]:
    """Each clock time's earlier and later instant. They differ in a repeated hour; a skipped one has NaN."""
    walls = pd.to_datetime(wall_s, unit="s")
    one, other = (
        to_seconds(walls.tz_localize(zone, ambiguous=np.full(len(walls), is_summer), nonexistent="NaT"))
        for is_summer in (True, False)
    )
    return np.minimum(one, other), np.maximum(one, other)


def to_seconds(times: pd.DatetimeIndex) -> np.ndarray:
    return np.array((times - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(seconds=1), dtype=float)


def to_times(utc_s: np.ndarray) -> pd.DatetimeIndex:
    return pd.to_datetime(utc_s.astype(np.int64), unit="s", utc=True).as_unit("us")
