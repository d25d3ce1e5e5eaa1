"""Which of a site's dates are used, and which of those are for training and for tests. It needs no pandas."""

import math
from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import numpy as np

from v2xgym.config.sources import Days
from v2xgym.config.time_ranges import weekday_mask
from v2xgym.data.days.requests import FileDays
from v2xgym.data.problems import Notes
from v2xgym.errors import InputError

_A_MONDAY = np.datetime64("2001-01-01")


def chosen_dates(dates: np.ndarray, days: Days, notes: Notes) -> np.ndarray:
    """The dates that `days.only` and `days.weekdays` leave."""
    if days.only:
        is_within = _within(dates, days.only, "only")
        notes.add_count("days left out by `days.only`", (~is_within).sum())
        dates = dates[is_within]
    if days.weekdays:
        is_wanted = weekday_mask(days.weekdays)[(dates - _A_MONDAY).astype(int) % 7]
        if not is_wanted.any():
            raise InputError(f"days.weekdays: holds no day from {dates[0]} to {dates[-1]}; name more")
        notes.append(f"days left out by `days.weekdays`: {(~is_wanted).sum()}")
        dates = dates[is_wanted]
    return dates


def first_weekdays(days: Days, episode_days: int) -> list[int]:
    """The weekdays on which episodes begin, from Monday as 0, if none fits within `days.weekdays`."""
    is_named = weekday_mask(days.weekdays or ["Mon-Sun"])
    fits = any(is_named[(first + np.arange(episode_days)) % 7].all() for first in range(7))
    return [] if fits else np.flatnonzero(is_named).tolist()


def beginning_on(files: FileDays, weekdays: list[int]) -> FileDays:
    """Keeps the episodes that begin on these weekdays."""
    kept = np.flatnonzero([files.dates[day].weekday() in weekdays for day in files.first_days])
    if not len(kept):
        raise InputError("days.weekdays: no whole episode begins on these days; name more, or use more dates")
    return replace(
        files,
        first_days=files.first_days[kept],
        first_rows=files.first_rows[kept],
        stays={name: [own[row] for row in kept] for name, own in files.stays.items()},
        turned_away={name: own[kept] for name, own in files.turned_away.items()},
    )


def in_held_out_weeks(dates: np.ndarray, days: Days) -> np.ndarray:
    weeks = days.held_out_weeks if days.fold is None else None
    return np.isin(_iso_weeks(dates), weeks or ())


def _iso_weeks(dates: np.ndarray) -> np.ndarray:
    return np.array([day.isocalendar().week for day in dates.tolist()], int)


def _fold_of(dates: np.ndarray, days: Days, episode_days: int) -> np.ndarray:
    """Each date's fold. Runs of as many weeks as hold an episode go to the folds in turn.

    A config that holds out ISO weeks has folds of ISO weeks, so that a file under every year stays unseen.
    """
    weeks = _iso_weeks(dates) - 1 if days.held_out_weeks else (dates - _A_MONDAY).astype(int) // 7
    return (weeks // math.ceil(episode_days / 7) + 1) % days.folds


def split_days(dates: np.ndarray, days: Days, episode_days: int) -> FileDays:
    """The dates with their splits and the first days of episodes, as yet without series, logs or notes."""
    is_train, is_test = _split_dates(dates, days, episode_days)
    first_days = _first_days(dates, is_train, is_test, episode_days, days.fold is not None)
    return FileDays(tuple(dates.tolist()), first_days, first_days, is_train, is_test)


def _split_dates(dates: np.ndarray, days: Days, episode_days: int) -> tuple[np.ndarray, np.ndarray]:
    """Which dates are for training, and which are held out.

    By default that is every fourth week, or every fourth run of as many weeks as hold an episode.
    """
    if days.fold is not None:
        is_test = _fold_of(dates, days, episode_days) == days.fold
        return ~is_test, is_test
    if days.held_out_weeks:
        is_held_out = in_held_out_weeks(dates, days)
        is_test = _within(dates, days.test, "test") if days.test else is_held_out
        is_train = _within(dates, days.train, "train") if days.train else ~is_test
        return is_train & ~is_held_out, is_test
    if days.train is None and days.test is None:
        run_days = 7 * math.ceil(episode_days / 7)
        is_test = _fold_of(dates, days, episode_days) == 0
        if len(dates) < 4 * run_days or is_test.all() or not is_test.any():
            held_out = max(len(dates) // 4, episode_days) if len(dates) >= 2 * episode_days else 0
            is_test = np.arange(len(dates)) >= len(dates) - held_out
        return ~is_test, is_test
    is_train = _within(dates, days.train, "train")
    is_test = _within(dates, days.test, "test")
    if not days.train:
        return ~is_test, is_test
    if not days.test:
        return is_train, ~is_train
    return is_train, is_test


def _first_days(
    dates: np.ndarray, is_train: np.ndarray, is_test: np.ndarray, episode_days: int, has_folds: bool
) -> np.ndarray:
    """The indices of the dates from which an episode's days follow without a gap, all in one split."""
    begins_run = np.r_[True, (np.diff(dates).astype(int) > 1) | np.diff(is_train) | np.diff(is_test)]
    run = np.cumsum(begins_run)
    firsts = np.arange(max(len(dates) - episode_days + 1, 0))
    firsts = firsts[run[firsts] == run[firsts + episode_days - 1]]
    if not len(firsts):
        raise InputError(
            f"episode_days is {episode_days}, and the files hold at most {np.bincount(run).max()} whole days "
            f"in a row that are all for training or all held out ({dates[0]} to {dates[-1]}); "
            "use longer files, fewer days, or "
            + ("no folds" if has_folds else "longer ranges in days.train and days.test")
        )
    return firsts


def is_among(dates: np.ndarray, ranges: Iterable[tuple[date, date]]) -> np.ndarray:
    is_within = np.zeros(len(dates), dtype=bool)
    for first, last in ranges:
        is_within |= (np.datetime64(first) <= dates) & (dates <= np.datetime64(last))
    return is_within


def _within(dates: np.ndarray, ranges: tuple[tuple[date, date], ...] | None, name: str) -> np.ndarray:
    is_within = is_among(dates, ranges or ())
    if ranges and not is_within.any():
        raise InputError(
            f"days.{name}: holds none of the files' whole days; pick from {dates[0]} to {dates[-1]}"
        )
    return is_within
