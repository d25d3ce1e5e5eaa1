"""The charging hub's episode: begin, step and observe. It carries the highest import so far."""

from typing import Any

import numpy as np

from v2xgym.compiled.jit import kernel, unsigned
from v2xgym.compiled.lanes import as_bits, gather, gather_rows, load, shifted, store, where
from v2xgym.envs.charging_hub.demand import MONTHS_A_DAY
from v2xgym.envs.engine.state import (
    BATTERY,
    COST,
    GRID,
    HOURS_SCALE,
    OWN_METRICS,
    VEHICLES,
    State,
)
from v2xgym.envs.interfaces import observing
from v2xgym.envs.interfaces.observing import bounded
from v2xgym.envs.physics import stepping, storage
from v2xgym.envs.physics.battery import clip, slots_left

METRICS = {
    "energy_cost": "Purchases, less sales to the grid",
    "demand_cost": "The charge on the highest import",
    "carbon_cost": "The price of carbon",
    "carbon_kg": "The carbon of imports",
    "import_kwh": "From the grid",
    "export_kwh": "To the grid",
}
CURTAILED = {"curtailed_kwh": "PV that was not used, to keep the export within its limit or out of a loss"}
_CURTAILED = OWN_METRICS + len(METRICS)
OPTIONAL_SERIES = ("export_kw", "demand_hours", "monthly_demand_price")
OUTLOOK = ("buy_price", "sell_price", "net_load", "headroom")
SITE_FEATURES = ("clock_sin", "clock_cos", "paid_peak", "demand_level", "unmet_level")
PORT_FEATURES = ("hours_plugged", "hours_overdue", "delivered", "price_ahead")
MEMORY = ("buy_now",)  # the present buying price, with carbon
# Running sums of the outlook's forecasts, so that a mean over any span of slots takes two of them.
DERIVED = tuple(f"{name}_sum" for name in OUTLOOK)

BUY, SELL, LOAD, PV, CARBON, CONNECTION = range(6)

# The outlook's first column is the present slot. The others end so many hours after it, or after 24 hours.
_COLUMN_ENDS_H = np.array([1, 2, 4, 6, 9, 12, 17, 24], np.int32)  # one for each lane
_COLUMNS = 1 + len(_COLUMN_ENDS_H)
_MINUTES = np.arange(24 * 60)
_CLOCK = np.column_stack(
    [np.sin(_MINUTES * 2 * np.pi / len(_MINUTES)), np.cos(_MINUTES * 2 * np.pi / len(_MINUTES))]
)


def outlook_edges(slots_per_hour: int) -> tuple[int, ...]:
    return (
        0,
        1,
        *(min(1 + hours * slots_per_hour, 24 * slots_per_hour) for hours in _COLUMN_ENDS_H.tolist()),
    )


@kernel
def _outlook_values(constants: Any, now: Any) -> tuple[float, float, float, float]:
    net_load_kw = now[LOAD] - now[PV]
    buy = now[BUY] + constants.carbon_price * now[CARBON]
    return buy, now[SELL], net_load_kw, max(now[CONNECTION] - net_load_kw, 0.0)


@kernel
def _curtailed_kw(constants: Any, now: Any, grid_kw: float) -> float:
    """The PV that is given up where the exchange would be `grid_kw`. A negative load counts as PV too."""
    if constants.export_kw_column < 0:
        return 0.0
    allowed_kw = min(now[CONNECTION], now[constants.export_kw_column]) if now[SELL] >= 0 else 0.0
    return clip(-grid_kw - allowed_kw, 0.0, max(now[PV], 0.0) + max(-now[LOAD], 0.0))


@kernel
def _counts_for_peak(constants: Any, now: Any) -> bool:
    return constants.demand_hours_column < 0 or now[constants.demand_hours_column] > 0


@kernel
def _monthly_price_a_day(constants: Any, now: Any) -> float:
    column = constants.monthly_demand_price_column
    return 0.0 if column < 0 else now[column] * MONTHS_A_DAY


@kernel
def _scale_prices(state: State, env: int, slot: int) -> None:
    """By the day of the episode that `slot` is in, since later days' prices are not known yet."""
    memory, per_day = state.memory[env], 24 * int(state.constants[0].slots_per_hour)
    first = slot // per_day * per_day
    memory.price_mean, memory.price_unit = observing.price_scale(
        state.prices[env, 0, first : first + per_day]
    )


@kernel
def _observe_outlook(state: State, env: int, slot: int, observation: Any, present: Any) -> None:
    constants, memory, sums = state.constants[0], state.memory[env], state.derived_by_slot
    first, per_hour = np.uint64(constants.outlook_start), int(constants.slots_per_hour)
    offsets = (memory.price_mean, memory.price_mean, 0.0, 0.0)
    per_price, per_kw = 1 / memory.price_unit, 1 / constants.rated_kw
    scales = (per_price, per_price, per_kw, per_kw)
    for row in range(len(OUTLOOK)):
        observation[first + np.uint64(row * _COLUMNS)] = bounded((present[row] - offsets[row]) * scales[row])
    last = min(slot + 24 * per_hour, len(sums)) - 1
    through = min(slot + load(_COLUMN_ENDS_H, 0) * per_hour, last)
    slots = through - shifted(through, slot)
    per_slot, ends = 1.0 / max(slots, 1), gather_rows(sums, through * sums.shape[1] + env)
    for row in range(len(OUTLOOK)):
        mean = (ends[row] - shifted(ends[row], sums[unsigned(slot), env, row])) * per_slot
        scaled = where(slots > 0, bounded((mean - offsets[row]) * scales[row]), 0.0)
        store(observation, constants.outlook_start + row * _COLUMNS + 1, scaled)


@kernel
def _port_features(state: State, env: int, stays: Any, slot: int) -> tuple[Any, Any, Any, Any]:
    constants, memory, sums = state.constants[0], state.memory[env], state.derived_by_slot
    per_slot = constants.step_h / HOURS_SCALE
    most = 24 * int(constants.slots_per_hour) - 1
    later = min(slots_left(stays, slot) - 1, most)
    # The running sum of prices at a stay's end is kept, since that end moves only while it is a day away.
    is_stale = (stays.memo == 0) | (later >= most)
    if as_bits(is_stale):
        ends = slot + where(is_stale, later, 0)  # the others read the present slot, which is in the cache
        stays.memo = where(is_stale, gather(sums, (ends * sums.shape[1] + env) * len(OUTLOOK)), stays.memo)
    rise = where(later > 0, stays.memo - sums[unsigned(slot), env, 0] - later * memory.buy_now, 0.0)
    return (
        bounded((slot - stays.plugged_at) * per_slot),
        clip((slot + 1 - stays.departure) * per_slot, 0.0, 10.0),
        bounded((stays.energy_kwh - stays.first_kwh) * stays.per_kw * stays.per_efficiency / HOURS_SCALE),
        bounded(rise / (max(later, 1) * memory.price_unit)),
    )


_observe_ports = observing.port_observer(_port_features)


@kernel
def _observe(state: State, env: int, slot: int, observation: Any) -> None:
    if not observing.start_observation(state, env, slot, observation):
        return
    constants, memory, now = state.constants[0], state.memory[env], state.series[env, slot]
    present = _outlook_values(constants, now)
    memory.buy_now, paid_kw = present[0], max(state.carried[env, 0], constants.peak_floor_kw)
    _observe_outlook(state, env, slot, observation, present)
    demand_price = constants.demand_price + _monthly_price_a_day(constants, now)
    is_charged = demand_price > 0 and _counts_for_peak(constants, now)
    free_kw = min(paid_kw, now[CONNECTION]) if is_charged else now[CONNECTION]
    minute = unsigned(constants.start_minute + slot * constants.step_h * 60 + 0.5) % unsigned(len(_CLOCK))
    price_size = abs(memory.price_mean) + memory.price_unit
    own = (
        _CLOCK[minute, 0],
        _CLOCK[minute, 1],
        paid_kw / constants.rated_kw,
        demand_price / (demand_price + 4 * price_size),
        constants.unmet_price / (constants.unmet_price + 4 * price_size),
    )
    observing.observe_site(state, env, observation, free_kw - present[2], own)
    _observe_ports(state, env, slot, observation)


@kernel
def begin(env: int, state: State, observations: Any, slot: int) -> None:
    storage.open_day(state, env)
    forecasts, sums, prices = state.forecasts[env], state.derived_by_slot, state.prices[env]
    for ahead in range(len(forecasts)):
        values = _outlook_values(state.constants[0], forecasts[ahead])
        prices[0, ahead], prices[1, ahead] = values[0], values[1]
        for row in range(len(values)):
            sums[ahead, env, row] = values[row] + (sums[ahead - 1, env, row] if ahead else 0.0)
    constants, monthly_price = state.constants[0], 0.0
    for now in state.series[env, : len(forecasts) * (constants.monthly_demand_price_column >= 0)]:
        monthly_price += _monthly_price_a_day(constants, now) * constants.step_h / 24
    state.scratch[env, 0] = monthly_price  # what a kW of this episode's peak costs at the monthly price
    _scale_prices(state, env, slot)
    _observe(state, env, slot, observations[env])


@kernel
def step(env: int, state: State, observations: Any, all_metrics: Any, slot: int) -> None:
    metrics, now, constants = all_metrics[env], state.series[env, slot], state.constants[0]
    stepping.apply_action(state, env, slot, metrics)
    metrics[GRID] = (now[LOAD] - now[PV]) * constants.step_h + metrics[VEHICLES] + metrics[BATTERY]
    if constants.export_kw_column >= 0:
        metrics[_CURTAILED] = (
            _curtailed_kw(constants, now, metrics[GRID] / constants.step_h) * constants.step_h
        )
        metrics[GRID] += metrics[_CURTAILED]
    import_kwh, export_kwh = max(metrics[GRID], 0.0), max(-metrics[GRID], 0.0)
    counted_kw = import_kwh / constants.step_h if _counts_for_peak(constants, now) else 0.0
    peak_price = constants.peak_price if constants.monthly_demand_price_column < 0 else state.scratch[env, 0]
    carbon_kg = now[CARBON] * import_kwh
    own = (
        now[BUY] * import_kwh - now[SELL] * export_kwh,
        peak_price * max(counted_kw - max(state.carried[env, 0], constants.peak_floor_kw), 0.0),
        constants.carbon_price * carbon_kg,
        carbon_kg,
        import_kwh,
        export_kwh,
    )
    state.carried[env, 0] = max(state.carried[env, 0], counted_kw)
    metrics[COST] = own[0] + own[1] + own[2]
    stepping.write_own(metrics, own, 1.0)
    stepping.add_to_totals(state, env, slot, metrics)
    begins_a_day = unsigned(slot + 1) % unsigned(24 * constants.slots_per_hour) == 0
    if begins_a_day and slot + 1 < len(state.series[env]):
        _scale_prices(state, env, slot + 1)
    _observe(state, env, slot + 1, observations[env])


@kernel
def _energy_cost(constants: Any, now: Any, grid_kw: float) -> float:
    grid_kw += _curtailed_kw(constants, now, grid_kw)
    price = now[BUY] + constants.carbon_price * now[CARBON] if grid_kw > 0 else now[SELL]
    return price * grid_kw * constants.step_h


@kernel
def port_costs(env: int, state: State, ports: Any, slot: int) -> None:
    now, constants = state.series[env, slot], state.constants[0]
    grid_kw = now[LOAD] - now[PV]
    for port in ports[env]:
        grid_kw += port.power_kw
    for port in ports[env]:
        port.cost = _energy_cost(constants, now, grid_kw) - _energy_cost(
            constants, now, grid_kw - port.power_kw
        )
