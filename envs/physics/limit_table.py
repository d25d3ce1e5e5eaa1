"""A site's limits as arrays, and the kernels that read a row of them.

Ports that have the same weight in every row form a group, and the rows weigh groups. So a step sums the
ports' powers only once, however many rows there are.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from v2xgym.compiled.blocks import BLOCK
from v2xgym.compiled.jit import kernel, unsigned
from v2xgym.envs.physics.limits import Limit

# One limit in one slot. Each bound is its number, or the value of its series where the column is not -1.
ROW = np.dtype(
    [(name, np.float64) for name in ("import_kw", "export_kw", "price")]
    + [(name, np.int32) for name in ("import_column", "export_column")]
    + [(name, np.uint32) for name in ("first_series", "first_group", "end")]  # its entries of `terms`
    + [(name, np.bool_) for name in ("is_hard", "is_net", "is_connection")],
    align=True,
)
TERM = np.dtype([("place", np.uint64), ("weight", np.float64)])  # a column of the series, or a group


class LimitTable(NamedTuple):
    rows: np.ndarray  # (slots, limits) ROW; one slot stands for all where no bound or price is an array
    terms: np.ndarray  # TERM
    groups: np.ndarray  # (ports,): the group of each
    # (groups,): the microgrid of each, where the battery's comes after the last. Microgrid i has group i, and
    # any further groups follow the battery's.
    homes: np.ndarray
    hard_rows: np.ndarray | None  # those of `rows`, or None if there are none
    priced_rows: np.ndarray | None
    # (blocks, 1 + groups, 8), for eight hard rows at once: a flow that each surely allows either way, or -1
    # where a series decides that, and then the weight of each group up to the last that has ports.
    screen: np.ndarray


def limit_table(
    limits: Sequence[Limit], port_homes: np.ndarray, microgrids: int, series: Sequence[str]
) -> LimitTable:
    """Packs limits for the kernels, given each port's microgrid and the names of the series' columns."""
    groups, homes = _group_ports(limits, port_homes, microgrids)
    values: list[Any] = [value for one in limits for value in (one.import_kw, one.export_kw, one.price)]
    slots = max(map(np.size, values), default=1)
    rows = np.zeros((slots, len(limits)), ROW)
    columns, terms = {name: column for column, name in enumerate(series)}, list[tuple[int, float]]()
    for row, limit in zip(rows.T, limits, strict=True):
        for side, bound in (("import", limit.import_kw), ("export", limit.export_kw)):
            row[f"{side}_column"], row[f"{side}_kw"] = (
                (columns[bound], 0) if isinstance(bound, str) else (-1, bound)
            )
        row["is_hard"], row["price"] = (True, 0) if limit.price is None else (False, limit.price)
        row["is_net"], row["is_connection"] = limit.is_net, limit.is_connection
        row["first_series"] = len(terms)
        for load, generation in limit.net_loads:
            terms += [(columns[load], 1), (columns[generation], -1)]
        row["first_group"] = len(terms)
        terms += {groups[port]: weight for port, weight in np.broadcast(limit.ports, limit.weights)}.items()
        row["end"] = len(terms)
    is_hard = rows[0]["is_hard"]
    hard, priced = (rows.compress(kept, axis=1) if kept.any() else None for kept in (is_hard, ~is_hard))
    packed = np.array(terms, TERM)
    return LimitTable(
        rows,
        packed,
        groups,
        homes,
        hard,
        priced,
        _screen(rows[:, is_hard], packed, 1 + int(groups.max(initial=0))),
    )


def _screen(rows: np.ndarray, terms: np.ndarray, groups: int) -> np.ndarray:
    screen = np.zeros((rows.shape[1] + -rows.shape[1] % BLOCK, 1 + groups))
    for entries, row in zip(screen, rows.T, strict=False):
        first, own = row[0], terms[row[0]["first_group"] : row[0]["end"]]
        reads_series = max(first["import_column"], first["export_column"]) >= 0
        reads_series |= first["first_series"] < first["first_group"]
        entries[0] = -1 if reads_series else min(row["import_kw"].min(), row["export_kw"].min())
        entries[1 + own["place"]] = own["weight"]
    return screen.reshape(-1, BLOCK, 1 + groups).swapaxes(1, 2).copy()


def _group_ports(
    limits: Sequence[Limit], port_homes: np.ndarray, microgrids: int
) -> tuple[np.ndarray, np.ndarray]:
    columns: list[tuple[Any, ...]] = [(home,) for home in port_homes.tolist()]
    for row, limit in enumerate(limits):
        for port, weight in np.broadcast(limit.ports, limit.weights):
            columns[port] += (row, weight)
    homes, unused, groups = list(range(microgrids + 1)), set(range(microgrids + 1)), {}
    for column in dict.fromkeys(columns):
        home = column[0]
        groups[column] = home if home in unused else len(homes)
        homes += [] if home in unused else [home]
        unused.discard(home)
    return np.array([groups[column] for column in columns], np.uint32), np.array(homes)


@kernel
def row_in(rows: Any, slot: int, index: int) -> Any:
    """A limit's row in this slot."""
    return rows[unsigned(min(slot, len(rows) - 1)), index]


@kernel
def bounds_kw(row: Any, now: Any) -> tuple[float, float]:
    """The most import and export through a row, where `now` has the present value of each series."""
    import_kw = row.import_kw if row.import_column < 0 else now[row.import_column]
    export_kw = row.export_kw if row.export_column < 0 else now[row.export_column]
    return import_kw, export_kw


@kernel
def room_kw(row: Any, terms: Any, now: Any) -> tuple[float, float]:
    """`Limit.room_kw` in the present slot."""
    net_load_kw = 0.0
    for term in range(row.first_series, row.first_group):
        net_load_kw += terms[term].weight * now[terms[term].place]
    import_kw, export_kw = bounds_kw(row, now)
    if row.is_hard:
        return max(import_kw - net_load_kw, 0.0), max(export_kw + net_load_kw, 0.0)
    return import_kw - net_load_kw, export_kw + net_load_kw
