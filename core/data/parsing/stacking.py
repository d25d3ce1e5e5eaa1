"""Puts sheets that have the same header below each other, as one table."""

from collections import defaultdict
from pathlib import Path

import pandas as pd

from v2xgym.data.parsing.formats.files import Rows
from v2xgym.data.parsing.formats.limits import MAX_ROWS
from v2xgym.data.parsing.layout import split_table
from v2xgym.data.parsing.values.units import stated_unit
from v2xgym.data.problems import Notes, OpenQuestionError, listed
from v2xgym.errors import InputError

LINES_A_SHEET = 10 * MAX_ROWS  # each sheet's line numbers begin this far after those of the one before


def stacked_sheets(path: Path, sheets: list[Rows], notes: Notes) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The data of all sheets and their titles, as `split_table` gives those of one."""
    if len(sheets) == 1:
        return split_table(path, sheets[0])
    frames = []
    remarks: dict[str, None] = {}
    alike = defaultdict(list)
    for position, sheet in enumerate(sheets):
        try:
            frame, titles = split_table(Path(f"{path}, {sheet.name}"), sheet)
        except InputError:
            continue  # the question below names it
        frames.append(frame.set_axis(frame.index + position * LINES_A_SHEET))
        remarks |= dict.fromkeys(titles)
        names = [name for name in frame.columns if not name.startswith("column ") or frame[name].any()]
        alike[frozenset((name, stated_unit(name, titles)) for name in names)].append(sheet.name)
    names = [sheet.name for sheet in sheets]
    most = max(alike.values(), key=len, default=names[:1])
    if len(most) < len(sheets):
        several = f", or to a list of those that continue each other, such as [{listed(most)}]"
        raise OpenQuestionError(
            f"{path}: the sheets differ in their columns or units; set `sheet` to one of {listed(names)}"
            + several * (len(most) > 1),
            "sheet",
            most if len(most) > 1 else most[0],
        )
    cells = pd.concat(frames).fillna("")
    # Equal rows within one sheet may be two vehicles or a repeated hour, so they are numbered to stay apart.
    hashes = pd.util.hash_pandas_object(cells, index=False)
    nth = hashes.groupby([cells.index // LINES_A_SHEET, hashes.to_numpy()]).cumcount()
    is_repeat = pd.MultiIndex.from_arrays([hashes, nth]).duplicated()
    notes.append(f"{listed(names, 4)} have the same columns, and are read as one table; `sheet` picks one")
    notes.add_count("rows left out for repeating those of another sheet", is_repeat.sum())
    return cells[~is_repeat], tuple(remarks)
