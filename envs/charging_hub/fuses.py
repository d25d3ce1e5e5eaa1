"""Scales the ports' powers so that no circuit and no connection is ever overloaded."""

from typing import Any

from v2xgym.compiled.jit import kernel, unsigned
from v2xgym.envs.engine.state import State
from v2xgym.envs.physics import storage

# A row of `state.table` is a circuit: its limit, then 1 for each of its ports and 0 for those below the last.
LIMIT_KW, FIRST_PORT = 0, 1

_ROUNDING = 1e-6  # of rated power: a float32 action cannot name `min_kw` more exactly


def scratch_size(circuits: int, ports: int) -> int:
    """Each circuit's factor for charging and for discharging, then each plugged-in stay's wish."""
    return 2 * circuits + ports


@kernel
def _is_on(table: Any, circuit: int, stay: Any) -> float:
    column = FIRST_PORT + stay.port
    return table[circuit, unsigned(column)] if column < table.shape[1] else 0.0


@kernel
def _scale_to_circuits(state: State, env: int) -> None:
    """Each port is scaled by the smallest factor among its circuits, charging and discharging apart."""
    table, factors, plugged = state.table, state.scratch[env], state.plugged[env, : state.memory[env].plugged]
    is_overloaded = False
    for circuit in range(len(table)):
        charge_kw = discharge_kw = 0.0
        for index in plugged:
            stay = state.stays[env, index]
            power_kw = _is_on(table, circuit, stay) * stay.power_kw
            charge_kw += max(power_kw, 0.0)
            discharge_kw += max(-power_kw, 0.0)
        limit_kw = table[circuit, LIMIT_KW]
        factors[2 * circuit] = limit_kw / charge_kw if charge_kw > limit_kw else 1.0
        factors[2 * circuit + 1] = limit_kw / discharge_kw if discharge_kw > limit_kw else 1.0
        is_overloaded |= max(charge_kw, discharge_kw) > limit_kw
    if is_overloaded:
        for index in plugged:
            stay, factor = state.stays[env, index], 1.0
            for circuit in range(len(table)):
                if _is_on(table, circuit, stay):
                    factor = min(factor, factors[2 * circuit + (stay.power_kw < 0)])
            stay.power_kw *= factor


@kernel
def _scale_to_connection(state: State, env: int, net_load_kw: float, connection_kw: float) -> None:
    """All charging, or all discharging, is scaled by one factor. The load and the PV are never cut."""
    plugged, charge_kw, discharge_kw = state.plugged[env, : state.memory[env].plugged], 0.0, 0.0
    for index in plugged:
        charge_kw += max(state.stays[env, index].power_kw, 0.0)
        discharge_kw += max(-state.stays[env, index].power_kw, 0.0)
    most_charge_kw = max(connection_kw - net_load_kw, 0.0) + discharge_kw
    most_discharge_kw = max(connection_kw + net_load_kw, 0.0) + charge_kw
    if charge_kw > most_charge_kw or discharge_kw > most_discharge_kw:
        charging = most_charge_kw / charge_kw if charge_kw > most_charge_kw else 1.0
        discharging = most_discharge_kw / discharge_kw if discharge_kw > most_discharge_kw else 1.0
        for index in plugged:
            stay = state.stays[env, index]
            stay.power_kw *= charging if stay.power_kw > 0 else discharging


@kernel
def _least_kw(state: State, env: int, index: int) -> float:
    """The least that a charger gives when it is on: `min_kw`, or all that the vehicle can take."""
    is_battery = state.stays[env, index].is_battery
    return 0.0 if is_battery else min(state.constants[0].min_kw, storage.acceptable_kw(state, env, index))


@kernel
def _keep_wishes(state: State, env: int, wishes_kw: Any) -> None:
    """Notes each port's wish, and switches off those that ask for less than their least power."""
    for place in range(state.memory[env].plugged):
        index = state.plugged[env, place]
        stay, least_kw = state.stays[env, index], _least_kw(state, env, index)
        if 0 < stay.power_kw < least_kw:
            stay.power_kw = least_kw if stay.power_kw >= least_kw - _ROUNDING * stay.max_kw else 0.0
        wishes_kw[place] = stay.power_kw


@kernel
def _switch_off_weakest(state: State, env: int, wishes_kw: Any) -> bool:
    """If scaling has left ports below their least power, the weakest goes off and the others wish again."""
    weakest, weakest_kw = -1, 0.0
    for place in range(state.memory[env].plugged):
        index = state.plugged[env, place]
        power_kw = state.stays[env, index].power_kw
        is_short = wishes_kw[place] > 0 and power_kw < _least_kw(state, env, index) - 1e-9
        if is_short and (weakest < 0 or power_kw <= weakest_kw):
            weakest, weakest_kw = place, power_kw
    if weakest >= 0:
        wishes_kw[weakest] = 0.0
        for place in range(state.memory[env].plugged):
            state.stays[env, state.plugged[env, place]].power_kw = wishes_kw[place]
    return weakest >= 0


@kernel
def keep_limits(state: State, env: int, net_load_kw: float, connection_kw: float) -> None:
    """Changes the powers that `storage.set_powers` has set, and leaves feasible ones as they are."""
    has_minimum, wishes_kw = state.constants[0].min_kw > 0, state.scratch[env, 2 * len(state.table) :]
    if has_minimum:
        _keep_wishes(state, env, wishes_kw)
    while True:
        _scale_to_circuits(state, env)
        _scale_to_connection(state, env, net_load_kw, connection_kw)
        if not (has_minimum and _switch_off_weakest(state, env, wishes_kw)):
            return
