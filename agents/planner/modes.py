"""Ports with modes: each values idling, charging and discharging now, and the site settles who does which."""

from typing import Any

import numpy as np

from v2xgym.agents.planner.layers import find_stays, rated_share, row_start, run_layers, whole
from v2xgym.agents.planner.work import (
    BUY,
    HIGH,
    HOURS_LEFT,
    LOCAL_CHANCE,
    LOCAL_PRICE,
    LOW,
    NEED,
    ROOM_DOWN,
    ROOM_UP,
    SELL,
    Work,
)
from v2xgym.compiled.jit import BatchLoop, kernel
from v2xgym.compiled.lanes import LANES, lane, load, store
from v2xgym.envs.physics.battery import clip

IDLE, CHARGE, LOCAL, TO_GRID = range(4)
# What replaces a port's outputs: the cost of each mode, and then these.
_POWER, _MODE = 4, 5
# A port's outputs: a bonus on charging now, one on discharging now, and its own chance of local discharge.
_CHARGE_BONUS, _DISCHARGE_BONUS, _CHANCE_CHANGE = range(3)

_DISCHARGES = np.arange(LANES, dtype=np.float32)
_STRIDE = LANES + 1  # a level's values end with a copy of the last, for a stay that discharges yet more often
_BARRED, _TOLERANCE = 1e7, 1e-4


def levels_size(slots: int) -> int:
    """Two slots' values, for each net number of charges and each of the three directions."""
    return 2 * (2 * slots + 3) * 3 * _STRIDE


@kernel
def _put(work: Work, start: int, values: Any) -> None:
    store(work.levels, start, values)
    work.levels[start + LANES] = lane(values, LANES - 1)


@kernel
def _value_modes(work: Work, env: int, row: Any, place: int, columns: int, size: float) -> None:
    """Dynamic programming over the net number of charging slots, with a lane for each number of discharges.

    Energy counts in slots of charging, and a discharge drains a little more than one. `size` is the port's
    power over the mean port's. Costs are over the energy of one of its own slots.
    """
    facts, prices, outputs = work.facts[0], work.prices[env], work.by_port[place]
    step, loss = facts.step, 1 / facts.round_trip - 1
    slots, need = whole(row[HOURS_LEFT] / step + 0.5, columns), row[NEED] / step
    up, down = row[ROOM_UP] / step + _TOLERANCE, row[ROOM_DOWN] / step / facts.round_trip + _TOLERANCE
    lowest = -whole(down, slots) * facts.discharges
    highest = whole(up + loss * min(slots // 2, LANES), slots)
    switch = work.present[env].switching_price / size
    miss_price = work.present[env].squared_miss_price * size * facts.round_trip
    # A level's values are for having discharged, idled and charged in the slot before. Both ends are barred.
    level_size = 3 * _STRIDE
    later, now = level_size * (1 - lowest), level_size * (highest - 2 * lowest + 4)
    for level in range(lowest - 1, highest + 2):
        energy = level - load(_DISCHARGES, 0) * loss
        barred = ((energy > up) + (-down > energy) + 1.0 * (not lowest <= level <= highest)) * _BARRED
        for direction in range(3):
            start = level * level_size + direction * _STRIDE
            _put(work, later + start, (energy - need) * (energy - need) * miss_price + barred)
            _put(work, now + start, barred)
    for slot in range(slots - 1, 0, -1):
        chance = clip(prices[LOCAL_CHANCE, slot] + outputs[_CHANCE_CHANGE], 0.0, 1.0)
        gain = prices[SELL, slot] + chance * max(prices[LOCAL_PRICE, slot] - prices[SELL, slot], 0.0)
        gain = gain if facts.discharges else -_BARRED
        for level in range(max(lowest, -slot), min(highest, slot) + 1):
            energy, start = level - load(_DISCHARGES, 0) * loss, later + level * level_size
            barred = ((energy > up) + (-down > energy)) * _BARRED
            discharge = load(work.levels, start - level_size + 1) + (barred - gain)
            idle = load(work.levels, start + _STRIDE) + barred
            charge = load(work.levels, start + level_size + 2 * _STRIDE) + (barred + prices[BUY, slot])
            start = now + level * level_size
            _put(work, start, min(discharge, min(idle + switch, charge + 4 * switch)))
            _put(work, start + _STRIDE, min(idle, min(discharge, charge) + switch))
            _put(work, start + 2 * _STRIDE, min(charge, min(idle + switch, discharge + 4 * switch)))
        later, now = now, later
    last, switch = row[facts.last_state], switch * (1 - row[facts.just_arrived])
    idle_cost = work.levels[later + _STRIDE] + switch * last**2
    charge_cost = work.levels[later + level_size + 2 * _STRIDE] + switch * (1 - last) ** 2 - idle_cost
    discharge_cost = work.levels[later - level_size + 1] + switch * (1 + last) ** 2 - idle_cost
    charge_cost = charge_cost + prices[BUY, 0] - outputs[_CHARGE_BONUS] if row[HIGH] > 0 else _BARRED
    discharge_cost = discharge_cost - outputs[_DISCHARGE_BONUS] if row[LOW] < 0 else _BARRED
    outputs[IDLE], outputs[CHARGE] = 0.0, size * charge_cost
    outputs[LOCAL] = size * (discharge_cost - prices[LOCAL_PRICE, 0])
    outputs[TO_GRID] = size * (discharge_cost - prices[SELL, 0])


@kernel
def _cheapest_change(ports: Any, count: int, mode: int, but: int) -> tuple[int, float]:
    """The port that gains most or loses least by taking this mode, and its change in cost."""
    best, least = -1, _BARRED / 100
    for place in range(count):
        present = int(ports[place, _MODE])
        change = ports[place, mode] - ports[place, present]
        if present != mode and present != LOCAL and place != but and change < least:
            best, least = place, change
    return best, least


@kernel
def _has_room(work: Work, env: int, count: int) -> bool:
    room, takers = work.present[env].local_room + 1e-6, 0
    for place in range(count):
        mode = work.by_port[place, _MODE]
        sign = int(mode == CHARGE) - int(mode == LOCAL)
        room, takers = room + sign * work.by_port[place, _POWER], takers + sign
    return room >= 0 and (takers >= 0 or not work.facts[0].needs_taker)


@kernel
def _grant_local(work: Work, env: int, count: int) -> None:
    """Ports discharge locally in order of their gain. Where room is short, another may charge to make it."""
    ports = work.by_port
    for _ in range(count):
        giver, change = _cheapest_change(ports, count, LOCAL, -1)
        if change >= 0:
            return
        given_up, ports[giver, _MODE] = ports[giver, _MODE], LOCAL
        if not _has_room(work, env, count):
            taker, taker_change = _cheapest_change(ports, count, CHARGE, giver)
            if change + taker_change < 0:
                before, ports[taker, _MODE] = ports[taker, _MODE], CHARGE
                if _has_room(work, env, count):
                    continue
                ports[taker, _MODE] = before
            ports[giver, _MODE], ports[giver, LOCAL] = given_up, _BARRED


@kernel
def _decide(env: int, work: Work, observations: Any, tables: Any, all_actions: Any) -> None:
    observation, weights, actions = observations[env], tables[env % len(tables)], all_actions[env]
    count = find_stays(work, observation)
    if count == 0:
        return
    columns = run_layers(work, weights, observation, count)[1]
    for column in range(1, columns):
        for price in (BUY, SELL, LOCAL_CHANCE):
            work.prices[env, price, column] += work.by_column[column, price]
    for place in range(count):
        row, costs = observation[row_start(work, place) :], work.by_port[place]
        power = rated_share(work, observation, place)
        _value_modes(work, env, row, place, columns, power * work.facts[0].rows)
        mode = CHARGE if costs[CHARGE] < costs[TO_GRID] else TO_GRID
        costs[_POWER], costs[_MODE] = power, mode if costs[mode] < 0 else IDLE
    _grant_local(work, env, count)
    for place in range(count):
        actions[work.used[place]] = work.by_port[place, _MODE]


decide = BatchLoop(_decide)
