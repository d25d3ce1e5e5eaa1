"""The days of a benchmark over folds: each fold's config and test days, and all of them together."""

import contextlib
from datetime import date, timedelta

import numpy as np

from v2xgym.config.base import Config
from v2xgym.config.loading import in_fold
from v2xgym.envs.engine.notes import without_cautions
from v2xgym.envs.engine.site import source_of
from v2xgym.errors import InputError
from v2xgym.evaluation.running.held_out import BenchmarkDays, check_whole, draw_test_days, first_dates

_RANGES_NAMED_IN_A_NOTE = 12


def has_dates(config: Config) -> bool:
    """Whether a site's days have dates, without which it has no folds."""
    return bool(source_of(config).dates)


def fold_configs(config: Config, folds: int) -> list[Config]:
    """The config of each fold. Raises `InputError` if the site cannot be divided into so many."""
    check_whole("folds", folds, 2)
    if config.split == "validation":
        raise InputError(
            "one fold's validation days are another's test days, so they are not pooled; "
            "choose settings within each fold, as with --fold 0 --split validation"
        )
    first = in_fold(config, 0, int(folds))
    return [in_fold(first, fold, None) for fold in range(folds)]


def draw_folds(configs: list[Config], count: int | None, seed: int) -> list[BenchmarkDays]:
    """The test days of each fold: all of them, or `count` in all, shared as evenly as the folds allow."""
    sizes = np.array([len(first_dates(source_of(config), "test")) for config in configs])
    if count is not None:
        check_whole("days", count, 1)
        if count < len(configs):
            raise InputError(
                f"days counts all {len(configs)} folds together, so it cannot be {count}; raise it"
            )
        dealt = [fold for turn in range(sizes.max()) for fold in np.flatnonzero(sizes > turn)]
        sizes = np.bincount(dealt[:count])
    drawn = []
    for config, size in zip(configs, sizes, strict=True):
        with without_cautions() if config.days.fold else contextlib.nullcontext():
            drawn.append(draw_test_days(config, size, seed))
    return drawn


def pooled(folds: list[BenchmarkDays], count: int | None) -> BenchmarkDays:
    """All folds' days, fold after fold. A note that does not hold for all folds names its own."""
    episodes = [episode for fold in folds for episode in fold.episodes]
    notes = [note for note in folds[0].notes if all(note in fold.notes for fold in folds)]
    notes += [
        f"Fold {number}: {note}"
        for number, fold in enumerate(folds)
        for note in fold.notes
        if note not in notes
    ]
    sources = [fold.episodes[0].site.source for fold in folds]
    length = episodes[0].config.length_days
    firsts = [first for source in sources for first in first_dates(source, "test")]
    if count is not None and count != len(firsts):
        notes.append(f"The folds hold {len(firsts)} test episodes, and {len(episodes)} of them are played.")
    tested = {first + timedelta(day) for first in firsts for day in range(length)}
    untested = sorted(set(sources[0].usable_dates) - tested)
    if untested:
        notes.append(
            f"{len(untested)} of {len(sources[0].usable_dates)} dates cannot be tested, as they are left "
            f"over when each fold's weeks are cut into episodes of {length} days: {_as_ranges(untested)}."
        )
    own = episodes[0].config.days.held_out_weeks
    if own and not any(_tests_these_weeks(fold, own) for fold in folds):
        notes.append("The folds take the place of days.held_out_weeks, which is not one of them.")
    return BenchmarkDays(episodes, True, notes, tuple(untested))


def _tests_these_weeks(fold: BenchmarkDays, weeks: tuple[int, ...]) -> bool:
    source = fold.episodes[0].site.source
    tested = set(source.dates_of("test"))
    return all((first in tested) == (first.isocalendar().week in weeks) for first in source.dates)


def _as_ranges(dates: list[date]) -> str:
    known = set(dates)
    firsts, lasts = ([day for day in dates if day + timedelta(step) not in known] for step in (-1, 1))
    ranges = [
        f"{first}" if first == last else f"{first} to {last}"
        for first, last in zip(firsts, lasts, strict=True)
    ]
    more = ", and more in the JSON" if len(ranges) > _RANGES_NAMED_IN_A_NOTE else ""
    return ", ".join(ranges[:_RANGES_NAMED_IN_A_NOTE]) + more
