"""Priority control: the agent sets the ports' total power and their ranking, and they are served in turn.

docs/interfaces.md defines each action. Powers here are shares of the site's rated power.
"""

from typing import Any, NamedTuple

import numpy as np

from v2xgym.compiled.jit import standalone
from v2xgym.envs.engine.state import HOURS_SCALE, OWN_PORT_FEATURES
from v2xgym.envs.interfaces.layout import (
    BALANCE,
    HIGH,
    HOURS_LEFT,
    IS_BATTERY,
    LOW,
    NEED,
    PLUGGED,
    PLUGGED_SHARE,
    PROGRESS,
    ROOM_UP,
    SHARE,
    Layout,
)
from v2xgym.envs.physics.limit_table import LimitTable, room_kw, row_in
from v2xgym.envs.physics.limits import UNLIMITED_KW

_CAP, _USE, _FIRST_WEIGHT = range(3)
_LARGEST_WEIGHT = 6.0  # exploration then changes the order enough for its effect to show
_MARGIN = 1e-5  # observations are float32, and rounding must not take a power beyond a limit
# The rows of the table of ports' powers. `_AT_TARGET` is the power that would just reach the target.
_RATED, _LEAST, _AT_TARGET, _MOST, _POWER = range(5)


class Facts(NamedTuple):
    rated_kw: float
    min_kw: float
    step_h: float
    slots: int
    vehicles_discharge: bool
    has_battery: bool


def action_names(layout: Layout, has_battery: bool) -> tuple[str, ...]:
    """The entries of a priority action that come before any bids, from the full observation's layout."""
    return ("cap", "use", *(layout.port[index] for index in _ranked_by(layout)), *["battery"] * has_battery)


def _ranked_by(layout: Layout) -> np.ndarray:
    return np.array([HOURS_LEFT, NEED, *range(OWN_PORT_FEATURES, len(layout.port))])


class Sharing:
    """Turns priority actions into an action for each port, and back.

    Args:
        layout: That of the full observation.
        facts: The site's sizes and rules.
        table: The site's limits.
        weights: (limits, ports), each port's weight in each of them.
    """

    def __init__(self, layout: Layout, facts: Facts, table: LimitTable, weights: np.ndarray) -> None:
        self._layout, self._ranked_by = layout, _ranked_by(layout)
        self._facts = np.array([tuple(facts)], [(name, np.float64) for name in Facts._fields])
        self._limits = table.rows, table.terms, np.ascontiguousarray(weights.T)

    def port_actions(self, actions: np.ndarray, full: np.ndarray, now: np.ndarray) -> np.ndarray:
        """Returns (envs, ports) shares of each port's power. The arguments are those of `Adapter.actions`."""
        features, _, rows = self._layout.split(full)
        actions, now = np.clip(actions, -1, 1, dtype=float), np.ascontiguousarray(now)
        return _share_out(features, rows, now, actions, self._ranked_by, self._facts, *self._limits)

    def matching(self, port_actions: np.ndarray, full: np.ndarray, now: np.ndarray) -> np.ndarray:
        """Returns the actions that give the total of (envs, ports) actions, by least laxity first."""
        features, _, rows = self._layout.split(full)
        facts = self._facts[0]
        actions = np.zeros((len(full), len(action_names(self._layout, bool(facts["has_battery"])))))
        powers, rooms = np.zeros((_POWER + 1, rows.shape[1])), np.zeros((3, self._limits[0].shape[1]))
        for env, (action, wishes) in enumerate(zip(actions, port_actions, strict=True)):
            _fill_ranges(features[env], rows[env], facts, powers)
            highest = _fill_rooms(features[env], np.array(now[env]), facts, *self._limits, powers, rooms)
            least, most = powers[_LEAST].sum(), powers[_MOST].sum()
            above_least = np.clip(wishes * powers[_RATED], powers[_LEAST], powers[_MOST]).sum() - least
            balance = min(features[env, BALANCE] * features[env, PLUGGED_SHARE], most) - least
            action[_CAP] = 2 * above_least / max(_cap_span(least, most, highest), 1e-12) - 1
            action[_USE] = above_least / max(balance, above_least, 1e-12) - 1
        if facts["has_battery"]:
            actions[:, -1] = port_actions[:, -1]
        return actions


@standalone
def _fill_ranges(features: Any, rows: Any, facts: Any, powers: Any) -> None:
    """Writes each port's range of powers, and sets it to the power in that range which is nearest to idle."""
    step = facts.step_h / HOURS_SCALE
    for port in range(len(rows)):
        row = rows[port]
        rated = float(row[SHARE]) * features[PLUGGED_SHARE] * row[PLUGGED]
        least, most = rated * row[LOW], rated * row[HIGH]
        at_target = max(rated * row[NEED] / step, (row[NEED] > _MARGIN) * facts.min_kw / facts.rated_kw)
        # Where a charger cannot read the battery, the room that it shows ends at the request or after a slot.
        # Such a vehicle may need more than was asked for, so it is served until it stops.
        if row[ROOM_UP] <= max(row[NEED], step) + _MARGIN and not facts.vehicles_discharge:
            at_target = most
        at_target = min(max(at_target * (1 + _MARGIN), least), most)
        powers[_RATED, port], powers[_LEAST, port], powers[_AT_TARGET, port] = rated, least, at_target
        powers[_MOST, port] = most if facts.vehicles_discharge or row[IS_BATTERY] else at_target
        powers[_POWER, port] = max(least, 0.0)


@standalone
def _share_out(
    features: Any,
    rows: Any,
    now: Any,
    actions: Any,
    ranked_by: Any,
    all_facts: Any,
    limits: Any,
    terms: Any,
    weights: Any,
) -> np.ndarray:
    facts, ports = all_facts[0], rows.shape[1]
    vehicles, least_on = ports - int(facts.has_battery), facts.min_kw / facts.rated_kw * (1 + _MARGIN / 2)
    shares, powers, urgency = np.zeros((len(rows), ports)), np.zeros((_POWER + 1, ports)), np.zeros(ports)
    rooms, plugged, battery = (
        np.zeros((3, limits.shape[1])),
        np.zeros(ports, np.int64),
        np.arange(vehicles, ports),
    )
    for env in range(len(rows)):
        if features[env, PLUGGED_SHARE] == 0:
            continue
        action, count = actions[env], 0
        _fill_ranges(features[env], rows[env], facts, powers)
        highest = _fill_rooms(features[env], now[env], facts, limits, terms, weights, powers, rooms)
        for port in range(vehicles):
            row = rows[env, port]
            if powers[_LEAST, port] < powers[_MOST, port]:
                plugged[count], urgency[count] = port, row[NEED] - row[HOURS_LEFT]
                for index in range(len(ranked_by)):
                    urgency[count] += _LARGEST_WEIGHT * action[_FIRST_WEIGHT + index] * row[ranked_by[index]]
                count += 1
        order = plugged[np.argsort(-urgency[:count], kind="mergesort")]
        left = _total_power(features[env], action, powers, highest) - powers[_POWER].sum()
        if facts.has_battery:
            wish = action[-1] * powers[_RATED, -1] - powers[_POWER, -1]
            left -= wish - _serve(battery, wish, _MOST if wish > 0 else _LEAST, 0.0, powers, weights, rooms)
        # Vehicles first move towards their targets, and only then beyond them.
        for bound in (_AT_TARGET, _MOST) if left > 0 else (_AT_TARGET, _LEAST):
            left = _serve(
                order if left > 0 else order[::-1].copy(), left, bound, least_on, powers, weights, rooms
            )
        _serve(battery, left, _MOST if left > 0 else _LEAST, 0.0, powers, weights, rooms)
        for port in range(ports):
            shares[env, port] = powers[_POWER, port] / max(powers[_RATED, port], 1e-12)
    return shares


@standalone
def _cap_span(least: float, most: float, highest: float) -> float:
    """The range of caps. It follows the site's size, and more weakly what the ports could take now."""
    return float((max(highest - least, 0.0) ** 2 * max(most - least, 0.0)) ** (1 / 3))


@standalone
def _total_power(features: Any, action: Any, powers: Any, highest: float) -> float:
    least, most = powers[_LEAST].sum(), powers[_MOST].sum()
    # The cap is a level and not a step above the last one, so noise does not add up to an ever higher peak.
    asked = least + _cap_span(least, most, highest) * (action[_CAP] + 1) / 2
    cap = min(max(asked, float(features[BALANCE]) * features[PLUGGED_SHARE], least), most)
    return float(cap + (cap - least) * min(action[_USE], 0.0))


@standalone
def _fill_rooms(
    features: Any, now: Any, facts: Any, limits: Any, terms: Any, weights: Any, powers: Any, rooms: Any
) -> float:
    """Writes each limit's room for more charging, that for discharging, and whether one relieves the other.

    Returns the highest total power, which is the rated one or that of a limit on all ports together.
    """
    slot, rated_kw, highest = round(features[PROGRESS] * facts.slots), facts.rated_kw, 1.0
    for index in range(limits.shape[1]):
        limit, flow, least_weight = row_in(limits, slot, index), 0.0, np.inf
        for port in range(len(weights)):
            flow += weights[port, index] * powers[_POWER, port]
            least_weight = min(least_weight, weights[port, index])
        binds = limit.is_hard or limit.price > 0
        import_kw, export_kw = room_kw(limit, terms, now) if binds else (UNLIMITED_KW, UNLIMITED_KW)
        rooms[0, index] = import_kw / rated_kw * (1 - _MARGIN) - flow
        rooms[1, index] = export_kw / rated_kw * (1 - _MARGIN) + flow * limit.is_net
        rooms[2, index] = limit.is_net
        if least_weight > 0:
            highest = min(highest, import_kw / rated_kw / least_weight)
    return highest


@standalone
def _serve(
    order: Any, change: float, bound: int, least_on: float, powers: Any, weights: Any, rooms: Any
) -> float:
    """Deals out a change of the total power, each port in turn as far as its bound. Returns what is left."""
    side, sign = (0, 1.0) if change > 0 else (1, -1.0)
    for port in order:
        step = min(sign * change, sign * (powers[bound, port] - powers[_POWER, port]))
        for index in range(rooms.shape[1]):
            if weights[port, index] > 0:
                step = min(step, rooms[side, index] / weights[port, index])
        after = powers[_POWER, port] + sign * step
        if step > 0 and not 0 < after < min(least_on, powers[_MOST, port]):
            powers[_POWER, port], change = after, change - sign * step
            for index in range(rooms.shape[1]):
                rooms[side, index] -= weights[port, index] * step
                rooms[1 - side, index] += weights[port, index] * step * rooms[2, index]
    return change
