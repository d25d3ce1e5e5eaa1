"""Where a site's days come from, and which of them are held out."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from v2xgym.config.base import Config, Split
from v2xgym.config.fleets import LoggedFleet
from v2xgym.config.sources import FileSeries, SessionLog
from v2xgym.config.tariff import Tariff
from v2xgym.data.days.months import as_months
from v2xgym.data.days.requests import FileDays, LogRequest, SeriesRequest
from v2xgym.data.days.splits import beginning_on, first_weekdays
from v2xgym.data.days.tariff_days import days_without_files, with_tariffs
from v2xgym.data.days.urdb import read_urdb
from v2xgym.data.problems import Notes
from v2xgym.errors import InputError, naming
from v2xgym.sampling.drawing import draw_days, parts_in_use
from v2xgym.sampling.fleet_tables import booking_table, count_ports, quantile_tables
from v2xgym.sampling.series_tables import series_tables
from v2xgym.sampling.stays import ARRIVING, DRAWN, STAY_FACTS
from v2xgym.sampling.tables import CAPACITY, DrawnDays, SamplingTables

_SALTS = {
    "train": 0x7472_6169_6E00_0001,
    "fit": 0x7472_6169_6E00_0001,  # generated days never repeat, so none need be kept from it
    "validation": 0x7661_6C69_6400_0004,
    "test": 0x7465_7374_0000_0002,
    "all": 0x616C_6C00_0000_0003,
}


class DaySource:
    """Draws the episodes of one config.

    A seed and a split fix an endless stream of episodes. A pick names one of them by its stream, its place
    in that stream and its date, and always gives the same episode. Splits never share a day: generated parts
    have streams of their own, and files have dates of their own.

    Args:
        config: The site. Its files are read now.
        targets_are_hard: Whether each vehicle's target is lowered to what full power can reach.
        by_month: Whether each episode is a calendar month, followed by empty slots up to the config's length.

    Attributes:
        ports: The number of vehicle ports in each microgrid.
        tables: The arrays that the drawing kernel reads.
        dates: The dates on which an episode can begin. It is empty without files or tariffs.
        usable_dates: Those, and the dates on which an episode can only go on.
        months: With `by_month`, what the files cover of each episode.
        notes: What was assumed, changed or left out while reading the files.

    Raises:
        InputError: If a file cannot be read, or does not fit the config.
    """

    timezone: str | None = None  # the site's clock, where files give one
    moved_clock: tuple[str, dict[date, date]] | None = None  # as in `FileDays`, by the site's date
    usable_dates: tuple[date, ...] = ()

    def __init__(self, config: Config, targets_are_hard: bool, by_month: bool = False) -> None:
        files = _load_files(config, by_month)
        self.months = files.months if files else ()
        self.ports = count_ports(config, files)
        try:
            config.check_ports(sum(self.ports))
        except ValueError as error:
            raise InputError(str(error)) from None
        bookings = booking_table(config, files, self.ports)
        self.tables = SamplingTables(
            *series_tables(config, files),
            bookings,
            sum(files.turned_away.values() if files else (), np.zeros(len(bookings), np.int64)),
            *quantile_tables(config),
            files.first_rows if files else np.zeros(1, np.int64),
            config.length_days,
            config.step_h,
            targets_are_hard,
        )
        self.dates: tuple[date, ...] = tuple(files.dates[day] for day in files.first_days) if files else ()
        self.timezone = files.timezone if files else None
        if files and files.moved_clock:
            zone, own_dates = files.moved_clock
            self.moved_clock = zone, dict(zip(files.dates, own_dates, strict=True))
        self.notes: tuple[str, ...] = files.notes if files else ()
        self._rows = {"all": np.arange(len(self.dates))}
        if files:
            self._rows["train"] = np.flatnonzero(files.is_train[files.first_days])
            self._rows["test"] = np.flatnonzero(files.is_test[files.first_days])
            self.usable_dates = files.dates
        if config.days.fold is not None and not by_month:
            self._check_fold(config.days.fold, config.days.folds)

    def _check_fold(self, fold: int, folds: int) -> None:
        if not self.dates:
            raise InputError(
                "folds divide dates, and this site has none, since no file or tariff gives any; do without "
                "folds, as its generated test days are never trained on and more of them can be played"
            )
        for split, word in (("test", "test"), ("train", "train on")):
            if not len(self._rows[split]):
                raise InputError(
                    f"fold {fold} of {folds} has no episode to {word}, since folds take whole weeks from "
                    f"Monday and the dates run from {self.usable_dates[0]} to {self.usable_dates[-1]}; "
                    "use more weeks, or fewer folds or none"
                )

    def __setstate__(self, saved: dict[str, Any]) -> None:
        # joblib hands large arrays over as read-only views of a file, which the kernel would be compiled for.
        self.__dict__.update(saved)
        tables: list[Any] = [np.array(one) if np.ndim(one) else one for one in self.tables]
        self.tables = type(self.tables)(*tables)

    def draw(self, picks: np.ndarray, state: Any, threads: int = 1) -> None:
        """Writes the episode of each pick into a batch.

        Args:
            picks: (envs, 3), as `pick` returns them.
            state: The batch's `State`, whose series, forecasts and stays are overwritten.
            threads: The number of cores to use.
        """
        self._draw(picks, threads, state.series, state.forecasts, state.real_stays, state.turned_away)

    def draw_apart(self, picks: np.ndarray, with_stays: bool = True) -> DrawnDays:
        """Draws the episode of each pick into new arrays.

        Args:
            picks: (episodes, 3), as `pick` returns them.
            with_stays: False draws only the series and their forecasts.

        Returns:
            The episodes, along the first axis of each array.
        """
        tables = self.tables
        count, columns = len(picks), tables.specs["column"].max() + 1
        series, forecasts = np.zeros((2, count, tables.days * tables.values.shape[1], columns))
        stays = np.zeros((count, tables.bookings.shape[1] * with_stays), STAY_FACTS)
        return self._draw(picks, 1, series, forecasts, stays, np.zeros(count, np.int64))

    def training_picks(self, seed: int, count: int, place: int = 0) -> np.ndarray:
        """The picks of a batch of training environments.

        Args:
            seed: The seed of the first environment. The others count up from it.
            count: The number of environments.
            place: The number of episodes that each has drawn before.

        Returns:
            (count, 3) picks.
        """
        seeds = np.uint64(seed) + np.arange(count, dtype=np.uint64)
        return self.pick(self.streams(seeds, "train"), place, "train")

    def _draw(self, picks: np.ndarray, threads: int, *arrays: np.ndarray) -> DrawnDays:
        drawn = DrawnDays._make([*arrays, np.empty((len(picks), self.tables.fleets["ports"].max()))])
        draw_days(threads, len(picks), self.tables, drawn, picks, *self._parts_in_use)
        return drawn

    @cached_property
    def _parts_in_use(self) -> tuple[bool | None, bool | None]:
        return parts_in_use(self.tables)

    @property
    def is_one_day(self) -> bool:
        """Whether every draw is the same day, as in a fully explicit config."""
        specs = self.tables.specs
        bookings = self.tables.bookings
        fleets = self.tables.fleets
        noises = ("level_sd", "swing_sd", "shift_sd_slots", "ripple_sd", "error_sd", "spike_chance")
        has_noise = any(specs[name].any() for name in noises)
        has_spread = np.ptp(self.tables.quantiles[:, :CAPACITY], axis=2).any(axis=1)
        is_random = has_spread | (fleets["models"] > 1) | (fleets["errand_share"] % 1 > 0)
        draws_vehicles = is_random[bookings["microgrid"][bookings["kind"] == DRAWN]].any()
        return not (has_noise or draws_vehicles or ARRIVING in bookings["kind"] or len(self.dates) > 1)

    def dates_of(self, split: Split) -> list[date]:
        """The dates on which the split's episodes begin, or none where the config reads no file."""
        return [self.dates[row] for row in self._rows_of(split)] if self.dates else []

    def keeping_apart(self, split: Split) -> tuple["DaySource", "DaySource"]:
        """Two copies of this source, in which `split` has only its dates to fit on, and only the others."""
        copies = object.__new__(DaySource), object.__new__(DaySource)
        for copy, rows in zip(copies, self._fit_and_validation(split), strict=True):
            vars(copy).update(vars(self), _rows=self._rows | {split: rows})
        return copies

    def _fit_and_validation(self, split: Split) -> tuple[np.ndarray, np.ndarray]:
        """Divides the split's rows into two parts that share no date. If it is too short, both have all.

        Validation takes every fifth calendar week, since neighbouring days are alike, or the last fifth of a
        short file.
        """
        rows, length = self._rows_of(split) if self.dates else self._rows["all"], self.tables.days
        days = np.array([self.dates[row].toordinal() for row in rows], int)
        weeks = np.array([self.dates[row].isocalendar().week for row in rows], int)
        is_last = np.arange(len(rows)) >= len(rows) - max(len(rows) // 5, 1)
        for is_held in (np.isin(weeks, np.unique(weeks)[2::5]), is_last):
            # An episode of several days must not overlap one that is held out.
            is_kept = ~np.isin(days, days[is_held, None] + np.arange(1 - length, length))
            if is_held.any() and is_kept.sum() >= 2 * is_held.sum():
                return rows[is_kept], rows[is_held]
        return rows, rows

    def dates_covered(self, split: Split) -> list[date]:
        """Every date that is part of one of the split's episodes."""
        days = range(self.tables.days)
        return sorted({first + timedelta(day) for first in self.dates_of(split) for day in days})

    def streams(self, seeds: np.ndarray, split: Split) -> np.ndarray:
        """The key of the split's stream of episodes for each seed. Both arrays are uint64."""
        return _scramble(_scramble(seeds) ^ np.uint64(_SALTS[split]))

    def pick(
        self, streams: np.ndarray, place: int | np.ndarray, split: Split, on: date | str | None = None
    ) -> np.ndarray:
        """Names one episode in each stream.

        Args:
            streams: (envs,) keys from `streams`.
            place: The position in every stream, or in each, from 0.
            split: The split from whose dates one is drawn, where the site has dates.
            on: A first date to use instead, from any split.

        Returns:
            (envs, 3) uint64 rows of the stream, the place and an index into `dates`.

        Raises:
            InputError: If `on` is not one of `dates`, or the split has no date.
        """
        picks = np.zeros((len(streams), 3), np.uint64)
        picks[:, 0] = streams
        picks[:, 1] = place
        if on is not None:
            known = [day.isoformat() for day in self.dates]
            if str(on) not in known:
                span = (
                    f"{known[0]} to {known[-1]}, less dropped days" if known else "none, as it reads no file"
                )
                raise InputError(f"date {on} is not one of this site's days ({span})")
            picks[:, 2] = known.index(str(on))
        elif self.dates:
            rows = self._rows_of(split)
            picks[:, 2] = rows[_scramble(picks[:, 0] + _scramble(picks[:, 1])) % np.uint64(len(rows))]
        return picks

    def _rows_of(self, split: Split) -> np.ndarray:
        if split not in self._rows:
            fit, validation = self._fit_and_validation("train")
            if fit is validation:
                raise InputError(
                    f"split is {split}, and {len(fit)} training episodes are too few to keep some apart; "
                    "use longer files, or split: train"
                )
            self._rows = self._rows | {"fit": fit, "validation": validation}
        if not len(self._rows[split]) and self.tables.days > 1:
            raise InputError(
                f"the files hold no {self.tables.days} {split} days in a row; "
                f"set days.{split} to a longer range, or shorten the episode"
            )
        if not len(self._rows[split]):
            raise InputError(
                f"none of the {len(self.dates)} usable days ({self.dates[0]} to {self.dates[-1]}) "
                f"is a {split} day; set days.{split}, or split: all"
            )
        return self._rows[split]


def _scramble(values: np.ndarray) -> np.ndarray:
    values = (values ^ (values >> np.uint64(33))) * np.uint64(0xFF51AFD7ED558CCD)
    return values ^ (values >> np.uint64(29))


def _load_files(config: Config, by_month: bool = False) -> FileDays | None:
    series, tariffs, notes, needs_dates = {}, {}, Notes(), False
    for path, source, field in config.terms():
        if isinstance(source, FileSeries) and field.quantity == "price":
            with naming(path):
                if found := read_urdb(source):
                    source = found.tariff
                    notes.add_for(path, found.notes)
        if isinstance(source, Tariff):
            tariffs[path] = source
            needs_dates |= field.quantity != "demand" or not source.is_same_every_day
        elif isinstance(source, FileSeries):
            forecast: Any = "past"
            if field.forecast_from:
                forecast = "none" if source is field.source else "past"
            elif field.announced or field.quantity in ("price", "limit"):
                forecast = "exact"
            quantity: Any = "power" if field.quantity in ("limit", "scale") else field.quantity
            series[path] = SeriesRequest(source, quantity, forecast)
    if config.days.holidays and not needs_dates:
        raise InputError("days.holidays changes only tariffs, and this site has none; remove it")
    logs = {}
    for name, fleet in config.fleets().items():
        if isinstance(fleet, LoggedFleet):
            log = fleet.sessions
            storage = fleet.defaults.model_dump(exclude={"taper_soc"})
            logs[name] = LogRequest(log, **storage, statements=_statements(config, log))
            if log.use_stated_energy and getattr(config, "allow_discharge", False):
                reason = "a charger that discharges reads the battery"
                notes.append(f"{name}: stated energy is not used, as {reason}")
    weekdays = [] if by_month else first_weekdays(config.days, config.length_days)
    days = config.days.model_copy(update={"weekdays": None}) if weekdays else config.days
    if series or logs:
        from v2xgym.data.days.site_days import load_days  # pandas is slow to import

        files = load_days(
            series,
            logs,
            days,
            step_minutes=config.step_minutes,
            start_hour=config.start_hour,
            episode_days=config.length_days,
            by_month=by_month,
        )
    elif needs_dates or (by_month and days.only):
        files = days_without_files(days, 1 if by_month else config.length_days)
    else:
        return None
    files = replace(beginning_on(files, weekdays) if weekdays else files, notes=(*files.notes, *notes))
    if tariffs:
        priced = {path for path, _, field in config.terms() if field.quantity != "demand"}
        files = with_tariffs(files, tariffs, priced, config)
    return as_months(files, config.step_minutes, config.length_days) if by_month else files


def _statements(config: Config, log: SessionLog) -> tuple[str, ...]:
    """Which of the drivers' statements the agent sees in place of the truth.

    It sees none where targets are hard, since those can be met only by an agent that knows the truth.
    """
    if getattr(config, "unmet_price", None) is None:
        return ()
    statements = []
    if log.use_stated_departure:
        statements.append("departure")
    if log.use_stated_energy and not getattr(config, "allow_discharge", False):
        statements.append("energy")
    return tuple(statements)
