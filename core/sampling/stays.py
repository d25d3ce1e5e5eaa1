"""A stay: one battery at one port, from arrival to departure. The stationary battery is a stay too."""

import math
from typing import Any

import numpy as np

from v2xgym.compiled.jit import kernel

# A stay as a config states it, in hours and states of charge. 0 means that nothing is stated, or no taper.
BOOKING = np.dtype(
    [(name, np.int32) for name in ("port", "microgrid", "is_battery", "kind", "after_trip", "day")]
    + [
        (name, np.float64)
        for name in (
            *("arrival_h", "departure_h", "capacity_kwh", "max_kw", "efficiency"),
            *("soc_min", "soc_max", "soc_arrival", "soc_target", "trip_kwh"),
            *("taper_span", "stated_departure_h", "stated_kwh"),
        )
    ],
    align=True,
)
# A booking's `kind`: it has its own times, it is drawn for a port of its own, or it is one of the rows that a
# fleet with shared ports may fill.
GIVEN, DRAWN, ARRIVING = range(3)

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
    ("target_kwh", np.float64),  # the part of the request that the vehicle can take
    ("requested_kwh", np.float64),  # what it lacks of this on leaving is unmet
    ("arrival_kwh", np.float64),
    ("capacity_kwh", np.float64),
]
# These are 0 unless the site has an `unmet_price`.
PRICED_FACTS = [
    ("taper_span", np.float64),  # 1 - taper_soc
    ("stated_kwh", np.float64),  # what the driver asked for, where the real need is hidden
    ("delivered_kwh", np.float64),  # stored before `arrival`, in an episode that begins during the stay
    ("slots_before", np.int32),  # plugged in before `arrival`, likewise
    ("stated_departure", np.int32),  # what the driver said, where the real departure is hidden
]
# A stay as it really is. Episodes hold these.
STAY_FACTS = np.dtype(_FACTS + PRICED_FACTS, align=True)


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
    stay.port = booking.port
    stay.microgrid = booking.microgrid
    stay.is_battery = booking.is_battery != 0
    stay.max_kw = booking.max_kw
    stay.efficiency = booking.efficiency
    stay.capacity_kwh = capacity_kwh
    stay.arrival = math.ceil(arrival_h / tables.step_h - 1e-9)
    stay.departure = max(math.floor(departure_h / tables.step_h + 1e-9), stay.arrival)
    stay.last_state = NO_STATE
    stay.arrival_kwh = arrival_kwh
    stay.min_kwh = min(booking.soc_min * capacity_kwh, arrival_kwh)
    stay.max_kwh = max(booking.soc_max * capacity_kwh, arrival_kwh)
    stay.requested_kwh = stay.max_kwh if soc_target == FULL else soc_target * capacity_kwh
    stay.target_kwh = min(stay.requested_kwh, stay.max_kwh)
    if tables.targets_are_hard:
        reach_kwh = booking.efficiency * booking.max_kw * tables.step_h * (stay.departure - stay.arrival)
        stay.target_kwh = min(stay.target_kwh, arrival_kwh + reach_kwh)
    stay.taper_span = booking.taper_span
    stay.stated_kwh = 0.0
    stay.delivered_kwh = 0.0
    stay.slots_before = 0
    stay.stated_departure = 0


@kernel
def state_intentions(stay: Any, departure_h: float, energy_kwh: float, tables: Any) -> None:
    """Records the departure and the energy that a driver states. 0 stands for no statement.

    A stated departure is at least one slot after the arrival, and at most the episode's end.
    """
    stay.stated_kwh = energy_kwh
    if departure_h > 0:
        slot = max(math.floor(departure_h / tables.step_h + 1e-9), stay.arrival + 1)
        stay.stated_departure = min(slot, tables.days * tables.values.shape[1])


# How far a real departure is taken to lie from the stated one, where no training day can tell.
ASSUMED_DEPARTURE_SD_H = 1.5
