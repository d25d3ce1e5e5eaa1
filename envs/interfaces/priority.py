"""Priority control: the agent sets the ports' total power and their ranking, and they are served in turn.

docs/interfaces.md defines each action. Powers here are shares of the site's rated power.
"""

from typing import Any, NamedTuple

import numpy as np

from v2xgym.compiled.blocks import BLOCK, all_of, in_blocks, one_of
from v2xgym.compiled.jit import BatchLoop, fill_with_zeros, kernel, prefetch, unsigned
from v2xgym.compiled.lanes import lane, spread_double, spread_whole, total, where
from v2xgym.compiled.references import Pinned
from v2xgym.envs.engine.state import HOURS_SCALE, OWN_PORT_FEATURES
from v2xgym.envs.interfaces.layout import (
    BALANCE,
    HIGH,
    HOURS_LEFT,
    IS_BATTERY,
    LOW,
    NEED,
    PLUGGED_SHARE,
    PROGRESS,
    ROOM_UP,
    SHARE,
    Layout,
)
from v2xgym.envs.interfaces.packing import NUMBER, block_start, feature_of
from v2xgym.envs.physics.battery import clip
from v2xgym.envs.physics.limit_table import LimitTable, room_kw, row_in
from v2xgym.envs.physics.limits import UNLIMITED_KW

_CAP, _USE, _FIRST_WEIGHT = range(3)
_LARGEST_WEIGHT = 6.0  # exploration then changes the order enough for its effect to show
_MARGIN = 1e-5  # observations are float32, and rounding must not take a power beyond a limit
_UNLIMITED = (UNLIMITED_KW, UNLIMITED_KW)
_NEVER_URGENT = -1e30
_TIE_BREAK = 2.0**-40  # between neighbouring ports, far below what float32 features can tell apart
# Eight ports in use. `at_target` is the power that would just reach the target, and `wanted` the way there.
_PORTS = in_blocks(
    [("number", np.int32)]
    + [(name, np.float64) for name in ("rated", "least", "at_target", "most", "power", "wanted", "urgency")]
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
    constants: np.ndarray  # (1,): the `Facts`, the sizes of a packed observation, and `is_plain`
    ranked_by: np.ndarray  # the entries of a port's row that an action weighs
    limits: np.ndarray  # `LimitTable.rows`
    terms: np.ndarray  # `LimitTable.terms`
    weights: np.ndarray  # (ports, limits)
    least_weights: np.ndarray  # (limits,)


class _Step(NamedTuple):
    packed: np.ndarray  # (envs, packed size)
    series: np.ndarray  # (envs, slots, series); one slot stands for all
    actions: np.ndarray  # (envs, priority action size)
    shares: np.ndarray  # (envs, ports or more), of each port's power
    # Scratch, for one environment after another:
    ports: np.ndarray  # (blocks,) `_PORTS`
    order: np.ndarray  # places in `ports`, from the most urgent vehicle's on. A battery's comes last.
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
        self._action_size, self._sizes = len(action_names(layout, facts.has_battery)), weights.shape
        fields = [*Facts.__annotations__.items(), ("ports_start", int), ("width", int), ("is_plain", bool)]
        # At a plain site, a vehicle's power depends on the others only through their total.
        is_plain = (weights == weights[:, :1]).all() and not (
            facts.min_kw or facts.vehicles_discharge or facts.has_battery
        )
        record = np.array([(*facts, layout.ports_start, len(layout.port), is_plain)], fields)
        by_port, least = np.ascontiguousarray(weights.T), weights.min(axis=1, initial=np.inf)
        self._rules = Pinned(_Rules(record, _ranked_by(layout), table.rows, table.terms, by_port, least))

    def share_out(self, actions: np.ndarray, packed: np.ndarray, series: np.ndarray, out: np.ndarray) -> None:
        """Writes each port's share of its power into `out`. The arguments are those of `Adapter.actions`."""
        self._run(_SHARE_OUT, packed, series, np.clip(actions, -1, 1, dtype=float, order="C"), out)

    def matching(self, port_actions: np.ndarray, packed: np.ndarray, series: np.ndarray) -> np.ndarray:
        """Returns the actions that give the total of (envs, ports) actions, by least laxity first."""
        actions = np.zeros((len(packed), self._action_size))
        self._run(_MATCH, packed, series, actions, np.array(port_actions, float, order="C"))
        return actions

    def _run(self, loop: BatchLoop, packed: np.ndarray, series: np.ndarray, *actions: np.ndarray) -> None:
        limits, ports = self._sizes
        scratch = np.empty(ports // BLOCK + 1, _PORTS), np.empty(ports + 1, np.uint32), np.empty((2, limits))
        series = np.ascontiguousarray(series, float)
        loop(1, len(packed), self._rules, _Step._make([packed, series, *actions, *scratch]))


@kernel
def _port_at(step: _Step, place: int) -> Any:
    return one_of(step.ports[unsigned(place >> 3)], place & BLOCK - 1)


@kernel
def _blocks(count: int) -> int:
    return (count + BLOCK - 1) >> 3


@kernel
def _list_ports(packed: Any, step: _Step, facts: Any) -> tuple[int, float, float, float]:
    """Gives each port in use the power nearest to idle. Returns their count, least, most and total power."""
    slot_hours, count = facts.step_h / HOURS_SCALE, int(packed[unsigned(facts.ports_start)])
    all_least = all_most = all_power = spread_double(0.0)
    for block in range(_blocks(count)):
        ports, start = all_of(step.ports[block]), block_start(facts.ports_start, facts.width, block)
        rated, need = (
            feature_of(packed, start, SHARE) * packed[PLUGGED_SHARE],
            feature_of(packed, start, NEED),
        )
        least, most = rated * feature_of(packed, start, LOW), rated * feature_of(packed, start, HIGH)
        at_target = max(rated * need / slot_hours, where(need > _MARGIN, facts.min_kw / facts.rated_kw, 0.0))
        if not facts.vehicles_discharge:
            # Where a charger cannot read the battery, the room that it shows ends at the request or after a
            # slot. Such a vehicle may need more than was asked for, so it is served until it stops.
            may_need_more = feature_of(packed, start, ROOM_UP) <= max(need, slot_hours) + _MARGIN
            at_target = where(may_need_more, most, at_target)
        ports.at_target = clip(at_target * (1 + _MARGIN), least, most)
        if not facts.vehicles_discharge:
            most = where(feature_of(packed, start, IS_BATTERY) > 0, most, ports.at_target)
        ports.number, ports.rated = feature_of(packed, start, NUMBER), rated
        ports.least, ports.most, ports.power = least, most, max(least, 0.0)
        all_least, all_most, all_power = all_least + least, all_most + most, all_power + ports.power
    return count, total(all_least), total(all_most), total(all_power)


@kernel
def _fill_rooms(env: int, step: _Step, rules: _Rules, charging: int) -> float:
    """Returns the highest total power, which is the rated one or that of a limit on all ports together.

    Only the first `charging` ports are looked at for power that they already have.
    """
    facts, highest = rules.constants[0], 1.0
    slot = int(step.packed[env, PROGRESS] * facts.slots + 0.5)
    now = step.series[env, unsigned(min(slot, step.series.shape[1] - 1))]
    prefetch(now, 8 * step.series.strides[0], 2)
    for index in range(rules.limits.shape[1]):
        limit, flow = row_in(rules.limits, slot, index), 0.0
        for place in range(charging):
            port = _port_at(step, place)
            flow += rules.weights[unsigned(port.number), index] * port.power
        binds = limit.is_hard or limit.price > 0
        import_kw, export_kw = room_kw(limit, rules.terms, now) if binds else _UNLIMITED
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
def _balance(packed: Any) -> Any:
    return np.float64(packed[BALANCE]) * packed[PLUGGED_SHARE]


@kernel
def _set_urgencies(packed: Any, action: Any, step: _Step, rules: _Rules, count: int) -> None:
    facts = rules.constants[0]
    for block in range(_blocks(count)):
        start, weighed = block_start(facts.ports_start, facts.width, block), spread_double(0.0)
        for index in range(len(rules.ranked_by)):
            weighed += action[_FIRST_WEIGHT + index] * feature_of(packed, start, rules.ranked_by[index])
        laxity = feature_of(packed, start, HOURS_LEFT) - feature_of(packed, start, NEED)
        urgency = _LARGEST_WEIGHT * weighed - laxity
        all_of(step.ports[block]).urgency = where(
            feature_of(packed, start, IS_BATTERY) > 0, _NEVER_URGENT, urgency
        )


@kernel
def _rank(step: _Step, count: int) -> None:
    """Sorts `step.order` by urgency. Of two equals, the lower port comes first.

    A port's rank is the number of those that go before it. Counting them has no branch to mispredict.
    """
    for block in range(_blocks(count)):
        ports, ranks = all_of(step.ports[block]), spread_whole(0)
        for place in range(count):
            other = _port_at(step, place)
            ranks += where(
                ports.urgency == other.urgency, ports.number > other.number, ports.urgency < other.urgency
            )
        for index in range(min(BLOCK, count - BLOCK * block)):
            step.order[unsigned(lane(ranks, index))] = BLOCK * block + index


@kernel
def _serve(step: _Step, rules: _Rules, port: Any, change: float, bound: float, least_on: float) -> float:
    """Gives a port as much of a change in the total power as its bound allows. Returns what is left."""
    side, sign = (0, 1.0) if change > 0 else (1, -1.0)
    taken, weights = min(sign * change, sign * (bound - port.power)), rules.weights[unsigned(port.number)]
    for index in range(len(weights)):
        if weights[index] * taken > step.rooms[side, index] and weights[index] > 0:
            taken = step.rooms[side, index] / weights[index]
    after = port.power + sign * taken
    if taken <= 0 or 0 < after < min(least_on, port.most) - 1e-12:
        return change
    port.power = after
    for index in range(len(weights)):
        step.rooms[side, index] -= weights[index] * taken
        step.rooms[1 - side, index] += weights[index] * taken * rules.limits[0, index].is_net
    return change - sign * taken


@kernel
def _serve_in_turn(action: Any, step: _Step, rules: _Rules, count: int, left: float) -> None:
    """Shares out a change of `left` in the total power."""
    facts = rules.constants[0]
    _rank(step, count)
    battery = _port_at(step, step.order[unsigned(count - 1)])
    has_battery = battery.urgency == _NEVER_URGENT
    if has_battery:
        wish = action[-1] * battery.rated - battery.power
        left -= wish - _serve(step, rules, battery, wish, battery.most if wish > 0 else battery.least, 0.0)
    vehicles, least_on = count - has_battery, facts.min_kw / facts.rated_kw * (1 + _MARGIN / 2)
    # Vehicles first move towards their targets, and only then beyond them.
    for turn in range(2 if facts.vehicles_discharge else 1):
        for rank in range(vehicles):
            if left == 0:
                break
            port = _port_at(step, step.order[unsigned(rank if left > 0 else vehicles - 1 - rank)])
            furthest = port.most if left > 0 else port.least
            left = _serve(step, rules, port, left, furthest if turn else port.at_target, least_on)
    if has_battery:
        _serve(step, rules, battery, left, battery.most if left > 0 else battery.least, 0.0)


@kernel
def _serve_at_once(step: _Step, rules: _Rules, count: int, left: float) -> None:
    """`_serve_in_turn` for a plain site: each vehicle takes what the more urgent ones leave."""
    for index in range(len(rules.least_weights)):
        if rules.least_weights[index] > 0:
            left = min(left, step.rooms[0, index] / rules.least_weights[index])
    for block in range(_blocks(count)):
        ports = all_of(step.ports[block])
        ports.urgency, ports.wanted = ports.urgency - _TIE_BREAK * ports.number, ports.at_target - ports.power
    for block in range(_blocks(count)):
        ports, before = all_of(step.ports[block]), spread_double(0.0)
        for others in range(_blocks(count)):
            for index in range(BLOCK):
                other = one_of(step.ports[others], index)
                before += where(ports.urgency < other.urgency, other.wanted, 0.0)
        ports.power = ports.power + clip(left - before, 0.0, ports.wanted)


@kernel
def _share_out(env: int, rules: _Rules, step: _Step) -> None:
    facts, action, packed = rules.constants[0], step.actions[env], step.packed[env]
    fill_with_zeros(step.shares[env])
    count, least, most, power = _list_ports(packed, step, facts)
    if count == 0:
        return
    # The cap is a level and not a step above the last one, so noise does not add up to an ever higher peak.
    span = _cap_span(least, most, _fill_rooms(env, step, rules, count * (power > 0)))
    _set_urgencies(packed, action, step, rules, count)
    cap = clip(max(least + span * (action[_CAP] + 1) / 2, _balance(packed)), least, most)
    left = cap + (cap - least) * min(action[_USE], 0.0) - power
    if facts.is_plain:
        _serve_at_once(step, rules, count, left)
    else:
        _serve_in_turn(action, step, rules, count, left)
    for block in range(_blocks(count)):
        ports = all_of(step.ports[block])
        ports.power = ports.power / max(ports.rated, 1e-12)
    for place in range(count):
        step.shares[env, unsigned(_port_at(step, place).number)] = _port_at(step, place).power


@kernel
def _match(env: int, rules: _Rules, step: _Step) -> None:
    count, least, most, _ = _list_ports(step.packed[env], step, rules.constants[0])
    span, above_least = _cap_span(least, most, _fill_rooms(env, step, rules, 0)), 0.0
    for place in range(count):
        port = _port_at(step, place)
        above_least += clip(step.shares[env, port.number] * port.rated, port.least, port.most) - port.least
    step.actions[env, _CAP] = 2 * above_least / max(span, 1e-12) - 1
    step.actions[env, _USE] = (
        above_least / max(min(_balance(step.packed[env]), most) - least, above_least, 1e-12) - 1
    )
    if rules.constants[0].has_battery:
        step.actions[env, -1] = step.shares[env, -1]


_SHARE_OUT, _MATCH = BatchLoop(_share_out), BatchLoop(_match)
