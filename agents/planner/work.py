"""The arrays that the planner network's kernels read and write."""

from typing import NamedTuple

import numpy as np

from v2xgym.envs.engine.state import PORT_FEATURES, SITE_FEATURES

SHARE, PLUGGED, IS_BATTERY, HOURS_LEFT, NEED, ROOM_UP, ROOM_DOWN, LOW, HIGH = range(len(PORT_FEATURES))
PROGRESS, PLUGGED_SHARE = SITE_FEATURES.index("progress"), SITE_FEATURES.index("plugged_share")

# The rows of `Work.prices`. Ports with modes have no battery, and use its two rows for local discharge.
BUY, SELL, BATTERY_BUY, BATTERY_SELL, BID_CHANGE = range(5)
LOCAL_PRICE, LOCAL_CHANCE = BATTERY_BUY, BATTERY_SELL

# What is the same in every step. Positions count from the start of an observation or a row, and are -1
# where the model has no such feature. Times are in the observation's unit of four hours.
FACTS = np.dtype(
    [(name, np.int64) for name in ("site_size", "outlook_rows", "columns", "ports_start", "row_size", "rows")]
    + [(name, np.int64) for name in ("at_gate", "position", "storage_size", "hours_to_arrival")]
    + [
        (name, np.int64)
        for name in (
            "last_state",
            "just_arrived",
            "discharges",
            "hides_needs",
            "needs_taker",
        )
    ]
    + [(name, np.float64) for name in ("step", "length", "round_trip", "battery_round_trip")]
    + [
        (name, np.float64)
        for name in ("departure_offset", "departure_slope", "departure_spread", "least_power")
    ]
)
# One record for each environment, from its `Signals`.
PRESENT = np.dtype(
    [(name, np.float32) for name in ("balance", "least_balance", "fall", "rise", "unmet_price")]
    + [(name, np.float32) for name in ("progress", "local_room", "switching_price", "squared_miss_price")]
)


class Work(NamedTuple):
    facts: np.ndarray  # (1,) FACTS
    edges: np.ndarray  # (columns + 1,): the times at which the outlook's columns begin and end
    leads: np.ndarray  # (columns, 2): each column's distance from now, as the network's inputs
    groups: np.ndarray  # (rows,): each row's microgrid; the battery's group follows theirs

    prices: np.ndarray  # (envs, 5, columns)
    present: np.ndarray  # (envs,) PRESENT
    limits: np.ndarray  # (envs, limits, groups + 2): each group's weight, the room, and 1 for an estimate

    # Scratch, for one environment at a time.
    used: np.ndarray  # (rows,): the rows that hold a stay
    by_port: np.ndarray  # (rows, 16), for each of those
    by_column: np.ndarray  # (columns, 16)
    by_group: np.ndarray  # (groups, 16)
    rungs: np.ndarray  # (groups,)
    lanes: np.ndarray  # (4, 16)
    levels: np.ndarray  # the values of energy levels, where ports have modes
