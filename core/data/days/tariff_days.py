"""Prices a site's days by its tariffs, and gives dates to a site that has no file. It needs no pandas."""

from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta

import numpy as np

from v2xgym.config.sources import Days, parse_zone
from v2xgym.config.tariff import Tariff
from v2xgym.config.time_ranges import TICK_MINUTES, day_of_leap_year
from v2xgym.data.days.requests import FileDays
from v2xgym.data.days.splits import chosen_dates, split_days
from v2xgym.data.problems import Notes

_DEFAULT_YEAR = (date(2023, 1, 2), date(2023, 12, 31))  # 52 whole weeks
_DAY_MINUTES = 24 * 60


def days_without_files(days: Days, episode_days: int) -> FileDays:
    """The dates that `days` names, or else one year. Their clock never changes."""
    named = [*(days.train or ()), *(days.test or ())]
    if not (days.train and days.test):
        # The split that is not named takes the rest of those years.
        named = [(date(first.year, 1, 1), date(last.year, 12, 31)) for first, last in named]
    ranges = days.only or named or [_DEFAULT_YEAR]
    spans = [np.arange(np.datetime64(first), np.datetime64(last) + 1) for first, last in ranges]
    notes = Notes()
    dates = chosen_dates(np.unique(np.concatenate(spans)), days, notes)
    notes.append(f"no file gives dates, so they run from {dates[0]} to {dates[-1]}; `days.only` sets others")
    return replace(split_days(dates, days, episode_days), notes=tuple(notes))


def with_tariffs(
    site: FileDays, tariffs: dict[str, Tariff], step_minutes: int, start_hour: float
) -> FileDays:
    """Adds each tariff's mean price in every slot, under its config field. Its forecast is exact."""
    # These arrays are (dates, minutes). A day that starts after midnight reaches into the next date.
    clock = np.array([_clock_minutes(day, start_hour, site.timezone or "UTC") for day in site.dates])
    rows = np.arange(len(clock))[:, None]
    days_ahead = clock // _DAY_MINUTES
    dates = [[day + timedelta(ahead) for ahead in range(days_ahead.max() + 1)] for day in site.dates]
    seasons = np.array([[day_of_leap_year(day) for day in row] for row in dates], np.int16)[rows, days_ahead]
    weekdays = np.array([[day.weekday() for day in row] for row in dates], np.int8)[rows, days_ahead]
    values = {}
    for field, tariff in tariffs.items():
        by_minute = tariff.prices()[seasons, weekdays, clock % _DAY_MINUTES // TICK_MINUTES]
        slots = by_minute.reshape(len(clock), -1, step_minutes)
        # A slot within one period takes its price as it is printed, without the rounding of a sum.
        values[field] = np.where(np.ptp(slots, axis=2) == 0, slots[:, :, 0], slots.mean(axis=2))
    notes = [f"{field}: mean {prices.mean():g} per kWh, from its tariff" for field, prices in values.items()]
    return replace(
        site, values=site.values | values, forecasts=site.forecasts | values, notes=(*site.notes, *notes)
    )


def _clock_minutes(day: date, start_hour: float, zone_name: str) -> np.ndarray:
    """The clock in each minute of the 24 hours from `start_hour`, in minutes since `day`'s midnight."""
    zone = parse_zone(zone_name)
    midnight = datetime.combine(day, time())
    start = (midnight + timedelta(hours=start_hour)).replace(tzinfo=zone).astimezone(UTC)

    def shown(minute: int) -> int:
        wall = (start + timedelta(minutes=minute)).astimezone(zone).replace(tzinfo=None)
        return round((wall - midnight) / timedelta(minutes=1))

    if shown(_DAY_MINUTES) - shown(0) == _DAY_MINUTES:
        return shown(0) + np.arange(_DAY_MINUTES, dtype=np.int16)
    return np.array([shown(minute) for minute in range(_DAY_MINUTES)], np.int16)
