"""The limits in a step: the ports' powers are scaled down to the hard ones, and the others are paid for."""

from typing import Any

from v2xgym.compiled.jit import kernel, unsigned
from v2xgym.envs.engine.state import BATTERY, GRID, State
from v2xgym.envs.physics import storage
from v2xgym.envs.physics.limit_table import bounds_kw, room_kw, row_in

_ROUNDING = 1e-6  # of rated power: a float32 action cannot name `min_kw` more exactly
_TOLERANCE_KW = 1e-9
_MOST_PASSES = 8


@kernel
def _sum_by_group(state: State, env: int) -> None:
    groups = state.groups[env]
    for index in range(len(groups)):
        groups[index].charge_kw = groups[index].discharge_kw = 0.0
        groups[index].charge_factor = groups[index].discharge_factor = 1.0
    for place in range(state.memory[env].plugged):
        stay = state.stays[env, state.plugged[env, place]]
        group = groups[state.port_groups[unsigned(stay.port)]]
        group.charge_kw += max(stay.power_kw, 0.0)
        group.discharge_kw += max(-stay.power_kw, 0.0)


@kernel
def _flows_kw(state: State, env: int, row: Any, is_scaled: bool) -> tuple[float, float]:
    """The weighted charging and discharging behind a row, as asked for or as scaled so far."""
    charge_kw = discharge_kw = 0.0
    for index in range(row.first_group, row.end):
        term = state.limit_terms[index]
        group = state.groups[env, term.place]
        charge_kw += term.weight * group.charge_kw * (group.charge_factor if is_scaled else 1.0)
        discharge_kw += term.weight * group.discharge_kw * (group.discharge_factor if is_scaled else 1.0)
    return charge_kw, discharge_kw


@kernel
def _scale_to_row(state: State, env: int, row: Any, now: Any, counts_relief: bool) -> bool:
    """Lowers the factors of the groups behind a hard row until it holds. Returns whether it had to."""
    charge_kw, discharge_kw = _flows_kw(state, env, row, row.is_net)
    most_charge_kw, most_discharge_kw = room_kw(row, state.limit_terms, now)
    if row.is_net and counts_relief:
        most_charge_kw, most_discharge_kw = most_charge_kw + discharge_kw, most_discharge_kw + charge_kw
    if max(charge_kw - most_charge_kw, discharge_kw - most_discharge_kw) <= _TOLERANCE_KW:
        return False
    charging = most_charge_kw / charge_kw if charge_kw > most_charge_kw else 1.0
    discharging = most_discharge_kw / discharge_kw if discharge_kw > most_discharge_kw else 1.0
    for index in range(row.first_group, row.end):
        group = state.groups[env, state.limit_terms[index].place]
        if row.is_net:
            group.charge_factor *= charging
            group.discharge_factor *= discharging
        else:
            group.charge_factor = min(group.charge_factor, charging)
            group.discharge_factor = min(group.discharge_factor, discharging)
    return True


@kernel
def _find_factors(state: State, env: int, slot: int) -> bool:
    """Sets each group's two factors so that every hard row holds. Returns whether any is below 1.

    In the first pass, a group takes the smallest factor among its rows that count the two directions apart.
    The net rows then scale what is left, in their order. That can take away power that relieved another net
    row, so they are checked again. The last pass counts on no relief, which always holds.
    """
    _sum_by_group(state, env)
    now, is_scaled = state.series[env, slot], False
    for turn in range(_MOST_PASSES):
        has_changed = False
        for index in range(state.hard_limits.shape[1]):
            row = row_in(state.hard_limits, slot, index)
            if row.is_net == (turn > 0):
                has_changed |= _scale_to_row(state, env, row, now, turn < _MOST_PASSES - 1)
        is_scaled |= has_changed
        if turn > 0 and not has_changed:
            break
    return is_scaled


@kernel
def _scaled_kw(state: State, env: int, stay: Any) -> float:
    group = state.groups[env, state.port_groups[unsigned(stay.port)]]
    return stay.power_kw * (group.charge_factor if stay.power_kw > 0 else group.discharge_factor)


@kernel
def _least_kw(state: State, env: int, index: int) -> float:
    """The least that a charger gives when it is on: `min_kw`, or all that the vehicle can take."""
    is_battery = state.stays[env, index].is_battery
    return 0.0 if is_battery else min(state.constants[0].least_kw, storage.acceptable_kw(state, env, index))


@kernel
def _switch_off_weakest(state: State, env: int) -> bool:
    """Switches off the weakest of the ports that scaling would leave below their least power, if any."""
    weakest, weakest_kw = -1, 0.0
    for index in state.plugged[env, : state.memory[env].plugged]:
        stay = state.stays[env, index]
        power_kw = _scaled_kw(state, env, stay)
        # Powers that meet a limit exactly may exceed it by their rounding, and then be scaled a little.
        least_kw = _least_kw(state, env, index) - 10 * _ROUNDING * stay.max_kw
        is_short = stay.power_kw > 0 and power_kw < least_kw
        if is_short and (weakest < 0 or power_kw <= weakest_kw):
            weakest, weakest_kw = index, power_kw
    if weakest >= 0:
        state.stays[env, weakest].power_kw = 0.0
    return weakest >= 0


@kernel
def keep_hard_limits(state: State, env: int, slot: int) -> None:
    """Changes the powers that `storage.set_powers` has set, and leaves feasible ones as they are."""
    plugged, has_minimum = state.plugged[env, : state.memory[env].plugged], state.constants[0].least_kw > 0
    for index in plugged[: len(plugged) * has_minimum]:
        stay, least_kw = state.stays[env, index], _least_kw(state, env, index)
        if 0 < stay.power_kw < least_kw:
            stay.power_kw = least_kw if stay.power_kw >= least_kw - _ROUNDING * stay.max_kw else 0.0
    while _find_factors(state, env, slot):
        if not (has_minimum and _switch_off_weakest(state, env)):
            for index in plugged:
                state.stays[env, index].power_kw = _scaled_kw(state, env, state.stays[env, index])
            return


@kernel
def priced_excess_kw(state: State, env: int, row: Any, now: Any, grid_kw: float) -> tuple[float, float]:
    """How far the import and the export exceed a priced row, given the sums in `state.groups`."""
    if row.is_connection:
        import_kw, export_kw = grid_kw, -grid_kw
        most_import_kw, most_export_kw = bounds_kw(row, now)
    else:
        charge_kw, discharge_kw = _flows_kw(state, env, row, False)
        import_kw, export_kw = charge_kw - row.is_net * discharge_kw, discharge_kw - row.is_net * charge_kw
        most_import_kw, most_export_kw = room_kw(row, state.limit_terms, now)
    return import_kw - most_import_kw, export_kw - most_export_kw


@kernel
def overload(state: State, env: int, slot: int, metrics: Any) -> tuple[float, float]:
    """Returns the kWh beyond the priced rows in the slot that `metrics` describes, and their cost."""
    groups, buses, step_h = state.groups[env], state.buses[env], state.constants[0].step_h
    if len(groups) > len(buses) + 1:
        _sum_by_group(state, env)
    else:  # the groups are the microgrids and the battery, whose sums are known already
        for index in range(len(buses)):
            groups[index].charge_kw, groups[index].discharge_kw = (
                buses[index].charge_kw,
                buses[index].discharge_kw,
            )
        battery, battery_kw = groups[len(buses)], metrics[BATTERY] / step_h
        battery.charge_kw, battery.discharge_kw = max(battery_kw, 0.0), max(-battery_kw, 0.0)
    now, excess_kwh, cost = state.series[env, slot], 0.0, 0.0
    for index in range(state.priced_limits.shape[1]):
        row = row_in(state.priced_limits, slot, index)
        beyond_kwh = max(*priced_excess_kw(state, env, row, now, metrics[GRID] / step_h), 0.0) * step_h
        excess_kwh += beyond_kwh
        cost += row.price * beyond_kwh
    return excess_kwh, cost
