"""The kernel that turns bookings into an episode's stays, drawing those that a config leaves to chance."""

import math
from typing import Any

import numpy as np

from v2xgym.compiled.jit import kernel
from v2xgym.config.distributions import QUANTILES
from v2xgym.sampling import tables as rows
from v2xgym.sampling.randomness import key_of_day, random_bits, uniform
from v2xgym.sampling.stays import ARRIVING, DRAWN, FULL, settle_stay, state_intentions
from v2xgym.sampling.tables import SamplingTables

SHORTEST_STAY_H = 1.0  # of a vehicle with a port of its own
SHORTEST_VISIT_H = 0.25  # of one that shares ports


@kernel
def _quantile(table: np.ndarray, row: int, bits: Any) -> float:
    """Draws from one row of quantiles. Rows take turns among five groups of ten bits, to be independent."""
    return table[row, (bits >> np.uint64(10 * (row % 5))) & np.uint64(QUANTILES - 1)]


@kernel
def _draw_statement(
    stay: Any, tables: SamplingTables, bits: Any, arrival_h: float, departure_h: float, need_kwh: float
) -> None:
    """Draws what the driver says, around the real departure and need."""
    fleet = tables.fleets[stay.microgrid]
    table = tables.quantiles[stay.microgrid]
    stated_h = max(departure_h + _quantile(table, rows.DEPARTURE_ERROR, bits), arrival_h + SHORTEST_VISIT_H)
    stated_kwh = need_kwh * _quantile(table, rows.KWH_RATIO, bits)
    # Only the part of the stated stay that lies within the episode is asked for.
    stated_kwh *= min((24 * tables.days - arrival_h) / (stated_h - arrival_h), 1.0)
    stated_kwh = max(stated_kwh, 1e-3)  # since 0 stands for no statement
    state_intentions(stay, stated_h * fleet.states_departure, stated_kwh * fleet.states_kwh, tables)


@kernel
def _draw_own_port(stay: Any, booking: Any, tables: SamplingTables, key: Any, left_with_kwh: float) -> None:
    """One day's stay of a vehicle with a port of its own, or the part of it before or after an errand."""
    fleet = tables.fleets[booking.microgrid]
    table = tables.quantiles[booking.microgrid]
    bits = random_bits(key, 2 * booking.port)
    more_bits = random_bits(key, 2 * booking.port + 1)
    model = np.int64(uniform(more_bits, 3) * fleet.models)
    capacity_kwh = table[rows.CAPACITY, model]
    range_km = table[rows.RANGE, model]
    departure_h = _quantile(table, rows.DEPARTURE, bits)
    later_h = fleet.arrival_per_departure * (departure_h - fleet.mean_departure_h)
    arrival_h = min(max(_quantile(table, rows.ARRIVAL, bits) + later_h, 0.0), 24 - SHORTEST_STAY_H)
    arrival_h = math.ceil(arrival_h / tables.step_h - 1e-9) * tables.step_h
    departure_h = min(max(departure_h, arrival_h + SHORTEST_STAY_H), 24.0)
    soc_arrival = _quantile(table, rows.SOC_ARRIVAL, bits)
    soc_target = _quantile(table, rows.SOC_TARGET, bits)
    drive = _quantile(table, rows.DISTANCE, bits) / range_km
    if not fleet.arrival_is_drawn:
        soc_arrival = soc_target - drive
    if not fleet.target_is_drawn:
        soc_target = booking.soc_min + drive
    soc_arrival = min(max(soc_arrival, 0.0), 1.0)
    soc_target = min(max(soc_target, 0.0), 1.0)
    arrival_kwh = soc_arrival * capacity_kwh
    has_errand = False
    if uniform(more_bits, 2) < fleet.errand_share:
        leave_h = _quantile(table, rows.LEAVE, more_bits)
        return_h = leave_h + max(_quantile(table, rows.DURATION, more_bits), 0.0)
        has_errand = arrival_h < leave_h and return_h < departure_h
        if has_errand and booking.after_trip:
            errand_kwh = max(_quantile(table, rows.ERRAND_KM, more_bits), 0.0) / range_km * capacity_kwh
            arrival_h = return_h
            arrival_kwh = max(left_with_kwh - errand_kwh, 0.0)
        elif has_errand:
            departure_h = leave_h
            soc_target = FULL
    arrival_h += 24 * booking.day
    departure_h += 24 * booking.day
    settle_stay(stay, booking, arrival_h, departure_h, capacity_kwh, arrival_kwh, soc_target, tables)
    if (fleet.states_departure or fleet.states_kwh) and soc_target != FULL:
        need_kwh = max(stay.target_kwh - arrival_kwh, 0.0)
        _draw_statement(stay, tables, random_bits(key, -1 - booking.port), arrival_h, departure_h, need_kwh)
    if booking.after_trip and not has_errand:
        stay.port = -1


@kernel
def _take_port(free_from_h: np.ndarray, bits: Any, arrival_h: float, departure_h: float) -> int:
    """The first free port from a random one on, or -1 if all are taken."""
    port = int(uniform(bits, 3) * len(free_from_h))
    for _ in range(len(free_from_h)):
        if free_from_h[port] <= arrival_h:
            free_from_h[port] = departure_h
            return port
        port = port + 1 if port + 1 < len(free_from_h) else 0
    return -1


@kernel
def _draw_arrivals(
    stays: np.ndarray, booking: Any, tables: SamplingTables, key: Any, free_from_h: np.ndarray
) -> int:
    """Fills `stays` from a Poisson process, and returns how many vehicles found no free port.

    Ports are given out in continuous time, so the vehicles do not depend on the length of a slot.
    """
    fleet = tables.fleets[booking.microgrid]
    table = tables.quantiles[booking.microgrid]
    end_h = 24.0 * tables.days
    served = 0
    turned_away = 0
    capacity_kwh = booking.capacity_kwh
    for port in range(len(free_from_h)):
        free_from_h[port] = 0.0
    for day in range(tables.days):
        day_key = random_bits(key_of_day(key, day), (1 << 40) + booking.microgrid)
        rank = 0.0
        position = 0
        while table[rows.DAILY_ARRIVALS, day] > 0:
            # Exponential gaps between the arrivals' ranks in their distribution give them in order of time.
            bits = random_bits(day_key, position)
            more_bits = random_bits(day_key, position + 1)
            rank -= math.log(uniform(more_bits, 0)) / table[rows.DAILY_ARRIVALS, day]
            position += 3
            if rank >= 1:
                break
            hour = min(max(table[rows.ARRIVAL, int(rank * QUANTILES)], 0.0), 24 - 1e-6)
            longer_h = fleet.stay_per_arrival * (hour - fleet.mean_arrival_h)
            stay_h = max(_quantile(table, rows.STAY_H, bits) + longer_h, SHORTEST_VISIT_H)
            arrival_h = 24 * day + hour
            port = _take_port(free_from_h, more_bits, arrival_h, arrival_h + stay_h)
            if port < 0 or served == len(stays):
                turned_away += 1
                continue
            stay = stays[served]
            served += 1
            soc_target = table[rows.SOC_TARGET, int(uniform(more_bits, 1) * QUANTILES)]
            soc_target = min(max(soc_target, 0.0), booking.soc_max)
            target_kwh = soc_target * capacity_kwh
            need_kwh = min(max(_quantile(table, rows.NEED_KWH, bits), 0.0), target_kwh)
            # A stay that the episode's end cuts short keeps its share of the need, by time.
            within_h = min(stay_h, end_h - arrival_h)
            arrival_kwh = target_kwh - need_kwh * within_h / stay_h
            departure_h = arrival_h + within_h
            settle_stay(stay, booking, arrival_h, departure_h, capacity_kwh, arrival_kwh, soc_target, tables)
            stay.port = booking.port + port
            statement_bits = random_bits(day_key, position - 1)
            _draw_statement(stay, tables, statement_bits, arrival_h, arrival_h + stay_h, need_kwh)
    for index in range(served, len(stays)):
        stays[index].port = -1
    return turned_away


@kernel
def draw_stays(
    tables: SamplingTables,
    has_own_ports: bool | None,
    bookings: np.ndarray,
    key: Any,
    stays: np.ndarray,
    free_from_h: np.ndarray,
) -> int:
    """Writes a stay for each booking, and returns how many drawn vehicles were turned away.

    `has_own_ports` may be None where no booking is `DRAWN`.
    """
    index = 0
    turned_away = 0
    left_with_kwh = 0.0
    while index < min(len(bookings), len(stays)):
        booking = bookings[index]
        stay = stays[index]
        if booking.kind == ARRIVING:
            fleet = tables.fleets[booking.microgrid]
            own = stays[index : index + fleet.rows]
            turned_away += _draw_arrivals(own, booking, tables, key, free_from_h[: fleet.ports])
            index += fleet.rows
            continue
        if booking.kind == DRAWN:
            if has_own_ports is not None:
                _draw_own_port(stay, booking, tables, key_of_day(key, booking.day), left_with_kwh)
        else:
            arrival_h = booking.arrival_h
            departure_h = booking.departure_h
            capacity_kwh = booking.capacity_kwh
            soc_target = booking.soc_target
            arrival_kwh = booking.soc_arrival * capacity_kwh
            if booking.after_trip:
                arrival_kwh = max(left_with_kwh - booking.trip_kwh, 0.0)
            settle_stay(stay, booking, arrival_h, departure_h, capacity_kwh, arrival_kwh, soc_target, tables)
            state_intentions(stay, booking.stated_departure_h, booking.stated_kwh, tables)
        left_with_kwh = stay.target_kwh
        index += 1
    for spare in range(len(bookings), len(stays)):  # rows that an edited episode has added
        stays[spare].port = -1
    return turned_away
