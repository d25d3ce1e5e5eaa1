"""Joins a site's days into calendar months, for its bill. It needs no pandas."""

import calendar
import itertools
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from v2xgym.data.days.requests import FileDays, Month


def runs_of(dates: Sequence[date]) -> list[range]:
    """Returns the indices of each run of dates that follow each other within one month."""
    breaks = [
        row for row, day in enumerate(dates) if not row or day.day == 1 or (day - dates[row - 1]).days > 1
    ]
    return [range(*ends) for ends in itertools.pairwise([*breaks, len(dates)])]


def as_months(files: FileDays, step_minutes: int, episode_days: int) -> FileDays:
    """Makes each month one episode, in which a date has its true 23, 24 or 25 hours.

    A date that the files do not cover, and the time from the month's end to the episode's, hold the values
    of a nearby date. `months` tells the caller to empty those.

    Args:
        files: Single days. A date of 25 hours has a delayed row, and logs have their stays by `runs_of`.
        step_minutes: The length of a slot.
        episode_days: The length of the episodes, which must hold the longest month.
    """
    per_day, step_s = 24 * 60 // step_minutes, 60 * step_minutes
    row_of = {day: row for row, day in enumerate(files.dates)}
    delayed_row_of = {day: len(files.dates) + row for row, (day, _) in enumerate(files.delayed_rows)}
    months, places, first_slots = [], [], {}
    for first in sorted({day.replace(day=1) for day in files.dates}):
        dates = [first.replace(day=day + 1) for day in range(calendar.monthrange(first.year, first.month)[1])]
        covered = [day for day in dates if day in row_of]
        entries, is_covered, row = list[int](), list[bool](), row_of[covered[0]]
        for day in dates:
            row, first_slots[day] = row_of.get(day, row), len(entries)
            slots = round(files.lengths_s[row] / step_s) if files.lengths_s and day in row_of else per_day
            entries += range(row * per_day, row * per_day + min(slots, per_day))
            if slots > per_day:
                end = (delayed_row_of[row] + 1) * per_day
                entries += range(end - (slots - per_day), end)
            is_covered += [day in row_of] * slots
        edges = np.array([*map(first_slots.get, dates), len(entries)])
        months.append(Month(first, len(dates), tuple(covered), np.array(is_covered), edges))
        places.append(entries + (entries[-per_day:] * episode_days)[: episode_days * per_day - len(entries)])

    def joined(tables: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: rows.ravel()[places].reshape(-1, per_day) for name, rows in tables.items()}

    starts = [files.dates[run[0]] for run in runs_of(files.dates)]
    by_month = [
        list(runs)
        for _, runs in itertools.groupby(range(len(starts)), lambda run: starts[run].replace(day=1))
    ]
    stays = {
        name: [
            np.concatenate([_later(own[run], first_slots[starts[run]] * step_minutes / 60) for run in runs])
            for runs in by_month
        ]
        for name, own in files.stays.items()
    }
    count = np.arange(len(months))
    return replace(
        files,
        dates=tuple(month.first for month in months),
        first_days=count,
        first_rows=count * episode_days,
        is_train=count >= 0,
        is_test=count < 0,
        moved_clock=None,
        values=joined(files.values),
        forecasts=joined(files.forecasts),
        stays=stays,
        turned_away={
            name: np.array([own[runs].sum() for runs in by_month]) for name, own in files.turned_away.items()
        },
        months=tuple(months),
    )


def _later(stays: np.ndarray, hours: float) -> np.ndarray:
    stays = stays.copy()
    stays["arrival_h"] += hours
    stays["departure_h"] += hours
    stays["stated_departure_h"] += hours * (stays["stated_departure_h"] > 0)
    return stays
