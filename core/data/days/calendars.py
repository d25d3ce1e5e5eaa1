"""Places a file's days on the site's calendar."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from v2xgym.config.sources import Placement, SessionLog, parse_zone
from v2xgym.data.parsing.times.zones import to_seconds, to_times
from v2xgym.errors import InputError


@dataclass(frozen=True)
class Calendar:
    """The site's dates that a file covers, wholly or in part."""

    dates: np.ndarray  # datetime64[D], at the site
    start_s: np.ndarray  # when each begins in the file, UTC
    length_s: np.ndarray  # 23 or 25 hours where the file's clock changes
    own_dates: np.ndarray  # in the file, before it was moved
    zone: str  # the clock on which the file is cut

    def take(self, picked: np.ndarray) -> "Calendar":
        arrays = (self.dates, self.start_s, self.length_s, self.own_dates)
        dates, start_s, length_s, own_dates = (array[picked] for array in arrays)
        return Calendar(dates, start_s, length_s, own_dates, self.zone)


def file_calendar(
    first_s: float, last_s: float, source: Placement, site_zone: str, start_hour: float
) -> Calendar:
    """The days from `first_s` to `last_s` (UTC), dated as `source` shifts them to the site."""
    zone = parse_zone(source.moved_from or site_zone)
    into_day = pd.Timedelta(seconds=round(start_hour * 3600))
    local = to_times(np.array([first_s, last_s])).tz_convert(zone).tz_localize(None)
    first, last = (local - into_day).floor("D")
    own_dates = pd.date_range(first, last + pd.Timedelta(days=1))
    is_summer = np.ones(len(own_dates), dtype=bool)
    edges = (own_dates + into_day).tz_localize(zone, ambiguous=is_summer, nonexistent="shift_forward")
    edges_s = to_seconds(edges)
    own_dates = own_dates[:-1]
    whole_weeks = pd.Timedelta(weeks=round(source.shift_years * 365.2425 / 7))
    dates = own_dates + (whole_weeks if source.keep_weekdays else pd.DateOffset(years=source.shift_years))
    site_days, own_days = (one.to_numpy().astype("datetime64[D]") for one in (dates, own_dates))
    calendar = Calendar(site_days, edges_s[:-1], np.diff(edges_s), own_days, source.moved_from or site_zone)
    # Shifted by whole years, 29 February may have no counterpart.
    return calendar if source.keep_weekdays else calendar.take(dates.day == own_dates.day)


def log_calendar(
    arrival_s: np.ndarray, source: SessionLog, site_zone: str, start_hour: float, notes: list[str]
) -> Calendar:
    """The days from a log's first arrival to its last, without the long gaps that it does not cover."""
    calendar = file_calendar(arrival_s.min(), arrival_s.max(), source, site_zone, start_hour)
    arrival_days = calendar.start_s.searchsorted(arrival_s, "right") - 1
    has_arrival = np.isin(np.arange(len(calendar.dates)), arrival_days)
    run = np.cumsum(has_arrival)  # a run is one day with an arrival, and the empty days after it
    is_covered = has_arrival | (np.bincount(run)[run] - 1 <= source.max_gap_days)
    if not is_covered.all():
        notes.append(
            f"days dropped because no vehicle arrives for over `max_gap_days` ({source.max_gap_days}): "
            f"{(~is_covered).sum()}, from {calendar.dates[~is_covered][0]} on"
        )
    return calendar.take(is_covered)


def repeated_yearly(own: Calendar, dates: np.ndarray) -> Calendar:
    """Puts under each of `dates` the file's day of the same ISO week and weekday, where it has one."""
    if own.dates[-1] - own.dates[0] >= np.timedelta64(53, "W"):
        raise InputError(
            f"`every_year` needs a file of one year, and this runs from {own.dates[0]} to {own.dates[-1]}; "
            "use one year of it, or `shift_years`"
        )
    row_of = {day.isocalendar()[1:]: row for row, day in enumerate(own.dates.tolist())}
    rows = np.array([row_of.get(day.isocalendar()[1:], -1) for day in dates.tolist()], int)
    return replace(own.take(rows), dates=dates).take(rows >= 0)
