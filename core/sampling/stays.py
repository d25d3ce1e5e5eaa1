"""A stay: one battery at one port, from arrival to departure. The stationary battery is a stay too."""

import math
from typing import Any

import numpy as np

from v2xgym.jit import kernel

# A stay as a config states it, in hours and states of charge.
BOOKING = np.dtype(
    [(name, np.int32) for name in ("port", "microgrid", "is_battery", "is_drawn", "after_trip")]
    + [
        (name, np.float64)
        for name in (
            *("arrival_h", "departure_h", "capacity_kwh", "max_kw", "efficiency"),
            *("soc_min", "soc_max", "soc_arrival", "soc_target", "trip_kwh"),
        )
    ],
    align=True,
)

FULL = -1.0  # as a `soc_target`: the top of the stay's range, before a trip
NO_STATE = 2  # `last_state` before a stay's first slot

_FACTS = [
    ("port", np.int32),  # -1 in an unused row
    ("microgrid", np.int16),
    ("is_battery", np.bool_),
    ("last_state", np.int8),  # in the slot before: 1 charging, 0 idle, -1 discharging
    ("arrival", np.int32),  # the first slot plugged in
    ("departure", np.int32),  # the first slot gone
    ("max_kw", np.float64),
    ("efficiency", np.float64),
    ("min_kwh", np.float64),
    ("max_kwh", np.float64),
    ("target_kwh", np.float64),  # the part of the request that is enforced, or priced
    ("requested_kwh", np.float64),
    ("arrival_kwh", np.float64),
    ("capacity_kwh", np.float64),
]
# As an episode holds it, and as the kernels do.
STAY_FACTS = np.dtype(_FACTS, align=True)
STAY = np.dtype(
    [
        *_FACTS,
        *(
            (name, np.float64)
            for name in ("energy_kwh", "power_kw", "low_kw", "high_kw", "per_kw", "per_efficiency")
        ),
    ],
    align=True,
)


@kernel
def settle_stay(
    stay: Any,
    booking: Any,
    arrival_h: float,
    departure_h: float,
    capacity_kwh: float,
    arrival_kwh: float,
    soc_target: float,
    tables: Any,
) -> None:
    """Fills in a stay from its booking.

    Times round inwards to whole slots, and the range widens to include the energy on arrival. The target is
    capped by that range and, where it is hard, by what full power can reach.
    """
    stay.port, stay.microgrid, stay.is_battery = booking.port, booking.microgrid, booking.is_battery != 0
    stay.max_kw, stay.efficiency, stay.capacity_kwh = booking.max_kw, booking.efficiency, capacity_kwh
    stay.arrival = math.ceil(arrival_h / tables.step_h - 1e-9)
    stay.departure = max(math.floor(departure_h / tables.step_h + 1e-9), stay.arrival)
    stay.last_state, stay.arrival_kwh = NO_STATE, arrival_kwh
    stay.min_kwh = min(booking.soc_min * capacity_kwh, arrival_kwh)
    stay.max_kwh = max(booking.soc_max * capacity_kwh, arrival_kwh)
    stay.requested_kwh = stay.max_kwh if soc_target == FULL else soc_target * capacity_kwh
    stay.target_kwh = min(stay.requested_kwh, stay.max_kwh)
    if tables.targets_are_hard:
        reach_kwh = booking.efficiency * booking.max_kw * tables.step_h * (stay.departure - stay.arrival)
        stay.target_kwh = min(stay.target_kwh, arrival_kwh + reach_kwh)
