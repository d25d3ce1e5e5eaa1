"""Makes the hours of an episode follow each other across a change of the clock.

Each day of an episode is 24 hours. After a change, those begin an hour later or earlier than their date does.
"""

from dataclasses import replace
from datetime import date

import numpy as np

from v2xgym.data.days.calendars import Calendar
from v2xgym.data.days.requests import FileDays
from v2xgym.data.days.series_days import SeriesDays
from v2xgym.data.parsing.times.stamps import DAY_S
from v2xgym.data.problems import Notes
from v2xgym.errors import InputError


def delays_s(calendar: Calendar, first_days: np.ndarray, episode_days: int) -> np.ndarray:
    """How long after the start of its date each day of each episode begins, as (episodes, days)."""
    lost_s = np.r_[0, np.cumsum(DAY_S - calendar.length_s)]
    return lost_s[first_days[:, None] + np.arange(episode_days)] - lost_s[first_days, None]


def covered_episodes(
    site: FileDays, calendars: dict[str, Calendar], cut: dict[str, SeriesDays], days: int, notes: Notes
) -> FileDays:
    """Leaves out the episodes that a change of the clock takes into an hour that a series lacks."""
    is_covered = np.ones(len(site.first_days), bool)
    for field, series in cut.items():
        start_s = calendars[field].start_s[site.first_days[:, None] + np.arange(days)]
        is_covered &= series.covers(start_s + delays_s(calendars[field], site.first_days, days)).all(axis=1)
        if not is_covered.any():
            raise InputError(
                f"{field}: the clock changes, and the file lacks an hour of the {24 * days} that follow "
                f"the start of {site.dates[site.first_days[0]]}; use a longer file, or fewer episode_days"
            )
    notes.add_count("episodes dropped for lacking an hour after a clock change", (~is_covered).sum())
    return replace(site, first_days=site.first_days[is_covered])


def with_delayed_rows(
    site: FileDays, calendars: dict[str, Calendar], episode_days: int, notes: Notes
) -> tuple[FileDays, dict[str, np.ndarray]]:
    """Gives rows of their own to the episodes in which a clock changes, and chooses the site's clock.

    `calendars` hold the site's dates. The second result is each file's delay in each of the new rows.
    """
    days = site.first_days[:, None] + np.arange(episode_days)
    delay_s = np.array([delays_s(one, site.first_days, episode_days) for one in calendars.values()])
    is_delayed = delay_s.any(axis=(0, 2))
    # Episodes that begin at the same time of day in UTC can share their rows.
    times_of_day_s = np.array([one.start_s[site.first_days] % DAY_S for one in calendars.values()]).T
    kinds = np.unique(times_of_day_s, axis=0, return_inverse=True)[1].reshape(-1, 1)
    keys = (kinds * len(site.dates) + days)[is_delayed]
    distinct, picked = np.unique(keys, return_index=True)
    first_rows = site.first_days.copy()
    first_rows[is_delayed] = len(site.dates) + np.searchsorted(distinct, keys[:, 0])
    row_delay_s = {
        field: one[is_delayed].ravel()[picked] for field, one in zip(calendars, delay_s, strict=True)
    }

    leading = _leading(site, calendars)
    clock = calendars[leading]
    for field, calendar in calendars.items():
        notes.add_count(
            f"{field}: episodes in which its clock changes on another day than that of {leading}, so that "
            "the two run an hour apart, which `days.clock_change: drop` avoids",
            (calendar.length_s != clock.length_s)[days].any(axis=1).sum(),
        )
    delayed = zip((distinct % len(site.dates)).tolist(), row_delay_s[leading].tolist(), strict=True)
    return replace(
        site, delayed_rows=tuple(delayed), first_rows=first_rows, moved_clock=_moved_clock(site, clock)
    ), row_delay_s


def with_true_lengths(
    site: FileDays, calendars: dict[str, Calendar]
) -> tuple[FileDays, dict[str, np.ndarray]]:
    """In place of `with_delayed_rows`, for a bill: a date of 25 hours gets a row that ends with it."""
    clock = calendars[_leading(site, calendars)]
    days = np.flatnonzero(clock.length_s > DAY_S)
    delayed = zip(days.tolist(), (clock.length_s[days] - DAY_S).tolist(), strict=True)
    return replace(
        site,
        delayed_rows=tuple(delayed),
        moved_clock=_moved_clock(site, clock),
        lengths_s=tuple(clock.length_s.tolist()),
    ), {field: np.maximum(one.length_s[days] - DAY_S, 0) for field, one in calendars.items()}


def _leading(site: FileDays, calendars: dict[str, Calendar]) -> str:
    """The field whose clock the site keeps: the first that has not been moved, if there is one."""
    return min(calendars, key=lambda field: _moved_clock(site, calendars[field]) is not None)


def _moved_clock(site: FileDays, calendar: Calendar) -> tuple[str, tuple[date, ...]] | None:
    is_moved = calendar.zone != site.timezone or (calendar.own_dates != calendar.dates).any()
    return (calendar.zone, tuple(calendar.own_dates.tolist())) if is_moved else None
