"""Builds a site's whole days from the files that its config names."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from v2xgym.config.sources import Days, FileSeries, SessionLog
from v2xgym.data.days.aligning import find_site_zone, shared_dates, with_repeated_years
from v2xgym.data.days.cache import ParsedFiles
from v2xgym.data.days.calendars import log_calendar
from v2xgym.data.days.clock_changes import covered_episodes, with_delayed_rows, with_true_lengths
from v2xgym.data.days.conversion import SITE_UNITS
from v2xgym.data.days.logged_stays import episode_stays
from v2xgym.data.days.months import runs_of
from v2xgym.data.days.requests import FileDays, LogRequest, SeriesRequest
from v2xgym.data.days.series_days import SeriesDays, series_days
from v2xgym.data.days.splits import in_held_out_weeks, split_days
from v2xgym.data.days.stated_stays import with_assumed_statements
from v2xgym.data.parsing.reading import Reading
from v2xgym.data.parsing.times.stamps import DAY_S
from v2xgym.data.problems import Caution, Notes
from v2xgym.errors import InputError, naming


def load_days(
    series: dict[str, SeriesRequest],
    logs: dict[str, LogRequest],
    days: Days,
    *,
    step_minutes: int,
    start_hour: float,
    episode_days: int = 1,
    by_month: bool = False,
) -> FileDays:
    """Reads a site's files, and cuts them into the dates that they all cover.

    Args:
        series: The series to read, by config field, such as `prices.grid_buy`.
        logs: The charging logs to read, by config field.
        days: The site's clock, and which dates are used and held out.
        step_minutes: The length of a slot.
        start_hour: The hour on the site's clock at which each date's 24 hours begin.
        episode_days: The number of days in an episode.
        by_month: Whether to prepare single days for `as_months`, in place of episodes.

    Returns:
        Each series as (dates, slots) in kW, per kWh or kg per kWh, and each log's stays for every episode.
        The notes give each series' mean, and count what was dropped or changed.

    Raises:
        InputError: If a file cannot be read, or the files share no whole episode.
    """
    if not series and not logs:
        raise InputError("days: no series or fleet comes from a file; name a `file`, or remove `days`")
    step_s = step_minutes * 60
    sources: dict[str, FileSeries | SessionLog] = {field: item.source for field, item in series.items()}
    sources |= {field: item.source for field, item in logs.items()}
    notes = Notes()
    readings: dict[str, Reading] = {}
    sessions: dict[str, pd.DataFrame] = {}
    cut: dict[str, SeriesDays] = {}
    with ParsedFiles() as files:
        for field, request in series.items():
            with naming(field):
                readings[field] = files.series(request.source)
        for field, log in logs.items():
            with naming(field):
                sessions[field] = files.sessions(log.source, log.statements)
        zones = {field: sources[field].timezone or reading.timezone for field, reading in readings.items()}
        zones |= {field: table.attrs["timezone"] for field, table in sessions.items()}
        site_zone = find_site_zone(sources, zones, days, notes)
        for field, request in series.items():
            with naming(field):
                cut[field] = series_days(files, request, days, site_zone, step_s, start_hour)
            notes.add_for(field, cut[field].notes)

    calendars = {field: item.calendar for field, item in cut.items()}
    for field, log in logs.items():
        gaps: list[str] = []
        arrival_s = sessions[field]["arrival"].to_numpy()
        calendars[field] = log_calendar(arrival_s, log.source, site_zone, start_hour, gaps)
        notes.add_for(field, gaps)
    repeated = [field for field in series if series[field].source.every_year]
    calendars = with_repeated_years(calendars, repeated)
    dates = shared_dates(calendars, sources, readings, days, notes)
    calendars = {field: one.take(np.searchsorted(one.dates, dates)) for field, one in calendars.items()}
    site = replace(split_days(dates, days, 1 if by_month else episode_days), timezone=site_zone)
    if by_month:
        site, row_delay_s = with_true_lengths(site, calendars)
        runs = runs_of(site.dates)
        first_days = np.array([run[0] for run in runs])
        length_s = np.array([sum(site.lengths_s[run.start : run.stop]) for run in runs])
    else:
        site = covered_episodes(site, calendars, cut, episode_days, notes)
        site, row_delay_s = with_delayed_rows(site, calendars, episode_days, notes)
        first_days, length_s = site.first_days, np.array(episode_days * DAY_S)
    start_s = {field: one.start_s for field, one in calendars.items()}
    # No forecast for a training day may draw on these days.
    is_unseen = site.is_test | in_held_out_weeks(dates, days)

    for field, item in cut.items():
        rows = np.searchsorted(item.calendar.start_s, start_s[field])
        delayed = rows[[day for day, _ in site.delayed_rows]]
        delay_s = np.r_[np.zeros(len(rows)), row_delay_s[field]]
        site.values[field], forecasts, is_flat = item.slots(np.r_[rows, delayed], delay_s, rows[is_unseen])
        if forecasts is not None:
            site.forecasts[field] = forecasts
        site_unit = SITE_UNITS[series[field].quantity]
        mean = site.values[field][: len(dates)].mean()
        notes.append(f"{field}: mean {mean:g} {site_unit}, from {item.origin}")
        for remark, applies in item.day_notes.items():
            notes.add_count(f"{field}: {remark}", applies[rows].sum())
        flat = "days with a flat `forecast`, for want of an earlier day"
        notes.add_count(f"{field}: {flat}", is_flat[: len(dates)].sum())
        leak = "test days that repeat a training day's values, which `days.held_out_weeks` avoids"
        notes.add_count(f"{field}: {leak}", np.isin(rows[site.is_test], rows[site.is_train]).sum())
    for field, log in logs.items():
        complete, assumed = with_assumed_statements(sessions[field], log, start_s[field][site.is_train])
        first_s = start_s[field][first_days]
        with naming(field):
            site.stays[field], site.ports[field], site.turned_away[field], changes = episode_stays(
                complete, log, np.column_stack([first_s, first_s + length_s]), step_s, start_hour
            )
        notes.add_for(field, [*_reader_notes(sessions[field]), *assumed, *changes])
    notes += _mixed_currencies(series, readings)
    return replace(site, notes=tuple(notes))


def _reader_notes(sessions: pd.DataFrame) -> list[str]:
    lost_many = sum(sessions.attrs["dropped"].values()) >= len(sessions) / 9  # a tenth of the rows
    return [Caution(note) if lost_many and "left out" in note else note for note in sessions.attrs["notes"]]


def _mixed_currencies(series: dict[str, SeriesRequest], readings: dict[str, Reading]) -> list[str]:
    units = [
        item.source.unit or readings[field].unit or ""
        for field, item in series.items()
        if item.quantity == "price" and item.source.scale == 1
    ]
    names = {unit.split("/")[0].upper().replace("€", "EUR") for unit in units if "/" in unit}
    codes = sorted(name for name in names if re.fullmatch("[A-Z]{3}", name))
    return [Caution(f"prices are in {' and '.join(codes)}; `scale` converts one")] if len(codes) > 1 else []
