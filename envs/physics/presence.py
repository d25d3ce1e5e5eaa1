"""The stays that are plugged in now, which `state.present` holds in its first places, in no fixed order.

A step works on a block of eight at once. A place that is not in use has a `max_kw` and a `power_kw` of 0, so
it adds to no sum. Its other fields are left as they were.
"""

from typing import Any

from v2xgym.compiled.blocks import BLOCK, all_of, copy_record, one_of
from v2xgym.compiled.jit import kernel, unsigned
from v2xgym.compiled.lanes import spread_double, total, where
from v2xgym.envs.engine.state import State


@kernel
def blocks_in_use(state: State, env: int) -> int:
    return (state.memory[env].plugged + BLOCK - 1) >> 3


@kernel
def stays_in(state: State, env: int, block: int) -> Any:
    """The eight places of a block, whose fields are lanes."""
    return all_of(state.present[env, unsigned(block)])


@kernel
def stay_at(state: State, env: int, place: int) -> Any:
    """The stay in one place, from 0 up to `state.memory[env].plugged`."""
    return one_of(state.present[env, unsigned(place >> 3)], place & BLOCK - 1)


@kernel
def powers_kw(state: State, env: int, number: int, is_group: bool) -> tuple[float, float]:
    """The charging and the discharging of the stays with that `group`, or else with that `home`."""
    charge_kw = discharge_kw = spread_double(0.0)
    for block in range(blocks_in_use(state, env)):
        stays = stays_in(state, env, block)
        power_kw = where(where(is_group, stays.group, stays.home) == number, stays.power_kw, 0.0)
        charge_kw += max(power_kw, 0.0)
        discharge_kw -= min(power_kw, 0.0)
    return total(charge_kw), total(discharge_kw)


@kernel
def update_stays(state: State, env: int) -> None:
    """Brings the rows of `state.stays` up to date for the stays that are plugged in."""
    for place in range(state.memory[env].plugged):
        stay = stay_at(state, env, place)
        copy_record(state.stays[env, unsigned(stay.row)], stay)
