"""The days that training learns from, and those that it keeps apart to choose the best weights."""

from collections.abc import Callable

import numpy as np

from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.site import Site
from v2xgym.envs.engine.state import COST
from v2xgym.envs.interfaces.uncontrolled import charge_on_arrival
from v2xgym.sampling.day_source import DaySource

Act = Callable[[np.ndarray, Batch], np.ndarray]  # from a batch's observations to its actions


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
