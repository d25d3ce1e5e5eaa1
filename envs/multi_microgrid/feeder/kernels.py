"""The microgrids' day on a feeder: their own kernels, with voltages priced and observed.

`state.table` has a row for each microgrid, and then flow.py's grid. `state.scratch` has the voltages of the
slot just played, then the flow, then each microgrid's port features.
"""

import math
from typing import Any

from v2xgym.compiled.jit import kernel, unsigned
from v2xgym.envs.engine.state import COST, OWN_METRICS, OWN_PORT_FEATURES, OWN_SITE_FEATURES, State
from v2xgym.envs.interfaces import observing
from v2xgym.envs.interfaces.observing import bounded
from v2xgym.envs.multi_microgrid import kernels as microgrids
from v2xgym.envs.multi_microgrid.feeder import flow as ac
from v2xgym.envs.multi_microgrid.feeder.flow import at
from v2xgym.envs.physics import stepping
from v2xgym.envs.physics.presence import stay_at

# Each follows those of the microgrids.
METRICS = {
    "voltage_cost": "The price of voltages beyond their limits",
    "voltage_violation_pu_h": "Voltage beyond its limits, summed over buses and hours",
    "losses_kwh": "Lost in the feeder's lines",
    "collapsed_h": "Time with no power-flow solution",
    "lowest_pu": "The day's lowest voltage",
    "highest_pu": "The day's highest voltage",
}
OUTLOOK = ("above_min_voltage", "below_max_voltage")
SITE_FEATURES = OUTLOOK
PORT_FEATURES = ("bus_above_min_voltage", "voltage_drop")
MEMORY = ("lowest_pu", "highest_pu")  # of the day so far

GRID_ROW = 1  # the column of `state.table` that has a microgrid's row of the grid
_METRIC = OWN_METRICS + len(microgrids.METRICS)
_LOWEST, _HIGHEST = (_METRIC + list(METRICS).index(name) for name in MEMORY)
_OUTLOOK = len(microgrids.OUTLOOK)
_SITE_FEATURE = OWN_SITE_FEATURES + len(microgrids.SITE_FEATURES)
_PORT_FEATURE = OWN_PORT_FEATURES + len(microgrids.PORT_FEATURES)
_VOLTAGE_UNIT_PU = 0.05  # observed voltages are divided by this
_PROBE_SHARE = 0.02  # of a microgrid's part of the rated power: the change that finds its marginal cost
_OBSERVED = 1e-4  # the sweeps' tolerance for an observation; the error left is about a tenth of it


def scratch_size(buses: int, microgrid_count: int) -> int:
    return buses * (1 + ac.WIDTH) + 2 * microgrid_count


@kernel
def _grid_and_flow(state: State, env: int) -> tuple[Any, Any]:
    grid = state.table[state.buses.shape[1] :]
    return grid, state.scratch[env, len(grid) :]


@kernel
def _solve(state: State, env: int, now: Any, with_vehicles: bool) -> bool:
    grid, flow = _grid_and_flow(state, env)
    ac.set_loads(grid, now[len(now) - 1], flow)
    for microgrid in range(state.buses.shape[1]):
        own = state.buses[env, microgrid]
        vehicles_kw = own.charge_kw - own.discharge_kw if with_vehicles else 0.0
        exchange_kw = microgrids.net_load_kw_of(now, microgrid) + vehicles_kw
        ac.draw(grid, flow, state.table[microgrid, GRID_ROW], exchange_kw)
    is_solved = ac.solve_flow(
        grid, state.constants[0].source_v, flow, ac.EXACT if with_vehicles else _OBSERVED
    )
    ac.restore_voltages(grid, flow)
    return is_solved


@kernel
def _idle_headroom(state: State, env: int, now: Any) -> tuple[float, float, int]:
    """With the vehicles idle: the scaled room above `min_pu` and below `max_pu`, and the lowest bus's row."""
    _solve(state, env, now, False)
    (grid, flow), constants = _grid_and_flow(state, env), state.constants[0]
    lowest, least_v, most_u = 0, flow[ac.V], flow[ac.U]
    for bus in range(1, len(grid)):
        most_u = max(most_u, flow[at(bus, ac.U)])
        if flow[at(bus, ac.V)] < least_v:
            lowest, least_v = bus, flow[at(bus, ac.V)]
    return (
        bounded((math.sqrt(least_v) - constants.min_pu) / _VOLTAGE_UNIT_PU),
        bounded((constants.max_pu - math.sqrt(most_u)) / _VOLTAGE_UNIT_PU),
        lowest,
    )


@kernel
def _observe(state: State, env: int, slot: int, observation: Any) -> None:
    microgrids.observe(state, env, slot, observation)
    slots, constants = state.series.shape[1], state.constants[0]
    if slot == slots:
        return
    above_min, below_max, lowest = _idle_headroom(state, env, state.series[env, slot])
    observation[_SITE_FEATURE], observation[_SITE_FEATURE + 1] = above_min, below_max
    first = constants.outlook_start + _OUTLOOK * slots
    observation[first], observation[first + slots] = above_min, below_max

    grid, flow = _grid_and_flow(state, env)
    _find_drops(grid, flow, lowest)
    features = flow[len(grid) * ac.WIDTH :]
    for microgrid in range(state.buses.shape[1]):
        bus, plugged_kw = state.table[microgrid, GRID_ROW], state.buses[env, microgrid].plugged_kw
        above_min_pu = math.sqrt(flow[at(bus, ac.V)]) - constants.min_pu
        features[2 * microgrid] = bounded(above_min_pu / _VOLTAGE_UNIT_PU)
        features[2 * microgrid + 1] = bounded(flow[at(bus, ac.SPARE)] * plugged_kw / _VOLTAGE_UNIT_PU)
    for place in range(state.memory[env].plugged):
        stay = stay_at(state, env, place)
        start, own = observing.row_start(state, stay) + _PORT_FEATURE, 2 * stay.microgrid
        observation[unsigned(start)] = features[unsigned(own)]
        observation[unsigned(start + 1)] = features[unsigned(own + 1)]


@kernel
def _find_drops(grid: Any, flow: Any, target: int) -> None:
    """Writes, as SPARE, half of the fall in the target's u for each kW that a bus draws. It overwrites L."""
    _sum_shared_path(grid, flow, target, ac.R, ac.SPARE)
    if not ac.is_bare(grid):
        _sum_shared_path(grid, flow, target, ac.X, ac.L)
        for bus in range(len(grid)):
            shared = flow[at(bus, ac.SPARE)] * grid[bus, ac.COS] + flow[at(bus, ac.L)] * grid[bus, ac.SIN]
            flow[at(bus, ac.SPARE)] = shared * grid[target, ac.GAIN]


@kernel
def _sum_shared_path(grid: Any, flow: Any, target: int, column: int, entry: int) -> None:
    """Writes, as `entry`, a column's sum over the lines that feed both each bus and the target."""
    for bus in range(len(grid)):
        flow[at(bus, entry)] = 0.0
    while target > 0:
        flow[at(target, entry)] = grid[target, column]
        target = int(grid[target, ac.PARENT])
    for bus in range(1, len(grid)):
        flow[at(bus, entry)] += flow[at(grid[bus, ac.PARENT], entry)]


@kernel
def _violation_pu(state: State, env: int) -> float:
    """The voltage beyond its limits in the flow just solved, summed over the buses."""
    (grid, flow), constants = _grid_and_flow(state, env), state.constants[0]
    min_v, max_v, beyond_v = constants.min_pu**2, constants.max_pu**2, 0.0
    for bus in range(len(grid)):
        beyond_v += max(min_v - flow[at(bus, ac.V)], 0.0) + max(flow[at(bus, ac.U)] - max_v, 0.0)
    return beyond_v / 2


@kernel
def _settle(state: State, env: int, slot: int, metrics: Any) -> None:
    is_solved = _solve(state, env, state.series[env, slot], True)
    (grid, flow), constants = _grid_and_flow(state, env), state.constants[0]
    step_h, losses_kw = constants.step_h, ac.further_losses_kw(grid, flow) if is_solved else 0.0
    lowest_pu = highest_pu = math.sqrt(flow[ac.V])
    for bus in range(len(grid)):
        v = flow[at(bus, ac.V)]
        losses_kw += grid[bus, ac.R] * flow[at(bus, ac.L)]
        voltage_pu = state.scratch[env, unsigned(grid[bus, ac.PLACE])] = math.sqrt(v)
        lowest_pu, highest_pu = min(lowest_pu, voltage_pu), max(highest_pu, voltage_pu)
    violation_pu_h = _violation_pu(state, env) * step_h
    cost, collapsed_h = constants.voltage_price * violation_pu_h, 0.0 if is_solved else step_h
    own = (cost, violation_pu_h, losses_kw * step_h, collapsed_h, lowest_pu, highest_pu)
    metrics[COST] += cost
    stepping.write_own(metrics[_METRIC - OWN_METRICS :], own, 1.0)


@kernel
def begin(env: int, state: State, observations: Any, slot: int) -> None:
    microgrids.prepare(state, env)
    state.memory[env].lowest_pu = state.memory[env].highest_pu = math.sqrt(state.constants[0].source_v)
    for ahead in range(slot + 1, state.forecasts.shape[1]):
        above_min, below_max, _lowest = _idle_headroom(state, env, state.forecasts[env, ahead])
        state.outlook[env, _OUTLOOK, ahead], state.outlook[env, _OUTLOOK + 1, ahead] = above_min, below_max
    _observe(state, env, slot, observations[env])


@kernel
def step(env: int, state: State, observations: Any, all_metrics: Any, slot: int) -> None:
    metrics, memory = all_metrics[env], state.memory[env]
    microgrids.settle(state, env, slot, metrics)
    _settle(state, env, slot, metrics)
    stepping.add_to_totals(state, env, slot, metrics)
    # The day's figure for these two is the extreme, not the sum.
    state.totals[env, _LOWEST] = memory.lowest_pu = min(memory.lowest_pu, metrics[_LOWEST])
    state.totals[env, _HIGHEST] = memory.highest_pu = max(memory.highest_pu, metrics[_HIGHEST])
    _observe(state, env, slot + 1, observations[env])


@kernel
def port_costs(env: int, state: State, ports: Any, slot: int) -> None:
    """A flow without each port would be slow, so all ports of a microgrid pay its marginal voltage cost."""
    microgrids.port_costs(env, state, ports, slot)
    constants, buses = state.constants[0], state.buses[env]
    probe_kw = _PROBE_SHARE * constants.rated_kw / len(buses)
    for bus in buses:
        charge_kw, bus.spare_kw = bus.charge_kw, 0.0
        for sign in (-1, 1):
            bus.charge_kw = charge_kw + sign * probe_kw
            _solve(state, env, state.series[env, slot], True)
            bus.spare_kw += sign * _violation_pu(state, env) / (2 * probe_kw)
        bus.charge_kw = charge_kw
    for port in ports[env]:
        if port.stay >= 0:
            pu_per_kw = buses[state.stays[env, port.stay].microgrid].spare_kw
            port.cost += constants.voltage_price * pu_per_kw * port.power_kw * constants.step_h
