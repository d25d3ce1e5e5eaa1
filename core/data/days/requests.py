"""What a site asks of its files, and the whole days that it gets back."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import numpy as np

from v2xgym.config.sources import FileSeries, SessionLog

LOGGED_STAY = np.dtype(
    [
        ("port", np.int64),
        ("arrival_h", np.float64),  # from the episode's start
        ("departure_h", np.float64),
        ("capacity_kwh", np.float64),
        ("soc_arrival", np.float64),
        ("soc_target", np.float64),
        ("stated_departure_h", np.float64),  # 0 where the real departure is known
        ("stated_kwh", np.float64),  # as stored energy; 0 where the real need is known
    ]
)


@dataclass(frozen=True)
class SeriesRequest:
    """A series that a site needs from a file."""

    source: FileSeries
    quantity: Literal["price", "power", "carbon"]  # to be given per kWh, in kW, or in kg per kWh
    # Applies if the source names no forecast. With "none", the site makes its own.
    default_forecast: Literal["exact", "past", "none"]


@dataclass(frozen=True)
class LogRequest:
    """A fleet that a site needs from a log of charging sessions."""

    source: SessionLog
    # A log says nothing of batteries, so these are the fleet's defaults.
    capacity_kwh: float
    max_kw: float
    efficiency: float
    soc_min: float
    soc_max: float
    statements: tuple[str, ...] = ()  # those of STATEMENTS that the agent sees in place of the truth


@dataclass(frozen=True, eq=False)
class Month:
    """What a site's files cover of one calendar month."""

    first: date
    days: int
    covered_dates: tuple[date, ...]
    is_covered: np.ndarray  # for each of the month's slots
    first_slots: np.ndarray  # of each date, and of the next month


@dataclass(frozen=True)
class FileDays:
    """The dates that every file covers. Dictionaries are keyed by config field, such as `prices.grid_buy`."""

    dates: tuple[date, ...]
    first_days: np.ndarray  # the indices of the dates on which an episode can begin
    first_rows: np.ndarray  # for each of those, the row of `values` from which the episode's days follow
    is_train: np.ndarray  # (dates,) bool
    is_test: np.ndarray  # (dates,) bool, never true with is_train
    timezone: str | None = None  # the site's clock, where files give the dates
    notes: tuple[str, ...] = ()  # each series' mean, and what was dropped, filled or turned away
    # If every file is moved, the site keeps the clock of the first: its zone, and its own date for each date.
    moved_clock: tuple[str, tuple[date, ...]] | None = None
    # The days of episodes in which the clock changes: a date's index, and the seconds by which they lag it.
    delayed_rows: tuple[tuple[int, float], ...] = ()
    # Each series and its forecast, as (rows, slots): a row for each date, and then the delayed rows.
    # A forecast is absent where the site makes its own.
    values: dict[str, np.ndarray] = field(default_factory=dict)
    forecasts: dict[str, np.ndarray] = field(default_factory=dict)
    # For each log and each first day: the episode's LOGGED_STAY array, and the vehicles that found no port.
    stays: dict[str, list[np.ndarray]] = field(default_factory=dict)
    turned_away: dict[str, np.ndarray] = field(default_factory=dict)
    ports: dict[str, int] = field(default_factory=dict)
    # For a bill: each date's true length, where files give the clock, and then the months that they make.
    lengths_s: tuple[float, ...] = ()
    months: tuple[Month, ...] = ()
