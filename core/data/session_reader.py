"""Reads a log of charging sessions."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from v2xgym.config.sources import LogFile, parse_zone
from v2xgym.config.units import parse_unit
from v2xgym.data.parsing import log_checks, log_columns
from v2xgym.data.parsing.decimals import read_numbers
from v2xgym.data.parsing.stamps import DAY_S, read_stamps
from v2xgym.data.parsing.table import Table, read_table
from v2xgym.data.parsing.units import mentions_unit, stated_unit
from v2xgym.data.parsing.zones import both_instants_s, column_zone, marked_offsets_s, to_times
from v2xgym.data.problems import checked_options, warn_of

_MAX_USUAL_KWH = 1000  # no fleet's median session is larger


def read_sessions(
    path: str | os.PathLike[str],
    *,
    timezone: str | None = None,
    where: Mapping[str, object] | None = None,
    arrival_column: str | Sequence[str] = (),
    departure_column: str | Sequence[str] = (),
    energy_column: str | None = None,
    energy_unit: Literal["Wh", "kWh", "MWh"] | None = None,
    day_first: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    missing: str | float | Sequence[str | float] = (),
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Reads a charging log into the columns `arrival`, `departure` (UTC) and `energy_kwh`, in its order.

    Impossible rows are left out, with a `DataWarning`. `attrs["dropped"]` counts them by reason, and
    `attrs` also holds `columns`, `energy_unit`, `timezone` and `notes`.

    Args:
        path: A CSV or xlsx log, or ACN-Data JSON.
        arrival_column: The column of arrivals, or those of their dates and times of day.
        departure_column: Likewise for departures.
        energy_column: The column of the energy delivered.
        energy_unit: Its unit, where its name states none.

    The other options are those of `read_series`.
    """
    options = dict(locals())
    source = checked_options(LogFile, file=options.pop("path"), **options)
    sessions = parse_sessions(read_table(source), source)
    warn_of(sessions.attrs["notes"], source)
    return sessions


def parse_sessions(table: Table, source: LogFile) -> pd.DataFrame:
    """Reads the sessions that `source` describes from the table of its file."""
    notes = list(table.notes)
    arrival_names = log_columns.time_columns(table, "arrival", source.arrival_column)
    departure_names = log_columns.time_columns(table, "departure", source.departure_column, arrival_names)
    energy_name = log_columns.energy_column(table, source.energy_column)
    arrival_s, departure_s, zone = _stays_s(table, arrival_names, departure_names, notes)
    energy = read_numbers(table, energy_name, strict=False)
    unit = source.energy_unit or _energy_unit(table, energy_name, energy, notes)

    columns = {"arrival": arrival_names, "departure": departure_names, "energy": (energy_name,)}
    stays_s = np.array([arrival_s, departure_s])
    is_kept, dropped = log_checks.possible_rows(table, columns, stays_s, energy, notes)
    energy_kwh = energy[is_kept] * parse_unit(unit).factor
    kept = replace(table, cells=table.cells[is_kept])
    notes += log_checks.implausible_sessions(kept, (departure_s - arrival_s)[is_kept], energy_kwh)

    sessions = pd.DataFrame(
        {
            "arrival": to_times(arrival_s[is_kept]),
            "departure": to_times(departure_s[is_kept]),
            "energy_kwh": energy_kwh,
        }
    )
    sessions.attrs = {
        "dropped": dropped,
        "columns": columns,
        "energy_unit": unit,
        "timezone": _site_zone(table) or zone or source.timezone,
        "notes": tuple(dict.fromkeys(notes)),
    }
    return sessions


def _stays_s(
    table: Table, arrival_names: tuple[str, ...], departure_names: tuple[str, ...], notes: list[str]
) -> tuple[np.ndarray, np.ndarray, str | None]:
    if len(departure_names) == 1 and (stay_s := log_columns.stay_s(table, *departure_names)) is not None:
        arrival_s, _, zone_name = _instants_s(table, arrival_names, arrival_names, notes)
        notes.append(f"departures are the arrivals plus {departure_names[0]!r}")
        return arrival_s, np.where(np.abs(stay_s) < 1e9, arrival_s + stay_s.round(), np.nan), zone_name
    return _instants_s(table, arrival_names, departure_names, notes)


def _instants_s(
    table: Table, arrival_names: tuple[str, ...], departure_names: tuple[str, ...], notes: list[str]
) -> tuple[np.ndarray, np.ndarray, str | None]:
    # Read together, so that either column can show whether the day comes first.
    texts = pd.concat([log_columns.time_texts(table, names) for names in (arrival_names, departure_names)])
    stamps = read_stamps(table, texts, table.source.day_first)
    stamps = log_checks.with_swapped_dates_mended(table, texts, stamps, notes)
    wall_s = np.where(stamps.clock_s <= DAY_S, stamps.wall_s, np.nan).reshape(2, -1)
    if len(departure_names) == 2 and departure_names[0] == arrival_names[0]:
        wall_s[1] += DAY_S * (wall_s[1] < wall_s[0])  # one date for both, so the stay passed midnight
    earlier_s = wall_s - marked_offsets_s(stamps).reshape(2, -1)
    later_s = earlier_s.copy()
    zone, doubtful = None, 0
    for side, names in enumerate((arrival_names, departure_names)):
        is_unmarked = np.isnan(earlier_s[side]) & ~np.isnan(wall_s[side])
        if is_unmarked.any():
            zone = column_zone(table, names, notes)
            first_s, second_s = both_instants_s(wall_s[side, is_unmarked], zone)
            doubtful += int((first_s != second_s).sum())
            # A time in the skipped hour comes from a clock that was not yet put forward.
            unchanged_s = both_instants_s(wall_s[side, is_unmarked] + 3600, zone)[0]
            earlier_s[side, is_unmarked] = np.where(np.isnan(first_s), unchanged_s, first_s)
            later_s[side, is_unmarked] = np.where(np.isnan(first_s), unchanged_s, second_s)
    if doubtful:
        notes.append(f"times in an hour that {zone} skips or repeats, which may be an hour off: {doubtful}")
    departure_s = np.where(earlier_s[1] < earlier_s[0], later_s[1], earlier_s[1])
    return earlier_s[0], departure_s, None if zone is None else str(zone)


def _energy_unit(table: Table, name: str, energy: np.ndarray, notes: list[str]) -> str:
    usual = float(np.median(energy[energy > 0])) if (energy > 0).any() else 0.0
    unit = stated_unit(name, table.remarks)
    likely = "Wh" if usual > 300 else "kWh"
    is_bare = unit is None and "energ" in name.casefold() and not mentions_unit(name)
    if is_bare and 1 <= usual * parse_unit(likely).factor <= 100:
        notes.append(
            f"{name!r} is read in {likely}, as its median is {usual:g}; `energy_unit` overrides this"
        )
        return likely
    if unit is None or parse_unit(unit).kind != "energy":
        problem = "states no unit of energy that is understood"
    elif usual * parse_unit(unit).factor > _MAX_USUAL_KWH:
        problem = f"is too large for {unit}"
    else:
        return unit
    message = f"{name!r} {problem}; set `energy_unit` to Wh or kWh (its median, {usual:g}, suggests {likely})"
    raise table.ask("energy_unit", likely, message)


def _site_zone(table: Table) -> str | None:
    """The zone in a `timezone` column. ACN-Data has one, although its times are in GMT."""
    for name in table.cells.columns:
        if name.casefold() == "timezone" and table.cells[name].nunique() == 1:
            with suppress(ValueError):
                return str(parse_zone(table.cells[name].iloc[0]))
    return None
