"""Storage physics, written once for every model: who is plugged in, what is feasible, and what it stores."""

from typing import Any

from v2xgym.envs.common.state import BATTERY, GRID, THROUGHPUT, UNMET, URGENCY_LEVELS, VEHICLES, State
from v2xgym.jit import kernel, prefetch, unsigned


@kernel
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@kernel
def stored_kwh(stay: Any, power_kw: float, step_h: float) -> float:
    """Charging at p stores efficiency * p; discharging at p drains p / efficiency."""
    return (max(power_kw, 0.0) * stay.efficiency + min(power_kw, 0.0) * stay.per_efficiency) * step_h


@kernel
def power_to_store(stay: Any, energy_kwh: float, step_h: float) -> float:
    return (max(energy_kwh, 0.0) * stay.per_efficiency + min(energy_kwh, 0.0) * stay.efficiency) / step_h


@kernel
def power_limits(
    stay: Any, energy_kwh: float, slot: int, step_h: float, target_is_hard: bool
) -> tuple[float, float]:
    """The lowest and highest power in this slot that keep the stored energy within its range.

    With a hard target, the lowest is also enough for full power in the later slots to reach the target.
    """
    floor_kwh = stay.min_kwh
    if target_is_hard:
        later_kwh = stay.efficiency * stay.max_kw * step_h * (stay.departure - slot - 1)
        floor_kwh = max(floor_kwh, stay.target_kwh - later_kwh)
    high_kw = clip((stay.max_kwh - energy_kwh) * stay.per_efficiency / step_h, 0.0, stay.max_kw)
    return clip(power_to_store(stay, floor_kwh - energy_kwh, step_h), -stay.max_kw, high_kw), high_kw


@kernel
def open_day(state: State, env: int) -> None:
    """Gives every stay its energy on arrival, and sets the day's totals to zero."""
    missed = False
    for index in range(state.stays.shape[1]):
        stay = state.stays[env, index]
        stay.energy_kwh, stay.power_kw = stay.arrival_kwh, 0.0
        if stay.port >= 0:
            stay.per_kw, stay.per_efficiency = 1 / stay.max_kw, 1 / stay.efficiency
        state.spans[env, 0, index] = stay.arrival
        state.spans[env, 1, index] = stay.departure - stay.arrival if stay.port >= 0 else 0
        missed |= (stay.port >= 0) & (stay.arrival == stay.departure)
    state.memory[env].has_missed_stays = missed
    for index in range(state.totals.shape[1]):
        state.totals[env, index] = 0.0


@kernel
def open_slot(state: State, env: int, slot: int) -> None:
    """Lists the stays that are plugged in, and gives each its feasible range."""
    count, plugged, step_h = 0, state.plugged[env], state.constants[0].step_h
    for index in range(state.spans.shape[2]):
        plugged[unsigned(count)] = index
        count += int(unsigned(slot - state.spans[env, 0, index]) < unsigned(state.spans[env, 1, index]))
    for microgrid in range(state.buses.shape[1]):
        state.buses[env, microgrid].plugged_kw = 0.0
    plugged_kw = vehicles_kw = 0.0
    targets_are_hard = state.constants[0].targets_are_hard != 0
    has_one_bus = state.buses.shape[1] == 1  # whose sums can then stay in registers
    for place in range(count):
        stay = state.stays[env, plugged[place]]
        vehicle_kw = 0.0 if stay.is_battery else stay.max_kw
        plugged_kw += stay.max_kw
        vehicles_kw += vehicle_kw
        stay.low_kw, stay.high_kw = power_limits(stay, stay.energy_kwh, slot, step_h, targets_are_hard)
        if not has_one_bus:
            state.buses[env, unsigned(stay.microgrid)].plugged_kw += vehicle_kw
    if has_one_bus:
        state.buses[env, 0].plugged_kw = vehicles_kw
    state.memory[env].plugged, state.memory[env].plugged_kw = count, plugged_kw


@kernel
def set_powers(state: State, env: int, slot: int) -> None:
    """Sets each plugged-in stay's power to its share of rated power, moved into its feasible range."""
    if state.constants[0].aggregate:
        _split_by_urgency(state, env, slot)
        return
    for place in range(state.memory[env].plugged):
        stay = state.stays[env, state.plugged[env, place]]
        stay.power_kw = clip(
            clip(state.actions[env, unsigned(stay.port)], -1.0, 1.0) * stay.max_kw, stay.low_kw, stay.high_kw
        )


@kernel
def _turn(stay: Any, slot: int, step_h: float, charging: bool) -> tuple[int, float]:
    """A vehicle's rank in the split, and the power that it can still add in this direction.

    Slack is the time left less the time needed to charge. The least slack charges first, and the most
    discharges first.
    """
    slack_h = (stay.departure - slot) * step_h - (stay.target_kwh - stay.energy_kwh) / (
        stay.efficiency * stay.max_kw
    )
    level = int(clip(2 * slack_h, 0, URGENCY_LEVELS - 1))
    if charging:
        return level, stay.high_kw - stay.power_kw
    return URGENCY_LEVELS - 1 - level, stay.power_kw - stay.low_kw


@kernel
def _split_by_urgency(state: State, env: int, slot: int) -> None:
    """Splits each microgrid's aggregate action among its vehicles.

    Each first takes the power that its target forces. The rest is given out by rank, and vehicles whose
    slack lies in the same half hour share it in proportion to their room.
    """
    buses, levels, step_h = state.buses[env], state.levels[env], state.constants[0].step_h
    plugged = state.plugged[env, : state.memory[env].plugged]
    for microgrid in range(len(buses)):
        buses[microgrid].spare_kw = (
            clip(state.actions[env, microgrid], -1.0, 1.0) * buses[microgrid].plugged_kw
        )
        for level in range(URGENCY_LEVELS):
            levels[microgrid, level] = 0.0
    for index in plugged:
        stay = state.stays[env, index]
        wish = clip(state.actions[env, len(buses)], -1.0, 1.0) if stay.is_battery else 0.0
        stay.power_kw = clip(wish * stay.max_kw, stay.low_kw, stay.high_kw)
        if not stay.is_battery:
            buses[stay.microgrid].spare_kw -= stay.power_kw
    for index in plugged:
        stay = state.stays[env, index]
        if not stay.is_battery:
            level, room_kw = _turn(stay, slot, step_h, buses[stay.microgrid].spare_kw > 0)
            levels[stay.microgrid, level] += room_kw
    for microgrid in range(len(buses)):
        left_kw = abs(buses[microgrid].spare_kw)
        for level in range(URGENCY_LEVELS):
            room_kw = levels[microgrid, level]
            levels[microgrid, level] = min(left_kw / room_kw, 1.0) if room_kw > 1e-12 else 0.0
            left_kw = max(left_kw - room_kw, 0.0)
    for index in plugged:
        stay = state.stays[env, index]
        if not stay.is_battery:
            charging = buses[stay.microgrid].spare_kw > 0
            level, room_kw = _turn(stay, slot, step_h, charging)
            stay.power_kw += (room_kw if charging else -room_kw) * levels[stay.microgrid, level]


@kernel
def store(state: State, env: int, slot: int, metrics: Any) -> float:
    """Applies each stay's power for one slot, sums it by microgrid, and writes the storage's metrics.

    Returns the sum of (target - energy)^2 over the stays that end with this slot.
    """
    step_h, buses = state.constants[0].step_h, state.buses[env]
    for microgrid in range(len(buses)):
        buses[microgrid].charge_kw = buses[microgrid].discharge_kw = 0.0
    charge_kw = discharge_kw = battery_kw = unmet_kwh = squared_miss = 0.0
    for place in range(state.memory[env].plugged):
        stay = state.stays[env, state.plugged[env, place]]
        energy_kwh = clip(
            stay.energy_kwh + stored_kwh(stay, stay.power_kw, step_h), stay.min_kwh, stay.max_kwh
        )
        vehicle_kw = 0.0 if stay.is_battery else stay.power_kw
        battery_kw += stay.power_kw - vehicle_kw
        charge_kw += max(vehicle_kw, 0.0)
        discharge_kw += max(-vehicle_kw, 0.0)
        stay.energy_kwh, leaves = energy_kwh, stay.departure == slot + 1
        unmet_kwh += leaves * _unmet_kwh(stay)
        squared_miss += leaves * (stay.target_kwh - energy_kwh) ** 2
        if len(buses) > 1:
            buses[unsigned(stay.microgrid)].charge_kw += max(vehicle_kw, 0.0)
            buses[unsigned(stay.microgrid)].discharge_kw += max(-vehicle_kw, 0.0)
    if len(buses) == 1:
        buses[0].charge_kw, buses[0].discharge_kw = charge_kw, discharge_kw
    if state.memory[env].has_missed_stays:
        # A stay too short to hold a whole slot leaves as it came.
        for index in range(state.stays.shape[1]):
            stay = state.stays[env, index]
            if (
                stay.port >= 0
                and stay.arrival == stay.departure
                and min(stay.arrival, state.series.shape[1] - 1) == slot
            ):
                unmet_kwh += _unmet_kwh(stay)
                squared_miss += (stay.target_kwh - stay.energy_kwh) ** 2
    metrics[VEHICLES], metrics[BATTERY] = (charge_kw - discharge_kw) * step_h, battery_kw * step_h
    metrics[THROUGHPUT], metrics[UNMET] = (charge_kw + discharge_kw + abs(battery_kw)) * step_h, unmet_kwh
    return squared_miss


@kernel
def _unmet_kwh(stay: Any) -> float:
    missing_kwh = stay.requested_kwh - stay.energy_kwh
    return missing_kwh if missing_kwh > 1e-9 else 0.0


@kernel
def fetch_next(state: State, env: int, slot: int) -> None:
    """Prefetches the next environment's data, since a large batch does not fit the processor's cache."""
    following = env + 1
    if following < len(state.stays):
        stays = state.stays[following]
        for place in range(state.memory[following].plugged):
            for line in range(2):
                prefetch(stays, state.plugged[following, place] * stays.itemsize + 64 * line)
        for line in range(2):
            prefetch(state.series[following], slot * state.series.strides[1] + 64 * line)
        prefetch(state.derived[following], 8 * slot)
        for line in range(min(state.outlook.strides[0], 1024) // 64 + 1):
            prefetch(state.outlook[following], 64 * line)
        for line in range(min(state.prices.strides[0], 1024) // 64 + 1):
            prefetch(state.prices[following], 64 * line)


@kernel
def add_to_totals(state: State, env: int, metrics: Any) -> None:
    """Adds a slot's metrics to the day's, and updates the day's highest exchange with the grid."""
    totals, count = state.totals[env], len(metrics)
    for index in range(count):
        totals[index] += metrics[index]
    totals[count] = max(totals[count], abs(metrics[GRID]) / state.constants[0].step_h)
