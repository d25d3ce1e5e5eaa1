"""The parking lot's day: begin, step and observe."""

from typing import Any

from v2xgym.compiled.jit import kernel
from v2xgym.envs.engine.state import BATTERY, COST, GRID, PRICE_RANKS, State
from v2xgym.envs.interfaces import observing
from v2xgym.envs.parking_lot import market
from v2xgym.envs.parking_lot.market import (
    DSO_DEMAND,
    GRID_BUY,
    GRID_SELL,
    INTERNAL_BUY,
    INTERNAL_SELL,
    LOAD,
    PV,
)
from v2xgym.envs.physics import stepping, storage

METRICS = {
    "microgrid_cost": "The microgrid's fuel and purchases, less its sales",
    "owners_revenue": "The vehicle owners' sales, less their purchases",
    "generation_kwh": "The generators' output",
    "m2v_kwh": "From the microgrid to vehicles",
    "v2m_kwh": "From vehicles to the microgrid",
    "g2v_kwh": "From the grid to vehicles",
    "v2g_kwh": "From vehicles to the grid",
    "g2m_kwh": "From the grid to the microgrid",
    "m2g_kwh": "From the microgrid to the grid",
}
OUTLOOK = ("buy_price", "sell_price", "microgrid_price", "net_load")
SITE_FEATURES = ("net_load_error",)
PORT_FEATURES = PRICE_RANKS
MEMORY = ("grid_price_mean", "grid_price_unit", "highest_forecast_kw")  # the last is of load or PV
DERIVED = ("incentive_share",)
_INCENTIVE_SHARE = 0

_observe_ports = observing.port_observer(observing.price_ranks)


@kernel
def _scaled(state: State, env: int, now: Any, buy: float, sell: float) -> tuple[float, float, float, float]:
    memory, demand_kw = state.memory[env], now[LOAD] - now[PV]
    microgrid_price = market.marginal_price(now, state.table, demand_kw)
    return (
        observing.scaled_price(state, env, buy),
        observing.scaled_price(state, env, sell),
        (microgrid_price - memory.grid_price_mean) / memory.grid_price_unit,
        demand_kw / memory.highest_forecast_kw,
    )


@kernel
def _observe(state: State, env: int, slot: int, observation: Any) -> None:
    if not observing.start_observation(state, env, slot, observation):
        return
    now, share = state.series[env, slot], state.derived[env, slot, _INCENTIVE_SHARE]
    buy, sell = market.vehicle_prices(state.constants[0], state.table, now, share)
    present = _scaled(state, env, now, buy, sell)
    observing.observe_present(state, observation, present)
    surplus_kw = now[PV] - now[LOAD]
    for unit in range(len(state.table)):
        is_cheap = state.table[unit, market.UNIT_COST] < now[GRID_BUY]
        surplus_kw += state.table[unit, market.MAX_KW] if is_cheap else state.table[unit, market.MIN_KW]
    error = 10 * (present[3] - state.outlook[env, 3, slot])
    observing.observe_site(state, env, observation, surplus_kw, (error,))
    observing.compare_prices(state, env, slot, buy, sell)
    _observe_ports(state, env, slot, observation)


@kernel
def begin(env: int, state: State, observations: Any, slot: int) -> None:
    storage.open_day(state, env)
    forecasts, memory, prices = state.forecasts[env], state.memory[env], state.prices[env]
    shares = state.derived[env, :, _INCENTIVE_SHARE]
    market.incentive_shares(state.series[env, :, DSO_DEMAND], state.constants[0].dso_peak_kw, shares)
    highest_kw = 1.0
    for ahead in range(len(forecasts)):
        prices[0, ahead], prices[1, ahead] = market.vehicle_prices(
            state.constants[0], state.table, forecasts[ahead], shares[ahead]
        )
        highest_kw = max(highest_kw, abs(forecasts[ahead, LOAD]), abs(forecasts[ahead, PV]))
    memory.highest_forecast_kw = highest_kw
    memory.price_mean, memory.price_unit = observing.price_scale(prices[0])
    memory.grid_price_mean, memory.grid_price_unit = observing.price_scale(forecasts[:, GRID_BUY])
    # With all weight on the microgrid, vehicles' prices can be flat at zero.
    memory.price_unit = max(memory.price_unit, 0.1 * memory.grid_price_unit)
    for ahead in range(len(forecasts)):
        values = _scaled(state, env, forecasts[ahead], prices[0, ahead], prices[1, ahead])
        observing.write_outlook(state, env, ahead, values)
    _observe(state, env, slot, observations[env])


@kernel
def _settle(
    state: State, env: int, slot: int, charge_kw: float, discharge_kw: float, battery_kw: float
) -> Any:
    """The slot's cost an hour, its import in kW, and the rates of `METRICS`."""
    now, weight = state.series[env, slot], state.constants[0].microgrid_weight
    demand_kw = now[LOAD] - now[PV] + battery_kw
    share = state.derived[env, slot, _INCENTIVE_SHARE]
    incentive = market.incentive_price(share, now[GRID_BUY], now[GRID_SELL])
    m2v, v2m, generated, fuel_cost = market.settle(
        now, incentive, state.table, weight, demand_kw, charge_kw, discharge_kw
    )
    g2v, v2g, imported = charge_kw - m2v, discharge_kw - v2m, demand_kw + m2v - v2m - generated
    g2m, m2g = max(imported, 0.0), max(-imported, 0.0)
    grid_cost = now[GRID_BUY] * g2m - now[GRID_SELL] * m2g
    microgrid_cost = fuel_cost + grid_cost + now[INTERNAL_BUY] * v2m - now[INTERNAL_SELL] * m2v
    owners_revenue = (
        incentive * v2g + now[INTERNAL_SELL] * v2m - now[GRID_BUY] * g2v - now[INTERNAL_BUY] * m2v
    )
    rates = (microgrid_cost, owners_revenue, generated, m2v, v2m, g2v, v2g, g2m, m2g)
    return weight * microgrid_cost - (1 - weight) * owners_revenue, imported + g2v - v2g, rates


@kernel
def step(env: int, state: State, observations: Any, all_metrics: Any, slot: int) -> None:
    metrics, lot, step_h = all_metrics[env], state.buses[env, 0], state.constants[0].step_h
    stepping.apply_action(state, env, slot, metrics)
    cost, grid_kw, rates = _settle(
        state, env, slot, lot.charge_kw, lot.discharge_kw, metrics[BATTERY] / step_h
    )
    metrics[COST], metrics[GRID] = cost * step_h, grid_kw * step_h
    stepping.write_own(metrics, rates, step_h)
    stepping.add_to_totals(state, env, slot, metrics)
    _observe(state, env, slot + 1, observations[env])


@kernel
def port_costs(env: int, state: State, ports: Any, slot: int) -> None:
    lot, battery_kw = state.buses[env, 0], stepping.battery_kw_of(state, env, ports)
    cost = _settle(state, env, slot, lot.charge_kw, lot.discharge_kw, battery_kw)[0]
    for port in ports[env]:
        if port.power_kw != 0:
            charge_kw, discharge_kw, others_kw = stepping.powers_without(state, env, port, battery_kw)
            without = _settle(state, env, slot, charge_kw, discharge_kw, others_kw)[0]
            port.cost = (cost - without) * state.constants[0].step_h
