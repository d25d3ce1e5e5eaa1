"""The arrays that kernels work on, and the columns that every model shares."""

from typing import NamedTuple

import numpy as np

METRICS = ("cost", "grid_kwh", "vehicles_kwh", "battery_kwh", "throughput_kwh", "unmet_kwh")
COST, GRID, VEHICLES, BATTERY, THROUGHPUT, UNMET = range(6)
OWN_METRICS = len(METRICS)

SITE_FEATURES = ("progress", "plugged_share", "balance", "price_level")
OWN_SITE_FEATURES = len(SITE_FEATURES)

PORT_FEATURES = (
    *("share", "plugged", "is_battery", "hours_left", "need", "room_up", "room_down", "low", "high"),
    *("cheaper", "dearer", "resale", "rebuy"),
)
OWN_PORT_FEATURES = len(PORT_FEATURES)
FEATURE_LIMIT = 10.0
HOURS_SCALE = 4.0  # observed hours are divided by this

URGENCY_LEVELS = 96  # half hours of slack, by which an aggregate action is split among vehicles

CONSTANTS = [
    (name, np.int64) for name in ("aggregate", "outlook_start", "ports_start", "port_width", "rows")
] + [(name, np.float64) for name in ("step_h", "rated_kw", "round_trip")]
# These follow the model's own constants. They say how the shared storage treats every stay.
STORAGE_RULES = [("targets_are_hard", np.int64)]
# One record for each microgrid; a model with a single site has one.
BUS = np.dtype(
    [(name, np.float64) for name in ("plugged_kw", "charge_kw", "discharge_kw", "spare_kw", "feature")]
)
# One record for each environment. A model adds its own fields with `Model.memory`.
MEMORY = [
    ("plugged", np.int64),  # how many stays are plugged in now
    ("has_missed_stays", np.int64),  # whether any stay is too short to hold a whole slot
    ("plugged_kw", np.float64),  # the rated power of the stays that are plugged in now
    ("price_mean", np.float64),  # an observed price is (price - price_mean) / price_unit
    ("price_unit", np.float64),
]


class State(NamedTuple):
    """Every array but the first two has the environment as its first axis."""

    constants: np.ndarray  # (1,) CONSTANTS, the model's own and STORAGE_RULES
    table: np.ndarray  # the model's constants that come in rows
    series: np.ndarray  # (slots, columns), as realised
    forecasts: np.ndarray  # (slots, columns)
    stays: np.ndarray  # (stays,) STAY
    actions: np.ndarray
    carried: np.ndarray  # what earlier steps fix for later ones, such as a running peak or bids
    totals: np.ndarray  # each metric so far, then the peak in kW
    # The rest can be worked out from the above, so an episode does not hold it.
    memory: np.ndarray  # MEMORY and the model's own fields
    buses: np.ndarray  # (microgrids,) BUS
    spans: np.ndarray  # (2, stays): arrivals and lengths, packed to be scanned quickly
    plugged: np.ndarray  # (stays + 1,): the rows of `stays` that are plugged in now
    masks: np.ndarray  # (ports, modes): which discrete actions can take effect now
    derived: np.ndarray  # (rows, slots): the series that `Model.derived` names
    outlook: np.ndarray  # (rows, slots), scaled for the observation
    prices: np.ndarray  # (2, slots): what a vehicle expects to pay and to earn for a kWh
    counts: np.ndarray  # (slots + 1,): scratch for comparing prices
    levels: np.ndarray  # (microgrids, URGENCY_LEVELS): scratch for splitting an aggregate action
