"""The storage of every model: who is plugged in, what is feasible, what is stored, and what that costs.

This is the only kernel code that reads the `real_` arrays. It shows the other kernels a real departure when
the vehicle has left, and a real need when it has stopped taking power.
"""

from typing import Any

from v2xgym.compiled.blocks import BLOCK, all_of, copy_record, offset_of, one_of
from v2xgym.compiled.jit import fill_with_zeros, kernel, prefetch, unsigned
from v2xgym.compiled.lanes import as_bits, gather, highest_bit, spread_double, total, where
from v2xgym.envs.engine.state import (
    BATTERY,
    PRESENT_STAYS,
    REAL_PRESENT,
    STORAGE_COSTS,
    THROUGHPUT,
    UNMET,
    VEHICLES,
    State,
)
from v2xgym.envs.interfaces.aggregate import split_by_urgency
from v2xgym.envs.physics.battery import clip, power_limits, stored_kwh
from v2xgym.envs.physics.presence import blocks_in_use, powers_kw, stay_at, stays_in

_TOLERANCE_KWH = 1e-9
# The fields of a block that every step reads begin at these bytes.
_USED_FROM, _HIDDEN_USED_FROM = offset_of(PRESENT_STAYS, "first_kwh"), offset_of(REAL_PRESENT, "stop_kwh")
_USED_LINES = (PRESENT_STAYS.itemsize - _USED_FROM) // 64


@kernel
def open_day(state: State, env: int) -> None:
    """Empties the ports, lists the day's stays, and sets its totals to zero."""
    _queue_stays(state, env, state.constants[0].announces_stays)
    fill_with_zeros(state.totals[env])
    state.totals[env, state.totals.shape[1] - 1] = state.turned_away[env]


@kernel
def _queue_stays(state: State, env: int, announces_stays: int) -> None:
    """Lists the stays by the slot of their arrival."""
    memory, slots = state.memory[env], len(state.real_firsts)
    for block in range(blocks_in_use(state, env)):
        _vacate(stays_in(state, env, block), _hidden_in(state, env, block))
    memory.plugged = memory.stays = memory.has_missed_stays = memory.tapers = 0
    for slot in range(slots):
        firsts = state.real_firsts[slot, env]
        firsts.arriving = firsts.missed = -1
    for row in range(state.stays.shape[1] - 1, -1, -1):
        real, known = state.real_stays[env, unsigned(row)], state.stays[env, unsigned(row)]
        if real.port < 0:
            if announces_stays:
                known.port = -1
            continue
        firsts, is_missed = (
            state.real_firsts[unsigned(min(real.arrival, slots - 1)), env],
            real.arrival == real.departure,
        )
        if is_missed:
            state.real_nexts[env, unsigned(row)], firsts.missed = firsts.missed, row
            memory.has_missed_stays = 1
        else:
            state.real_nexts[env, unsigned(row)], firsts.arriving = firsts.arriving, row
        memory.stays = max(memory.stays, row + 1)
        memory.tapers |= real.taper_span > 0
        if announces_stays or is_missed:
            _announce(known, real, state.constants[0])


@kernel
def resume(env: int, state: State, slot: int) -> None:
    """Plugs in the stays of this slot, as `state.stays` has them."""
    state.memory[env].plugged = 0
    _queue_stays(state, env, 0)
    for row in range(state.memory[env].stays):
        real = state.real_stays[env, row]
        if real.port >= 0 and real.arrival <= slot < real.departure:
            _plug_in(state, env, row)
            copy_record(stay_at(state, env, state.memory[env].plugged - 1), state.stays[env, row])


@kernel
def _announce(stay: Any, real: Any, rules: Any) -> None:
    stay.port = real.port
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
    stay.taper_kw_per_kwh = _taper_kw_per_kwh(real)
    if stay.hides_need:
        # All that depends on the battery's state is left out, and energies count from 0 on arrival.
        stay.first_kwh = stay.capacity_kwh = stay.taper_kw_per_kwh = 0.0
        stay.energy_kwh, stay.min_kwh, stay.target_kwh = (
            real.delivered_kwh,
            real.delivered_kwh,
            real.stated_kwh,
        )
        _show_if_stopped(stay, min(real.target_kwh, real.max_kwh) - _uncounted_kwh(real), rules.step_h)


@kernel
def _taper_kw_per_kwh(real: Any) -> float:
    return real.max_kw / (real.taper_span * real.capacity_kwh) if real.taper_span > 0 else 0.0


@kernel
def _uncounted_kwh(real: Any) -> float:
    """What the battery holds beyond the known stay's energy."""
    return real.arrival_kwh - real.delivered_kwh if real.stated_kwh > 0 else 0.0


@kernel
def _show_if_stopped(stay: Any, stop_kwh: float, step_h: float) -> None:
    """Until a vehicle stops, it seems to have room for a whole slot, even beyond what was asked for."""
    has_stopped = stay.hides_need & (stay.energy_kwh >= stop_kwh - _TOLERANCE_KWH)
    after_slot_kwh = stay.energy_kwh + stay.efficiency * stay.max_kw * step_h
    most_kwh = where(stay.hides_need, max(stay.target_kwh, after_slot_kwh), stay.max_kwh)
    stay.max_kwh = where(has_stopped, stay.energy_kwh, most_kwh)
    stay.target_kwh = where(has_stopped, stay.energy_kwh, stay.target_kwh)


@kernel
def _hidden_in(state: State, env: int, block: int) -> Any:
    return all_of(state.real_present[env, unsigned(block)])


@kernel
def _hidden_at(state: State, env: int, place: int) -> Any:
    return one_of(state.real_present[env, unsigned(place >> 3)], place & BLOCK - 1)


@kernel
def _plug_in(state: State, env: int, row: int) -> None:
    real, place = state.real_stays[env, unsigned(row)], state.memory[env].plugged
    stay, hidden = stay_at(state, env, place), _hidden_at(state, env, place)
    _announce(stay, real, state.constants[0])
    stay.row, stay.memo, stay.group = row, 0.0, state.port_groups[unsigned(real.port)]
    stay.home = state.buses.shape[1] if real.is_battery else real.microgrid
    uncounted_kwh = _uncounted_kwh(real)
    hidden.departure, hidden.requested_kwh = real.departure, real.requested_kwh - uncounted_kwh
    hidden.stop_kwh = min(real.target_kwh, real.max_kwh) - uncounted_kwh
    hidden.full_kwh, hidden.taper_kw_per_kwh = real.capacity_kwh - uncounted_kwh, _taper_kw_per_kwh(real)
    state.memory[env].plugged = place + 1


@kernel
def _unplug(state: State, env: int, place: int) -> None:
    """Gives the place to the stay in the last one."""
    last = state.memory[env].plugged = state.memory[env].plugged - 1
    stay, hidden = stay_at(state, env, last), _hidden_at(state, env, last)
    copy_record(stay_at(state, env, place), stay)
    copy_record(_hidden_at(state, env, place), hidden)
    _vacate(stay, hidden)


@kernel
def _vacate(stay: Any, hidden: Any) -> None:
    stay.max_kw = stay.power_kw = 0.0
    hidden.departure = 0


@kernel
def acceptable_kw(state: State, env: int, block: int) -> Any:
    """The most that a block's stays really take in this slot. It is for physics, not for observations."""
    stays, hidden = stays_in(state, env, block), _hidden_in(state, env, block)
    high_kw = (hidden.stop_kwh - stays.energy_kwh) * stays.per_efficiency / state.constants[0].step_h
    if state.memory[env].tapers:
        tapered_kw = min(high_kw, hidden.taper_kw_per_kwh * (hidden.full_kwh - stays.energy_kwh))
        high_kw = where(hidden.taper_kw_per_kwh > 0, tapered_kw, high_kw)
    return where(stays.hides_need, clip(high_kw, 0.0, stays.high_kw), stays.high_kw)


@kernel
def open_slot(state: State, env: int, slot: int) -> None:
    """Plugs in the stays that arrive, and gives each present stay its feasible range."""
    row = state.real_firsts[unsigned(slot), env].arriving if slot >= 0 else -1
    while row >= 0:
        _plug_in(state, env, row)
        row = state.real_nexts[env, unsigned(row)]
    rated_kw = spread_double(0.0)
    for block in range(blocks_in_use(state, env)):
        stays = stays_in(state, env, block)
        stays.low_kw, stays.high_kw = power_limits(
            stays, stays.energy_kwh, slot, state.constants[0], state.memory[env].tapers
        )
        rated_kw += stays.max_kw
    state.memory[env].plugged_kw = total(rated_kw)
    for microgrid in range(state.buses.shape[1]):
        rated_kw = spread_double(0.0)
        for block in range(blocks_in_use(state, env)):
            stays = stays_in(state, env, block)
            rated_kw += where(stays.home == microgrid, stays.max_kw, 0.0)
        state.buses[env, microgrid].plugged_kw = total(rated_kw)


@kernel
def set_powers(state: State, env: int, slot: int) -> None:
    """Sets each plugged-in stay's power to its share of rated power, moved into its feasible range."""
    rules = state.constants[0]
    split_by_urgency(state.levels, state, env, slot)
    for block in range(blocks_in_use(state, env)):
        stays = stays_in(state, env, block)
        wish_kw = stays.power_kw
        if not rules.aggregate:
            wish_kw = clip(gather(state.actions[env], stays.port), -1.0, 1.0) * stays.max_kw
        high_kw = acceptable_kw(state, env, block) if rules.is_priced else stays.high_kw
        stays.power_kw = clip(wish_kw, stays.low_kw, high_kw)


@kernel
def store(state: State, env: int, slot: int, metrics: Any) -> float:
    """Applies each stay's power for one slot, sums it by microgrid, and writes the storage's `metrics`.

    Returns the sum of (target - energy)^2 in kWh^2 over the stays that end with this slot.
    """
    rules, stationary_kw = state.constants[0], spread_double(0.0)
    step_h, charge_kw, discharge_kw = rules.step_h, 0.0, 0.0
    for block in range(blocks_in_use(state, env)):
        stays = stays_in(state, env, block)
        energy_kwh = stays.energy_kwh + stored_kwh(stays, stays.power_kw, step_h)
        stays.energy_kwh = clip(energy_kwh, stays.min_kwh, stays.max_kwh)
        stationary_kw += where(stays.is_battery, stays.power_kw, 0.0)
        if rules.is_priced:
            stays.min_kwh = where(stays.is_charge_only, stays.energy_kwh, stays.min_kwh)
            _show_if_stopped(stays, _hidden_in(state, env, block).stop_kwh, step_h)
    for microgrid in range(state.buses.shape[1]):
        bus = state.buses[env, microgrid]
        bus.charge_kw, bus.discharge_kw = powers_kw(state, env, microgrid, False)
        charge_kw, discharge_kw = charge_kw + bus.charge_kw, discharge_kw + bus.discharge_kw
    _sum_priced_groups(state.priced_limits, state, env)
    battery_kw, (unmet_kwh, squared_miss) = total(stationary_kw), _let_leave(state, env, slot)
    metrics[VEHICLES], metrics[BATTERY] = (charge_kw - discharge_kw) * step_h, battery_kw * step_h
    metrics[THROUGHPUT], metrics[UNMET] = (charge_kw + discharge_kw + abs(battery_kw)) * step_h, unmet_kwh
    if rules.has_storage_costs:
        first = len(metrics) - len(STORAGE_COSTS)
        metrics[first] = rules.unmet_price * unmet_kwh
        metrics[first + 1] = rules.wear_price * (discharge_kw + max(-battery_kw, 0.0)) * step_h
    return squared_miss


@kernel
def _sum_priced_groups(priced_limits: Any, state: State, env: int) -> None:
    """`fuses.overload` cannot do this later, when the stays that end with this slot have left."""
    if priced_limits is not None:
        groups = state.groups[env]
        for index in range(len(groups) if len(groups) > state.buses.shape[1] + 1 else 0):
            groups[index].charge_kw, groups[index].discharge_kw = powers_kw(state, env, index, True)


@kernel
def _let_leave(state: State, env: int, slot: int) -> tuple[float, float]:
    """Ends the stays whose last slot this is. Returns the sums of their unmet kWh and squared misses."""
    unmet_kwh = squared_miss = 0.0
    # From the last place down, so that a stay which moves into a freed place has been looked at.
    for block in range(blocks_in_use(state, env) - 1, -1, -1):
        leaving = as_bits(_hidden_in(state, env, block).departure == slot + 1)
        while leaving:
            place = BLOCK * block + highest_bit(leaving)
            leaving ^= 1 << highest_bit(leaving)
            stay = stay_at(state, env, place)
            stay.departure = slot + 1
            unmet_kwh += _beyond_rounding(_hidden_at(state, env, place).requested_kwh - stay.energy_kwh)
            squared_miss += (stay.target_kwh - stay.energy_kwh) * (stay.target_kwh - stay.energy_kwh)
            if state.constants[0].keeps_stays:
                copy_record(state.stays[env, unsigned(stay.row)], stay)
            if slot + 1 < state.series.shape[1]:  # the day's last vehicles stay in view
                _unplug(state, env, place)
    # A stay too short to hold a whole slot leaves as it came.
    row = state.real_firsts[unsigned(slot), env].missed if state.memory[env].has_missed_stays else -1
    while row >= 0:
        known, real = state.stays[env, row], state.real_stays[env, row]
        known.departure = real.departure
        unmet_kwh += _missing_kwh(known, real)
        squared_miss += (known.target_kwh - known.energy_kwh) * (known.target_kwh - known.energy_kwh)
        row = state.real_nexts[env, row]
    return unmet_kwh, squared_miss


@kernel
def _beyond_rounding(missing_kwh: float) -> float:
    return missing_kwh if missing_kwh > _TOLERANCE_KWH else 0.0


@kernel
def _missing_kwh(stay: Any, real: Any) -> float:
    """What a vehicle lacks of its real request."""
    return _beyond_rounding(real.requested_kwh - _uncounted_kwh(real) - stay.energy_kwh)


@kernel
def departure_of(state: State, env: int, row: int, slot: int) -> tuple[bool, float]:
    """Whether a stay has left after this slot, which has been played, and the kWh that it then lacked."""
    real = state.real_stays[env, row]
    has_left = real.departure == slot + 1
    return has_left, _missing_kwh(state.stays[env, row], real) if has_left else 0.0


@kernel
def fetch_next(state: State, env: int, slot: int) -> None:
    """Prefetches the next environment's data, since a large batch does not fit the processor's cache."""
    near, far = env_ahead(state, env, 1), env_ahead(state, env, 2)
    prefetch(state.series[near], slot * state.series.strides[1], 2)
    prefetch(state.real_nexts[far], 0, 2)
    prefetch(state.actions[near], 0, 3)
    prefetch(state.totals[near], 0, 2)
    row = state.real_firsts[unsigned(min(slot + 1, state.series.shape[1] - 1)), near].arriving
    while row >= 0:
        prefetch(state.real_stays[near], row * state.real_stays.itemsize, 3)
        row = state.real_nexts[near, unsigned(row)]
    for block in range(blocks_in_use(state, near)):
        prefetch(state.present[near], block * state.present.itemsize + _USED_FROM, _USED_LINES)
        prefetch(state.real_present[near], block * state.real_present.itemsize + _HIDDEN_USED_FROM, 2)


@kernel
def env_ahead(state: State, env: int, count: int) -> Any:
    """The environment so many further on in the batch, or its last one."""
    return unsigned(min(env + count, len(state.stays) - 1))
