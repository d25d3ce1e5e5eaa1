"""The days that every policy of a benchmark meets."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from v2xgym.config.base import Config, Split
from v2xgym.envs import Episode
from v2xgym.envs.engine.drawn_batch import DrawnBatch
from v2xgym.envs.engine.notes import notes_of, warn_of_cautions
from v2xgym.errors import InputError
from v2xgym.sampling.day_source import DaySource

USUAL_DAYS = 100


@dataclass(frozen=True)
class BenchmarkDays:
    """The days of a benchmark, whether training can meet them, and notes on them for the report."""

    episodes: list[Episode]
    is_held_out: bool
    notes: list[str]
    untested_dates: tuple[date, ...] = ()  # those that no fold can test


def check_whole(name: str, value: object, least: int) -> None:
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number from {least} up, not {value!r}")


def draw_test_days(config: Config, count: int, seed: int) -> BenchmarkDays:
    """Up to `count` days of the test split, unless the config's is validation. No date comes twice."""
    check_whole("days", count, 1)
    check_whole("seed", seed, 0)
    if fold := config.days.fold:  # or every fold would meet the same generated vehicles and noise
        seed = int(np.random.SeedSequence([seed, fold]).generate_state(1)[0])
    split: Split = "validation" if config.split == "validation" else "test"
    batch = DrawnBatch(config.model_copy(update={"split": split}), 1)
    source = batch.source
    warn_of_cautions(batch.site)
    notes = list(map(str, notes_of(batch.site)))
    is_held_out = not source.is_one_day and len(source.dates) != 1
    dates: list = [source.dates[0] if source.dates else None]
    if not source.is_one_day:
        dates *= count
    if not is_held_out:
        notes.append("This config has only one day, so it is not held out: training meets the same day.")
    elif source.dates:
        known = first_dates(source, split)
        dates = sorted(known[row] for row in np.random.default_rng(seed).permutation(len(known))[:count])
        if len(known) < count:
            notes.append(f"The files hold {len(known)} {split} dates, so those are used in place of {count}.")
    if split == "validation":
        notes.append("These are validation days, for choosing settings. Report a score on test days.")
    episodes = []
    for index, first in enumerate(dates):
        batch.reset(None if index else seed, {"date": first})
        episodes.append(batch.episode())
    return BenchmarkDays(episodes, is_held_out, notes)


def first_dates(source: DaySource, split: Split) -> list[date]:
    """The dates on which the split's episodes begin, thinned so that no two episodes overlap."""
    kept: list[date] = []
    for first in source.dates_of(split):
        if not kept or (first - kept[-1]).days >= source.tables.days:
            kept.append(first)
    return kept
