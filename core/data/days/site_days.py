"""Builds a site's whole days from the files that its config names."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce

import numpy as np
import pandas as pd

from v2xgym.config.sources import Days, FileSeries, SessionLog, parse_zone
from v2xgym.data.days.cache import cached_series, cached_sessions
from v2xgym.data.days.calendars import Calendar, file_calendar, first_days, split_dates
from v2xgym.data.days.conversion import SITE_UNITS
from v2xgym.data.days.logged_stays import episode_stays
from v2xgym.data.days.requests import FileDays, LogRequest, SeriesRequest
from v2xgym.data.days.series_days import SeriesDays, series_days
from v2xgym.data.parsing.zones import to_seconds
from v2xgym.errors import InputError

__all__ = ["load_days"]


def load_days(
    series: dict[str, SeriesRequest],
    logs: dict[str, LogRequest],
    days: Days,
    *,
    step_minutes: int,
    start_hour: float,
    episode_days: int = 1,
) -> FileDays:
    """Reads a site's files, and cuts them into the dates that they all cover.

    `series` and `logs` are keyed by config field. Each date is 24 hours of slots from `start_hour` on the
    site's clock. The notes give each series' mean, and count what was dropped or changed.
    """
    if not series and not logs:
        raise InputError("days: no series or fleet comes from a file; name a `file`, or remove `days`")
    step_s = step_minutes * 60
    sources: dict[str, FileSeries | SessionLog] = {field: item.source for field, item in series.items()}
    sources |= {field: item.source for field, item in logs.items()}
    notes: list[str] = []
    site_zone = _site_zone(sources, days, notes)

    cut: dict[str, SeriesDays] = {}
    for field, request in series.items():
        with _naming(field):
            cut[field] = series_days(request, days, site_zone, step_s, start_hour)
        notes += [f"{field}: {note}" for note in cut[field].notes]
    calendars = {field: item.calendar for field, item in cut.items()}
    for field, log in logs.items():
        arrival_s = to_seconds(cached_sessions(log.source)["arrival"])
        calendars[field] = file_calendar(arrival_s.min(), arrival_s.max(), log.source, site_zone, start_hour)
    dates = _shared_dates(calendars, sources, days, notes)
    is_train, is_test = split_dates(dates, days, episode_days)
    firsts = first_days(dates, is_train, is_test, episode_days)
    cut = {field: item.with_forecasts(dates[is_test]) for field, item in cut.items()}
    rows = {field: np.searchsorted(calendar.dates, dates) for field, calendar in calendars.items()}

    for field, item in cut.items():
        mean, site_unit = item.values[rows[field]].mean(), SITE_UNITS[series[field].quantity]
        notes.append(f"{field}: mean {mean:g} {site_unit}, from {item.origin}")
        counts = {remark: int(applies[rows[field]].sum()) for remark, applies in item.day_notes.items()}
        notes += [f"{field}: {remark}: {count}" for remark, count in counts.items() if count]
    stays, ports, turned_away = {}, {}, {}
    for field, log in logs.items():
        sessions = cached_sessions(log.source)
        start_s = calendars[field].start_s[rows[field]][firsts[:, None] + np.arange(episode_days)]
        stays[field], ports[field], turned_away[field], changes = episode_stays(
            sessions, log, start_s, step_s
        )
        notes += [f"{field}: {note}" for note in (*sessions.attrs["notes"], *changes)]
    notes += _mixed_currencies(series)

    return FileDays(
        dates=tuple(dates.tolist()),
        first_days=firsts,
        is_train=is_train,
        is_test=is_test,
        values={field: item.values[rows[field]] for field, item in cut.items()},
        forecasts={
            field: item.forecasts[rows[field]] for field, item in cut.items() if item.forecasts is not None
        },
        stays=stays,
        turned_away=turned_away,
        ports=ports,
        notes=tuple(notes),
    )


@contextmanager
def _naming(field: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{field}: {error}") from None


def _site_zone(sources: dict[str, FileSeries | SessionLog], days: Days, notes: list[str]) -> str:
    """`days.timezone`, or else the one local zone of the files. A file in UTC says nothing of the site."""
    zones = {}
    for field, source in sources.items():
        with _naming(field):
            is_log = isinstance(source, SessionLog)
            zone = (
                cached_sessions(source).attrs["timezone"]
                if isinstance(source, SessionLog)
                else source.timezone or cached_series(source).timezone
            )
        if zone not in (None, "UTC") and source.moved_from is None:
            zones[field] = zone
            if is_log and days.timezone and _clock(zone) != _clock(days.timezone):
                notes.append(
                    f"{field}: the log's clock is {zone} and the site's {days.timezone}, so vehicles come at "
                    f"other hours of the day; to keep their hours, set `moved_from` to {zone}"
                )
    if days.timezone:
        return days.timezone
    if len({_clock(zone) for zone in zones.values()}) > 1:
        found = ", ".join(f"{zone} in {field}" for field, zone in zones.items())
        raise InputError(f"days.timezone: the files keep different clocks ({found}); set it to the site's")
    zone = next(iter(zones.values()), "UTC")
    notes.append(f"days are cut on the clock of {zone}; `days.timezone` sets another")
    return zone


def _clock(zone: str) -> tuple[object, ...]:
    """The zone's winter and summer offsets, which are equal for zones such as Oslo and Brussels."""
    return tuple(pd.Timestamp(2024, month, 1, tz=parse_zone(zone)).utcoffset() for month in (1, 7))


def _shared_dates(
    calendars: dict[str, Calendar], sources: dict[str, FileSeries | SessionLog], days: Days, notes: list[str]
) -> np.ndarray:
    dates = reduce(np.intersect1d, (calendar.dates for calendar in calendars.values()))
    if not len(dates):
        spans = "; ".join(
            f"{field} ({sources[field].file}) has {calendar.dates[0]} to {calendar.dates[-1]}"
            for field, calendar in calendars.items()
            if len(calendar.dates)
        )
        typical = [
            f"{field}: {note}. "
            for field, source in sources.items()
            if isinstance(source, FileSeries)
            for note in cached_series(source).notes
            if "`year`" in note
        ]
        raise InputError(
            f"the files share no whole day: {spans}. {''.join(typical)}To align them, give a file "
            "`shift_years`, the number of years to add to its dates"
        )
    for field, calendar in calendars.items():
        if unshared := len(calendar.dates) - len(dates):
            notes.append(f"{field}: days dropped because another file lacks them: {unshared}")
    changes = np.concatenate([calendar.dates[calendar.has_clock_change] for calendar in calendars.values()])
    has_change = np.isin(dates, changes)
    if days.clock_change == "keep" or not has_change.any():
        return dates
    if has_change.all():
        raise InputError(f"days.clock_change: the clock changes on the only day, {dates[0]}; set it to keep")
    notes.append(f"days dropped for a clock change, which `days.clock_change` can keep: {has_change.sum()}")
    return dates[~has_change]


def _mixed_currencies(series: dict[str, SeriesRequest]) -> list[str]:
    unscaled = [
        item.source for item in series.values() if item.quantity == "price" and item.source.scale == 1
    ]
    units = [source.unit or cached_series(source).unit or "" for source in unscaled]
    names = {unit.split("/")[0].upper().replace("€", "EUR") for unit in units if "/" in unit}
    codes = sorted(name for name in names if re.fullmatch("[A-Z]{3}", name))
    return [f"prices are in {' and '.join(codes)}; `scale` converts one"] if len(codes) > 1 else []
