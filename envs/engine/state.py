"""The arrays that kernels work on, and the columns that every model shares."""

from typing import Any, NamedTuple

import numpy as np

from v2xgym.compiled.blocks import in_blocks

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
FURTHER_RULES = [
    *((name, np.int64) for name in ("overload_cost_metric", "overload_kwh_metric")),
    ("announces_stays", np.int64),
    ("keeps_stays", np.int64),  # whether `State.stays` gets those that leave; see `Batch.keep_stays`
    ("packs_ports", np.int64),  # whether observations are written as `interfaces.packing` describes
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
    ("tapers", np.int64),  # whether any stay's charging tapers
    ("plugged_kw", np.float64),  # the rated power of the stays that are plugged in now
    ("price_mean", np.float64),  # an observed price is (price - price_mean) / price_unit
    ("price_unit", np.float64),
]


# A stay as the agent knows it, and its present state. Where the driver states an energy, the charger cannot
# read the battery, so energies count from 0 on arrival. A record fills two cache lines exactly.
_KNOWN: list[tuple[str, Any]] = [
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
]
KNOWN_STAY = np.dtype(_KNOWN, align=True)
# Eight places for stays that are plugged in. Each also has its row of `stays`, its group in the table of
# limits, and its home: the microgrid, or for the battery the number after the last microgrid's. The `memo` is
# for the model's own use, and is 0 on arrival. The order is reversed so that the fields which a step seldom
# reads come first, and the others lie together.
PRESENT_STAYS = in_blocks(
    [*_KNOWN[::-1], ("memo", np.float64), ("row", np.int32), ("group", np.int16), ("home", np.int16)]
)
# What is hidden of those eight. The energies count as in the known stay. A vehicle whose need is hidden
# takes no more at `stop_kwh`, and its battery is full at `full_kwh`.
REAL_PRESENT = in_blocks(
    [
        ("departure", np.int32),
        *((name, np.float64) for name in ("requested_kwh", "full_kwh", "taper_kw_per_kwh", "stop_kwh")),
    ]
)
FIRST_ROWS = np.dtype([(name, np.int32) for name in ("arriving", "missed")])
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

    Two arrays have the slot first instead, so that a step reads neighbouring memory for neighbouring
    environments. Their second axis has spare places at its end.

    The arrays named `real_` hold what the agent may not know yet. Only storage.py reads them. All other
    kernels work on `present` and `stays`, so they cannot give a real departure or need away.

    An array that a site has no use for may be None, and the kernels that need it are then not even compiled.
    Numba settles a test for None while compiling, but only that of a kernel's own argument.
    """

    constants: np.ndarray  # (1,) CONSTANTS, the model's own, STORAGE_RULES and FURTHER_RULES
    table: np.ndarray  # the model's constants that come in rows
    series: np.ndarray  # (slots, columns), as realised
    forecasts: np.ndarray  # (slots, columns)
    real_stays: np.ndarray  # (stays,) STAY_FACTS
    turned_away: np.ndarray  # the episode's count of vehicles that find no free port
    actions: np.ndarray
    carried: np.ndarray  # what earlier steps fix for later ones, such as a running peak or bids
    totals: np.ndarray  # each metric so far, then the peak in kW, then the vehicles turned away
    # The rest can be worked out from the above, so an episode does not hold it.
    # (stays,) KNOWN_STAY: each as it has left, and before that as it is announced, in a model that does so.
    # While a stay is plugged in, it lives in `present`.
    stays: np.ndarray
    real_present: np.ndarray  # (blocks,) REAL_PRESENT
    memory: np.ndarray  # MEMORY and the model's own fields
    buses: np.ndarray  # (microgrids,) BUS
    # The stays that arrive in each slot, as lists of rows that end with -1. A slot's `missed` list has those
    # that are too short to plug in.
    real_firsts: np.ndarray  # (slots, envs) FIRST_ROWS, with the slot first
    real_nexts: np.ndarray  # (stays,)
    masks: np.ndarray  # (ports, modes): which discrete actions can take effect now
    derived: np.ndarray  # (slots, columns): the series that `Model.derived` names
    outlook: np.ndarray  # (rows, slots), scaled for the observation
    prices: np.ndarray  # (2, slots): what a vehicle expects to pay and to earn for a kWh
    counts: np.ndarray  # (slots + 1,): scratch for comparing prices
    levels: Any  # (microgrids, URGENCY_LEVELS): scratch for splitting an aggregate action
    scratch: np.ndarray  # (Model.scratch_size,), for the model's own use
    # These have defaults, since an environment that an earlier release pickled lacks them.
    groups: Any = None  # (groups,) GROUP
    hard_limits: Any = None  # the two kinds of `LimitTable.rows`
    priced_limits: Any = None
    limit_terms: Any = None  # `LimitTable.terms`
    port_groups: Any = None  # `LimitTable.groups`
    limit_screen: Any = None  # `LimitTable.screen`
    present: Any = None  # (blocks,) PRESENT_STAYS
    order: Any = None  # scratch for a whole number for each port or each limit
    port_rows: Any = None  # scratch for a block's rows of the observation, under aggregate control
    least_kw: Any = None  # (1,): the least power that a charger gives when it is on
    derived_by_slot: Any = None  # (slots, envs, columns), with the slot first; `derived` is a view of it
