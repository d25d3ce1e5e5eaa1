"""Joins what was read from several files into one series or one log."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from v2xgym.data.parsing.reading import Reading
from v2xgym.data.problems import Notes, listed
from v2xgym.errors import InputError


def join_readings(readings: Mapping[str, Reading]) -> Reading:
    """One series from those of several files, by their names. Where files overlap, they must agree."""
    names = list(readings)
    parts = list(readings.values())
    if len(parts) == 1:
        return parts[0]
    _refuse_differing(readings, "unit", "give them one unit, or use them apart")
    _refuse_differing(readings, "stamps", "set `stamps` to start or end")
    rows = pd.concat(
        pd.DataFrame({"start_s": part.start_s, "length_s": part.length_s, "value": part.values, "file": file})
        for file, part in enumerate(parts)
    ).sort_values("start_s", kind="stable", ignore_index=True)
    is_empty = rows["value"].isna()
    is_filled_elsewhere = is_empty & rows["start_s"].isin(rows["start_s"][~is_empty])
    is_history = any(part.is_history for part in parts)
    key = ["start_s", "value"] if is_history else ["start_s", "value", "length_s"]
    kept = rows[~is_filled_elsewhere].drop_duplicates(key)
    start_s = kept["start_s"].to_numpy()
    length_s = kept["length_s"].to_numpy()
    to_next_s = np.diff(start_s, append=np.inf)
    # A history's last value is held for a guessed time, which the next file may cut short.
    if len(clashes := np.flatnonzero(to_next_s == 0 if is_history else to_next_s < length_s)):
        earlier, later = kept["file"].iloc[clashes[0] : clashes[0] + 2]
        raise InputError(
            f"{names[earlier]} and {names[later]} give different values or steps for "
            f"{pd.Timestamp(start_s[clashes[0] + 1], unit='s'):%Y-%m-%d %H:%M} UTC ({len(clashes)} such "
            "rows); name only files of one series, or remove the overlap from one"
        )
    notes = _file_notes({name: part.notes for name, part in readings.items()})
    if len(columns := dict.fromkeys(part.column for part in parts)) > 1:
        notes.append(f"columns with different names are read as one: {listed(columns)}")
    notes.add_count("rows left out for repeating those of another file", len(rows) - len(kept))
    return replace(
        parts[0],
        start_s=start_s,
        length_s=np.minimum(length_s, to_next_s),
        values=kept["value"].to_numpy(),
        is_history=is_history,
        notes=tuple(notes),
    )


def join_logs(logs: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One log from those of several files, by their names. A session that two files hold counts once."""
    parts = list(logs.values())
    if len(parts) == 1:
        return parts[0]
    key = ["arrival", "departure", "energy_kwh"]
    # Equal rows within one file may be two vehicles, so they are numbered to keep them apart.
    rows = pd.concat([part.assign(nth=part.groupby(key).cumcount()) for part in parts], ignore_index=True)
    sessions = rows.drop_duplicates([*key, "nth"], ignore_index=True).drop(columns="nth")
    notes = _file_notes({name: part.attrs["notes"] for name, part in logs.items()})
    dropped = sum((Counter(part.attrs["dropped"]) for part in parts), Counter[str]())
    if repeats := len(rows) - len(sessions):
        dropped["in another file too"] = repeats
        notes.append(f"sessions left out for repeating those of another file: {repeats}")
    columns = {role: names for part in parts for role, names in part.attrs["columns"].items()}
    sessions.attrs = parts[0].attrs | {"dropped": dict(dropped), "columns": columns, "notes": tuple(notes)}
    return sessions


def _refuse_differing(readings: Mapping[str, Reading], fact: str, fix: str) -> None:
    file_with = {getattr(reading, fact): name for name, reading in readings.items()}
    if len(file_with) > 1:
        found = " and ".join(f"{value or 'none'} in {name}" for value, name in file_with.items())
        raise InputError(f"the files differ in their {fact}: {found}; {fix}")


def _file_notes(notes: Mapping[str, tuple[str, ...]]) -> Notes:
    """Each note once, with the files that it concerns."""
    files = defaultdict(list)
    for name, own in notes.items():
        for note in own:
            files[note].append(Path(name).name)
    return Notes(
        f"in {'each file' if len(names) == len(notes) else listed(names, 3)}: {note}"
        for note, names in files.items()
    )
