"""The table of limits as an oracle's constraints. envs/physics/fuses.py is the same table, simulated.

For each row and slot, with the ports' weights w, and s >= 0 where the row has a price and s = 0 otherwise:
    a net row:      the sum of w (c - d) <= its room for import + s,    the sum of w (d - c) <= ... export + s
    any other:      the sum of w c <= its room for import + s,          the sum of w d <= ... export + s
Each s costs h price. `Limit.room_kw` gives the rooms.
"""

import itertools
from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np

from v2xgym.baselines.solver.cells import stay_weights
from v2xgym.envs import Episode
from v2xgym.envs.physics.limits import SIGNS, UNLIMITED_KW, Limit
from v2xgym.errors import ModelError


def limit_constraints(
    episode: Episode, storage: Any, flows: Mapping[str, Any]
) -> tuple[list[Any], dict[str, Any]]:
    """Returns the costs of the episode's limits, and their constraints by name.

    Args:
        episode: The day, whose site has the table.
        storage: Its `StorageModel`.
        flows: By a limit's name, the model's own expression for the whole import through it in kW, net loads
            included, one row's slots after another's. Duals of the model's power balance then include the
            limit. None says that the model has bounded that flow itself.
    """
    costs, constraints, series = [], {}, episode.series
    for name, group in itertools.groupby(episode.site.limits, lambda limit: limit.name):
        rows = list(group)
        if name in flows and flows[name] is None:
            continue
        room_kw = np.hstack([row.room_kw(series)[:, storage.span] for row in rows])
        if name in flows:
            sides = {"import": flows[name], "export": -flows[name]}
            room_kw += SIGNS * np.hstack([row.net_load_kw(series)[storage.span] for row in rows])
        else:
            sides = _storage_flows(episode, storage, rows)
        excess_kw = 0
        if rows[0].price is not None:
            excess_kw = cp.Variable(
                room_kw.shape[1], name=f"{name}_" * (name not in flows) + "overload_kw", nonneg=True
            )
            prices = [np.full(episode.config.slots, row.price)[storage.span] for row in rows]
            costs.append(storage.step_h * np.hstack(prices) @ excess_kw)
        for (side, flow_kw), most_kw in zip(sides.items(), room_kw, strict=False):
            if most_kw.min() < UNLIMITED_KW / 2 or name in flows:
                constraints[f"{name}_{side}"] = flow_kw <= most_kw + excess_kw
    return costs, constraints


def _storage_flows(episode: Episode, storage: Any, rows: list[Limit]) -> dict[str, Any]:
    """The ports' weighted power in each direction, by the ending of its constraint's name."""
    if rows[0].is_connection:
        raise ModelError(f"limit {rows[0].name} is a connection, so its model's oracle must give its flow")
    weights = [stay_weights(episode, row)[storage.stay] for row in rows]

    def total(charging: int, discharging: int) -> Any:
        parts = [
            storage.total(charging * own, discharging * own, row, len(rows))
            for row, own in enumerate(weights)
        ]
        return sum(parts[1:], parts[0])

    if rows[0].is_net:
        return {"import": total(1, -1), "export": total(-1, 1)}
    if episode.config.vehicles_discharge() or np.any(np.array(weights) * ~storage.is_vehicle):
        return {"charging": total(1, 0), "discharging": total(0, 1)}
    return {"charging": total(1, 0)}
