"""Finds the port of each session in a charging log, from its charger's id."""

import re

import numpy as np
import pandas as pd

from v2xgym.data.parsing.logs.log_columns import only_column
from v2xgym.data.parsing.spellings import words
from v2xgym.data.parsing.table import Table

_USUAL_NAME = re.compile(r"station|charger|charge ?point|evse|space|connector|outlet|socket|\bport|punkt")


def read_ports(
    table: Table, chargers: tuple[str | None, ...], column: str | None, taken: tuple[str, ...]
) -> tuple[np.ndarray, str]:
    """Returns each row's place in `chargers`, or -1 if it is at another, and the column that says so.

    Without `column`, that is the one outside `taken` that holds most of the ids.
    """
    ports = {name.strip().casefold(): port for port, name in enumerate(chargers) if name}

    def ports_in(name: str) -> pd.Series:
        return table.cells[name].str.strip().str.casefold().map(ports)

    if column:
        column = table.find(column, "charger_column")
    else:
        counts = {name: ports_in(name).nunique() for name in table.cells.columns if name not in taken}
        named = [name for name in counts if _USUAL_NAME.search(words(name))]
        # Ids that are plain numbers also turn up in other columns, so a usual name comes first.
        likely = (
            [name for name in named if counts[name]] or [name for name in counts if counts[name]] or named
        )
        if not likely:
            message = "no column holds any id of `chargers`; check them, or set `charger_column`"
            raise table.ask("charger_column", None, f"{message}; the file has {table.first_row()}")
        most = max(counts[name] for name in likely)
        column = only_column(table, [name for name in likely if counts[name] == most], "charger_column")
    return ports_in(column).fillna(-1).to_numpy(np.int64), column
