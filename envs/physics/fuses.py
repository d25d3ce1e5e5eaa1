"""The limits in a step: the ports' powers are scaled down to the hard ones, and the others are paid for."""

from typing import Any

from v2xgym.compiled.blocks import BLOCK
from v2xgym.compiled.jit import kernel, unsigned
from v2xgym.compiled.lanes import as_bits, highest_bit, lane, load, spread_double, total, where
from v2xgym.envs.engine.state import BATTERY, GRID, State
from v2xgym.envs.physics import storage
from v2xgym.envs.physics.limit_table import bounds_kw, room_kw, row_in
from v2xgym.envs.physics.presence import blocks_in_use, powers_kw, stay_at, stays_in

_ROUNDING = 1e-6  # of rated power: a float32 action cannot name `min_kw` more exactly
_TOLERANCE_KW = 1e-9
_MOST_PASSES = 8


@kernel
def _groups_in_use(state: State) -> int:
    return state.limit_screen.shape[1] - 1


@kernel
def _sum_by_group(state: State, env: int) -> None:
    for index in range(_groups_in_use(state)):
        group = state.groups[env, index]
        group.charge_kw, group.discharge_kw = powers_kw(state, env, index, True)
        group.charge_factor = group.discharge_factor = 1.0


@kernel
def _list_doubtful_rows(state: State, env: int) -> int:
    """Writes into `state.order` the hard rows that the powers may exceed, and returns how many they are."""
    screen, count = state.limit_screen, 0
    for block in range(len(screen)):
        excess_kw = -load(screen[block], 0)
        for index in range(_groups_in_use(state)):
            group = state.groups[env, index]
            excess_kw += load(screen[block], BLOCK * (1 + index)) * max(group.charge_kw, group.discharge_kw)
        doubtful = as_bits(excess_kw > 0)
        while doubtful:
            state.order[env, unsigned(count)] = BLOCK * block + highest_bit(doubtful & -doubtful)
            doubtful &= doubtful - 1
            count += 1
    return count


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
    now, is_scaled, doubtful = state.series[env, slot], False, _list_doubtful_rows(state, env)
    for turn in range(_MOST_PASSES * (doubtful > 0)):
        has_changed = False
        for index in range(doubtful):
            row = row_in(state.hard_limits, slot, unsigned(state.order[env, index]))
            if row.is_net == (turn > 0):
                has_changed |= _scale_to_row(state, env, row, now, turn < _MOST_PASSES - 1)
        is_scaled |= has_changed
        if turn > 0 and not has_changed:
            break
    return is_scaled


@kernel
def _scaled_kw(state: State, env: int, stays: Any) -> Any:
    factor = spread_double(1.0)
    for index in range(_groups_in_use(state)):
        group = state.groups[env, index]
        own = where(stays.power_kw > 0, group.charge_factor, group.discharge_factor)
        factor = where(stays.group == index, own, factor)
    return stays.power_kw * factor


@kernel
def _least_kw(state: State, env: int, block: int) -> Any:
    """The least that a block's chargers give when on: `min_kw`, or all that the vehicle can take."""
    least_kw = min(state.least_kw[0], storage.acceptable_kw(state, env, block))
    return where(stays_in(state, env, block).is_battery, 0.0, least_kw)


@kernel
def _switch_off_weakest(state: State, env: int) -> bool:
    """Switches off the weakest of the ports that scaling would leave below their least power, if any.

    Of two equals, that is the stay in the later row.
    """
    weakest, weakest_kw, weakest_row = -1, 0.0, 0
    for block in range(blocks_in_use(state, env)):
        stays = stays_in(state, env, block)
        scaled_kw = _scaled_kw(state, env, stays)
        # Powers that meet a limit exactly may exceed it by their rounding, and then be scaled a little.
        least_kw = _least_kw(state, env, block) - 10 * _ROUNDING * stays.max_kw
        short = as_bits((stays.power_kw > 0) & (scaled_kw < least_kw))
        while short:
            index = highest_bit(short)
            short ^= 1 << index
            power_kw, row = lane(scaled_kw, index), lane(stays.row, index)
            if weakest < 0 or power_kw < weakest_kw or (power_kw == weakest_kw and row > weakest_row):
                weakest, weakest_kw, weakest_row = BLOCK * block + index, power_kw, row
    if weakest >= 0:
        stay_at(state, env, weakest).power_kw = 0.0
    return weakest >= 0


@kernel
def _round_to_minimum(state: State, env: int) -> None:
    for block in range(blocks_in_use(state, env)):
        stays, least_kw = stays_in(state, env, block), _least_kw(state, env, block)
        rounded_kw = where(stays.power_kw >= least_kw - _ROUNDING * stays.max_kw, least_kw, 0.0)
        stays.power_kw = where((stays.power_kw > 0) & (stays.power_kw < least_kw), rounded_kw, stays.power_kw)


@kernel
def _surely_holds(state: State, env: int, slot: int) -> bool:
    """A quick test for the common site whose only hard limit is its connection."""
    row, flow_kw = row_in(state.hard_limits, slot, 0), spread_double(0.0)
    if state.hard_limits.shape[1] > 1 or not row.is_connection:
        return False
    for block in range(blocks_in_use(state, env)):
        power_kw = stays_in(state, env, block).power_kw
        flow_kw += max(power_kw, -power_kw)
    import_kw, export_kw = room_kw(row, state.limit_terms, state.series[env, slot])
    return total(flow_kw) <= min(import_kw, export_kw)


@kernel
def keep_hard_limits(least_kw: Any, state: State, env: int, slot: int) -> None:
    """Changes the powers that `storage.set_powers` has set, and leaves feasible ones as they are."""
    if least_kw is not None:
        _round_to_minimum(state, env)
    if state.memory[env].plugged == 0 or _surely_holds(state, env, slot):
        return
    while _find_factors(state, env, slot):
        if least_kw is not None:  # noqa: SIM102  (only a test that stands alone is settled while compiling)
            if _switch_off_weakest(state, env):
                continue
        for block in range(blocks_in_use(state, env)):
            stays = stays_in(state, env, block)
            stays.power_kw = _scaled_kw(state, env, stays)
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
    # `storage.store` has summed the groups, unless they are just the microgrids and the battery.
    if len(groups) <= len(buses) + 1:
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
