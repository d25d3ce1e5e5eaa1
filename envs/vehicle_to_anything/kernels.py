"""A vehicle-to-anything day: begin, step and observe. Vehicles run at rated power or not at all."""

from typing import Any

from v2xgym.compiled.jit import kernel, unsigned
from v2xgym.compiled.lanes import as_bits, floor, gather, spread_double, total, where
from v2xgym.envs.engine.state import (
    COST,
    GRID,
    HOURS_SCALE,
    PRICE_RANKS,
    VEHICLES,
    State,
)
from v2xgym.envs.interfaces import observing
from v2xgym.envs.interfaces.observing import bounded
from v2xgym.envs.physics import battery, stepping, storage
from v2xgym.envs.physics.presence import blocks_in_use, stay_at, stays_in
from v2xgym.sampling.stays import NO_STATE

MODES = ("idle", "charge", "discharge locally", "discharge to the grid")
IDLE, CHARGE, LOCAL, TO_GRID = range(4)
METRICS = {
    "energy_cost": "Purchases, less sales to the grid",
    "shortfall_cost": "The penalty for leaving above or below the target",
    "switching_cost": "The penalty for changing between charging, idling and discharging",
    "charged_kwh": "Charged into vehicles",
    "local_kwh": "Discharged to the site or to other vehicles",
    "v2g_kwh": "Discharged to the grid",
}
OUTLOOK = ("load_price", "v2g_price", "load")
SITE_FEATURES = ("switching_level", "shortfall_level", "vehicles")
PORT_FEATURES = (
    *PRICE_RANKS,
    "last_state",
    "just_arrived",
    "has_taker",
    "port",
    "whole_need",
    "need_remainder",
    "whole_room_up",
    "whole_room_down",
)
MEMORY = ("mean_port_kw",)

LOAD_PRICE, V2G_PRICE, LOAD = range(3)
TOLERANCE = 1e-9  # in kWh and kW: a bound that is met exactly is met


@kernel
def _scaled(state: State, env: int, now: Any) -> tuple[float, float, float]:
    return (
        observing.scaled_price(state, env, now[LOAD_PRICE]),
        observing.scaled_price(state, env, now[V2G_PRICE]),
        now[LOAD] / state.memory[env].mean_port_kw / 2,
    )


@kernel
def _best_sale(state: State, env: int, now: Any) -> float:
    """The best price for discharging. A lone vehicle gets the local one only if the load takes it all."""
    has_taker = state.constants[0].rows > 1 or now[LOAD] >= state.memory[env].mean_port_kw
    return max(now[V2G_PRICE], now[LOAD_PRICE]) if has_taker else now[V2G_PRICE]


@kernel
def _offer_modes(state: State, env: int, slot: int) -> None:
    """Narrows each feasible range to rated power or nothing, and fills in the action masks.

    A stay's `memo` becomes 1 if a local discharge can find no taker.
    """
    constants, masks, highs_kw = state.constants[0], state.masks[env], spread_double(0.0)
    for block in range(blocks_in_use(state, env)):
        stays = stays_in(state, env, block)
        full_kwh = stays.energy_kwh + battery.stored_kwh(stays, stays.max_kw, constants.step_h)
        empty_kwh = stays.energy_kwh + battery.stored_kwh(stays, -stays.max_kw, constants.step_h)
        stays.high_kw = where(full_kwh <= stays.max_kwh + TOLERANCE, stays.max_kw, 0.0)
        stays.low_kw = where(
            empty_kwh >= stays.min_kwh - TOLERANCE, -stays.max_kw * constants.allow_discharge, 0.0
        )
        highs_kw += stays.high_kw
    for block in range(blocks_in_use(state, env)):
        stays = stays_in(state, env, block)
        others_kw = total(highs_kw) - stays.high_kw
        fits = (stays.low_kw < 0) & (stays.max_kw <= state.series[env, slot, LOAD] + others_kw + TOLERANCE)
        stays.memo = where(fits & (others_kw > (TOLERANCE if constants.is_station else -1.0)), 0.0, 1.0)
    for place in range(state.memory[env].plugged):
        stay = stay_at(state, env, place)
        own = masks[unsigned(stay.port)]
        own[CHARGE], own[LOCAL], own[TO_GRID] = stay.high_kw > 0, stay.memo == 0, stay.low_kw < 0


@kernel
def _port_features(state: State, env: int, stays: Any, slot: int) -> Any:
    """They end with the need in whole slots, the part of a slot that this leaves, and the whole room."""
    constants, is_new = state.constants[0], stays.last_state == NO_STATE
    _, need, room_up, room_down = observing.describe_stay(stays, slot, constants.step_h)
    step = constants.step_h / HOURS_SCALE
    whole_up, whole_down = floor(room_up / step + 1e-9), floor(room_down / step + 1e-9)
    whole_need = min(floor(need / step + 0.5), whole_up)
    own = (
        where(is_new, 0, stays.last_state),
        is_new,
        1 - stays.memo,
        stays.port / float(constants.rows),
        bounded(whole_need * step),
        need / step - whole_need,
        bounded(whole_up * step),
        bounded(whole_down * step),
    )
    return observing.price_ranks(state, env, stays, slot) + own


_observe_ports = observing.port_observer(_port_features)


@kernel
def _observe(state: State, env: int, slot: int, observation: Any) -> None:
    for port in range(state.masks.shape[1]):
        for mode in range(len(MODES)):
            state.masks[env, port, mode] = mode == IDLE
    if not observing.start_observation(state, env, slot, observation):
        return
    _offer_modes(state, env, slot)
    now, memory, constants = state.series[env, slot], state.memory[env], state.constants[0]
    observing.observe_present(state, observation, _scaled(state, env, now))
    slot_kwh = memory.mean_port_kw * constants.step_h
    switching_level = 5 * constants.switching_penalty / (memory.price_unit * slot_kwh)
    shortfall_level = constants.shortfall_penalty * slot_kwh / memory.price_unit / 10
    levels = (switching_level, shortfall_level, memory.plugged / 5)
    observing.observe_site(state, env, observation, -now[LOAD], levels)
    observing.compare_prices(state, env, slot, now[LOAD_PRICE], _best_sale(state, env, now))
    _observe_ports(state, env, slot, observation)


@kernel
def begin(env: int, state: State, observations: Any, slot: int) -> None:
    storage.open_day(state, env)
    forecasts, memory = state.forecasts[env], state.memory[env]
    memory.price_mean, memory.price_unit = observing.price_scale(forecasts[:, LOAD_PRICE])
    memory.mean_port_kw = state.constants[0].rated_kw / state.constants[0].rows
    for ahead in range(len(forecasts)):
        state.prices[env, 0, ahead] = forecasts[ahead, LOAD_PRICE]
        state.prices[env, 1, ahead] = _best_sale(state, env, forecasts[ahead])
        observing.write_outlook(state, env, ahead, _scaled(state, env, forecasts[ahead]))
    _observe(state, env, slot, observations[env])


@kernel
def _settle_modes(state: State, env: int, load_kw: float) -> float:
    """Sets each power. All charging counts first; local discharge is then granted in port order."""
    actions, askers, asks = state.actions[env], state.order[env], 0
    for block in range(blocks_in_use(state, env)):
        stays = stays_in(state, env, block)
        mode = gather(actions, stays.port)
        stays.power_kw = where(mode == CHARGE, stays.high_kw, where(mode == TO_GRID, stays.low_kw, 0.0))
        asks |= as_bits((mode == LOCAL) & (stays.memo == 0))
    if not asks:
        return 0.0
    room_kw, takers = load_kw, 0
    for port in range(len(actions)):
        askers[port] = -1
    for place in range(state.memory[env].plugged):
        stay = stay_at(state, env, place)
        askers[unsigned(stay.port)] = (
            place if (actions[unsigned(stay.port)] == LOCAL) & (stay.low_kw < 0) else -1
        )
        room_kw += max(stay.power_kw, 0.0)
        takers += stay.power_kw > 0
    local_kw = 0.0
    for port in range(len(actions)):
        if askers[port] < 0:
            continue
        stay = stay_at(state, env, askers[port])
        has_taker = takers > 0 or not state.constants[0].is_station
        fits = local_kw + stay.max_kw <= room_kw + TOLERANCE
        if has_taker and fits:
            stay.power_kw = stay.low_kw
            local_kw += stay.max_kw
            takers -= 1
    return local_kw


@kernel
def step(env: int, state: State, observations: Any, all_metrics: Any, slot: int) -> None:
    metrics, now, constants = all_metrics[env], state.series[env, slot], state.constants[0]
    local_kwh, switches = _settle_modes(state, env, now[LOAD]) * constants.step_h, spread_double(0.0)
    for block in range(blocks_in_use(state, env)):
        stays = stays_in(state, env, block)
        direction = (stays.power_kw > 0) - (stays.power_kw < 0)
        change = where((stays.max_kw > 0) & (stays.last_state < NO_STATE), direction - stays.last_state, 0)
        switches += change * change
        stays.last_state = direction
    squared_miss = storage.store(state, env, slot, metrics)
    charged_kwh = state.buses[env, 0].charge_kw * constants.step_h
    v2g_kwh = max(state.buses[env, 0].discharge_kw * constants.step_h - local_kwh, 0.0)
    energy_cost = (
        now[LOAD_PRICE] * (now[LOAD] * constants.step_h + charged_kwh - local_kwh) - now[V2G_PRICE] * v2g_kwh
    )
    own = (
        energy_cost,
        constants.shortfall_penalty * squared_miss,
        constants.switching_penalty * total(switches),
        charged_kwh,
        local_kwh,
        v2g_kwh,
    )
    metrics[COST], metrics[GRID] = own[0] + own[1] + own[2], now[LOAD] * constants.step_h + metrics[VEHICLES]
    stepping.write_own(metrics, own, 1.0)
    stepping.add_to_totals(state, env, slot, metrics)
    _observe(state, env, slot + 1, observations[env])


@kernel
def port_costs(env: int, state: State, ports: Any, slot: int) -> None:
    """Each vehicle's own trades and switches, which sum to the site's."""
    now, constants = state.series[env, slot], state.constants[0]
    for port in ports[env]:
        if port.stay >= 0:
            stay = state.stays[env, port.stay]
            price = now[V2G_PRICE] if state.actions[env, stay.port] == TO_GRID else now[LOAD_PRICE]
            switches = (port.last_state != NO_STATE) * (stay.last_state - port.last_state) ** 2
            port.cost = price * port.power_kw * constants.step_h + constants.switching_penalty * switches
