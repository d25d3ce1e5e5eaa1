"""The multi-microgrid system's day: begin, step and observe. It carries the running peak."""

from typing import Any

from v2xgym.compiled.jit import kernel, unsigned
from v2xgym.envs.engine.state import COST, GRID, OWN_METRICS, OWN_SITE_FEATURES, PRICE_RANKS, State
from v2xgym.envs.interfaces import observing
from v2xgym.envs.interfaces.observing import bounded
from v2xgym.envs.physics import battery, storage

MEANINGS = {
    "energy_cost": "Imports less exports, at the energy price",
    "capacity_cost": "The charge on the day's peak",
    "overload_cost": "The price of exceeding the lines' limits",
    "overload_kwh": "Exchange beyond the lines' limits",
}
METRICS = tuple(MEANINGS)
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
def _port_features(state: State, env: int, stay: Any, slot: int) -> Any:
    cheaper, dearer, resale, rebuy = observing.price_ranks(state, env, stay, slot)
    return cheaper, dearer, resale, rebuy, state.buses[env, unsigned(stay.microgrid)].feature


_observe_ports = observing.port_observer(_port_features)


@kernel
def observe(state: State, env: int, slot: int, observation: Any) -> None:
    if not observing.start_observation(state, env, slot, observation):
        return
    storage.open_slot(state, env, slot)
    now, memory, rated_kw = state.series[env, slot], state.memory[env], state.constants[0].rated_kw
    net_load_kw, peak_kw = _total_net_load_kw(now), state.carried[env, 0]
    price = now[PRICE] + state.derived[env, slot, _SURCHARGE]
    below_peak = (memory.forecast_peak_kw - abs(net_load_kw)) / rated_kw
    scaled_price = (now[PRICE] - memory.price_mean) / memory.price_unit
    observing.observe_present(
        state, observation, (scaled_price, (price - memory.price_mean) / memory.price_unit, below_peak)
    )
    expected_peak_kw = max(peak_kw, memory.forecast_peak_kw - TYPICAL_SHAVE * rated_kw)
    observing.observe_site(state, env, observation, expected_peak_kw - net_load_kw)
    observation[OWN_SITE_FEATURES] = battery.clip((peak_kw - memory.forecast_peak_kw) / rated_kw, -2.0, 2.0)
    observation[OWN_SITE_FEATURES + 1] = bounded(
        (net_load_kw - _total_net_load_kw(state.forecasts[env, slot])) / rated_kw
    )
    for microgrid in range(state.buses.shape[1]):
        bus = state.buses[env, microgrid]
        room_kw = state.table[microgrid, 0] - abs(net_load_kw_of(now, microgrid))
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
        surcharge = (
            constants.capacity_price
            / constants.step_h
            * _above_shaved_peak_kw(state, env, net_load_kw)
            / above_kw
        )
        state.derived[env, ahead, _SURCHARGE] = surcharge
        state.prices[env, 0, ahead] = state.prices[env, 1, ahead] = forecasts[ahead, PRICE] + surcharge
        state.outlook[env, 0, ahead] = bounded(
            (forecasts[ahead, PRICE] - memory.price_mean) / memory.price_unit
        )
        state.outlook[env, 1, ahead] = bounded(
            (state.prices[env, 0, ahead] - memory.price_mean) / memory.price_unit
        )
        state.outlook[env, 2, ahead] = bounded(
            (memory.forecast_peak_kw - abs(net_load_kw)) / constants.rated_kw
        )


@kernel
def settle(state: State, env: int, slot: int, metrics: Any) -> None:
    now, constants = state.series[env, slot], state.constants[0]
    storage.fetch_next(state, env, slot)
    storage.set_powers(state, env, slot)
    storage.store(state, env, slot, metrics)
    total_kw = overload_kw = 0.0
    for microgrid in range(state.buses.shape[1]):
        bus = state.buses[env, microgrid]
        exchange_kw = net_load_kw_of(now, microgrid) + bus.charge_kw - bus.discharge_kw
        total_kw += exchange_kw
        overload_kw += max(abs(exchange_kw) - state.table[microgrid, 0], 0.0)
    rise_kw = max(abs(total_kw) - state.carried[env, 0], 0.0)
    state.carried[env, 0] += rise_kw
    metrics[GRID], overload_kwh = total_kw * constants.step_h, overload_kw * constants.step_h
    own = (
        now[PRICE] * metrics[GRID],
        constants.capacity_price * rise_kw,
        constants.overload_price * overload_kwh,
        overload_kwh,
    )
    metrics[COST] = own[0] + own[1] + own[2]
    for index in range(len(own)):
        metrics[OWN_METRICS + index] = own[index]


@kernel
def begin(env: int, state: State, observations: Any, _: int, slot: int) -> None:
    prepare(state, env)
    observe(state, env, slot, observations[env])


@kernel
def step(env: int, state: State, observations: Any, all_metrics: Any, slot: int) -> None:
    settle(state, env, slot, all_metrics[env])
    storage.add_to_totals(state, env, all_metrics[env])
    observe(state, env, slot + 1, observations[env])
