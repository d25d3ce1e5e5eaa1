"""One vehicle's stay as a shortest-path problem, solved by dynamic programming.

At rated power, the stored energy follows from the number of slots spent charging and discharging. A node is
(slots played, charges so far, discharges so far, last direction + 1), and an arc is one slot's direction.
Both quadratic penalties are then fixed costs of arcs.
"""

from typing import Any, NamedTuple

import numpy as np

from v2xgym.baselines.solver.formulation import TooLargeError
from v2xgym.compiled.jit import standalone
from v2xgym.envs.vehicle_to_anything.kernels import TOLERANCE
from v2xgym.sampling.stays import NO_STATE

MAX_STATES = 30_000_000


class _Rules(NamedTuple):
    costs: np.ndarray  # (slots, 3): of discharging, idling and charging
    end_costs: np.ndarray  # (charges, discharges): the shortfall penalty; infinite where out of range
    switching_penalty: float
    first_state: int  # the direction before the first slot, or NO_STATE


class Lattice:
    """The graph of one stay, with the least cost from each node to its end.

    Args:
        stay: The stay's record.
        config: The site's config.
        buy: The price per kWh of charging, in each slot of the stay.
        sell: The price per kWh that discharging earns, likewise.

    Attributes:
        least_cost: The cost of a cheapest path: its energy and both penalties.

    Raises:
        TooLargeError: The graph would have more than `MAX_STATES` nodes.
    """

    def __init__(self, stay: Any, config: Any, buy: np.ndarray, sell: np.ndarray) -> None:
        slots = len(buy)
        slot_kwh = stay["max_kw"] * config.step_h
        gain_kwh, loss_kwh = slot_kwh * stay["efficiency"], slot_kwh / stay["efficiency"]
        most_charges = (stay["max_kwh"] - stay["arrival_kwh"] + slots * loss_kwh) / (gain_kwh + loss_kwh)
        most_discharges = (stay["arrival_kwh"] - stay["min_kwh"] + slots * gain_kwh) / (gain_kwh + loss_kwh)
        charges = np.arange(min(slots, int(most_charges) + 1) + 1)
        discharges = np.arange(min(slots, int(most_discharges) + 1) * config.allow_discharge + 1)
        if 3 * slots * len(charges) * len(discharges) > MAX_STATES:
            raise TooLargeError
        energy_kwh = stay["arrival_kwh"] + gain_kwh * charges[:, None] - loss_kwh * discharges
        in_range = (energy_kwh >= stay["min_kwh"] - TOLERANCE) & (energy_kwh <= stay["max_kwh"] + TOLERANCE)
        self._rules = _Rules(
            slot_kwh * np.column_stack([-sell, np.zeros(slots), buy]),
            np.where(in_range, config.shortfall_penalty * (energy_kwh - stay["target_kwh"]) ** 2, np.inf),
            float(config.switching_penalty),
            int(stay["last_state"]),
        )
        self._to_go = _costs_to_go(self._rules)
        self.least_cost = float(self._to_go[0, 0, 0, 1])

    def best_directions(self) -> np.ndarray:
        """Returns a cheapest path: 1 (charge), 0 (idle) or -1 (discharge) for each slot of the stay."""
        return _best_directions(self._rules, self._to_go)

    def arcs(self, slack: float, most: int) -> np.ndarray:
        """Returns the arcs of all paths that cost at most `slack` more than the cheapest.

        Each row is (tail node, head node, slot, direction, regret). A path costs `least_cost` plus the
        regrets of its arcs. It begins at node 1, and ends with a head of -1. More than `most` arcs raise
        `TooLargeError`.
        """
        arcs = _arcs(self._rules, self._to_go, self.least_cost + slack, most)
        if len(arcs) > most:
            raise TooLargeError
        return arcs


@standalone
def _move(
    rules: _Rules, to_go: np.ndarray, slot: int, charges: int, discharges: int, last: int, direction: int
) -> Any:
    """For one arc: the counts at its head, its switching penalty, and the least cost from its tail on."""
    charges += direction > 0
    discharges += direction < 0
    if charges >= to_go.shape[1] or discharges >= to_go.shape[2]:
        return charges, discharges, 0.0, np.inf
    before = rules.first_state if slot == 0 else last - 1
    penalty = 0.0 if before == NO_STATE else rules.switching_penalty * (direction - before) ** 2
    after = to_go[slot + 1, charges, discharges, direction + 1]
    return charges, discharges, penalty, penalty + rules.costs[slot, direction + 1] + after


@standalone
def _costs_to_go(rules: _Rules) -> np.ndarray:
    slots = len(rules.costs)
    most_charges, most_discharges = rules.end_costs.shape
    to_go = np.full((slots + 1, most_charges, most_discharges, 3), np.inf)
    for slot in range(slots, -1, -1):
        for charges in range(min(slot + 1, most_charges)):
            for discharges in range(min(slot - charges + 1, most_discharges)):
                if rules.end_costs[charges, discharges] == np.inf:
                    continue
                for last in range(3):
                    least = rules.end_costs[charges, discharges] if slot == slots else np.inf
                    for direction in range(-1, 2 if slot < slots else -1):
                        least = min(least, _move(rules, to_go, slot, charges, discharges, last, direction)[3])
                    to_go[slot, charges, discharges, last] = least
    return to_go


@standalone
def _best_directions(rules: _Rules, to_go: np.ndarray) -> np.ndarray:
    directions = np.zeros(len(rules.costs), np.int64)
    charges, discharges, last = 0, 0, 1
    for slot in range(len(directions)):
        least = np.inf
        for direction in (0, 1, -1):
            cost = _move(rules, to_go, slot, charges, discharges, last, direction)[3]
            if cost < least - 1e-12:
                least = cost
                directions[slot] = direction
        charges += directions[slot] > 0
        discharges += directions[slot] < 0
        last = directions[slot] + 1
    return directions


@standalone
def _arcs(rules: _Rules, to_go: np.ndarray, budget: float, most: int) -> np.ndarray:
    """Walks forwards with the least cost to each node, and keeps the arcs of paths within `budget`."""
    slots = len(rules.costs)
    most_discharges = to_go.shape[2]
    arcs = np.empty((most + 3, 5))
    count = 0
    layer = to_go[0].size
    so_far = np.full(layer, np.inf)
    so_far[1] = 0.0
    for slot in range(slots):
        following = np.full(layer, np.inf)
        for state in range(layer):
            if so_far[state] == np.inf or count > most:
                continue
            charges, discharges, last = state // 3 // most_discharges, state // 3 % most_discharges, state % 3
            for direction in range(-1, 2):
                next_charges, next_discharges, penalty, cost = _move(
                    rules, to_go, slot, charges, discharges, last, direction
                )
                if so_far[state] + cost <= budget:
                    head = (next_charges * most_discharges + next_discharges) * 3 + direction + 1
                    following[head] = min(
                        following[head], so_far[state] + penalty + rules.costs[slot, direction + 1]
                    )
                    arcs[count, 0] = slot * layer + state
                    arcs[count, 1] = -1 if slot == slots - 1 else (slot + 1) * layer + head
                    arcs[count, 2], arcs[count, 3] = slot, direction
                    arcs[count, 4] = cost - to_go[slot, charges, discharges, last]
                    count += 1
        so_far = following
    return arcs[:count].copy()
