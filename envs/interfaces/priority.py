"""Priority control: the agent sets the ports' total power and their ranking, and they are served in turn.

docs/interfaces.md defines each action. Powers here are shares of the site's rated power.
"""

from typing import Any, NamedTuple

import numpy as np

from v2xgym.compiled.jit import BatchLoop, kernel, unsigned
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
from v2xgym.envs.physics.battery import clip
from v2xgym.envs.physics.limit_table import LimitTable, room_kw, row_in
from v2xgym.envs.physics.limits import UNLIMITED_KW

_CAP, _USE, _FIRST_WEIGHT = range(3)
_LARGEST_WEIGHT = 6.0  # exploration then changes the order enough for its effect to show
_MARGIN = 1e-5  # observations are float32, and rounding must not take a power beyond a limit
_UNLIMITED = (UNLIMITED_KW, UNLIMITED_KW)
# A port in use. `at_target` is the power that would just reach its target.
_PORT = np.dtype(
    [("number", np.uint64)]
    + [(name, np.float64) for name in ("rated", "least", "at_target", "most", "power", "urgency")]
)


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
    return np.array([HOURS_LEFT, NEED, *range(OWN_PORT_FEATURES, len(layout.port))], np.uint32)


class _Rules(NamedTuple):
    facts: np.ndarray  # (1,) `Facts`
    ranked_by: np.ndarray  # the entries of a port's row that an action weighs
    limits: np.ndarray  # `LimitTable.rows`
    terms: np.ndarray  # `LimitTable.terms`
    weights: np.ndarray  # (ports, limits)
    least_weights: np.ndarray  # (limits,)


class _Step(NamedTuple):
    features: np.ndarray  # (envs, site features)
    rows: np.ndarray  # (envs, ports, port features)
    now: np.ndarray  # (envs, series)
    actions: np.ndarray  # (envs, priority action size)
    shares: np.ndarray  # (envs, ports), of each port's power
    # Scratch, for one environment after another:
    ports: np.ndarray  # a `_PORT` for each that is in use, of which a battery is the last
    order: np.ndarray  # places in `ports`, from the most urgent vehicle's on
    rooms: np.ndarray  # (2, limits): for more charging, and for more discharging


class Sharing:
    """Turns priority actions into an action for each port, and back.

    Args:
        layout: That of the full observation.
        facts: The site's sizes and rules.
        table: The site's limits.
        weights: (limits, ports), each port's weight in each of them.
    """

    def __init__(self, layout: Layout, facts: Facts, table: LimitTable, weights: np.ndarray) -> None:
        self._layout, self._action_size = layout, len(action_names(layout, facts.has_battery))
        record = np.array([tuple(facts)], [(name, np.float64) for name in Facts._fields])
        by_port, least = np.ascontiguousarray(weights.T), weights.min(axis=1, initial=np.inf)
        self._rules = _Rules(record, _ranked_by(layout), table.rows, table.terms, by_port, least)

    def port_actions(self, actions: np.ndarray, full: np.ndarray, now: np.ndarray) -> np.ndarray:
        """Returns (envs, ports) shares of each port's power. The arguments are those of `Adapter.actions`."""
        shares = np.zeros((len(full), self._layout.rows))
        self._run(_SHARE_OUT, full, now, np.array(actions, float, order="C"), shares)
        return shares

    def matching(self, port_actions: np.ndarray, full: np.ndarray, now: np.ndarray) -> np.ndarray:
        """Returns the actions that give the total of (envs, ports) actions, by least laxity first."""
        actions = np.zeros((len(full), self._action_size))
        self._run(_MATCH, full, now, actions, np.array(port_actions, float, order="C"))
        return actions

    def _run(self, loop: BatchLoop, full: np.ndarray, now: np.ndarray, *actions: np.ndarray) -> None:
        (features, _, rows), (ports, limits) = self._layout.split(full), self._rules.weights.shape
        scratch = np.empty(ports, _PORT), np.empty(ports + 1, np.uint32), np.empty((2, limits))
        step = _Step._make([features, rows, np.array(now, float, order="C"), *actions, *scratch])
        loop(1, len(full), step, self._rules)


@kernel
def _list_ports(env: int, step: _Step, facts: Any) -> tuple[int, float, float]:
    """Gives each port in use the power nearest to idle. Returns their count, and their least and most."""
    slot_hours, count, all_least, all_most = facts.step_h / HOURS_SCALE, 0, 0.0, 0.0
    for number in range(step.rows.shape[1]):
        step.order[count] = number
        count += step.rows[env, number, PLUGGED] != 0
    for place in range(count):
        port, row = step.ports[place], step.rows[env, step.order[place]]
        port.number, port.rated = (
            step.order[place],
            np.float64(row[SHARE]) * step.features[env, PLUGGED_SHARE],
        )
        port.least, most = port.rated * row[LOW], port.rated * row[HIGH]
        least_on = (row[NEED] > _MARGIN) * facts.min_kw / facts.rated_kw
        # Where a charger cannot read the battery, the room that it shows ends at the request or after a slot.
        # Such a vehicle may need more than was asked for, so it is served until it stops.
        may_need_more = (row[ROOM_UP] <= max(row[NEED], slot_hours) + _MARGIN) & (
            facts.vehicles_discharge == 0
        )
        at_target = most if may_need_more else max(port.rated * row[NEED] / slot_hours, least_on)
        port.at_target = clip(at_target * (1 + _MARGIN), port.least, most)
        port.most = most if facts.vehicles_discharge or row[IS_BATTERY] else port.at_target
        port.power = max(port.least, 0.0)
        all_least, all_most = all_least + port.least, all_most + port.most
    return count, all_least, all_most


@kernel
def _fill_rooms(env: int, step: _Step, rules: _Rules, count: int) -> float:
    """Returns the highest total power, which is the rated one or that of a limit on all ports together."""
    facts, highest = rules.facts[0], 1.0
    slot = int(step.features[env, PROGRESS] * facts.slots + 0.5)
    for index in range(rules.limits.shape[1]):
        limit, flow = row_in(rules.limits, slot, index), 0.0
        for place in range(count):
            flow += rules.weights[step.ports[place].number, index] * step.ports[place].power
        binds = limit.is_hard or limit.price > 0
        import_kw, export_kw = room_kw(limit, rules.terms, step.now[env]) if binds else _UNLIMITED
        step.rooms[0, index] = import_kw / facts.rated_kw * (1 - _MARGIN) - flow
        step.rooms[1, index] = export_kw / facts.rated_kw * (1 - _MARGIN) + flow * limit.is_net
        if rules.least_weights[index] > 0:
            highest = min(highest, import_kw / facts.rated_kw / rules.least_weights[index])
    return highest


@kernel
def _cap_span(least: float, most: float, highest: float) -> float:
    """The range of caps. It follows the site's size, and more weakly what the ports could take now."""
    return (max(highest - least, 0.0) ** 2 * max(most - least, 0.0)) ** (1 / 3)


@kernel
def _balance(env: int, step: _Step) -> Any:
    return np.float64(step.features[env, BALANCE]) * step.features[env, PLUGGED_SHARE]


@kernel
def _rank(env: int, step: _Step, ranked_by: Any, vehicles: int) -> None:
    """Sorts `step.order` by urgency, with Shell's method. Of two equals, the lower port comes first."""
    ports, order = step.ports, step.order
    for place in range(vehicles):
        row, urgency = step.rows[env, ports[place].number], 0.0
        for index in range(len(ranked_by)):
            urgency += step.actions[env, _FIRST_WEIGHT + index] * row[ranked_by[index]]
        order[place], ports[place].urgency = place, row[NEED] - row[HOURS_LEFT] + _LARGEST_WEIGHT * urgency
    gap = vehicles
    while gap > 1:
        gap = gap // 4 | 1 if gap > 24 else 1
        for at in range(gap, vehicles):
            moved = order[at]
            while at >= gap and _goes_before(ports[moved], ports[order[unsigned(at - gap)]]):
                order[unsigned(at)] = order[unsigned(at - gap)]
                at -= gap
            order[unsigned(at)] = moved


@kernel
def _goes_before(port: Any, other: Any) -> Any:
    return (port.urgency > other.urgency) | ((port.urgency == other.urgency) & (port.number < other.number))


@kernel
def _serve(step: _Step, rules: _Rules, port: Any, change: float, bound: float, least_on: float) -> float:
    """Gives a port as much of a change in the total power as its bound allows. Returns what is left."""
    side, sign = (0, 1.0) if change > 0 else (1, -1.0)
    taken, weights = min(sign * change, sign * (bound - port.power)), rules.weights[port.number]
    for index in range(len(weights)):
        if weights[index] > 0:
            taken = min(taken, step.rooms[side, index] / weights[index])
    after = port.power + sign * taken
    if taken <= 0 or 0 < after < min(least_on, port.most) - 1e-12:
        return change
    port.power = after
    for index in range(len(weights)):
        step.rooms[side, index] -= weights[index] * taken
        step.rooms[1 - side, index] += weights[index] * taken * rules.limits[0, index].is_net
    return change - sign * taken


@kernel
def _share_out(env: int, step: _Step, rules: _Rules) -> None:
    facts, action, ports = rules.facts[0], step.actions[env], step.ports
    count, least, most = _list_ports(env, step, facts)
    if count == 0:
        return
    for index in range(len(action)):
        action[index] = clip(action[index], -1.0, 1.0)
    # The cap is a level and not a step above the last one, so noise does not add up to an ever higher peak.
    asked = least + _cap_span(least, most, _fill_rooms(env, step, rules, count)) * (action[_CAP] + 1) / 2
    cap = clip(max(asked, _balance(env, step)), least, most)
    left = cap + (cap - least) * min(action[_USE], 0.0)
    for place in range(count):
        left -= ports[place].power
    battery = ports[count - 1]
    has_battery = facts.has_battery != 0 and battery.number == step.rows.shape[1] - 1
    if has_battery:
        wish = action[-1] * battery.rated - battery.power
        left -= wish - _serve(step, rules, battery, wish, battery.most if wish > 0 else battery.least, 0.0)
    vehicles, least_on = count - has_battery, facts.min_kw / facts.rated_kw * (1 + _MARGIN / 2)
    _rank(env, step, rules.ranked_by, vehicles)
    # Vehicles first move towards their targets, and only then beyond them.
    for turn in range(2 if facts.vehicles_discharge else 1):
        for rank in range(vehicles):
            if left == 0:
                break
            port = ports[step.order[rank if left > 0 else vehicles - 1 - rank]]
            furthest = port.most if left > 0 else port.least
            left = _serve(step, rules, port, left, furthest if turn else port.at_target, least_on)
    if has_battery:
        _serve(step, rules, battery, left, battery.most if left > 0 else battery.least, 0.0)
    for place in range(count):
        step.shares[env, ports[place].number] = ports[place].power / max(ports[place].rated, 1e-12)


@kernel
def _match(env: int, step: _Step, rules: _Rules) -> None:
    count, least, most = _list_ports(env, step, rules.facts[0])
    span, above_least = _cap_span(least, most, _fill_rooms(env, step, rules, count)), 0.0
    for port in step.ports[:count]:
        above_least += clip(step.shares[env, port.number] * port.rated, port.least, port.most) - port.least
    step.actions[env, _CAP] = 2 * above_least / max(span, 1e-12) - 1
    step.actions[env, _USE] = (
        above_least / max(min(_balance(env, step), most) - least, above_least, 1e-12) - 1
    )
    if rules.facts[0].has_battery:
        step.actions[env, -1] = step.shares[env, -1]


_SHARE_OUT, _MATCH = BatchLoop(_share_out), BatchLoop(_match)
