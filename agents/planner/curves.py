"""A port's demand curve: the power that its own cheapest plan takes now, at each of 16 present prices."""

from typing import Any

import numpy as np

from v2xgym.agents.planner.departures import chance_gone, expected_time_left
from v2xgym.agents.planner.layers import whole
from v2xgym.agents.planner.work import (
    BATTERY_BUY,
    BUY,
    HOURS_LEFT,
    IS_BATTERY,
    NEED,
    ROOM_DOWN,
    ROOM_UP,
    Work,
)
from v2xgym.compiled.jit import kernel
from v2xgym.compiled.lanes import LANES, lane, load, spread, store
from v2xgym.envs.physics.battery import clip

# The ladder: each rung's price above the present one, in price units. Between rungs, powers blend.
LADDER = np.array([-1e3, -8, -3, -1.2, -0.5, -0.2, -0.05, 0, 0.05, 0.2, 0.5, 1.2, 3, 8, 20, 1e3], np.float32)
PRESENT_RUNG, TOP_RUNG = 7, 15
RUNGS_PER_OUTPUT = 4.0  # how far an output of 1 moves a price along the ladder

# A port's outputs. The first is how far its curve moves up the ladder. Two delays raise later prices with
# their lead, below and above the target. The others change its risk of leaving early, its time left, its
# need, its power and its trust in its own plan. They act only where drivers' statements may be wrong.
PRIORITY, DELAY, SURPLUS_DELAY, RISK_CHANGE, TIME_CHANGE, NEED_CHANGE, POWER_CHANGE, TRUST_CHANGE = range(8)


@kernel
def rung_of(price: float) -> float:
    rung = 0.0
    for below in range(TOP_RUNG):
        rung += min(max((price - LADDER[below]) / (LADDER[below + 1] - LADDER[below]), 0.0), 1.0)
    return rung


@kernel
def moved(work: Work, curve: Any, priority: float) -> Any:
    """The curve moved up the ladder, so that the port keeps its power at higher prices."""
    rungs = clip(RUNGS_PER_OUTPUT * priority, -TOP_RUNG, TOP_RUNG)
    store(work.lanes, LANES, spread(lane(curve, 0)))
    store(work.lanes, 2 * LANES, curve)
    store(work.lanes, 3 * LANES, spread(lane(curve, TOP_RUNG)))
    full = whole(rungs + TOP_RUNG, 2 * TOP_RUNG) - TOP_RUNG
    nearer = load(work.lanes, 2 * LANES - full)
    return nearer + (load(work.lanes, 2 * LANES - full - 1) - nearer) * (rungs - full)


@kernel
def round_trip_of(work: Work, row: Any) -> float:
    return work.facts[0].battery_round_trip if row[IS_BATTERY] > 0 else work.facts[0].round_trip


@kernel
def _for_selling(level: Any, price: Any, target: Any, gain: float, delays: Any, energy: float) -> Any:
    """Raises the level where a later sale pays more. `delays` add to it below and above the target."""
    under = level + (gain + delays[0] > price) * energy
    over = level + (gain + delays[1] > price) * energy
    return min(under, target) + max(over - target, 0.0)


@kernel
def _for_buying(level: Any, price: Any, target: Any, cost: float, delays: Any, energy: float) -> Any:
    """Lowers the level where a later purchase is cheaper."""
    under = level - (price > cost + delays[0]) * energy
    over = level - (price > cost + delays[1]) * energy
    return min(under, target) + max(over - target, 0.0)


@kernel
def planned_powers(
    work: Work, env: int, row: Any, outputs: Any, column: int, columns: int, stored: float
) -> Any:
    """The best power in that column at each rung, once the stay has gained `stored` since the observation.

    Energy counts in time at full charging power. The level up to which it is worth holding is found
    backwards from the target: each later slot that charges more cheaply lowers it, and each that pays more
    for discharging raises it.
    """
    facts, is_battery, round_trip = work.facts[0], row[IS_BATTERY] > 0, round_trip_of(work, row)
    first = BATTERY_BUY if is_battery else BUY
    buy, sell, edges = work.prices[env, first], work.prices[env, first + 1], work.edges
    discharges, is_unsure = is_battery or facts.discharges, facts.departure_spread > 0 and not is_battery
    risk = is_unsure * work.present[env].unmet_price
    delay, surplus_delay = (1 + risk / 10) * lane(outputs, DELAY), lane(outputs, SURPLUS_DELAY)
    risk *= 1 + 2 * lane(outputs, RISK_CHANGE)
    end = expected = 1.0 * row[HOURS_LEFT]
    if is_unsure:
        now = work.present[env].progress * facts.length
        expected = expected_time_left(facts, now, end) + lane(outputs, TIME_CHANGE)
        end = min(expected + discharges * facts.departure_spread, facts.length - now)
    need = row[NEED] - stored
    need += (facts.hides_needs and not is_battery) * lane(outputs, NEED_CHANGE) * (abs(need) + 0.25)
    top, bottom = spread(row[ROOM_UP] - stored), spread(-row[ROOM_DOWN] / round_trip - stored)
    target = min(max(bottom, need), top)
    fill_price, drain_price = load(LADDER, 0) + buy[column], (load(LADDER, 0) + sell[column]) * round_trip
    fill = target + (fill_price < 0.0) * (top - target)
    drain = target + (drain_price < 0.0) * (top - target)
    for later in range(columns - 1, column, -1):
        time = min(edges[later + 1], end) - edges[later]
        if time > 0:
            lead = edges[later] - edges[column] + max(time - facts.step, 0.0) / 2
            gone = 0.0
            if is_unsure:
                before = edges[column] - expected
                gone = chance_gone(facts, before + lead + facts.step / 2) - chance_gone(facts, before)
            delays = (delay * lead + risk * gone, surplus_delay * lead)
            if discharges:
                gain, drained = sell[later] * round_trip, time / round_trip
                selling = (delays[0], delays[1] - gone * gain)
                fill = _for_selling(fill, fill_price, target, gain, selling, drained)
                drain = _for_selling(drain, drain_price, target, gain, selling, drained)
                drain = _for_buying(drain, drain_price, target, buy[later], delays, time)
                drain = min(max(drain, bottom), top)
            fill = _for_buying(fill, fill_price, target, buy[later], delays, time)
            fill = min(max(fill, bottom), top)
    charge = min(max(fill * (1 / facts.step), 0.0), 1.0)
    discharge = min(max(drain * (-round_trip / facts.step), 0.0), 1.0 * discharges)
    return charge - (charge < 1e-4) * discharge
