"""Reads the times at which a log's stays begin and end."""

import numpy as np
import pandas as pd

from v2xgym.data.parsing.logs import log_checks, log_columns
from v2xgym.data.parsing.table import Table
from v2xgym.data.parsing.times.stamps import DAY_S, read_stamps
from v2xgym.data.parsing.times.zones import both_instants_s, column_zone, marked_offsets_s


def read_stays_s(
    table: Table, arrival_names: tuple[str, ...], departure_names: tuple[str, ...]
) -> tuple[np.ndarray, np.ndarray, str | None]:
    """Each row's arrival and departure in UTC, or NaN, and the zone of the times that mark none."""
    if len(departure_names) == 1 and (stay_s := log_columns.stay_s(table, *departure_names)) is not None:
        arrival_s, _, zone_name = _instants_s(table, arrival_names, arrival_names)
        table.notes.append(f"departures are the arrivals plus {departure_names[0]!r}")
        return arrival_s, np.where(np.abs(stay_s) < 1e9, arrival_s + stay_s.round(), np.nan), zone_name
    return _instants_s(table, arrival_names, departure_names)


def _instants_s(
    table: Table, arrival_names: tuple[str, ...], departure_names: tuple[str, ...]
) -> tuple[np.ndarray, np.ndarray, str | None]:
    # Read together, so that either column can show whether the day comes first.
    texts = pd.concat([log_columns.time_texts(table, names) for names in (arrival_names, departure_names)])
    stamps = read_stamps(table, texts, table.source.day_first)
    stamps = log_checks.with_swapped_dates_mended(table, texts, stamps)
    # From here on, row 0 holds the arrivals and row 1 the departures.
    wall_s = np.where(stamps.clock_s <= DAY_S, stamps.wall_s, np.nan).reshape(2, -1)
    if len(departure_names) == 2 and departure_names[0] == arrival_names[0]:
        wall_s[1] += DAY_S * (wall_s[1] < wall_s[0])  # one date for both, so the stay passed midnight
    earlier_s = wall_s - marked_offsets_s(stamps).reshape(2, -1)
    later_s = earlier_s.copy()
    zone = None
    doubtful = 0
    for side, names in enumerate((arrival_names, departure_names)):
        is_unmarked = np.isnan(earlier_s[side]) & ~np.isnan(wall_s[side])
        if is_unmarked.any():
            zone = column_zone(table, names)
            early_s, late_s = both_instants_s(wall_s[side, is_unmarked], zone)
            doubtful += int((early_s != late_s).sum())
            # A time in the skipped hour comes from a clock that was not yet put forward.
            unchanged_s = both_instants_s(wall_s[side, is_unmarked] + 3600, zone)[0]
            earlier_s[side, is_unmarked] = np.where(np.isnan(early_s), unchanged_s, early_s)
            later_s[side, is_unmarked] = np.where(np.isnan(early_s), unchanged_s, late_s)
    table.notes.add_count(
        f"times in an hour that {zone} skips or repeats, which may be an hour off", doubtful
    )
    # In a repeated hour the earlier instant is taken, unless the vehicle would leave before it came.
    departure_s = np.where(earlier_s[1] < earlier_s[0], later_s[1], earlier_s[1])
    return earlier_s[0], departure_s, None if zone is None else str(zone)
