"""The storage of every model: who is plugged in, what is feasible, what is stored, and what that costs.

This is the only kernel code that reads the `real_` arrays. It shows the other kernels a real departure when
the vehicle has left, and a real need when it has stopped taking power.
"""

from typing import Any

from v2xgym.compiled.jit import kernel, prefetch, unsigned
from v2xgym.envs.engine.state import BATTERY, STORAGE_COSTS, THROUGHPUT, UNMET, VEHICLES, State
from v2xgym.envs.interfaces.aggregate import split_by_urgency
from v2xgym.envs.physics.battery import clip, power_limits, stored_kwh

_TOLERANCE_KWH = 1e-9


@kernel
def open_day(state: State, env: int) -> None:
    """Sets up what is known of every stay, and sets the day's totals to zero."""
    rules, used, missed = state.constants[0], 0, False
    for index in range(state.stays.shape[1]):
        real, stay = state.real_stays[env, index], state.stays[env, index]
        stay.port = real.port
        state.real_spans[env, 0, index] = real.arrival if real.port >= 0 else -1
        state.real_spans[env, 1, index] = real.departure - real.arrival if real.port >= 0 else 0
        if real.port >= 0:
            _announce(stay, real, rules)
            if stay.hides_need:
                _hide_need(stay, real, state.real_needs[env, index], rules.step_h)
            used, missed = index + 1, missed | (real.arrival == real.departure)
    state.memory[env].stays, state.memory[env].has_missed_stays = used, missed
    for index in range(state.totals.shape[1]):
        state.totals[env, index] = 0.0
    state.totals[env, state.totals.shape[1] - 1] = state.turned_away[env]


@kernel
def _announce(stay: Any, real: Any, rules: Any) -> None:
    stay.microgrid, stay.is_battery, stay.last_state = real.microgrid, real.is_battery, real.last_state
    stay.arrival, stay.plugged_at = real.arrival, real.arrival - real.slots_before
    stay.departure = real.stated_departure if real.stated_departure else real.departure
    stay.max_kw, stay.efficiency, stay.capacity_kwh = real.max_kw, real.efficiency, real.capacity_kwh
    stay.per_kw, stay.per_efficiency, stay.power_kw = 1 / real.max_kw, 1 / real.efficiency, 0.0
    stay.hides_need = real.stated_kwh > 0
    stay.is_charge_only = stay.hides_need or not (rules.vehicles_discharge or real.is_battery)
    stay.energy_kwh, stay.first_kwh = real.arrival_kwh, real.arrival_kwh - real.delivered_kwh
    stay.min_kwh = real.arrival_kwh if stay.is_charge_only else real.min_kwh
    stay.max_kwh, stay.target_kwh = real.max_kwh, real.target_kwh
    stay.taper_kw_per_kwh = (
        real.max_kw / (real.taper_span * real.capacity_kwh) if real.taper_span > 0 else 0.0
    )


@kernel
def _hide_need(stay: Any, real: Any, need: Any, step_h: float) -> None:
    """Moves all that depends on the battery's state out of `stay`, which then counts from 0 on arrival."""
    need.stop_kwh = min(real.target_kwh, real.max_kwh) - stay.first_kwh
    need.full_kwh, need.taper_kw_per_kwh = real.capacity_kwh - stay.first_kwh, stay.taper_kw_per_kwh
    stay.first_kwh, stay.capacity_kwh, stay.taper_kw_per_kwh = 0.0, 0.0, 0.0
    stay.energy_kwh, stay.min_kwh, stay.target_kwh = real.delivered_kwh, real.delivered_kwh, real.stated_kwh
    _show_if_stopped(stay, need, step_h)


@kernel
def _show_if_stopped(stay: Any, need: Any, step_h: float) -> None:
    """Until a vehicle stops, it seems to have room for a whole slot, even beyond what was asked for."""
    has_stopped = stay.energy_kwh >= need.stop_kwh - _TOLERANCE_KWH
    after_slot_kwh = stay.energy_kwh + stay.efficiency * stay.max_kw * step_h
    stay.max_kwh = stay.energy_kwh if has_stopped else max(stay.target_kwh, after_slot_kwh)
    stay.target_kwh = stay.energy_kwh if has_stopped else stay.target_kwh


@kernel
def acceptable_kw(state: State, env: int, index: int) -> float:
    """The most that a plugged-in stay really takes in this slot. It is for physics, not for observations."""
    stay = state.stays[env, index]
    if not stay.hides_need:
        return stay.high_kw
    need = state.real_needs[env, index]
    high_kw = (need.stop_kwh - stay.energy_kwh) * stay.per_efficiency / state.constants[0].step_h
    if need.taper_kw_per_kwh > 0:
        high_kw = min(high_kw, need.taper_kw_per_kwh * (need.full_kwh - stay.energy_kwh))
    return clip(high_kw, 0.0, stay.high_kw)


@kernel
def open_slot(state: State, env: int, slot: int) -> None:
    """Lists the stays that are plugged in, and gives each its feasible range."""
    count, plugged, spans, rules = 0, state.plugged[env], state.real_spans[env], state.constants[0]
    for index in range(state.memory[env].stays):
        plugged[unsigned(count)] = index
        count += int(unsigned(slot - spans[0, index]) < unsigned(spans[1, index]))
    for microgrid in range(state.buses.shape[1]):
        state.buses[env, microgrid].plugged_kw = 0.0
    plugged_kw = vehicles_kw = 0.0
    has_one_bus = state.buses.shape[1] == 1  # whose sums can then stay in registers
    for place in range(count):
        stay = state.stays[env, plugged[place]]
        vehicle_kw = 0.0 if stay.is_battery else stay.max_kw
        plugged_kw += stay.max_kw
        vehicles_kw += vehicle_kw
        stay.low_kw, stay.high_kw = power_limits(stay, stay.energy_kwh, slot, rules)
        if not has_one_bus:
            state.buses[env, unsigned(stay.microgrid)].plugged_kw += vehicle_kw
    if has_one_bus:
        state.buses[env, 0].plugged_kw = vehicles_kw
    state.memory[env].plugged, state.memory[env].plugged_kw = count, plugged_kw


@kernel
def set_powers(state: State, env: int, slot: int) -> None:
    """Sets each plugged-in stay's power to its share of rated power, moved into its feasible range."""
    is_aggregate, is_priced = state.constants[0].aggregate, state.constants[0].is_priced
    if is_aggregate:
        split_by_urgency(state, env, slot)
    for place in range(state.memory[env].plugged):
        index = state.plugged[env, place]
        stay = state.stays[env, index]
        wish_kw = (
            stay.power_kw
            if is_aggregate
            else clip(state.actions[env, unsigned(stay.port)], -1.0, 1.0) * stay.max_kw
        )
        stay.power_kw = clip(
            wish_kw, stay.low_kw, acceptable_kw(state, env, index) if is_priced else stay.high_kw
        )


@kernel
def store(state: State, env: int, slot: int, metrics: Any) -> float:
    """Applies each stay's power for one slot, sums it by microgrid, and writes the storage's `metrics`.

    Returns the sum of (target - energy)^2 in kWh^2 over the stays that end with this slot.
    """
    rules, buses, spans = state.constants[0], state.buses[env], state.real_spans[env]
    step_h, is_priced = rules.step_h, rules.is_priced
    for microgrid in range(len(buses)):
        buses[microgrid].charge_kw = buses[microgrid].discharge_kw = 0.0
    charge_kw = discharge_kw = battery_kw = unmet_kwh = squared_miss = 0.0
    for place in range(state.memory[env].plugged):
        index = state.plugged[env, place]
        stay = state.stays[env, index]
        energy_kwh = stay.energy_kwh + stored_kwh(stay, stay.power_kw, step_h)
        stay.energy_kwh = clip(energy_kwh, stay.min_kwh, stay.max_kwh)
        vehicle_kw = 0.0 if stay.is_battery else stay.power_kw
        battery_kw += stay.power_kw - vehicle_kw
        charge_kw += max(vehicle_kw, 0.0)
        discharge_kw += max(-vehicle_kw, 0.0)
        if len(buses) > 1:
            buses[unsigned(stay.microgrid)].charge_kw += max(vehicle_kw, 0.0)
            buses[unsigned(stay.microgrid)].discharge_kw += max(-vehicle_kw, 0.0)
        if is_priced and stay.is_charge_only:
            stay.min_kwh = stay.energy_kwh
            if stay.hides_need:
                _show_if_stopped(stay, state.real_needs[env, index], step_h)
        if spans[0, index] + spans[1, index] == slot + 1:
            unmet_kwh += _leave(stay, state.real_stays[env, index])
            squared_miss += (stay.target_kwh - stay.energy_kwh) ** 2
    if len(buses) == 1:
        buses[0].charge_kw, buses[0].discharge_kw = charge_kw, discharge_kw
    if state.memory[env].has_missed_stays:
        # A stay too short to hold a whole slot leaves as it came.
        for row in range(state.memory[env].stays):
            if spans[1, row] == 0 and min(spans[0, row], state.series.shape[1] - 1) == slot:
                stay = state.stays[env, row]
                unmet_kwh += _leave(stay, state.real_stays[env, row])
                squared_miss += (stay.target_kwh - stay.energy_kwh) ** 2
    metrics[VEHICLES], metrics[BATTERY] = (charge_kw - discharge_kw) * step_h, battery_kw * step_h
    metrics[THROUGHPUT], metrics[UNMET] = (charge_kw + discharge_kw + abs(battery_kw)) * step_h, unmet_kwh
    if rules.has_storage_costs:
        first = len(metrics) - len(STORAGE_COSTS)
        metrics[first] = rules.unmet_price * unmet_kwh
        metrics[first + 1] = rules.wear_price * (discharge_kw + max(-battery_kw, 0.0)) * step_h
    return squared_miss


@kernel
def _leave(stay: Any, real: Any) -> float:
    """Shows the real departure, and returns the kWh that the vehicle lacks of its real request."""
    stay.departure = real.departure
    return _missing_kwh(stay, real)


@kernel
def _missing_kwh(stay: Any, real: Any) -> float:
    uncounted_kwh = real.arrival_kwh - real.delivered_kwh if stay.hides_need else 0.0
    missing_kwh = real.requested_kwh - stay.energy_kwh - uncounted_kwh
    return missing_kwh if missing_kwh > _TOLERANCE_KWH else 0.0


@kernel
def departure_of(state: State, env: int, index: int, slot: int) -> tuple[bool, float]:
    """Whether a stay has left after this slot, which has been played, and the kWh that it then lacked."""
    real = state.real_stays[env, index]
    has_left = real.departure == slot + 1
    return has_left, _missing_kwh(state.stays[env, index], real) if has_left else 0.0


@kernel
def fetch_next(state: State, env: int, slot: int) -> None:
    """Prefetches the next environment's data, since a large batch does not fit the processor's cache."""
    following = env + 1
    if following < len(state.stays):
        stays, spans = state.stays[following], state.real_spans[following]
        real, needs = state.real_stays[following], state.real_needs[following]
        for place in range(state.memory[following].plugged):
            index = state.plugged[following, place]
            for line in range(2):
                prefetch(stays, index * stays.itemsize + 64 * line)
            if len(needs):
                prefetch(needs, index * needs.itemsize)
            if spans[0, index] + spans[1, index] == slot + 1:  # it leaves, which shows its real record
                for line in range(3):
                    prefetch(real, index * real.itemsize + 56 * line)
        for line in range(2):
            prefetch(state.series[following], slot * state.series.strides[1] + 64 * line)
        prefetch(state.derived[following], slot * state.derived.strides[1])
        for line in range(min(state.outlook.strides[0], 1024) // 64 + 1):
            prefetch(state.outlook[following], 64 * line)
        for line in range(min(state.prices.strides[0], 1024) // 64 + 1):
            prefetch(state.prices[following], 64 * line)
