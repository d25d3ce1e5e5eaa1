"""The days that training learns from, and those that it keeps apart to choose the best weights."""

import datetime
from collections.abc import Callable

import numpy as np

from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.site import Site
from v2xgym.envs.engine.state import COST
from v2xgym.envs.interfaces.uncontrolled import charge_on_arrival
from v2xgym.sampling.day_source import DaySource

Act = Callable[[np.ndarray, Batch], np.ndarray]  # from a batch's observations to its actions


def split_sources(site: Site) -> tuple[DaySource, DaySource]:
    """Splits the site's days into two sources that share no date: one for updates, and one for validation.

    Validation takes every fifth calendar week, since neighbouring days are alike, or the last fifth of a
    short file. Generated days need no such care, and a file with a single episode allows none.
    """
    source = site.source
    split, length = site.config.split, site.config.length_days
    dates = source.dates_of(split)
    weeks = sorted({date.isocalendar().week for date in dates})[2::5]
    in_those_weeks = [date for date in dates if date.isocalendar().week in weeks]
    for held in (in_those_weeks, dates[-max(len(dates) // 5, 1) :]):
        # An episode of several days must not overlap one that is held out.
        near = {date + datetime.timedelta(days) for date in held for days in range(1 - length, length)}
        kept = [date for date in dates if date not in near]
        if held and len(kept) >= 2 * len(held):
            return source.only(split, kept), source.only(split, held)
    return source, source


def play(batch: Batch, act: Act) -> np.ndarray:
    """Plays the batch's days from their start, and returns each one's cost in the site's currency."""
    observations = batch.restart()
    while batch.slot < batch.slots:
        observations = batch.step(act(observations, batch))[0]
    return batch.state.totals[:, COST].copy()


class Validation:
    """Up to `count` fixed days from `source`, among which each of its dates comes equally often."""

    def __init__(self, site: Site, source: DaySource, count: int, seed: int) -> None:
        dates = source.dates_of(site.config.split)
        if 0 < len(dates) <= count:
            count -= count % len(dates)
        picks = source.pick(
            source.streams(np.uint64(seed) + np.arange(count, dtype=np.uint64), "train"), 0, "all"
        )
        if dates:
            # A pick's last column is the index of its date.
            picks[:, 2] = [source.dates.index(dates[day * len(dates) // count]) for day in range(count)]
        rows = source.tables.bookings.shape[1]
        self._batch, by_port = Batch(site, count, rows), Batch(site.by_port(), count, rows)
        for batch in (self._batch, by_port):
            source.draw(picks, batch.state)
        self._uncontrolled_cost = play(by_port, lambda _, batch: charge_on_arrival(batch)).mean()

    def saving(self, act: Act) -> float:
        """The mean saving a day over charging on arrival, in the true reward."""
        return float(self._uncontrolled_cost - play(self._batch, act).mean())
