"""Finds the table to which a column belongs, where several with their own times stand side by side."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from v2xgym.data.parsing.spellings import RECORD_KEEPING, words
from v2xgym.data.parsing.table import Table
from v2xgym.data.parsing.times.stamps import read_stamps
from v2xgym.data.parsing.times.time_columns import END_NAME
from v2xgym.data.parsing.times.zones import header_zone, marked_offsets_s
from v2xgym.data.problems import listed


def stand_side_by_side(table: Table) -> bool:
    first, *others = _blocks(table)
    return any(_stands_apart(table, first, block) for block in others)


def own_table(table: Table, column: str, has_time_column: bool) -> Table:
    """The columns and rows that belong with `column`. An error asks for `time_column` where that is open."""
    blocks = _blocks(table)
    if len(blocks) == 1 or has_time_column:
        return table
    own = next(block for block in blocks if column in block)
    first_time, own_time = (_times(table, block)[0] for block in (blocks[0], own))
    if own is blocks[0] and not stand_side_by_side(table):
        return table
    if own is not blocks[0] and not _stands_apart(table, blocks[0], own):
        if _differ(table, first_time, own_time):
            choices = listed([own_time, first_time])
            message = f"{column!r} may have times of its own; set `time_column` to one of {choices}"
            raise table.ask("time_column", own_time, message)
        return table
    is_filled = (table.cells[own] != "").any(axis=1)
    # Tables with times of day alone share the date on their left.
    dates = [] if set(own) & set(table.of_kind("stamp")) else table.of_kind("stamp")[:1]
    return replace(table, cells=table.cells.loc[is_filled, [*dates, *own]])


def _blocks(table: Table) -> list[list[str]]:
    """The columns, cut wherever the first name is repeated, or else wherever times follow numbers."""
    names = list(table.cells.columns)
    filled = [name for name in names if table.kinds[name] != "empty"]
    repeats = [name for name in filled[1:] if _plain(name) == filled[0]]
    kinds = [(name, table.kinds[name]) for name in filled if table.kinds[name] != "text"]
    restarts = [name for (_, last), (name, kind) in pairwise(kinds) if last == "number" and kind != "number"]
    for firsts in (repeats, restarts):
        blocks: list[list[str]] = [[]]
        for name in names:
            if name in firsts and _is_table(table, blocks[-1]):
                blocks.append([])
            blocks[-1].append(name)
        if len(blocks) > 1 and not _is_table(table, blocks[-1]):
            blocks[-2:] = [blocks[-2] + blocks[-1]]
        if len(blocks) > 1:
            return blocks
    return [names]


def _is_table(table: Table, block: list[str]) -> bool:
    return bool(_times(table, block)) and any(table.kinds[name] == "number" for name in block)


def _times(table: Table, block: list[str]) -> list[str]:
    return [name for name in block if table.kinds[name] in ("stamp", "clock")]


def _stands_apart(table: Table, first: list[str], other: list[str]) -> bool:
    """Whether a block repeats the first's name for its times, follows an empty column, or ends elsewhere."""
    first_times, time = _times(table, first), _times(table, other)[0]
    names = list(table.cells.columns)
    before = names[names.index(other[0]) - 1]
    if _plain(time) in first_times or (before.startswith("column ") and table.kinds[before] == "empty"):
        return True
    has_first, has_own = (table.cells[name] != "" for name in (first_times[0], time))
    ends_with_its_times = has_own.is_monotonic_decreasing and not (
        table.cells.loc[~has_own, other] != ""
    ).any(axis=None)
    return bool(ends_with_its_times and has_first.sum() != has_own.sum() and _may_time_rows(table, time))


def _may_time_rows(table: Table, name: str) -> bool:
    is_aside = RECORD_KEEPING.search(words(name)) or END_NAME.search(words(name))
    return table.kinds[name] == "stamp" and not is_aside


def _differ(table: Table, first: str, other: str) -> bool:
    """Whether `other` gives the rows other times than `first` does, and not the same on another clock."""
    if not _may_time_rows(table, other) or header_zone(table, (first,)) != header_zone(table, (other,)):
        return False
    stamps = [read_stamps(table, table.cells[name][:200], day_first=True) for name in (first, other)]
    offsets_s = [marked_offsets_s(one) for one in stamps]
    forms = {(np.isnan(own).all(), one.clock_s.any()) for one, own in zip(stamps, offsets_s, strict=True)}
    if len(forms) > 1:  # only one of them marks its zone, or has times of day
        return False
    first_s, other_s = (one.wall_s - np.nan_to_num(own) for one, own in zip(stamps, offsets_s, strict=True))
    return not np.array_equal(first_s, other_s, equal_nan=True)


def _plain(name: str) -> str:
    """The name without the number that tells a repeated one apart."""
    return re.sub(r" #\d+$", "", name)
