"""The arrays that kernels work on, and the columns that every model shares."""

from typing import Any, NamedTuple

import numpy as np

METRICS = ("cost", "grid_kwh", "vehicles_kwh", "battery_kwh", "throughput_kwh", "unmet_kwh")
COST, GRID, VEHICLES, BATTERY, THROUGHPUT, UNMET = range(6)
OWN_METRICS = len(METRICS)
STORAGE_COSTS = ("unmet_cost", "wear_cost")  # the last two metrics, where a site has either price
OVERLOAD = ("overload_cost", "overload_kwh")  # metrics of every site that has a priced limit

SITE_FEATURES = ("progress", "plugged_share", "balance", "price_level")
OWN_SITE_FEATURES = len(SITE_FEATURES)

PORT_FEATURES = (
    "share",
    "plugged",
    "is_battery",
    "hours_left",
    "need",
    "room_up",
    "room_down",
    "low",
    "high",
)
OWN_PORT_FEATURES = len(PORT_FEATURES)
PRICE_RANKS = ("cheaper", "dearer", "resale", "rebuy")  # port features that `observing.price_ranks` gives
FEATURE_LIMIT = 10.0
HOURS_SCALE = 4.0  # observed hours are divided by this

URGENCY_LEVELS = 96  # half hours of slack, by which an aggregate action is split among vehicles

CONSTANTS = [
    (name, np.int64) for name in ("aggregate", "outlook_start", "ports_start", "port_width", "rows")
] + [(name, np.float64) for name in ("step_h", "rated_kw", "round_trip")]
# These follow the model's own constants. They say how the shared storage treats every stay.
STORAGE_RULES = [
    *(
        (name, np.int64)
        for name in ("targets_are_hard", "is_priced", "vehicles_discharge", "has_storage_costs")
    ),
    *((name, np.float64) for name in ("unmet_price", "wear_price")),
]
# These come last, and no stored hash covers them. A metric's place is -1 where no limit is priced.
LIMIT_RULES = [
    *((name, np.int64) for name in ("overload_cost_metric", "overload_kwh_metric")),
    ("least_kw", np.float64),
]
# One record for each group of ports in the table of limits: its powers, and the share that is left.
GROUP = np.dtype(
    [(name, np.float64) for name in ("charge_kw", "discharge_kw", "charge_factor", "discharge_factor")]
)
# One record for each microgrid; a model with a single site has one.
BUS = np.dtype(
    [(name, np.float64) for name in ("plugged_kw", "charge_kw", "discharge_kw", "spare_kw", "feature")]
)
# One record for each environment. A model adds its own fields with `Model.memory`.
MEMORY = [
    ("stays", np.int64),  # the rows of `stays` that the episode uses end here
    ("plugged", np.int64),  # how many stays are plugged in now
    ("has_missed_stays", np.int64),  # whether any stay is too short to hold a whole slot
    ("plugged_kw", np.float64),  # the rated power of the stays that are plugged in now
    ("price_mean", np.float64),  # an observed price is (price - price_mean) / price_unit
    ("price_unit", np.float64),
]


# A stay as the agent knows it, and its present state. Where the driver states an energy, the charger cannot
# read the battery, so energies count from 0 on arrival. A record fills two cache lines exactly.
KNOWN_STAY = np.dtype(
    [
        ("port", np.int32),  # -1 in an unused row
        ("microgrid", np.int16),
        ("is_battery", np.bool_),
        ("last_state", np.int8),
        ("arrival", np.int16),
        ("departure", np.int16),  # as stated, so it may have passed; once the vehicle has left, the real one
        ("plugged_at", np.int16),  # before `arrival` in an episode that begins during the stay
        ("is_charge_only", np.bool_),
        ("hides_need", np.bool_),
        *((name, np.float64) for name in ("max_kw", "efficiency", "min_kwh", "max_kwh", "target_kwh")),
        *((name, np.float64) for name in ("energy_kwh", "power_kw", "low_kw", "high_kw")),
        *((name, np.float64) for name in ("per_kw", "per_efficiency")),  # reciprocals, as division is slow
        ("first_kwh", np.float64),  # the energy when it plugged in
        *((name, np.float64) for name in ("taper_kw_per_kwh", "capacity_kwh")),
    ],
    align=True,
)
# Where the need is hidden: the energies, counted from 0 on arrival, at which the vehicle stops and is full.
REAL_NEED = np.dtype([(name, np.float64) for name in ("stop_kwh", "full_kwh", "taper_kw_per_kwh")])
# A port in the slot that has just been played.
PLAYED_PORT = np.dtype(
    [
        ("stay", np.int32),  # its row of `stays`, or -1 at an empty port
        ("last_state", np.int8),  # of that stay, before the slot
        ("has_left", np.bool_),
        ("power_kw", np.float64),
        ("cost", np.float64),
        ("peak_kw", np.float64),  # the part of the site's peak that the stay has been charged for
        ("value_gain", np.float64),  # what the shaped reward adds
    ],
    align=True,
)


class State(NamedTuple):
    """Every array has the environment as its first axis, except the constants and the tables.

    The arrays named `real_` hold what the agent may not know yet. Only storage.py reads them. All other
    kernels work on `stays`, so they cannot give a real departure or need away.
    """

    constants: np.ndarray  # (1,) CONSTANTS, the model's own, STORAGE_RULES and LIMIT_RULES
    table: np.ndarray  # the model's constants that come in rows
    series: np.ndarray  # (slots, columns), as realised
    forecasts: np.ndarray  # (slots, columns)
    real_stays: np.ndarray  # (stays,) STAY_FACTS
    turned_away: np.ndarray  # the episode's count of vehicles that find no free port
    actions: np.ndarray
    carried: np.ndarray  # what earlier steps fix for later ones, such as a running peak or bids
    totals: np.ndarray  # each metric so far, then the peak in kW, then the vehicles turned away
    # The rest can be worked out from the above, so an episode does not hold it.
    stays: np.ndarray  # (stays,) KNOWN_STAY
    real_needs: np.ndarray  # (stays,) REAL_NEED; empty where targets are not priced
    memory: np.ndarray  # MEMORY and the model's own fields
    buses: np.ndarray  # (microgrids,) BUS
    real_spans: np.ndarray  # (2, stays): arrivals and lengths, packed to be scanned quickly
    plugged: np.ndarray  # (stays + 1,): the rows of `stays` that are plugged in now
    masks: np.ndarray  # (ports, modes): which discrete actions can take effect now
    derived: np.ndarray  # (slots, columns): the series that `Model.derived` names
    outlook: np.ndarray  # (rows, slots), scaled for the observation
    prices: np.ndarray  # (2, slots): what a vehicle expects to pay and to earn for a kWh
    counts: np.ndarray  # (slots + 1,): scratch for comparing prices
    levels: np.ndarray  # (microgrids, URGENCY_LEVELS): scratch for splitting an aggregate action
    scratch: np.ndarray  # (Model.scratch_size,), for the model's own use
    # These have defaults, since an environment that an earlier release pickled lacks them.
    groups: Any = None  # (groups,) GROUP
    # The two kinds of `LimitTable.rows`. Where a site has none of a kind, its kernels are not even compiled.
    hard_limits: Any = None
    priced_limits: Any = None
    limit_terms: Any = None  # `LimitTable.terms`
    port_groups: Any = None  # `LimitTable.groups`
