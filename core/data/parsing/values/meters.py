"""Recognises the readings of an energy meter, and a column that holds their rise."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from v2xgym.data.parsing.table import Table
from v2xgym.data.parsing.values.decimals import read_numbers
from v2xgym.errors import InputError

_ROWS_COMPARED = 400
_LEAST_RISES = 4


class Rise(NamedTuple):
    """How a column equals the rise of a meter."""

    span: Literal["since the row before", "until the next row"]
    factor: float  # the meter's units in one of the column's


def looks_cumulative(values: np.ndarray) -> bool:
    """Whether the values rise unevenly and fall only at a rare reset, like the readings of a meter."""
    known = values[~np.isnan(values)]
    rises = np.diff(known)
    falls = rises < 0
    are_resets = 10 * falls.sum() <= (rises > 0).sum() and bool((known[1:] < known[:-1] / 2)[falls].all())
    return len(rises) >= 23 and are_resets and len(np.unique(rises[~falls].round(9))) > 3


def numbers_or_none(table: Table, name: str) -> np.ndarray:
    """A column that is only compared with another, so that a fault in it is no error."""
    try:
        return read_numbers(table, name, strict=False)
    except InputError:
        return np.full(len(table.cells), np.nan)


def rise_of(readings: np.ndarray, values: np.ndarray) -> Rise | None:
    """How the values equal the rise of the readings, up to a factor, if they do so in just one way."""
    rises = np.diff(readings)
    if (rises > 0).sum() < max(_LEAST_RISES, 5 * (rises < 0).sum()):
        return None
    fits = []
    for own in (values[1:], values[:-1]):
        is_used = (rises > 0) & (own > 0)
        if is_used.sum() < max(_LEAST_RISES, (rises > 0).sum() / 2):
            fits.append((np.inf, 1.0))
            continue
        ratios = rises[is_used] / own[is_used]
        factor = float(np.median(ratios))
        fits.append((float(np.quantile(np.abs(ratios / factor - 1), 0.7)), factor))
    (since_error, since_factor), (until_error, until_factor) = fits
    if min(since_error, until_error) > min(0.05, max(since_error, until_error) / 5 - 1e-6):
        return None
    if since_error < until_error:
        return Rise("since the row before", since_factor)
    return Rise("until the next row", until_factor)


def meter_behind(table: Table, wall_s: np.ndarray, column: str, times: tuple[str, ...]) -> str | None:
    """The column of a meter whose rise since the row before is each value of `column`, if there is one."""
    others = [name for name in table.of_kind("number") if name not in (column, *times)]
    if not others:
        return None
    order = np.argsort(wall_s, kind="stable")[:_ROWS_COMPARED]
    sample = replace(table, cells=table.cells.iloc[order])
    values = numbers_or_none(sample, column)
    for name in others:
        readings = numbers_or_none(sample, name)
        rise = rise_of(readings, values)
        if rise and rise.span == "since the row before":
            # A running total that begins with the first value says nothing of when it was read.
            return None if np.isclose(readings[0], values[0] * rise.factor, rtol=0.05) else name
    return None
