"""Cuts one series, with its forecast, into the whole days that it covers."""

from dataclasses import dataclass

import numpy as np

from v2xgym.config.sources import Days, ForecastColumn
from v2xgym.config.units import parse_unit
from v2xgym.data.days.cache import ParsedFiles
from v2xgym.data.days.calendars import Calendar, file_calendar
from v2xgym.data.days.conversion import site_values
from v2xgym.data.days.requests import SeriesRequest
from v2xgym.data.days.slots import Steps, forecast_from_past
from v2xgym.data.days.splits import is_among
from v2xgym.data.parsing.reading import Reading
from v2xgym.data.parsing.times.stamps import DAY_S
from v2xgym.data.problems import Notes
from v2xgym.errors import InputError, naming


@dataclass(frozen=True)
class SeriesDays:
    calendar: Calendar
    held: list[Steps]  # the series with its short gaps filled, and then its forecast if a column gives one
    forecast: str | ForecastColumn
    step_s: int
    day_notes: dict[str, np.ndarray]  # the days to which each remark applies
    notes: list[str]
    origin: str  # the column and the unit in which it was read

    def covers(self, start_s: np.ndarray) -> np.ndarray:
        """Whether the 24 hours from each start are known."""
        return _covers(self.held, start_s)

    def slots(
        self, days: np.ndarray, delay_s: np.ndarray, unseen_days: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
        """Cuts 24 hours from `delay_s` after the start of each of `days`, which index the calendar.

        Returns:
            The values and the forecasts as (days, slots), and whether each forecast is flat for want of an
            earlier day. No forecast for another day draws on `unseen_days`.
        """
        start_s = self.calendar.start_s[days] + delay_s
        values = self.held[0].slot_means(start_s, self.step_s)
        has_past = np.ones(len(days), bool)
        if self.forecast == "none":
            return values, None, ~has_past
        if self.forecast != "past":
            return values, self.held[-1].slot_means(start_s, self.step_s), ~has_past
        forecasts = np.empty_like(values)
        for delay in np.unique(delay_s):
            known = np.flatnonzero(self.covers(self.calendar.start_s + delay))
            known_s = self.calendar.start_s[known] + delay
            is_weekday = np.is_busday(self.calendar.dates[known])
            means = self.held[0].slot_means(known_s, self.step_s)
            found = forecast_from_past(self.held[0], means, known_s, is_weekday, np.isin(known, unseen_days))
            is_own = delay_s == delay
            forecasts[is_own], has_past[is_own] = (one[np.searchsorted(known, days[is_own])] for one in found)
        return values, forecasts, ~has_past


def series_days(
    files: ParsedFiles, request: SeriesRequest, days: Days, site_zone: str, step_s: int, start_hour: float
) -> SeriesDays:
    """Reads the file, and gives the slots of each 24 hours from `start_hour` that it covers."""
    source = request.source
    reading = files.series(source)
    notes = Notes(reading.notes)
    unit = source.unit or reading.unit
    if source.unit and reading.unit and parse_unit(source.unit) != parse_unit(reading.unit):
        notes.append(f"read in {source.unit}, as `unit` says, although the file states {reading.unit}")
    # `measured` and `held` have the series itself, and then its forecast if another column gives one.
    measured = [_steps(reading, request, unit)]
    if isinstance(source.forecast, ForecastColumn):
        with naming("in `forecast`"):
            predicted = files.series(source.model_copy(update={"column": source.forecast.column}))
        own_unit = predicted.unit if predicted.unit != reading.unit else None
        measured.append(_steps(predicted, request, own_unit or unit))
    file_end_s = reading.start_s[-1] + reading.length_s[-1]
    held = [steps.holding_gaps(days.max_gap_hours * 3600, file_end_s) for steps in measured]

    first_s = held[0].start_s[0]
    end_s = held[0].end_s[-1]
    calendar = file_calendar(first_s, end_s - 1, source, site_zone, start_hour)
    is_whole = _covers(held, calendar.start_s)
    is_inside = (first_s <= calendar.start_s) & (calendar.start_s + DAY_S <= end_s)
    if not is_whole.any():
        raise InputError(
            f"{source.label}: covers no 24 hours from {start_hour:g} h on the clock of {site_zone}; "
            "use a longer file, or check `days.timezone` and `days.max_gap_hours`"
        )
    long_gap = f"days dropped for a gap above `days.max_gap_hours` ({days.max_gap_hours:g})"
    is_wanted = is_inside & is_among(calendar.dates, days.only) if days.only else is_inside
    notes.add_count(long_gap, (is_wanted & ~is_whole).sum(), among=is_wanted.sum())
    notes.add_count("days dropped because the file begins or ends within them", (~is_inside).sum())
    calendar = calendar.take(is_whole)

    is_filled = ~_covers(measured, calendar.start_s)
    day_notes = {"days with a short gap, filled with the last value before it": is_filled}
    if request.quantity == "price":
        values = held[0].slot_means(calendar.start_s, step_s)
        day_notes["days on which the price is flat all day"] = np.ptp(values, axis=1) < 1e-12
    forecast = source.forecast or request.default_forecast
    return SeriesDays(calendar, held, forecast, step_s, day_notes, notes, f"{reading.column!r} in {unit}")


def _covers(series: list[Steps], start_s: np.ndarray) -> np.ndarray:
    return np.all([steps.covered_s(start_s) == DAY_S for steps in series], axis=0)


def _steps(reading: Reading, request: SeriesRequest, unit: str | None) -> Steps:
    values = site_values(reading, request.source, request.quantity, unit)
    is_known = ~np.isnan(values)
    if not is_known.any():
        raise InputError(f"{request.source.label}: {reading.column!r} has no usable value; check `column`")
    return Steps(reading.start_s[is_known], (reading.start_s + reading.length_s)[is_known], values[is_known])
