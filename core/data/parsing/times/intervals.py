"""Gives each row of a series its interval in UTC, across clock changes and whichever end is stamped."""

import re
from datetime import tzinfo

import numpy as np
import pandas as pd

from v2xgym.data.parsing.spellings import kind_of, title_dates, words
from v2xgym.data.parsing.table import Table
from v2xgym.data.parsing.times.periods import periods_a_day
from v2xgym.data.parsing.times.stamps import DAY_S, Stamps
from v2xgym.data.parsing.times.time_columns import END_NAME, START_NAME, TimeColumns, is_period
from v2xgym.data.parsing.times.zones import both_instants_s, fixed_zone, seasonal_offsets_s
from v2xgym.data.problems import OpenQuestionError

_ENDING_VALUES = re.compile(r"(past|last|latest|preceding|previous) ?\d* ?(h|hours?|min|minutes)\b")
_ENDING_REMARK = re.compile(r"(hour|interval|period)s? ending|end of (the |each )?(hour|interval|period)")


def usual_step_s(times_s: np.ndarray) -> float:
    """The commonest distance between the times, or an hour if there is only one time."""
    steps_s, counts = np.unique(np.diff(np.unique(times_s[~np.isnan(times_s)])), return_counts=True)
    return float(steps_s[counts.argmax()]) if len(steps_s) else 3600.0


def lengths_s(sorted_s: np.ndarray) -> np.ndarray:
    """How long each row lasts: one step, or until the next row if that comes sooner.

    A file may change its step. A new step counts once twelve rows in a row keep it; any other jump is a gap.
    """
    usual_s = usual_step_s(sorted_s)
    to_next_s = pd.Series(np.diff(sorted_s, append=np.inf))
    run_rows = to_next_s.groupby((to_next_s != to_next_s.shift()).cumsum()).transform("size")
    is_steady = (run_rows >= 12) & (to_next_s <= max(usual_s, 3600))
    return np.minimum(to_next_s, to_next_s.where(is_steady).ffill().fillna(usual_s)).to_numpy()


def stamped_side(table: Table, times: TimeColumns, stamps: Stamps, column: str, meter: str | None) -> str:
    """Whether the stamps are at the start or the end of their intervals, as far as the file marks it.

    `meter` is the column, if any, whose rise since the row before each value is.
    """
    label = words(times.names[-1] if times.counts is not None else " ".join(times.names))
    counts = [0] if times.counts is None else times.counts  # of the hours or periods of a day
    counts_from_one = np.nanmin(counts) == 1
    if counts_from_one and np.nanmax(counts) > 25:
        return "end"  # period 1 begins at midnight
    if stamps.is_range or START_NAME.search(label):
        return "start"
    remarks = words(" ".join(table.remarks))
    if END_NAME.search(label) or _ENDING_VALUES.search(words(column)) or _ENDING_REMARK.search(remarks):
        return "end"
    # This is AEMO's name for the end of an interval.
    if label.replace(" ", "") == "settlementdate" and stamps.clock_s.any():
        return "end"
    if np.nanmax(stamps.clock_s) >= DAY_S and np.nanmin(stamps.clock_s) > 0:
        return "end"
    if counts_from_one:
        if is_period(times.names[-1]):
            return "end"
        fix = "set `stamps` to end if 1 begins at midnight, or to start"
        raise table.ask("stamps", "end", f"{times.names[-1]!r} counts from 1; {fix}")
    step_s = usual_step_s(stamps.wall_s)
    first_s = np.nanmin(stamps.wall_s)
    last_s = np.nanmax(stamps.wall_s)
    if meter:
        finding = f"each value of {column!r} is the rise of {meter!r} since the row before"
        has_first_value = kind_of(table.cells[column].iloc[np.nanargmin(stamps.wall_s)]) == "number"
        if has_first_value and first_s % DAY_S != step_s:
            fix = "set `stamps` to end if the meter was read at each stamp, or to start if one step after it"
            raise table.ask("stamps", "end", f"{finding}; {fix}")
        table.notes.append(f"the stamps are read as interval ends, as {finding}; `stamps` overrides this")
        return "end"
    if step_s >= DAY_S or first_s % DAY_S != step_s:
        return "start"
    first = pd.Timestamp(first_s, unit="s")
    stated = title_dates(line for line in table.remarks if START_NAME.search(words(line)))
    if any(sorted(map(int, re.findall(r"\d+", date))) == sorted(first.timetuple()[:3]) for date in stated):
        table.notes.append(
            f"the stamps are read as interval ends, as the title starts the data on {first:%Y-%m-%d} and the "
            "first row is one step after that midnight; `stamps` overrides this"
        )
        return "end"
    if last_s % DAY_S == 0:
        raise table.ask(
            "stamps",
            "end",
            "the rows run from one step after midnight up to a midnight, as they do where each stamp "
            "ends its interval; set `stamps` to end or start",
        )
    table.notes.append(
        "the first row is one step after midnight; if stamps end their intervals, set `stamps` to end"
    )
    return "start"


def counted_clock_s(table: Table, name: str, counts: np.ndarray, dates: pd.Series) -> np.ndarray:
    """The seconds since midnight for which the hours or periods that are numbered in column `name` stand."""
    if not is_period(name) and np.nanmax(counts) <= 25:
        return counts * 3600
    periods = np.nanmax(counts) + (np.nanmin(counts) == 0)
    per_day = periods_a_day(periods)
    if per_day is None:
        raise table.error(
            f"{name!r} counts {periods:.0f} periods, which do not fill a day; "
            "export whole days, or write each row's time of day, such as 13:30"
        )
    # Markets that moved from hours to quarter hours number both in one column.
    last_periods = pd.Series(counts).groupby(dates.to_numpy()).max()
    coarser = last_periods[last_periods.isin([usual for usual in (24, 48, 96) if usual < per_day])]
    if len(coarser) > 1:
        raise table.error(
            f"{name!r} counts to {coarser.iloc[0]:.0f} on {coarser.index[0]!r} and to {periods:.0f} on "
            "other days; split the file where that changes"
        )
    return counts * DAY_S / per_day


def starts_s(
    table: Table, stamps: Stamps, offsets_s: np.ndarray, zone: tzinfo | None, side: str, has_value: np.ndarray
) -> np.ndarray:
    """The start of each row's interval in UTC, or NaN for an empty row in a skipped hour.

    `offsets_s` holds the offset from UTC that each row marks, or NaN. `zone` applies to the other rows.
    """
    wall_s = stamps.wall_s
    if zone is None:
        return _moved_to_start_s(wall_s - offsets_s, side)

    def faults(utc_s: np.ndarray, unsure: int) -> int:
        return (np.isnan(utc_s) & has_value).sum() + pd.Index(utc_s).duplicated().sum() + unsure

    utc_s, unsure = _instants_s(stamps, _moved_to_start_s(wall_s, side), offsets_s, zone)
    if side == "end":
        # At a clock change, some files write an end as the start plus a step, and others as the clock shows
        # it. The reading with fewer faults is taken.
        end_s, unsure_ends = _instants_s(stamps, wall_s, offsets_s, zone)
        shown_s = _moved_to_start_s(end_s, side)
        if faults(shown_s, unsure_ends) < faults(utc_s, unsure):
            utc_s = shown_s
            unsure = unsure_ends
    skipped = np.flatnonzero(np.isnan(utc_s) & has_value)
    if len(skipped) or unsure:
        winter = fixed_zone(min(seasonal_offsets_s(zone, pd.Timestamp(wall_s[0], unit="s").year)))
        advice = f"if the file's clock never changes, set `timezone` to {winter} or UTC"
        if len(skipped):
            message = f"{table.place(skipped[0])}: a value in the hour that {zone} skips; {advice}"
            raise OpenQuestionError(message, "timezone", winter)
        table.notes.append(f"an hour that {zone} repeats is given once or out of order; {advice}")
    return utc_s


def _moved_to_start_s(times_s: np.ndarray, side: str) -> np.ndarray:
    """Moves times that lie at the middle or the end of their intervals to the start."""
    known_s = np.unique(times_s[~np.isnan(times_s)])
    if side == "start" or not len(known_s):
        return times_s
    # Running time backwards makes `lengths_s` measure each interval from its end.
    to_previous_s = np.r_[lengths_s(-known_s[::-1])[::-1], np.nan]
    return times_s - to_previous_s[np.searchsorted(known_s, times_s)] / (1 if side == "end" else 2)


def _instants_s(
    stamps: Stamps, wall_s: np.ndarray, offsets_s: np.ndarray, zone: tzinfo
) -> tuple[np.ndarray, int]:
    """Each row's instant, and how many rows of a repeated hour could be either of the two."""
    earlier_s, later_s = both_instants_s(wall_s, zone)
    directions = np.sign(np.diff(wall_s))
    is_newest_first = directions.sum() < 0
    walls = pd.Index(wall_s)
    is_shuffled = len(wall_s) > 10 and abs(directions.sum()) < np.abs(directions).sum() / 2
    is_later = walls.duplicated(keep="last" if is_newest_first else "first")
    is_repeated = later_s > earlier_s
    is_once = ~walls.duplicated(keep=False)
    is_unsure = is_repeated & (is_once | is_shuffled)
    # A stamp that occurs once is in the second hour if it follows the row where the clock goes back.
    for day_s in np.unique(earlier_s[is_unsure] // DAY_S):
        rows = np.flatnonzero(is_repeated & (np.abs(earlier_s - day_s * DAY_S) < 2 * DAY_S))
        if is_newest_first:
            rows = rows[::-1]
        turns = np.flatnonzero(np.diff(wall_s[rows]) < 0)
        if len(turns) == 1 and not is_shuffled:
            is_later[rows[turns[0] + 1 :]] = True
            is_unsure[rows] = False
    utc_s = np.where(is_later, later_s, earlier_s)

    # Some markets number the hours as they pass, so that a day ends at 23 or 25.
    step_s = usual_step_s(wall_s)
    midnight_s, _ = both_instants_s(stamps.midnight_s, zone)
    day_s = both_instants_s(stamps.midnight_s + DAY_S, zone)[0] - midnight_s
    elapsed_s = wall_s - stamps.midnight_s
    by_day = pd.Series(elapsed_s).groupby(stamps.midnight_s)
    is_counted = (day_s != DAY_S) & (by_day.transform("max").to_numpy() + step_s == day_s)
    is_counted &= by_day.transform("nunique").to_numpy() * step_s == day_s
    utc_s = np.where(is_counted, midnight_s + elapsed_s, utc_s)

    is_marked = ~np.isnan(offsets_s)
    unsure = int((is_unsure & ~is_counted & ~is_marked).sum())
    return np.where(is_marked, wall_s - offsets_s, utc_s), unsure
