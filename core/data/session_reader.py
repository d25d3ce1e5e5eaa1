"""Reads a log of charging sessions."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Literal

import numpy as np
import pandas as pd

from v2xgym.config.sources import STATEMENTS, LogFile, SessionLog, parse_zone
from v2xgym.config.units import parse_unit
from v2xgym.data.parsing.formats.parts import parts_of
from v2xgym.data.parsing.joining import join_logs
from v2xgym.data.parsing.logs import energies, log_checks, log_columns
from v2xgym.data.parsing.logs.chargers import read_ports
from v2xgym.data.parsing.logs.statements import read_statements, stated_columns
from v2xgym.data.parsing.logs.stay_times import read_stays_s
from v2xgym.data.parsing.table import Table, read_table
from v2xgym.data.parsing.times.zones import to_times
from v2xgym.data.problems import checked_options, warn_of


def read_sessions(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    timezone: str | None = None,
    where: Mapping[str, object] | None = None,
    without: Mapping[str, object] | None = None,
    arrival_column: str | Sequence[str] = (),
    departure_column: str | Sequence[str] = (),
    energy_column: str | Sequence[str] | None = None,
    energy_unit: Literal["Wh", "kWh", "MWh"] | None = None,
    day_first: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    missing: str | float | Sequence[str | float] = (),
    encoding: str | None = None,
    sheet: str | Sequence[str] | None = None,
    member: str | None = None,
    stated: bool = False,
    stated_departure_column: str | None = None,
    stated_energy_column: str | None = None,
    claimed_column: str | None = None,
) -> pd.DataFrame:
    """Reads a log of charging sessions. Impossible rows are left out, with a `DataWarning`.

    An option is needed only where the file leaves the matter open, and an `InputError` then names it.

    Args:
        path: A CSV, xlsx, JSON or XML log, which may be packed as .gz or .zip. A list, or a pattern
            with * or ?, reads several files as one log.
        timezone: The zone of times that mark none, such as "Europe/Oslo" or "UTC+10:00".
        where: Picks rows by their cells, such as `{"Site": "North"}`.
        without: Leaves out the rows in which a column has this value, or one of a list.
        arrival_column: The column of arrivals, or those of their dates and times of day.
        departure_column: Likewise for departures. It may also be a column of durations.
        energy_column: The column of the energy delivered, or those of a meter's readings before and after.
        energy_unit: Its unit, where its name states none.
        day_first: Whether 01/02/2024 is in February.
        decimal: The decimal mark.
        missing: Further spellings of an empty cell, such as -999.
        encoding: The code page of a text file.
        sheet: The sheet of a workbook or the list in JSON or XML, or several that continue each other.
        member: The file to read within a zip file, or a pattern for several.
        stated: Whether to read what drivers stated on arrival too.
        stated_departure_column: The column of the departures that drivers announced.
        stated_energy_column: The column of the energy that they asked for.
        claimed_column: A column that is false where the driver stated nothing, whatever those two hold.

    Returns:
        A row for each session, in the file's order, with `arrival`, `departure` (UTC) and `energy_kwh`.
        `stated` adds `stated_departure` (UTC) and `stated_kwh`, which are empty where a driver stated none.
        `attrs` holds `dropped` (the rows left out, counted by reason), `columns`, `energy_unit`, `timezone`
        and `notes`.

    Raises:
        InputError: If the file is missing or unreadable, can be read in several ways, or has no valid row.
    """
    options = dict(locals())
    statements = STATEMENTS if options.pop("stated") else ()
    source = checked_options(LogFile, file=options.pop("path"), **options)
    parts = parts_of(source)
    sessions = join_logs({part.label: parse_sessions(read_table(part), part, statements) for part in parts})
    warn_of(sessions.attrs["notes"], source)
    for name in sessions.columns.intersection(["arrival", "departure", "stated_departure"]):
        utc_s = sessions[name].to_numpy()
        sessions[name] = to_times(np.nan_to_num(utc_s)).where(~np.isnan(utc_s))
    return sessions


def parse_sessions(table: Table, source: LogFile, statements: tuple[str, ...]) -> pd.DataFrame:
    """Reads the sessions that `source` describes from the table of its file, with any of `STATEMENTS`.

    The result is that of `read_sessions`, except that its times are seconds since 1970 (UTC). A source
    that lists its chargers adds each session's `port`, which is -1 at any other charger.
    """
    arrival_names = log_columns.time_columns(table, "arrival", source.arrival_column)
    departure_names = log_columns.time_columns(table, "departure", source.departure_column, arrival_names)
    order = energies.arrival_order(table, arrival_names)
    energy_names = energies.energy_columns(table, source.energy_column, order)
    arrival_s, departure_s, zone = read_stays_s(table, arrival_names, departure_names)
    energy, unit = energies.read_energy(table, energy_names, source.energy_unit, order)

    columns = {"arrival": arrival_names, "departure": departure_names, "energy": energy_names}
    is_kept, dropped = log_checks.possible_rows(table, columns, arrival_s, departure_s, energy)
    energy_kwh = energy * parse_unit(unit).factor
    sessions = pd.DataFrame({"arrival": arrival_s, "departure": departure_s, "energy_kwh": energy_kwh})
    sessions = sessions[is_kept].reset_index(drop=True)
    kept = table.take(is_kept)
    log_checks.note_implausible_sessions(kept, (departure_s - arrival_s)[is_kept], energy_kwh[is_kept])
    if statements:
        columns |= stated_columns(kept, source, statements, (*arrival_names, *departure_names, *energy_names))
        stated_stay_s, stated_kwh = read_statements(kept, columns, unit)
        sessions["stated_departure"] = sessions["arrival"] + stated_stay_s
        sessions["stated_kwh"] = stated_kwh
    if isinstance(source, SessionLog) and source.chargers:
        taken = (*arrival_names, *departure_names, *energy_names)
        sessions["port"], name = read_ports(kept, source.chargers, source.charger_column, taken)
        columns["charger"] = (name,)
    sessions.attrs = {
        "dropped": dropped,
        "columns": columns,
        "energy_unit": unit,
        "timezone": _site_zone(table) or zone or source.timezone,
        "notes": tuple(dict.fromkeys(table.notes)),
    }
    return sessions


def _site_zone(table: Table) -> str | None:
    """The zone in a `timezone` column. ACN-Data has one, although its times are in GMT."""
    for name in table.cells.columns:
        if name.casefold() == "timezone" and table.cells[name].nunique() == 1:
            with suppress(ValueError):
                return str(parse_zone(table.cells[name].iloc[0]))
    return None
