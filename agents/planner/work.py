"""The arrays that the planner network's kernels read and write."""

from typing import NamedTuple

import numpy as np

from v2xgym.envs.engine.state import PORT_FEATURES, SITE_FEATURES
from v2xgym.envs.physics.limit_table import LimitTable

SHARE, PLUGGED, IS_BATTERY, HOURS_LEFT, NEED, ROOM_UP, ROOM_DOWN, LOW, HIGH = range(len(PORT_FEATURES))
PROGRESS, PLUGGED_SHARE = SITE_FEATURES.index("progress"), SITE_FEATURES.index("plugged_share")

# The rows of `Work.prices`. Ports with modes have no battery, and use its two rows for local discharge.
BUY, SELL, BATTERY_BUY, BATTERY_SELL, BID_CHANGE = range(5)
LOCAL_PRICE, LOCAL_CHANCE = BATTERY_BUY, BATTERY_SELL

# What is the same in every step. Positions count from the start of an observation or a row, and are -1
# where the model has no such feature. Times are in the observation's unit of four hours.
FACTS = np.dtype(
    [(name, np.int64) for name in ("site_size", "outlook_rows", "columns", "ports_start", "row_size", "rows")]
    + [(name, np.int64) for name in ("at_gate", "position", "storage_size", "hours_to_arrival", "last_state")]
    + [
        (name, np.int64)
        for name in ("just_arrived", "discharges", "hides_needs", "needs_taker", "has_voltages")
    ]
    + [(name, np.float64) for name in ("step", "length", "round_trip", "battery_round_trip", "least_power")]
    + [(name, np.float64) for name in ("departure_offset", "departure_slope", "departure_spread", "rated_kw")]
)
# One record for each environment. Most fields are those of its `Signals` and its `ModeSignals`.
FROM_SIGNALS = ("threshold", "least_threshold", "discount_below", "surcharge_above", "voltage_room")
FROM_MODES = ("local_room", "switching_price", "squared_miss_price")
PRESENT = np.dtype([(name, np.float32) for name in (*FROM_SIGNALS, *FROM_MODES, "unmet_price", "progress")])


class Work(NamedTuple):
    facts: np.ndarray  # (1,) FACTS
    edges: np.ndarray  # (columns + 1,): the times at which the outlook's columns begin and end
    leads: np.ndarray  # (columns, 2): each column's distance from now, as the network's inputs
    limits: LimitTable  # the rows that it plans within; `groups` has an entry for each row of the observation

    prices: np.ndarray  # (envs, 5, columns)
    present: np.ndarray  # (envs,) PRESENT
    series_kw: np.ndarray  # (envs, series): `Signals.series_kw`
    voltage_weights: np.ndarray  # (envs, microgrids + 1): `Signals.voltage_weights`, and 0 for the battery

    # Scratch, for one environment at a time.
    used: np.ndarray  # (rows,): the rows that hold a stay
    by_port: np.ndarray  # (rows, 16), for each of those
    by_column: np.ndarray  # (columns, 16)
    by_group: np.ndarray  # (groups, 16)
    rungs: np.ndarray  # (groups,): the price at which each clears, as a position on the ladder
    weights: np.ndarray  # (groups,): in the limit that is being kept
    lanes: np.ndarray  # (4, 16)
    levels: np.ndarray  # the values of energy levels, where ports have modes
