"""Reads what drivers stated on arrival: when they would leave, and how much energy they wanted."""

import re
from collections.abc import Collection

import numpy as np

from v2xgym.config.sources import LogFile
from v2xgym.config.units import parse_unit
from v2xgym.data.parsing.logs.log_columns import Columns, only_column
from v2xgym.data.parsing.logs.stay_times import read_stays_s
from v2xgym.data.parsing.spellings import MISSING, words
from v2xgym.data.parsing.table import Table
from v2xgym.data.parsing.values.decimals import read_numbers
from v2xgym.data.parsing.values.units import stated_unit
from v2xgym.errors import InputError

_STATED = re.compile(r"request|estimat|expect|plann|\bstated|declared|desired")
# The words that name each statement, and the kind of its cells.
_STATEMENTS = {
    "departure": (r"depart|leave|disconnect|unplug|plug ?out|\bend\b", "stamp"),
    "energy": (r"energ|\bk? ?wh\b", "number"),
}
_TRUE = {"true", "yes", "1", "1.0"}
_FALSE = {"false", "no", "0", "0.0", *MISSING}


def stated_columns(
    table: Table, source: LogFile, wanted: Collection[str], measured: Collection[str]
) -> Columns:
    """The columns of the `wanted` statements that the log has, and its column of who made them."""
    columns: Columns = {}
    for statement in wanted:
        pattern, kind = _STATEMENTS[statement]
        option = f"stated_{statement}_column"
        if given := getattr(source, option):
            names = [table.find(given, option)]
        else:
            fitting = (name for name, found in table.kinds.items() if found in (kind, "empty"))
            names = [name for name in fitting if name not in measured and _is_named(name, pattern)]
        if names:
            columns[f"stated {statement}"] = (only_column(table, names, option),)
    if columns and source.claimed_column:
        columns["claimed"] = (table.find(source.claimed_column, "claimed_column"),)
    elif columns and (flags := [name for name in table.cells.columns if words(name) == "claimed"]):
        columns["claimed"] = (flags[0],)
    return columns


def read_statements(table: Table, columns: Columns, energy_unit: str) -> tuple[np.ndarray, np.ndarray]:
    """Each row's stated length of stay in seconds and its stated kWh, with NaN where it states none."""
    stay_s, energy_kwh = np.full((2, len(table.cells)), np.nan)
    if names := columns.get("stated departure"):
        # The notes on the log's times were made when the real departures were read.
        arrival_s, departure_s, _ = read_stays_s(table.read_as(table.source), columns["arrival"], names)
        stay_s = departure_s - arrival_s
        _refuse_unread(table, names[0], stay_s, "stated_departure_column", "dates with times")
    if names := columns.get("stated energy"):
        unit = parse_unit(stated_unit(names[0]) or energy_unit)
        energy_kwh = read_numbers(table, names[0], strict=False) * unit.factor
        read_kwh = energy_kwh if unit.kind == "energy" else np.full(len(energy_kwh), np.nan)
        _refuse_unread(table, names[0], read_kwh, "stated_energy_column", "energies")
    # Where a driver stated nothing, some logs fill these columns with what really happened.
    is_claimed = _claimed(table, *columns["claimed"]) if "claimed" in columns else True
    return (
        np.where(is_claimed & (stay_s > 0), stay_s, np.nan),
        np.where(is_claimed & (energy_kwh > 0), energy_kwh, np.nan),
    )


def _is_named(name: str, pattern: str) -> bool:
    return bool(_STATED.search(words(name)) and re.search(pattern, words(name)))


def _refuse_unread(table: Table, name: str, values: np.ndarray, option: str, contents: str) -> None:
    is_clock = table.kinds[name] == "clock" and not (values > 0).any()
    if table.kinds[name] != "empty" and (is_clock or np.isnan(values).all()):
        raise table.error(f"{name!r} holds no {contents}; check `{option}`")


def _claimed(table: Table, name: str) -> np.ndarray:
    cells = table.cells[name].str.casefold()
    if len(rows := np.flatnonzero(~cells.isin(_TRUE | _FALSE))):
        raise InputError(
            f"{table.place(rows[0])}: {table.cells[name].iloc[rows[0]][:40]!r} under {name!r} is neither "
            "true nor false; mend it, or set `claimed_column` to another"
        )
    return cells.isin(_TRUE).to_numpy()
