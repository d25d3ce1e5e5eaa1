"""Lays a hub's lists and generated parts, which count from an episode's start, over calendar months."""

import copy
import math
from datetime import date
from typing import Any

import numpy as np

from v2xgym.config.base import Config
from v2xgym.config.fleets import ArrivingFleet, ListedFleet, LoggedFleet
from v2xgym.data.days.requests import Month
from v2xgym.data.days.splits import first_weekdays
from v2xgym.sampling.day_source import DaySource
from v2xgym.sampling.tables import DAILY_ARRIVALS, DrawnDays

_LONGEST_DAYS = 32  # 31 days, and the hour that a change of the clock adds
_A_MONDAY = date(2001, 1, 1)
_CLOCK_CHANGE_HOUR = 3


def lengthened(config: Any) -> Config:
    """The config with so many of its episodes in a row that they hold any month, after the first of them."""
    repeats, hours = math.ceil(_LONGEST_DAYS / config.episode_days) + 1, 24 * config.episode_days
    days: dict[str, Any] = {"clock_change": "keep"}
    if first_weekdays(config.days, config.episode_days):
        days["weekdays"] = None
    fleet = config.fleet
    if isinstance(fleet, ListedFleet):
        vehicles = tuple(
            _later(vehicle, hours * repeat).model_copy(
                update={"port": port, "trips": tuple(_later(trip, hours * repeat) for trip in vehicle.trips)}
            )
            for repeat in range(repeats)
            for port, vehicle in zip(fleet.ports(), fleet.vehicles, strict=True)
        )
        fleet = fleet.model_copy(update={"vehicles": vehicles})
    elif isinstance(fleet, ArrivingFleet):
        fleet = fleet.model_copy(
            update={"arrivals_per_day": tuple(fleet.daily_arrivals(config.episode_days))}
        )
    changes = {"episode_days": repeats * config.episode_days, "days": config.days.model_copy(update=days)}
    return config.model_copy(update=changes | {"fleet": fleet})


def _later(section: Any, hours: int) -> Any:
    times = {key: value + hours for key, value in section if key.endswith("_h") and value is not None}
    return section.model_copy(update=times)


def draw_month(config: Any, source: DaySource, month: Month, seed: int) -> DrawnDays:
    """Draws a month from the `lengthened` config's source, with its patterns on their days and hours."""
    weekday = min(first_weekdays(config.days, config.episode_days), default=0)
    # The month begins on this day of the longer episode. A day before it lets vehicles stay overnight.
    start = ((month.first - _A_MONDAY).days - weekday - 1) % config.episode_days + 1
    stream = source.streams(np.array([seed], np.uint64), "all")
    picks = source.pick(stream, 12 * month.first.year + month.first.month, "all", month.first)
    arriving_days = [start + day.day - 1 for day in month.covered_dates]
    drawn = _from_day(source, start, [start - 1, *arriving_days]).draw_apart(picks)
    true_slots = _true_slots(config, month, drawn.series.shape[1])
    generated = _generated_columns(source.tables.specs)
    drawn_slots = np.searchsorted(true_slots, np.arange(drawn.series.shape[1]), "right") - 1
    for table in (drawn.series[0], drawn.forecasts[0]):
        table[:, generated] = table[drawn_slots.clip(max=len(table) - 1)][:, generated]
    if isinstance(config.fleet, LoggedFleet):
        return drawn
    turned_away = drawn.turned_away - _from_day(source, start, [start - 1]).draw_apart(picks).turned_away
    stays = _from_slot(drawn.stays[0], start * config.slots_per_day, true_slots)
    return drawn._replace(stays=stays[None], turned_away=turned_away)


def _from_day(source: DaySource, start: int, arriving_days: list[int]) -> DaySource:
    """A copy whose lists of values begin with that day, and whose random arrivals come only on those."""
    tables, moved = source.tables, copy.copy(source)
    values, forecasts, quantiles = tables.values.copy(), tables.forecasts.copy(), tables.quantiles.copy()
    for spec in tables.specs:
        if spec["by_day"] and not spec["dated"]:
            rows = slice(spec["row"], spec["row"] + tables.days)
            values[rows] = forecasts[rows] = np.roll(values[rows], -start, axis=0)
    quantiles[:, DAILY_ARRIVALS] *= np.isin(np.arange(quantiles.shape[2]), arriving_days)
    moved.tables = tables._replace(values=values, forecasts=forecasts, quantiles=quantiles)
    return moved


def _true_slots(config: Any, month: Month, slots: int) -> np.ndarray:
    """For each edge of a slot in days of 24 hours, the month's edge with the same time on the clock."""
    per_day, drawn = config.slots_per_day, np.arange(slots + 1)
    gained = month.first_slots - np.arange(month.days + 1) * per_day
    change = round((_CLOCK_CHANGE_HOUR - config.start_hour) % 24 / config.step_h)
    true_slots = drawn + gained[((drawn - change) // per_day + 1).clip(max=month.days)]
    return np.minimum.accumulate(true_slots[::-1])[::-1]


def _generated_columns(specs: np.ndarray) -> np.ndarray:
    """The series to which no file or tariff adds anything."""
    dated: set[int] = set()
    for spec in specs:
        if spec["dated"] or (spec["follows"] >= 0 and {spec["follows"], spec["towards"]} & dated):
            dated.add(spec["column"])
    return np.setdiff1d(specs["column"], list(dated))


def _from_slot(stays: np.ndarray, first: int, true_slots: np.ndarray) -> np.ndarray:
    """The stays from that slot on, in the month's slots. One that has begun keeps its share of the need."""
    remains = (stays["departure"] > first) | (stays["arrival"] >= first)
    stays = stays[(stays["port"] >= 0) & remains]
    vehicles = stays[~stays["is_battery"]]
    has_begun, states_departure = vehicles["arrival"] < first, vehicles["stated_departure"] > 0
    begun = vehicles[has_begun]
    vehicles[has_begun] = with_share_of_need(
        begun, (begun["departure"] - first) / (begun["departure"] - begun["arrival"])
    )
    for name in ("arrival", "departure", "stated_departure"):
        vehicles[name] = true_slots[(vehicles[name] - first).clip(0)]
    stated = np.maximum(vehicles["stated_departure"], vehicles["arrival"] + 1)
    vehicles["stated_departure"] = stated * states_departure
    stays[~stays["is_battery"]] = vehicles
    return stays


def with_share_of_need(stays: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Lowers these stays' needs and requests in place, and returns them."""
    for name in ("target_kwh", "requested_kwh"):
        stays[name] -= (1 - shares) * np.maximum(stays[name] - stays["arrival_kwh"], 0)
    stays["stated_kwh"] *= shares
    return stays
