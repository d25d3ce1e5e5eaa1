"""Aggregate control: splitting one action for each microgrid among its vehicles."""

from typing import Any

from v2xgym.compiled.jit import kernel
from v2xgym.envs.engine.state import URGENCY_LEVELS, State
from v2xgym.envs.physics.battery import clip, slots_left
from v2xgym.envs.physics.presence import stay_at


@kernel
def _turn(stay: Any, slot: int, step_h: float, charging: bool) -> tuple[int, float]:
    """A vehicle's rank in the split, and the power that it can still add in this direction.

    Slack is the time left less the time needed to charge. The least slack charges first, and the most
    discharges first.
    """
    slack_h = slots_left(stay, slot) * step_h - (stay.target_kwh - stay.energy_kwh) / (
        stay.efficiency * stay.max_kw
    )
    level = int(clip(2 * slack_h, 0, URGENCY_LEVELS - 1))
    if charging:
        return level, stay.high_kw - stay.power_kw
    return URGENCY_LEVELS - 1 - level, stay.power_kw - stay.low_kw


@kernel
def split_by_urgency(levels: Any, state: State, env: int, slot: int) -> None:
    """Does nothing where `levels`, which is `state.levels`, is None. See `State`."""
    if levels is not None:
        _split(state, env, slot)


@kernel
def _split(state: State, env: int, slot: int) -> None:
    """Splits each microgrid's aggregate action among its vehicles.

    Each first takes the power that its target forces. The rest is given out by rank, and vehicles whose
    slack lies in the same half hour share it in proportion to their room.
    """
    buses, levels, step_h = state.buses[env], state.levels[env], state.constants[0].step_h
    plugged = state.memory[env].plugged
    for microgrid in range(len(buses)):
        buses[microgrid].spare_kw = (
            clip(state.actions[env, microgrid], -1.0, 1.0) * buses[microgrid].plugged_kw
        )
        for level in range(URGENCY_LEVELS):
            levels[microgrid, level] = 0.0
    for place in range(plugged):
        stay = stay_at(state, env, place)
        wish = clip(state.actions[env, len(buses)], -1.0, 1.0) if stay.is_battery else 0.0
        stay.power_kw = clip(wish * stay.max_kw, stay.low_kw, stay.high_kw)
        if not stay.is_battery:
            buses[stay.microgrid].spare_kw -= stay.power_kw
    for place in range(plugged):
        stay = stay_at(state, env, place)
        if not stay.is_battery:
            level, room_kw = _turn(stay, slot, step_h, buses[stay.microgrid].spare_kw > 0)
            levels[stay.microgrid, level] += room_kw
    for microgrid in range(len(buses)):
        left_kw = abs(buses[microgrid].spare_kw)
        for level in range(URGENCY_LEVELS):
            room_kw = levels[microgrid, level]
            levels[microgrid, level] = min(left_kw / room_kw, 1.0) if room_kw > 1e-12 else 0.0
            left_kw = max(left_kw - room_kw, 0.0)
    for place in range(plugged):
        stay = stay_at(state, env, place)
        if not stay.is_battery:
            charging = buses[stay.microgrid].spare_kw > 0
            level, room_kw = _turn(stay, slot, step_h, charging)
            stay.power_kw += (room_kw if charging else -room_kw) * levels[stay.microgrid, level]
