"""From the ports' demand curves to their powers: the site clears them against its balance and its limits."""

from typing import Any

import numpy as np

from v2xgym.agents.planner.bids import bid
from v2xgym.agents.planner.curves import (
    POWER_CHANGE,
    PRIORITY,
    TOP_RUNG,
    TRUST_CHANGE,
    planned_powers,
    rung_of,
)
from v2xgym.agents.planner.layers import find_stays, row_start, run_layers, whole
from v2xgym.agents.planner.work import (
    BID_CHANGE,
    HIGH,
    IS_BATTERY,
    LOW,
    PLUGGED,
    PLUGGED_SHARE,
    PROGRESS,
    SHARE,
    Work,
)
from v2xgym.compiled.jit import BatchLoop, kernel, unsigned
from v2xgym.compiled.lanes import LANES, lane, larger, load, smaller, spread, store
from v2xgym.envs.physics.battery import clip

# The site's outputs: changes to the balance, to the rungs below and above it, and to estimated limits.
_BALANCE_CHANGE, _FALL_CHANGE, _RISE_CHANGE, _ROOM_CHANGE, _ROOM_SCALE = range(5)
_RUNGS_PER_OUTPUT = 4.0
_BISECTIONS = 14
# Where the need is hidden, each further kWh is less likely to be wanted, so power should fall gradually with
# the price. The port's plan is blended with this curve.
_RAMP = np.clip((12 - np.arange(LANES, dtype=np.float32)) / 2, -1, 1)


@kernel
def _at(curves: Any, index: int, rung: float) -> float:
    rung = clip(rung, 0.0, TOP_RUNG - 1e-6)
    below = unsigned(whole(rung, TOP_RUNG - 1))
    return curves[index, below] + (rung - below) * (curves[index, below + 1] - curves[index, below])


@kernel
def _collect_curves(work: Work, env: int, observation: Any, count: int, columns: int) -> None:
    """Replaces each port's outputs with its curve, and sums the curves of each group."""
    for group in range(len(work.by_group)):
        store(work.by_group, group * LANES, spread(0.0))
    for place in range(count):
        row, outputs = observation[row_start(work, place) :], load(work.by_port, place * LANES)
        low, high, curve = row[LOW], row[HIGH], spread(0.0)
        if row[PLUGGED] > 0 and high > low:
            curve = planned_powers(work, env, row, outputs, 0, columns, 0.0)
            priority = 1.0 * lane(outputs, PRIORITY)
            if work.facts[0].hides_needs and not row[IS_BATTERY]:
                trust, priority = 0.5 + lane(outputs, TRUST_CHANGE), 2 * priority  # the plan says less here
                curve = curve * trust + load(_RAMP, 0) * (1 - trust) + lane(outputs, POWER_CHANGE)
            curve = _moved(work, curve, priority)
        store(work.by_port, place * LANES, smaller(larger(curve, low), high))
        work.by_port[place, 0], work.by_port[place, TOP_RUNG] = high, low
    for place in range(count):
        start = work.groups[work.used[place]] * LANES
        share = observation[row_start(work, place) :][SHARE] * observation[PLUGGED_SHARE]
        store(work.by_group, start, load(work.by_group, start) + load(work.by_port, place * LANES) * share)


@kernel
def _moved(work: Work, curve: Any, priority: float) -> Any:
    """The curve moved up the ladder, so that the port keeps its power at higher prices."""
    rungs = clip(_RUNGS_PER_OUTPUT * priority, -TOP_RUNG, TOP_RUNG)
    store(work.lanes, LANES, spread(lane(curve, 0)))
    store(work.lanes, 2 * LANES, curve)
    store(work.lanes, 3 * LANES, spread(lane(curve, TOP_RUNG)))
    full = whole(rungs + TOP_RUNG, 2 * TOP_RUNG) - TOP_RUNG
    nearer = load(work.lanes, 2 * LANES - full)
    return nearer + (load(work.lanes, 2 * LANES - full - 1) - nearer) * (rungs - full)


@kernel
def _meet_balance(work: Work, env: int, outputs: Any) -> None:
    """Sets every group to the rung at which the total meets the balance, as far as the price's jump pays."""
    present, total = work.present[env], spread(0.0)
    for group in range(len(work.by_group)):
        total = total + load(work.by_group, group * LANES)
    store(work.lanes, 0, total)
    balance = max(present.balance + 0.25 * lane(outputs, _BALANCE_CHANGE), present.least_balance)
    rung = 0.0
    for below in range(TOP_RUNG):
        upper, lower = work.lanes[0, below], work.lanes[0, below + 1]
        rung += clip((upper - balance) / max(upper - lower, 1e-9), 0.0, 1.0)
    lowest = rung_of(-present.fall) + _RUNGS_PER_OUTPUT * lane(outputs, _FALL_CHANGE)
    highest = rung_of(present.rise) + _RUNGS_PER_OUTPUT * lane(outputs, _RISE_CHANGE)
    for group in range(len(work.rungs)):
        work.rungs[group] = max(min(rung, highest), lowest)


@kernel
def _weighted_power(work: Work, weights: Any, climb: float) -> float:
    power = 0.0
    for group in range(len(work.rungs)):
        if weights[group] != 0:
            power += weights[group] * _at(work.by_group, group, work.rungs[group] + climb * weights[group])
    return power


@kernel
def _keep_limits(work: Work, env: int, outputs: Any) -> None:
    """Where a limit is exceeded, the groups behind it move along the ladder until it holds."""
    groups = len(work.rungs)
    for index in range(work.limits.shape[1]):
        limit = work.limits[env, index]
        room = limit[groups]
        room += limit[groups + 1] * (0.1 * lane(outputs, _ROOM_CHANGE) + room * lane(outputs, _ROOM_SCALE))
        if _weighted_power(work, limit, 0.0) > room:
            too_low, enough = 0.0, 2.0 * TOP_RUNG
            for _ in range(_BISECTIONS):
                middle = (too_low + enough) / 2
                holds = _weighted_power(work, limit, middle) <= room
                too_low, enough = (too_low, middle) if holds else (middle, enough)
            for group in range(groups):
                work.rungs[group] += enough * limit[group]


@kernel
def _round_to_least_power(work: Work, observation: Any, count: int, actions: Any) -> None:
    """Where chargers give nothing or at least some power, small wishes are pooled and dealt out in turn."""
    pooled, first = 0.0, round(observation[PROGRESS] * work.facts[0].length / work.facts[0].step)
    for turn in range(count):
        place = (first + turn) % count
        row, port = observation[row_start(work, place) :], work.used[place]
        rated = row[SHARE] * observation[PLUGGED_SHARE]
        least = min(work.facts[0].least_power / rated * 1.0001, row[HIGH])
        if 0 < actions[port] < least and not row[IS_BATTERY]:
            pooled += actions[port] * rated
            actions[port] = least * (pooled >= least * rated)
            pooled -= actions[port] * rated


@kernel
def _decide(env: int, work: Work, inputs: Any, all_actions: Any, _: int) -> None:
    observation, weights, actions = inputs[0][env], inputs[1][env % len(inputs[1])], all_actions[env]
    facts, count = work.facts[0], find_stays(work, observation)
    at_gate = facts.at_gate >= 0 and observation[facts.at_gate] > 0
    if not (count or at_gate):
        return
    outputs, columns = run_layers(work, weights, observation, count)
    for column in range(columns):
        for price in range(BID_CHANGE):  # a column's first outputs change its four prices
            work.prices[env, price, column] += work.by_column[column, price]
    if at_gate:
        bid(work, env, observation, count, actions)
        return
    _collect_curves(work, env, observation, count, columns)
    _meet_balance(work, env, outputs)
    _keep_limits(work, env, outputs)
    for place in range(count):
        actions[work.used[place]] = _at(work.by_port, place, work.rungs[work.groups[work.used[place]]])
    if facts.least_power > 0:
        _round_to_least_power(work, observation, count, actions)


decide = BatchLoop(_decide)
