"""Clearing the ports' demand curves like a market: finding the price at which each group of ports buys.

A price is a rung, which is a position on the ladder of prices in curves.py. A higher rung means less power.
"""

from typing import Any

from v2xgym.agents.planner.curves import RUNGS_PER_OUTPUT, TOP_RUNG, moved, rung_of
from v2xgym.agents.planner.layers import rated_share, slot_of, whole
from v2xgym.agents.planner.work import Work
from v2xgym.compiled.jit import kernel, subroutine, unsigned
from v2xgym.compiled.lanes import LANES, lane, load, spread, store
from v2xgym.envs.physics.battery import clip
from v2xgym.envs.physics.limit_table import room_kw, row_in

# The site's outputs. They change the threshold, the prices below and above it, and the room for voltages.
_THRESHOLD_CHANGE, _DISCOUNT_CHANGE, _SURCHARGE_CHANGE, _ROOM_CHANGE, _ROOM_SCALE = range(5)
_BISECTIONS = 14
_HURRY = 2.0  # the priority that a circuit with no room would give its ports, chosen on training days


@kernel
def power_at(curves: Any, index: int, rung: float) -> float:
    """The power of one of the curves at a price, which may lie between two rungs."""
    rung = clip(rung, 0.0, TOP_RUNG - 1e-6)
    below = unsigned(whole(rung, TOP_RUNG - 1))
    return curves[index, below] + (rung - below) * (curves[index, below + 1] - curves[index, below])


@kernel
def meet_threshold(work: Work, env: int, outputs: Any) -> None:
    """Gives every group the price at which all ports together take exactly the threshold's power.

    That price is kept between the discounted one, which holds below the threshold, and the surcharged one
    above it. So where the ports want more even at the surcharged price, they get it.
    """
    present, total = work.present[env], spread(0.0)
    for group in range(len(work.by_group)):
        total = total + load(work.by_group, group * LANES)
    store(work.lanes, 0, total)
    threshold = max(present.threshold + 0.25 * lane(outputs, _THRESHOLD_CHANGE), present.least_threshold)
    rung = 0.0
    for below in range(TOP_RUNG):
        upper, lower = work.lanes[0, below], work.lanes[0, below + 1]
        rung += clip((upper - threshold) / max(upper - lower, 1e-9), 0.0, 1.0)
    lowest = rung_of(-present.discount_below) + RUNGS_PER_OUTPUT * lane(outputs, _DISCOUNT_CHANGE)
    highest = rung_of(present.surcharge_above) + RUNGS_PER_OUTPUT * lane(outputs, _SURCHARGE_CHANGE)
    for group in range(len(work.rungs)):
        work.rungs[group] = max(min(rung, highest), lowest)


@subroutine
def _flow(work: Work, observation: Any, count: int, is_net: bool, rise: float) -> float:
    """The power through the limit of `work.weights`, if each price rose by its weight times `rise`."""
    power = 0.0
    for index in range(len(work.rungs) if is_net else count):
        group = index if is_net else int(work.limits.groups[work.used[index]])
        weight = work.weights[group]
        if weight != 0:
            own = weight * power_at(
                work.by_group if is_net else work.by_port, index, work.rungs[group] + rise * weight
            )
            power += own if is_net else max(own, 0.0) * rated_share(work, observation, index)
    return power


@subroutine
def _keep_within(work: Work, observation: Any, count: int, is_net: bool, room: float) -> None:
    """Raises the prices behind one side of a limit until it holds. Negative weights lower them."""
    if _flow(work, observation, count, is_net, 0.0) > room:
        too_low, enough = 0.0, 2.0 * TOP_RUNG
        for _ in range(_BISECTIONS):
            middle = (too_low + enough) / 2
            holds = _flow(work, observation, count, is_net, middle) <= room
            too_low, enough = (too_low, middle) if holds else (middle, enough)
        for group in range(len(work.rungs)):
            work.rungs[group] += enough * work.weights[group]


@kernel
def _room(work: Work, env: int, row: Any, side: int) -> float:
    """Writes the weights of a row's import (side 0) or export (side 1), and returns the room there.

    Both are scaled so that the largest weight is 1 or -1.
    """
    terms, largest = work.limits.terms[row.first_group : row.end], 1e-12
    work.weights[:] = 0.0
    for index in range(len(terms)):
        largest = max(largest, terms[index].weight)
    for index in range(len(terms)):
        work.weights[terms[index].place] = (1 - 2 * side) * terms[index].weight / largest
    return room_kw(row, work.limits.terms, work.series_kw[env])[side] / (largest * work.facts[0].rated_kw)


@kernel
def fit_curves_to_circuits(work: Work, env: int, observation: Any, count: int) -> None:
    """Changes the curves of the ports behind each limit on charging alone, before the site clears them.

    Where they could draw more than its room, it will be short later too, so they keep their power up to
    higher prices. Their curves are then cut off where it is full, which leaves the rest of the site's power
    to other ports.
    """
    for index in range(work.limits.rows.shape[1]):
        row = row_in(work.limits.rows, slot_of(work, observation), index)
        if row.is_net:
            continue
        room, work.rungs[:] = _room(work, env, row, 0), 0.0
        shortage = 1 - room / max(_flow(work, observation, count, False, 0.0), 1e-9)
        _keep_within(work, observation, count, False, room)
        for place in range(count if shortage > 0 else 0):
            group = work.limits.groups[work.used[place]]
            if work.weights[group] > 0:
                most = max(power_at(work.by_port, place, work.rungs[group]), 0.0)
                curve = moved(work, load(work.by_port, place * LANES), _HURRY * shortage)
                least = work.by_port[place, TOP_RUNG]
                store(work.by_port, place * LANES, min(curve, most))
                work.by_port[place, TOP_RUNG] = least


@kernel
def keep_limits(work: Work, env: int, observation: Any, count: int, outputs: Any) -> None:
    """Moves the groups' prices until the voltages hold, then every limit on import, then those on export."""
    if work.facts[0].has_voltages:
        for group in range(len(work.weights)):
            work.weights[group] = work.voltage_weights[env, work.limits.homes[group]]
        room = work.present[env].voltage_room
        room += 0.1 * lane(outputs, _ROOM_CHANGE) + room * lane(outputs, _ROOM_SCALE)
        _keep_within(work, observation, count, True, room)
    for side in range(2):
        for index in range(work.limits.rows.shape[1]):
            row = row_in(work.limits.rows, slot_of(work, observation), index)
            _keep_within(work, observation, count, row.is_net, _room(work, env, row, side))
