"""Prices a site's days by its tariffs, and gives dates to a site that has no file. It needs no pandas."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta

import numpy as np

from v2xgym.config.base import Config
from v2xgym.config.sources import Days, parse_zone
from v2xgym.config.tariff import Tariff
from v2xgym.config.time_ranges import TICK_MINUTES, day_of_leap_year, holidays_among
from v2xgym.data.days.requests import FileDays
from v2xgym.data.days.splits import chosen_dates, split_days
from v2xgym.data.problems import Notes
from v2xgym.errors import InputError

MAX_YEARS = 50  # of the dates of a site without files

_DEFAULT_YEAR = (date(2023, 1, 2), date(2023, 12, 31))  # 52 whole weeks
_DAY_MINUTES = 24 * 60
_SUNDAY = 6


def days_without_files(days: Days, episode_days: int) -> FileDays:
    """The dates that `days` names, or else one year. Their clock never changes."""
    named = [*(days.train or ()), *(days.test or ())]
    if not (days.train and days.test):
        # The split that is not named takes the rest of those years.
        named = [(date(first.year, 1, 1), date(last.year, 12, 31)) for first, last in named]
    ranges = days.only or named or [_DEFAULT_YEAR]
    notes = Notes()
    dates = chosen_dates(
        _dates_in(ranges, "days.only" if days.only else "days.train and days.test"), days, notes
    )
    notes.append(f"no file gives dates, so they run from {dates[0]} to {dates[-1]}; `days.only` sets others")
    return replace(split_days(dates, days, episode_days), notes=tuple(notes))


def _dates_in(ranges: Sequence[tuple[date, date]], keys: str) -> np.ndarray:
    is_named = np.zeros(date.max.toordinal() + 1, bool)
    for first, last in ranges:
        is_named[first.toordinal() : last.toordinal() + 1] = True
    if (count := np.count_nonzero(is_named)) > MAX_YEARS * 366:
        raise InputError(
            f"{keys}: {count:,} days are over the limit of {MAX_YEARS} years for a site without files; "
            "name a shorter range"
        )
    if is_named[:4].any() or is_named[-3:].any():
        raise InputError(f"{keys}: reaches the end of the calendar; name years such as 2024")
    return np.datetime64(date.min) + (np.flatnonzero(is_named) - 1)


def with_tariffs(site: FileDays, tariffs: dict[str, Tariff], priced: set[str], config: Config) -> FileDays:
    """Adds each tariff's mean in every slot, under its config field. Its forecast is exact.

    The notes give the means of the `priced` fields.
    """
    step_minutes, start_hour = config.step_minutes, config.start_hour
    around = {day + timedelta(ahead) for day in site.dates for ahead in range(-1, 3)}
    holidays = holidays_among(around, config.days.holidays or ())
    zone, own_dates = site.moved_clock or (site.timezone or "UTC", site.dates)
    rows = [*((day, 0.0) for day in range(len(site.dates))), *site.delayed_rows]
    prices = {field: tariff.prices() for field, tariff in tariffs.items()}
    values = {field: np.empty((len(rows), _DAY_MINUTES // step_minutes)) for field in tariffs}
    for row, (day, delay_s) in enumerate(rows):
        # The 24 hours may reach into the dates on either side.
        days_ahead, minutes = np.divmod(
            _clock_minutes(own_dates[day], start_hour, delay_s, zone), _DAY_MINUTES
        )
        nearby = [site.dates[day] + timedelta(ahead) for ahead in range(-1, 3)]
        kinds = [(day_of_leap_year(one), _SUNDAY if one in holidays else one.weekday()) for one in nearby]
        seasons, weekdays = np.array(kinds)[days_ahead + 1].T
        for field, table in prices.items():
            slots = table[seasons, weekdays, minutes // TICK_MINUTES].reshape(-1, step_minutes)
            # A slot within one period takes its price as it is printed, without the rounding of a sum.
            values[field][row] = np.where(np.ptp(slots, axis=1) == 0, slots[:, 0], slots.mean(axis=1))
    means = {field: slots[: len(site.dates)].mean() for field, slots in values.items() if field in priced}
    notes = [f"{field}: mean {mean:g} per kWh, from its tariff" for field, mean in means.items()]
    if config.days.holidays:
        notes.append(f"holidays, which tariffs take for Sundays: {len(holidays.intersection(site.dates))}")
    return replace(
        site, values=site.values | values, forecasts=site.forecasts | values, notes=(*site.notes, *notes)
    )


def _clock_minutes(day: date, start_hour: float, delay_s: float, zone_name: str) -> np.ndarray:
    """The clock in each minute of 24 hours from `delay_s` after `start_hour`, since `day`'s midnight."""
    zone = parse_zone(zone_name)
    midnight = datetime.combine(day, time())
    start = (midnight + timedelta(hours=start_hour)).replace(tzinfo=zone).astimezone(UTC)
    start += timedelta(seconds=delay_s)

    def shown(minute: int) -> int:
        wall = (start + timedelta(minutes=minute)).astimezone(zone).replace(tzinfo=None)
        return round((wall - midnight) / timedelta(minutes=1))

    if shown(_DAY_MINUTES) - shown(0) == _DAY_MINUTES:
        return shown(0) + np.arange(_DAY_MINUTES, dtype=np.int16)
    return np.array([shown(minute) for minute in range(_DAY_MINUTES)], np.int16)
