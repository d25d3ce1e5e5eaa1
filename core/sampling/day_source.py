"""Where a site's days come from, and which of them are held out."""

from datetime import date
from typing import Any

import numpy as np

from v2xgym.config.base import Config, Split
from v2xgym.config.fleets import LoggedFleet
from v2xgym.config.sources import FileSeries
from v2xgym.data.days.requests import FileDays, LogRequest, SeriesRequest
from v2xgym.errors import InputError
from v2xgym.sampling.drawing import CAPACITY, SamplingTables
from v2xgym.sampling.fleet_tables import booking_table, count_ports, quantile_tables
from v2xgym.sampling.series_tables import series_tables

_SALTS = {"train": 0x7472_6169_6E00_0001, "test": 0x7465_7374_0000_0002, "all": 0x616C_6C00_0000_0003}


class DaySource:
    """A config's sampling tables. A seed and a split fix a stream of days, and a day is a place in it.

    Splits never share a day: generated parts have streams of their own, and files have dates of their own.
    """

    def __init__(self, config: Config, targets_are_hard: bool) -> None:
        files = _load_files(config)
        self.ports = count_ports(config, files)
        self.tables = SamplingTables(
            *series_tables(config, files),
            booking_table(config, files, self.ports),
            *quantile_tables(config),
            config.step_h,
            targets_are_hard,
        )
        self.dates: tuple[date, ...] = files.dates if files else ()
        self.notes: tuple[str, ...] = files.notes if files else ()
        self._rows = {"all": np.arange(len(self.dates))}
        if files:
            self._rows |= {"train": np.flatnonzero(files.is_train), "test": np.flatnonzero(files.is_test)}

    @property
    def is_one_day(self) -> bool:
        """Whether every draw is the same day, as in a fully explicit config."""
        specs, bookings = self.tables.specs, self.tables.bookings
        noises = ("level_sd", "swing_sd", "shift_sd_slots", "ripple_sd", "error_sd", "spike_chance")
        fleets, draws = self.tables.fleets, self.tables.quantiles[:, :CAPACITY]
        is_used = np.isin(np.arange(len(fleets)), bookings["microgrid"][bookings["is_drawn"] > 0])
        is_random = (
            np.ptp(draws, axis=2).any(axis=1) | (fleets["models"] > 1) | (fleets["errand_share"] % 1 > 0)
        )
        varies = any(specs[name].any() for name in noises) or (is_used & is_random).any()
        return not varies and len(self.dates) <= 1

    def dates_of(self, split: Split) -> list[date]:
        """The split's dates, or none where the config reads no file."""
        return [self.dates[row] for row in self._rows_of(split)] if self.dates else []

    def streams(self, seeds: np.ndarray, split: Split) -> np.ndarray:
        return _scramble(_scramble(seeds) ^ np.uint64(_SALTS[split]))

    def pick(self, streams: np.ndarray, place: int, split: Split, on: date | str | None = None) -> np.ndarray:
        """Rows of (stream, place, index of the date) for the drawing kernel. `on` fixes the date."""
        picks = np.zeros((len(streams), 3), np.uint64)
        picks[:, 0], picks[:, 1] = streams, place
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
        if not len(self._rows[split]):
            raise InputError(
                f"none of the {len(self.dates)} usable days ({self.dates[0]} to {self.dates[-1]}) "
                f"is a {split} day; set days.{split}, or split: all"
            )
        return self._rows[split]


def _scramble(values: np.ndarray) -> np.ndarray:
    values = (values ^ (values >> np.uint64(33))) * np.uint64(0xFF51AFD7ED558CCD)
    return values ^ (values >> np.uint64(29))


def _load_files(config: Config) -> FileDays | None:
    series = {}
    for name, field in config.series().items():
        if isinstance(field.source, FileSeries):
            known = field.announced or field.quantity == "price"
            forecast: Any = "none" if field.forecast_from else "exact" if known else "past"
            series[name] = SeriesRequest(field.source, field.quantity, forecast)
    logs = {
        name: LogRequest(fleet.sessions, **fleet.defaults.model_dump())
        for name, fleet in config.fleets().items()
        if isinstance(fleet, LoggedFleet)
    }
    if not series and not logs:
        return None
    from v2xgym.data.days.site_days import load_days  # pandas is slow to import

    return load_days(
        series, logs, config.days, step_minutes=config.step_minutes, start_hour=config.start_hour
    )
