"""Refuses or mends the rows of a series whose times are unreadable, off the step or repeated."""

from dataclasses import replace

import numpy as np
import pandas as pd

from v2xgym.data.parsing.intervals import usual_step_s
from v2xgym.data.parsing.spellings import kind_of
from v2xgym.data.parsing.stamps import DAY_S, Stamps
from v2xgym.data.parsing.table import Table
from v2xgym.data.parsing.time_columns import TimeColumns
from v2xgym.data.problems import OpenQuestionError, listed
from v2xgym.errors import InputError


def timed_rows(table: Table, times: TimeColumns, stamps: Stamps, column: str) -> tuple[Table, Stamps]:
    """Leaves out remarks between the rows, but never a number."""
    is_timed = ~np.isnan(stamps.wall_s)
    for row in np.flatnonzero(~is_timed).tolist():
        if kind_of(table.cells[column].iloc[row]) == "number" or not is_timed.any():
            text = " ".join(table.cells[list(times.names)].iloc[row])
            raise InputError(
                f"{table.place(row)}: {text[:60]!r} is no valid date and time; "
                "mend or remove the row, or check `time_column` and `day_first`"
            )
    _refuse_swapped_dates(table, times.texts[is_timed], stamps.midnight_s[is_timed])
    if is_timed.all():
        return table, stamps
    kept = Stamps(
        stamps.midnight_s[is_timed], stamps.clock_s[is_timed], stamps.zones[is_timed], stamps.is_range
    )
    return replace(table, cells=table.cells[is_timed]), kept


def _refuse_swapped_dates(table: Table, texts: pd.Series, midnight_s: np.ndarray) -> None:
    """A spreadsheet in another locale turns days 1 to 12 into months, and leaves later days as text."""
    changes = np.flatnonzero(np.diff(midnight_s))
    directions = np.sign(np.diff(midnight_s)[changes])
    if len(set(directions)) > 1 and texts.iloc[np.r_[0, changes + 1]].str.match(r"\d{4}").nunique() > 1:
        row = changes[np.abs(np.diff(midnight_s)[changes]).argmax()] + 1
        raise InputError(
            f"{table.place(row)}: the dates are written in two ways and jump at {texts.iloc[row]!r}, as when "
            "a spreadsheet has swapped days and months; use the file as it was downloaded"
        )


def with_closing_midnights(stamps: Stamps) -> Stamps:
    """Some meters close each date with 00:00, meaning 24:00."""
    closes_day = np.r_[False, (np.diff(stamps.midnight_s) == 0) & (np.diff(stamps.clock_s) <= -23 * 3600)]
    if (closes_day != (stamps.clock_s == 0)).any():
        return stamps
    return replace(stamps, clock_s=np.where(closes_day, DAY_S, stamps.clock_s))


def on_the_grid(stamps: Stamps, side: str, is_side_guessed: bool, notes: list[str]) -> Stamps:
    """Moves stamps such as 00:11, or a logger's 00:14:59, to the edge of their interval."""
    clock_s = stamps.clock_s
    if (clock_s % 60).any():
        rounded_s = np.round(clock_s / 60) * 60
        if usual_step_s(stamps.midnight_s + rounded_s) >= 300:
            clock_s = rounded_s
    step_s = usual_step_s(stamps.midnight_s + clock_s)
    phases_s = np.unique(clock_s % step_s)
    if side != "middle" and len(phases_s) == 1 and phases_s[0] and step_s <= 3600 and DAY_S % step_s == 0:
        minutes = f"{phases_s[0] / 60:g} minutes"
        # Zones are whole quarters of an hour apart, so such stamps may be true edges.
        if phases_s[0] % 900:
            clock_s = clock_s - phases_s[0] + (step_s if side == "end" and phases_s[0] > step_s / 2 else 0)
            notes.append(f"the stamps lie {minutes} into each step, and were moved to its edge")
        elif is_side_guessed and not stamps.is_range and phases_s[0] == step_s / 2:
            notes.append(f"the intervals start {minutes} into the hour; if not, set `stamps` to middle")
    return replace(stamps, clock_s=clock_s)


def distinct_rows(
    table: Table, used: tuple[str, ...], start_s: np.ndarray, values: np.ndarray, notes: list[str]
) -> np.ndarray:
    """The rows in time order. Of rows that agree in time and value, one is kept."""
    rows = pd.DataFrame({"start_s": start_s, "value": values}).dropna(subset="start_s")
    # An empty row between two steps would cut short the value before it.
    phases_s = rows["start_s"] % min(usual_step_s(start_s), 300)
    rows = rows[rows["value"].notna() | (phases_s == phases_s.mode()[0])]
    distinct = rows.sort_values("start_s", kind="stable").drop_duplicates()
    clashes = distinct.index[distinct["start_s"].duplicated()]
    if len(clashes):
        raise _clash(table, used, start_s, clashes[0], len(clashes))
    if len(distinct) < len(rows):
        notes.append(f"rows left out for repeating another's time and value: {len(rows) - len(distinct)}")
    return distinct.index.to_numpy()


def _clash(table: Table, used: tuple[str, ...], start_s: np.ndarray, row: int, count: int) -> InputError:
    alike = table.cells[start_s == start_s[row]]
    problem = f"{table.place(row)}: the same time as line {alike.index[0]}, with another value"
    labels = [
        name
        for name in (*table.of_kind("text"), *table.of_kind("number"))
        if name not in used and alike[name].nunique() > 1 and table.cells[name].nunique() <= 2 * len(alike)
    ]
    is_rare = count * 10 <= len(start_s) or not labels
    if not is_rare:
        choices = table.cells[labels[0]].unique()
        message = f"{problem}; pick rows with `where`, where {labels[0]!r} is one of {listed(choices)}"
        return OpenQuestionError(message, "where", {**(table.source.where or {}), labels[0]: choices[0]})
    return OpenQuestionError(
        f"{problem} ({count} such rows); if the clock went back there, set `timezone` to the file's local "
        "zone; otherwise pick rows with `where`, or name other times with `time_column`",
        "timezone",
    )
