"""Puts sheets that have the same header below each other, as one table."""

from collections import defaultdict
from pathlib import Path

import pandas as pd

from v2xgym.data.parsing.formats.files import Rows
from v2xgym.data.parsing.formats.limits import MAX_ROWS
from v2xgym.data.parsing.layout import split_table
from v2xgym.data.parsing.values.units import stated_unit
from v2xgym.data.problems import OpenQuestionError, listed
from v2xgym.errors import InputError

LINES_A_SHEET = 10 * MAX_ROWS  # each sheet's line numbers begin this far after those of the one before


def stacked_sheets(path: Path, sheets: list[Rows], are_chosen: bool) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The data of all sheets and their titles, as `split_table` gives those of one.

    Sheets that `are_chosen` by the user need only share some columns. Otherwise they must share all.
    """
    if len(sheets) == 1:
        return split_table(path, sheets[0])
    frames = []
    remarks: dict[str, None] = {}
    spellings: dict[str, str] = {}
    alike = defaultdict(list)  # the sheets with each set of columns and units
    for position, sheet in enumerate(sheets):
        try:
            frame, titles = split_table(Path(f"{path}, {sheet.name}"), sheet)
        except InputError:
            if are_chosen:
                raise
            continue  # the question below names it
        if len(set(map(str.casefold, frame.columns))) == len(frame.columns):
            frame = frame.rename(columns=lambda name: spellings.setdefault(name.casefold(), name))
        frames.append(frame.set_axis(frame.index + position * LINES_A_SHEET))
        remarks |= dict.fromkeys(titles)
        names = [name for name in frame.columns if not name.startswith("column ") or frame[name].any()]
        alike[frozenset((name, stated_unit(name, titles)) for name in names)].append(sheet.name)
    names = [sheet.name for sheet in sheets]
    most = max(alike.values(), key=len, default=names[:1])
    fewest: frozenset = min(alike, key=len, default=frozenset())
    if len(most) < len(sheets) and not (are_chosen and all(fewest <= columns for columns in alike)):
        example = f", such as [{listed(most)}]" if len(most) > 1 else ""
        raise OpenQuestionError(
            f"{path}: the sheets differ in their columns or units; set `sheet` to one of {listed(names)}, "
            f"or to a list of those that continue each other{example}",
            "sheet",
            most if len(most) > 1 else most[0],
        )
    notes = sheets[0].notes
    cells = pd.concat(frames, join="inner")
    # Equal rows within one sheet may be two vehicles or a repeated hour, so they are numbered to stay apart.
    hashes = pd.util.hash_pandas_object(cells, index=False)
    nth = hashes.groupby([cells.index // LINES_A_SHEET, hashes.to_numpy()]).cumcount()
    is_repeat = pd.MultiIndex.from_arrays([hashes, nth]).duplicated()
    notes.append(
        f"{listed(names, 4)} are read as one table, by the columns that they share; `sheet` picks one"
    )
    notes.add_count("rows left out for repeating those of another sheet", is_repeat.sum())
    return cells[~is_repeat], tuple(remarks)
