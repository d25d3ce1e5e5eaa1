"""The planner network's bids at gate closure."""

from typing import Any

from v2xgym.agents.planner.curves import PRESENT_RUNG, planned_powers, round_trip_of
from v2xgym.agents.planner.layers import row_start, whole
from v2xgym.agents.planner.work import BID_CHANGE, HOURS_LEFT, IS_BATTERY, NEED, SHARE, Work
from v2xgym.compiled.jit import kernel
from v2xgym.compiled.lanes import LANES, lane, load
from v2xgym.envs.physics.battery import clip

# A column's outputs after its four prices: a change to its bid, and the share of the plan left out of that.
_BID_OUTPUT, _PLAN_OUTPUT = 4, 5


@kernel
def bid(work: Work, env: int, observation: Any, count: int, actions: Any) -> None:
    """Plays each announced stay's plan through the day, and bids the position that results."""
    facts, bids = work.facts[0], actions[work.facts[0].rows :]
    for place in range(count):
        row, outputs, stored = observation[row_start(work, place) :], load(work.by_port, place * LANES), 0.0
        departure = whole(row[HOURS_LEFT] / facts.step + 0.5, facts.columns)
        arrival = whole(row[facts.hours_to_arrival] / facts.step + 0.5, departure)
        for slot in range(arrival, departure):
            power = lane(planned_powers(work, env, row, outputs, slot, departure, stored), PRESENT_RUNG)
            stored += facts.step * (power if power > 0 else power / round_trip_of(work, row))
            # The forecast position already holds charging on arrival, which the battery puts off to the end.
            slots_before = departure - 1 - slot if row[IS_BATTERY] else slot - arrival
            on_arrival = clip(row[NEED] / facts.step - slots_before, 0.0, 1.0)
            bids[slot] += row[SHARE] * (on_arrival - power * (1 - work.by_column[slot, _PLAN_OUTPUT]))
    for slot in range(facts.columns):
        change = bids[slot] + work.prices[env, BID_CHANGE, slot] + 0.25 * work.by_column[slot, _BID_OUTPUT]
        # An action of 0 bids the forecast position, with straight lines from there to the two limits.
        position = observation[facts.position + slot]
        to_limit = max(1 - position if change > 0 else 1 + position, 1e-3)
        bids[slot] = clip(change * observation[facts.storage_size] / to_limit, -1.0, 1.0)
