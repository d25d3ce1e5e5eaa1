"""Places a file's days on the site's calendar, and splits those into training and test days."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from v2xgym.config.sources import Days, Placement, parse_zone
from v2xgym.data.parsing.stamps import DAY_S
from v2xgym.data.parsing.zones import to_seconds, to_times
from v2xgym.errors import InputError

_A_MONDAY = np.datetime64("2001-01-01")


@dataclass(frozen=True)
class Calendar:
    """The site's dates that a file covers, wholly or in part."""

    dates: np.ndarray  # datetime64[D], at the site
    start_s: np.ndarray  # when each begins in the file, UTC
    has_clock_change: np.ndarray

    def take(self, picked: np.ndarray) -> "Calendar":
        return Calendar(self.dates[picked], self.start_s[picked], self.has_clock_change[picked])


def file_calendar(
    first_s: float, last_s: float, source: Placement, site_zone: str, start_hour: float
) -> Calendar:
    """The days from `first_s` to `last_s` (UTC), dated as `source` shifts them to the site."""
    zone = parse_zone(source.moved_from or site_zone)
    into_day = pd.Timedelta(seconds=round(start_hour * 3600))
    first, last = (to_times(np.array([first_s, last_s])).tz_convert(zone).tz_localize(None) - into_day).floor(
        "D"
    )
    own_dates = pd.date_range(first, last + pd.Timedelta(days=1))
    is_summer = np.ones(len(own_dates), dtype=bool)
    edges_s = to_seconds(
        (own_dates + into_day).tz_localize(zone, ambiguous=is_summer, nonexistent="shift_forward")
    )
    own_dates = own_dates[:-1]
    if source.keep_weekdays:
        dates = own_dates + pd.Timedelta(weeks=round(source.shift_years * 365.2425 / 7))
        exists = np.ones(len(dates), dtype=bool)
    else:
        dates = own_dates + pd.DateOffset(years=source.shift_years)
        exists = dates.day == own_dates.day  # 29 February may have no counterpart
    return Calendar(dates.to_numpy().astype("datetime64[D]"), edges_s[:-1], np.diff(edges_s) != DAY_S).take(
        exists
    )


def is_weekend(dates: np.ndarray) -> np.ndarray:
    return ~np.is_busday(dates)


def split_dates(dates: np.ndarray, days: Days, episode_days: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Which dates are for training, and which are held out.

    By default that is every fourth week, or every fourth run of as many weeks as hold an episode.
    """
    if days.train is None and days.test is None:
        run_days = 7 * -(-episode_days // 7)
        is_test = (dates - _A_MONDAY).astype(int) // run_days % 4 == 3
        if len(dates) < 4 * run_days or is_test.all() or not is_test.any():
            held_out = max(len(dates) // 4, episode_days) if len(dates) >= 2 * episode_days else 0
            is_test = np.arange(len(dates)) >= len(dates) - held_out
        return ~is_test, is_test
    is_train, is_test = _within(dates, days.train, "train"), _within(dates, days.test, "test")
    return (is_train if days.train else ~is_test), (is_test if days.test else ~is_train)


def first_days(dates: np.ndarray, is_train: np.ndarray, is_test: np.ndarray, episode_days: int) -> np.ndarray:
    """The indices of the dates from which an episode's days follow without a gap, all in one split."""
    begins_run = np.r_[True, (np.diff(dates).astype(int) > 1) | np.diff(is_train) | np.diff(is_test)]
    run = np.cumsum(begins_run)
    firsts = np.arange(max(len(dates) - episode_days + 1, 0))
    firsts = firsts[run[firsts] == run[firsts + episode_days - 1]]
    if not len(firsts):
        raise InputError(
            f"episode_days is {episode_days}, and the files hold at most {np.bincount(run).max()} whole days "
            f"in a row that are all for training or all held out ({dates[0]} to {dates[-1]}); "
            "use longer files, fewer days, or longer ranges in days.train and days.test"
        )
    return firsts


def _within(dates: np.ndarray, ranges: tuple[tuple[date, date], ...] | None, name: str) -> np.ndarray:
    is_within = np.zeros(len(dates), dtype=bool)
    for first, last in ranges or ():
        is_within |= (np.datetime64(first) <= dates) & (dates <= np.datetime64(last))
    if ranges and not is_within.any():
        raise InputError(
            f"days.{name}: holds none of the files' whole days; pick from {dates[0]} to {dates[-1]}"
        )
    return is_within
