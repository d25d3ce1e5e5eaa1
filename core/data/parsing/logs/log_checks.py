"""Finds the rows of a charging log that are impossible or implausible."""

from dataclasses import replace

import numpy as np
import pandas as pd

from v2xgym.data.parsing.logs.log_columns import Columns
from v2xgym.data.parsing.table import Table
from v2xgym.data.parsing.times.stamps import DAY_S, Stamps

_LONGEST_USUAL_STAY_DAYS = 7
_HIGHEST_USUAL_KW = 400
_LEAST_USUAL_KWH = 0.1  # of the median session


def possible_rows(
    table: Table, columns: Columns, arrival_s: np.ndarray, departure_s: np.ndarray, energy: np.ndarray
) -> tuple[np.ndarray, dict[str, int]]:
    """Which rows to keep, and how many are left out for each reason."""
    times = (*columns["arrival"], *columns["departure"])
    faults = {
        "no valid arrival": (np.isnan(arrival_s), columns["arrival"]),
        "no valid departure": (np.isnan(departure_s), columns["departure"]),
        "departure before arrival": (departure_s < arrival_s, times),
        "zero length": (departure_s == arrival_s, times),
        "no valid energy": (np.isnan(energy), columns["energy"]),
        "negative energy": (energy < 0, columns["energy"]),
    }
    is_kept = np.ones(len(energy), dtype=bool)
    dropped = {}
    counts = []
    examples = []
    for reason, (is_faulty, names) in faults.items():
        if len(rows := np.flatnonzero(is_faulty & is_kept)):
            dropped[reason] = len(rows)
            counts.append(f"{reason}: {len(rows)} (first at {table.line(rows[0])})")
            cells = " ".join(table.cells[list(names)].iloc[rows[0]])
            examples.append(f"{table.line(rows[0])} has {cells[:80]!r}")
        is_kept &= ~is_faulty
    summary = f"{'; '.join(counts)}. For example, {examples[0]}" if dropped else ""
    if not is_kept.any():
        raise table.error(
            f"every row is impossible: {summary}; check `arrival_column`, "
            "`departure_column` and `energy_column`, and write times in a form such as 2024-01-31 13:00"
        )
    if dropped:
        table.notes.append(f"left out {sum(dropped.values())} of {len(energy)} rows. {summary}")
    repeats = table.cells[is_kept].duplicated().sum()
    table.notes.add_count("rows kept although they repeat another in every cell", repeats)
    return is_kept, dropped


def note_implausible_sessions(table: Table, stay_s: np.ndarray, energy_kwh: np.ndarray) -> None:
    """Notes the stays, powers and energies that are possible, but suggest a fault in the log."""
    stay_days = stay_s / DAY_S
    mean_kw = energy_kwh / stay_s * 3600
    if len(rows := np.flatnonzero(stay_days > _LONGEST_USUAL_STAY_DAYS)):
        hint = "; days and months may be swapped" if stay_days.max() > 25 else ""
        table.notes.append(
            f"stays of over a week, which are kept: {len(rows)} of {len(stay_s)} (up to "
            f"{stay_days.max():.0f} days, first at {table.line(rows[0])}){hint}"
        )
    if len(rows := np.flatnonzero(mean_kw > _HIGHEST_USUAL_KW)):
        table.notes.append(
            f"sessions with a mean power above {_HIGHEST_USUAL_KW} kW, which are kept: {len(rows)} of "
            f"{len(stay_s)} (up to {mean_kw.max():.0f} kW, first at {table.line(rows[0])}); "
            "check their times and `energy_unit`"
        )
    if energy_kwh.any() and (usual_kwh := np.median(energy_kwh[energy_kwh > 0])) < _LEAST_USUAL_KWH:
        table.notes.append(
            f"the median session has only {usual_kwh:g} kWh, a very low power; check `energy_unit`"
        )


def with_swapped_dates_mended(table: Table, texts: pd.Series, stamps: Stamps) -> Stamps:
    """Exchanges day and month where both are at most 12, if that mends nearly every implausible stay.

    A spreadsheet in another locale reads days 1 to 12 as months, and leaves later days as they are.
    `texts` and `stamps` hold the arrivals and then the departures.
    """
    dates = pd.to_datetime(stamps.midnight_s, unit="s")
    exchanged = pd.to_datetime({"year": dates.year, "month": dates.day, "day": dates.month}, errors="coerce")
    exchanged_s = ((exchanged - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy(float)
    mended = replace(stamps, midnight_s=np.where(dates.day <= 12, exchanged_s, stamps.midnight_s))
    before, after = _implausible_stays(stamps), _implausible_stays(mended)
    if table.source.day_first is None and before >= 3 and 10 * after <= before:
        table.notes.append(
            f"{before} stays would last weeks, or end long before they begin, so dates up to the "
            "12th are read with day and month swapped; setting `day_first` keeps them as they are written"
        )
        return mended
    is_year_first = np.array([text[:4].isdigit() for text in texts.to_numpy()])
    if dates.day[is_year_first].max() <= 12 < dates.day[~is_year_first].min():
        table.notes.append(
            "days up to the 12th are written unlike later ones, so a spreadsheet may have swapped them with "
            "their months; use the file as it was downloaded"
        )
    return stamps


def _implausible_stays(stamps: Stamps) -> int:
    arrival_s, departure_s = stamps.midnight_s.reshape(2, -1)
    return int((np.abs(departure_s - arrival_s) > _LONGEST_USUAL_STAY_DAYS * DAY_S).sum())
