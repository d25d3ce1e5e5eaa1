"""Finds the clock and the dates that a site's files share."""

from functools import reduce

import numpy as np

from v2xgym.config.sources import Days, FileSeries, SessionLog, parse_zone
from v2xgym.data.days.calendars import Calendar, repeated_yearly
from v2xgym.data.days.splits import chosen_dates
from v2xgym.data.parsing.reading import Reading
from v2xgym.data.parsing.times.stamps import DAY_S
from v2xgym.data.parsing.times.zones import seasonal_offsets_s
from v2xgym.data.problems import Caution, Notes
from v2xgym.errors import InputError, naming


def find_site_zone(
    sources: dict[str, FileSeries | SessionLog],
    file_zones: dict[str, str | None],
    days: Days,
    notes: Notes,
) -> str:
    """`days.timezone`, or else the one local zone of the files. A file in UTC says nothing of the site."""
    zones = {}
    for field, source in sources.items():
        zone = file_zones[field]
        is_log = isinstance(source, SessionLog)
        if zone and zone != "UTC" and source.moved_from is None:
            zones[field] = zone
            if is_log and days.timezone and _clock(zone) != _clock(days.timezone):
                note = (
                    f"{field}: the log's clock is {zone} and the site's {days.timezone}, so vehicles come at "
                    f"other hours of the day; to keep their hours, set `moved_from` to {zone}"
                )
                notes.append(Caution(note))
    if days.timezone:
        return days.timezone
    if len({_clock(zone) for zone in zones.values()}) > 1:
        found = ", ".join(f"{zone} in {field}" for field, zone in zones.items())
        raise InputError(f"days.timezone: the files keep different clocks ({found}); set it to the site's")
    zone = next(iter(zones.values()), "UTC")
    note = f"days are cut on the clock of {zone}; `days.timezone` sets another"
    notes.append(note if zones else Caution(note))
    return zone


def _clock(zone: str) -> tuple[float, ...]:
    """The zone's winter and summer offsets, which are equal for zones such as Oslo and Brussels."""
    return seasonal_offsets_s(parse_zone(zone), 2024)


def with_repeated_years(calendars: dict[str, Calendar], repeated: list[str]) -> dict[str, Calendar]:
    """Places the `repeated` fields under the dates of the other files, or else of the first of them."""
    dated = [one for field, one in calendars.items() if field not in repeated] or [calendars[repeated[0]]]
    dates = reduce(np.union1d, (calendar.dates for calendar in dated))
    placed = dict(calendars)
    for field in repeated:
        with naming(field):
            placed[field] = repeated_yearly(calendars[field], dates)
    return placed


def shared_dates(
    calendars: dict[str, Calendar],
    sources: dict[str, FileSeries | SessionLog],
    readings: dict[str, Reading],
    days: Days,
    notes: Notes,
) -> np.ndarray:
    dates = reduce(np.intersect1d, (calendar.dates for calendar in calendars.values()))
    if not len(dates):
        spans = "; ".join(
            f"{field} ({sources[field].label}) has {calendar.dates[0]} to {calendar.dates[-1]}"
            for field, calendar in calendars.items()
            if len(calendar.dates)
        )
        typical = [
            f"{field}: {note}. "
            for field, reading in readings.items()
            for note in reading.notes
            if "`year`" in note
        ]
        raise InputError(
            f"the files share no whole day: {spans}. {''.join(typical)}To align them, give a file "
            "`shift_years`, the number of years to add to its dates"
        )
    for field, calendar in calendars.items():
        unshared = len(calendar.dates) - len(dates)
        notes.add_count(f"{field}: days dropped because another file lacks them", unshared)
    dates = chosen_dates(dates, days, notes)
    changes = np.concatenate([calendar.dates[calendar.length_s != DAY_S] for calendar in calendars.values()])
    has_change = np.isin(dates, changes)
    if days.clock_change == "keep":
        return dates
    if has_change.all():
        raise InputError(f"days.clock_change: the clock changes on the only day, {dates[0]}; set it to keep")
    notes.add_count("days dropped for a clock change, which `days.clock_change` can keep", has_change.sum())
    return dates[~has_change]
