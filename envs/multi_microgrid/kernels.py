"""The multi-microgrid system's day: begin, step and observe. It carries the running peak."""

from typing import Any

from v2xgym.compiled.jit import kernel
from v2xgym.compiled.lanes import spread_double, where
from v2xgym.envs.engine.state import COST, GRID, PRICE_RANKS, VEHICLES, State
from v2xgym.envs.interfaces import observing
from v2xgym.envs.physics import battery, limit_table, stepping, storage

METRICS = {
    "energy_cost": "Imports less exports, at the energy price",
    "capacity_cost": "The charge on the day's peak",
    "overload_cost": "The price of exceeding the lines' limits",
    "overload_kwh": "Exchange beyond the lines' limits",
}
OUTLOOK = ("price", "price_with_peak", "below_peak")
SITE_FEATURES = ("running_peak", "net_load_error")
PORT_FEATURES = (*PRICE_RANKS, "line_room")
MEMORY = ("forecast_peak_kw",)  # the highest absolute net load that is forecast for the day
DERIVED = ("peak_surcharge",)  # the capacity charge as a price per kWh
_SURCHARGE = 0

PRICE = 0  # then each microgrid's load and wind, and a feeder's load scale
# The vehicles are expected to be able to lower the peak by this share of their rated power.
TYPICAL_SHAVE = 0.5


@kernel
def net_load_kw_of(now: Any, microgrid: int) -> float:
    return now[1 + 2 * microgrid] - now[2 + 2 * microgrid]


@kernel
def _total_net_load_kw(now: Any) -> float:
    total_kw = 0.0
    for microgrid in range((len(now) - 1) // 2):
        total_kw += net_load_kw_of(now, microgrid)
    return total_kw


@kernel
def _above_shaved_peak_kw(state: State, env: int, net_load_kw: float) -> float:
    """The net load beyond the peak that the vehicles can be expected to leave. It is negative for export."""
    level_kw = max(state.memory[env].forecast_peak_kw - TYPICAL_SHAVE * state.constants[0].rated_kw, 0.0)
    return net_load_kw - battery.clip(net_load_kw, -level_kw, level_kw)


@kernel
def _port_features(state: State, env: int, stays: Any, slot: int) -> Any:
    cheaper, dearer, resale, rebuy = observing.price_ranks(state, env, stays, slot)
    line_room = spread_double(0.0)
    for microgrid in range(state.buses.shape[1]):
        line_room = where(stays.microgrid == microgrid, state.buses[env, microgrid].feature, line_room)
    return cheaper, dearer, resale, rebuy, line_room


_observe_ports = observing.port_observer(_port_features)


@kernel
def observe(state: State, env: int, slot: int, observation: Any) -> None:
    if not observing.start_observation(state, env, slot, observation):
        return
    now, memory, rated_kw = state.series[env, slot], state.memory[env], state.constants[0].rated_kw
    net_load_kw, peak_kw = _total_net_load_kw(now), state.carried[env, 0]
    price = now[PRICE] + state.derived[env, slot, _SURCHARGE]
    below_peak = (memory.forecast_peak_kw - abs(net_load_kw)) / rated_kw
    prices = (observing.scaled_price(state, env, now[PRICE]), observing.scaled_price(state, env, price))
    observing.observe_present(state, observation, (*prices, below_peak))
    expected_peak_kw = max(peak_kw, memory.forecast_peak_kw - TYPICAL_SHAVE * rated_kw)
    running_peak = battery.clip((peak_kw - memory.forecast_peak_kw) / rated_kw, -2.0, 2.0)
    error = (net_load_kw - _total_net_load_kw(state.forecasts[env, slot])) / rated_kw
    observing.observe_site(state, env, observation, expected_peak_kw - net_load_kw, (running_peak, error))
    for microgrid in range(state.buses.shape[1]):
        bus, line = state.buses[env, microgrid], limit_table.row_in(state.priced_limits, slot, microgrid)
        room_kw = min(limit_table.room_kw(line, state.limit_terms, now))
        bus.feature = battery.clip(room_kw / max(bus.plugged_kw, 1e-9), -2.0, 2.0)
    observing.compare_prices(state, env, slot, price, price)
    _observe_ports(state, env, slot, observation)


@kernel
def prepare(state: State, env: int) -> None:
    storage.open_day(state, env)
    forecasts, memory, constants = state.forecasts[env], state.memory[env], state.constants[0]
    memory.price_mean, memory.price_unit = observing.price_scale(forecasts[:, PRICE])
    memory.forecast_peak_kw, above_kw = 0.0, 1e-9
    for ahead in range(len(forecasts)):
        memory.forecast_peak_kw = max(memory.forecast_peak_kw, abs(_total_net_load_kw(forecasts[ahead])))
    for ahead in range(len(forecasts)):
        above_kw += abs(_above_shaved_peak_kw(state, env, _total_net_load_kw(forecasts[ahead])))
    for ahead in range(len(forecasts)):
        # The capacity charge, spread over the slots that may set the peak.
        net_load_kw = _total_net_load_kw(forecasts[ahead])
        share = _above_shaved_peak_kw(state, env, net_load_kw) / above_kw
        surcharge = state.derived[env, ahead, _SURCHARGE] = (
            constants.capacity_price / constants.step_h * share
        )
        price = forecasts[ahead, PRICE]
        state.prices[env, 0, ahead] = state.prices[env, 1, ahead] = price + surcharge
        prices = (
            observing.scaled_price(state, env, price),
            observing.scaled_price(state, env, price + surcharge),
        )
        below_peak = (memory.forecast_peak_kw - abs(net_load_kw)) / constants.rated_kw
        observing.write_outlook(state, env, ahead, (*prices, below_peak))


@kernel
def settle(state: State, env: int, slot: int, metrics: Any) -> None:
    now, constants = state.series[env, slot], state.constants[0]
    stepping.apply_action(state, env, slot, metrics)
    metrics[GRID] = _total_net_load_kw(now) * constants.step_h + metrics[VEHICLES]
    rise_kw = max(abs(metrics[GRID]) / constants.step_h - state.carried[env, 0], 0.0)
    state.carried[env, 0] += rise_kw
    own = (now[PRICE] * metrics[GRID], constants.capacity_price * rise_kw)
    metrics[COST] = own[0] + own[1]
    stepping.write_own(metrics, own, 1.0)


@kernel
def begin(env: int, state: State, observations: Any, slot: int) -> None:
    prepare(state, env)
    observe(state, env, slot, observations[env])


@kernel
def step(env: int, state: State, observations: Any, all_metrics: Any, slot: int) -> None:
    settle(state, env, slot, all_metrics[env])
    stepping.add_to_totals(state, env, slot, all_metrics[env])
    observe(state, env, slot + 1, observations[env])


@kernel
def port_costs(env: int, state: State, ports: Any, slot: int) -> None:
    for port in ports[env]:
        port.cost = state.series[env, slot, PRICE] * port.power_kw * state.constants[0].step_h
