"""A batch that draws its own days from a config."""

import datetime
import secrets
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from v2xgym.compiled.threads import available_threads
from v2xgym.config.base import Config
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.contract import check_kernels
from v2xgym.envs.engine.model import accept_series
from v2xgym.envs.engine.site import Site, source_of
from v2xgym.envs.episode import Episode
from v2xgym.errors import InputError

Seed = int | Sequence[int | None] | None

# A thread saves more than it costs to wake only if it writes this many observed numbers a step.
_WORK_PER_THREAD = 20_000
_CHECKED_VALUES = 300_000  # some thousands of days, which take milliseconds to draw
_checked_models: set[tuple[str, str | None]] = set()
_checked_series: set[tuple[int, str]] = set()


class DrawnBatch(Batch):
    def __init__(self, config: Config, size: int, threads: int | None = None) -> None:
        if not all(
            isinstance(count, int | np.integer) and count >= 1
            for count in (size, 1 if threads is None else threads)
        ):
            raise InputError(
                f"num_envs and threads must be whole numbers from 1 up, not {size} and {threads}"
            )
        self.source = source_of(config)
        site = Site.of(config, self.source)
        if threads is None:
            threads = max(min(available_threads(), size * site.played.layout.size // _WORK_PER_THREAD), 1)
        super().__init__(site, size, self.source.tables.bookings.shape[1], min(threads, size))
        self._streams: np.ndarray | None = None
        self._place: Any = 0  # in each stream
        self._picks = np.zeros((size, 3), np.uint64)
        self._check_series()
        if (config.env, site.model.variant) not in _checked_models:
            self._check_model()

    def reset(self, seed: Seed = None, options: Mapping[str, Any] | None = None) -> np.ndarray:
        """Begins the next day of each stream. A seed restarts them: environment i takes `seed + i`.

        In a list of seeds, None lets that environment's stream go on.
        """
        options = options or {}
        if unknown := set(options) - {"episode", "date"}:
            raise InputError(
                f"unknown reset option {', '.join(map(str, unknown))}; the options are episode and date"
            )
        if seed is not None or self._streams is None:
            self._streams = self._restarted_streams(seed)
        if "episode" in options:
            episodes = (
                [options["episode"]] * self.size
                if isinstance(options["episode"], Episode)
                else options["episode"]
            )
            if (
                not isinstance(episodes, Sequence)
                or [type(episode) for episode in episodes] != [Episode] * self.size
            ):
                raise InputError(f"the episode option takes an Episode, or a list of {self.size}")
            return self.load(episodes)
        self._picks = self.source.pick(
            self._streams, self._place, self.site.config.split, options.get("date")
        )
        self._place = self._place + 1  # not in place, since joblib may have made the array read-only
        self.source.draw(self._picks, self.state, self.threads)
        return self.restart()

    @property
    def is_seeded(self) -> bool:
        return self._streams is not None

    def shuffle_logged_fleets(self, random: np.random.Generator) -> np.ndarray:
        """Restarts the days just drawn, with logged fleets dealt out among them at random."""
        if len(self.source.tables.bookings) > 1:
            self.state.real_stays[:] = self.state.real_stays[random.permutation(self.size)]
        return self.restart()

    def _restarted_streams(self, seed: Seed) -> np.ndarray:
        if isinstance(seed, int | np.integer):
            seeds: list[Any] = [int(seed) + env for env in range(self.size)]
        else:
            seeds = list(seed) if isinstance(seed, Iterable) else [seed] * self.size
        if len(seeds) != self.size or not all(
            one is None or (isinstance(one, int | np.integer) and one >= 0) for one in seeds
        ):
            raise InputError(
                f"seed must be a whole number from 0 up, or a list of {self.size} such or None, not {seed!r}"
            )
        numbers = [secrets.randbits(63) if one is None else int(one) % 2**64 for one in seeds]
        streams = self.source.streams(np.array(numbers, np.uint64), self.site.config.split)
        goes_on = np.array([one is None and self.is_seeded for one in seeds])
        self._place = goes_on * self._place
        return streams if self._streams is None else np.where(goes_on, self._streams, streams)

    def _check_series(self) -> None:
        """Finds a bad date, and on a config's first use a likely bad draw, before training does."""
        if self.site.model.check_series is accept_series:
            return
        dates, tables = self.source.dates, self.source.tables
        given = tables.specs.tobytes() + (b"" if dates else tables.values.tobytes())
        key = hash(given + self.site.table.tobytes()), self.site.config.env
        draws = 1 if key in _checked_series else _CHECKED_VALUES // self.state.series[0].size
        places = np.arange(max(len(dates), draws, 1), dtype=np.uint64)
        picks = np.column_stack([0 * places, places, places % max(len(dates), 1)])
        series = self.source.draw_apart(picks, with_stays=False).series
        if fault := self.site.model.check_series(series):
            raise InputError(fault[1] + (f" (on {dates[fault[0] % len(dates)]})" if dates else ""))
        _checked_series.add(key)

    def _check_model(self) -> None:
        one = Batch(self.site.played, 1, self.state.stays.shape[1])
        self.source.draw(np.zeros((1, 3), np.uint64), one.state)
        check_kernels(one.site, one.pinned)
        _checked_models.add((self.site.config.env, self.site.model.variant))

    def _date(self, env: int) -> datetime.date | None:
        return self.source.dates[int(self._picks[env, 2])] if self.source.dates else None


def first_seed(env: Any) -> int:
    """The seed of a Gymnasium environment that was given none, so that `np_random_seed` repeats its days."""
    return env.np_random_seed if env.np_random_seed >= 0 else int(env.np_random.integers(2**63))
