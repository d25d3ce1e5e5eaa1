"""The planner network's step where actions are powers: it finds the ports' demand curves and clears them."""

from typing import Any

import numpy as np

from v2xgym.agents.planner import clearing, curves
from v2xgym.agents.planner.bids import bid
from v2xgym.agents.planner.curves import TOP_RUNG
from v2xgym.agents.planner.layers import find_stays, rated_share, row_start, run_layers, slot_of
from v2xgym.agents.planner.work import BID_CHANGE, HIGH, IS_BATTERY, LOW, PLUGGED, Work
from v2xgym.compiled.jit import BatchLoop, kernel
from v2xgym.compiled.lanes import LANES, lane, load, spread, store

# Where the need is hidden, each further kWh is less likely to be wanted, so power should fall gradually with
# the price. The port's plan is blended with this curve.
_RAMP = np.clip((12 - np.arange(LANES, dtype=np.float32)) / 2, -1, 1)


@kernel
def _collect_curves(work: Work, env: int, observation: Any, count: int, columns: int) -> None:
    """Replaces each port's outputs with its curve, and sums the curves of each group."""
    for place in range(count):
        row, outputs = observation[row_start(work, place) :], load(work.by_port, place * LANES)
        low, high, curve = row[LOW], row[HIGH], spread(0.0)
        if row[PLUGGED] > 0 and high > low:
            curve = curves.planned_powers(work, env, row, outputs, 0, columns, 0.0)
            priority = 1.0 * lane(outputs, curves.PRIORITY)
            if work.facts[0].hides_needs and not row[IS_BATTERY]:
                trust, priority = (
                    0.5 + lane(outputs, curves.TRUST_CHANGE),
                    2 * priority,
                )  # the plan says less here
                curve = curve * trust + load(_RAMP, 0) * (1 - trust) + lane(outputs, curves.POWER_CHANGE)
            curve = curves.moved(work, curve, priority)
        store(work.by_port, place * LANES, min(max(curve, low), high))
        work.by_port[place, 0], work.by_port[place, TOP_RUNG] = high, low
    clearing.fit_curves_to_circuits(work, env, observation, count)
    work.by_group[:] = 0.0
    for place in range(count):
        start = work.limits.groups[work.used[place]] * LANES
        share = rated_share(work, observation, place)
        store(work.by_group, start, load(work.by_group, start) + load(work.by_port, place * LANES) * share)


@kernel
def _round_to_least_power(work: Work, observation: Any, count: int, actions: Any) -> None:
    """Where chargers give nothing or at least some power, small wishes are pooled and dealt out in turn."""
    pooled, first = 0.0, slot_of(work, observation)
    for turn in range(count):
        place = (first + turn) % count
        row, port = observation[row_start(work, place) :], work.used[place]
        rated = rated_share(work, observation, place)
        least = min(work.facts[0].least_power / rated * 1.0001, row[HIGH])
        if 0 < actions[port] < least and not row[IS_BATTERY]:
            pooled += actions[port] * rated
            actions[port] = least * (pooled >= least * rated)
            pooled -= actions[port] * rated


@kernel
def _decide(env: int, work: Work, observations: Any, tables: Any, all_actions: Any) -> None:
    observation, weights, actions = observations[env], tables[env % len(tables)], all_actions[env]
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
    clearing.meet_threshold(work, env, outputs)
    clearing.keep_limits(work, env, observation, count, outputs)
    for place in range(count):
        port = work.used[place]
        actions[port] = clearing.power_at(work.by_port, place, work.rungs[work.limits.groups[port]])
    if facts.least_power > 0:
        _round_to_least_power(work, observation, count, actions)


decide = BatchLoop(_decide)
