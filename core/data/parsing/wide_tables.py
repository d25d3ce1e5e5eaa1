"""Turns a table with a row a day and a column for each time of day into one with a row a value."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from v2xgym.data.parsing.spellings import MISSING, kind_of
from v2xgym.data.parsing.table import Table
from v2xgym.data.parsing.time_columns import has_clock

STACKED_VALUES = "all times of day"
_NUMBERED = re.compile(r"(?i)(?:h|he|hr|hour|hh|p|sp|period)?[ _]?(\d\d?)[ab]?(?: #2)?")
_LEAST_COLUMNS = 23


def stack_times_of_day(table: Table) -> Table:
    """Any other table is returned as it is."""
    names = list(table.cells.columns)
    labels = {
        name: name.removesuffix(" #2") for name in names if kind_of(name.removesuffix(" #2")) == "clock"
    }
    label_name = "time"
    if len(labels) < _LEAST_COLUMNS:
        labels = {name: match[1] for name in names if (match := _NUMBERED.fullmatch(name))}
        label_name = "hour" if len(labels) <= 26 else "period"
    dates = table.of_kind("stamp")
    if len(labels) < _LEAST_COLUMNS or not dates or has_clock(table.cells[dates[0]]):
        return table
    others = [
        name for name in names if name == dates[0] or (name not in labels and table.kinds[name] == "text")
    ]
    if table.cells[others].duplicated().any():
        return table
    rows = table.cells[others].iloc[np.repeat(np.arange(len(table.cells)), len(labels))]
    stacked = {
        label_name: np.tile(np.array(list(labels.values()), dtype=object), len(table.cells)),
        STACKED_VALUES: table.cells[list(labels)].to_numpy().ravel(),
    }
    cells = pd.DataFrame(
        {**{name: rows[name].to_numpy() for name in others}, **stacked}, rows.index, dtype=object
    )
    # The column of a 25th hour is empty on all days but one.
    return replace(table, cells=cells[~cells[STACKED_VALUES].str.casefold().isin(MISSING)])
