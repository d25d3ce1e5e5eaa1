"""The building's day: gate closure in slot -1, then real time. It carries the bids."""

from typing import Any

from v2xgym.compiled.jit import kernel
from v2xgym.envs.building_market import market
from v2xgym.envs.building_market.market import DAY_AHEAD, LOAD, PV, REAL_TIME
from v2xgym.envs.engine.state import (
    BATTERY,
    COST,
    GRID,
    HOURS_SCALE,
    OWN_PORT_FEATURES,
    PRICE_RANKS,
    State,
)
from v2xgym.envs.interfaces import observing
from v2xgym.envs.physics import battery, stepping, storage
from v2xgym.envs.physics.limit_table import row_in

METRICS = {
    "day_ahead_revenue": "The bids, at day-ahead prices",
    "real_time_revenue": "Export beyond the bids, at real-time prices",
    "imbalance_cost": "The penalty for straying from the bids",
    "maintenance_cost": "The upkeep of PV, battery and chargers",
    "curtailment_cost": "The price of PV left unused",
    "shedding_cost": "The price of load that was shed",
    "overload_cost": "The price of exceeding the grid limit",
    "bid_kwh": "The energy bid, with export positive",
    "imbalance_kwh": "Exchange above or below the bids",
    "curtailed_kwh": "PV left unused",
    "voluntary_shed_kwh": "Load shed by agreement",
    "involuntary_shed_kwh": "Load shed without agreement",
    "overload_kwh": "Exchange beyond the grid limit",
}
OUTLOOK = (
    "day_ahead_price",
    "real_time_premium",
    "to_store",
    "surplus",
    "announced_power",
    "forecast_position",
)
SITE_FEATURES = ("gate_closure", "surplus_error", "pv", "penalty_level", "storage_size")
PORT_FEATURES = (*PRICE_RANKS, "hours_to_arrival")
_HOURS_TO_ARRIVAL = OWN_PORT_FEATURES + len(PRICE_RANKS)
DERIVED = ("forecast_position_kw",)  # the export if vehicles charge on arrival, which a bid of 0 means
FORECAST_POSITION = 0
_TO_STORE, _SURPLUS, _ANNOUNCED, _POSITION = 2, 3, 4, 5

_observe_ports = observing.port_observer(observing.price_ranks)


@kernel
def _outlook_values(state: State, env: int, now: Any, bid_kw: float) -> tuple[float, float, float, float]:
    """The first four rows. The premium is scaled so that leaving the bid pays beyond about 1 or -1."""
    constants, surplus_kw = state.constants[0], now[PV] - now[LOAD]
    return (
        observing.scaled_price(state, env, now[DAY_AHEAD]),
        (now[REAL_TIME] - now[DAY_AHEAD]) / (constants.imbalance + state.memory[env].price_unit),
        (surplus_kw - bid_kw) / constants.rated_kw,
        surplus_kw / constants.rated_kw,
    )


@kernel
def _observe_announced(state: State, env: int, slot: int, observation: Any) -> None:
    """Writes the next announced stay into each row that has no vehicle plugged in."""
    step_h = state.constants[0].step_h
    for index in range(state.memory[env].stays):
        stay = state.stays[env, index]
        if stay.port >= 0 and slot < stay.arrival < stay.departure:
            row = observation[observing.row_start(state, stay) :]
            wait = (stay.arrival - max(slot, 0)) * step_h / HOURS_SCALE
            if row[1] == 0 and (row[3] == 0 or wait < row[_HOURS_TO_ARRIVAL]):
                row[0], row[2] = stay.max_kw / state.constants[0].rated_kw, stay.is_battery
                row[_HOURS_TO_ARRIVAL] = wait
                row[3], row[4], row[5], row[6] = observing.describe_stay(stay, max(slot, 0), step_h)


@kernel
def _observe(state: State, env: int, slot: int, observation: Any) -> None:
    if not observing.start_observation(state, env, slot, observation):
        return
    constants, memory = state.constants[0], state.memory[env]
    penalty_level = constants.imbalance / (constants.imbalance + memory.price_unit)
    fixed = (penalty_level, constants.rated_kw / constants.grid_limit_kw)
    if slot < 0:
        observing.observe_site(state, env, observation, 0.0, (1.0, 0.0, 0.0, *fixed))
    else:
        now = state.series[env, slot]
        present = _outlook_values(state, env, now, state.carried[env, slot])
        observing.observe_present(state, observation, present)
        error = 5 * (present[_SURPLUS] - state.outlook[env, _SURPLUS, slot])
        own = (0.0, error, now[PV] / constants.rated_kw, *fixed)
        observing.observe_site(state, env, observation, present[_TO_STORE] * constants.rated_kw, own)
        observing.compare_prices(state, env, slot, now[DAY_AHEAD], now[DAY_AHEAD])
        _observe_ports(state, env, slot, observation)
    _observe_announced(state, env, slot, observation)


@kernel
def _write_outlook(state: State, env: int, bids_kw: Any) -> None:
    for slot in range(len(bids_kw)):
        values = _outlook_values(state, env, state.forecasts[env, slot], bids_kw[slot])
        observing.write_outlook(state, env, slot, values)


@kernel
def _expect_stays(state: State, env: int) -> None:
    announced = state.outlook[env, _ANNOUNCED]
    for ahead in range(len(announced)):
        announced[ahead] = 0.0
    for index in range(state.memory[env].stays):
        stay = state.stays[env, index]
        for ahead in range(stay.arrival, min(stay.departure, len(announced)) if stay.port >= 0 else 0):
            announced[ahead] += stay.max_kw / state.constants[0].rated_kw


@kernel
def begin(env: int, state: State, observations: Any, slot: int) -> None:
    storage.open_day(state, env)
    forecasts, memory, constants = state.forecasts[env], state.memory[env], state.constants[0]
    limit_kw, position_kw = constants.grid_limit_kw, state.derived[env, :, FORECAST_POSITION]
    memory.price_mean, memory.price_unit = observing.price_scale(forecasts[:, DAY_AHEAD])
    for ahead in range(len(forecasts)):
        expected = forecasts[ahead]
        state.prices[env, 0, ahead] = state.prices[env, 1, ahead] = expected[DAY_AHEAD]
        position_kw[ahead] = expected[PV] - expected[LOAD]
    _expect_stays(state, env)
    # The forecast position is that of charging on arrival, with the battery idle as long as it may be.
    for index in range(state.stays.shape[1]):
        stay = state.stays[env, index]
        energy_kwh = stay.energy_kwh
        for ahead in range(stay.arrival, stay.departure if stay.port >= 0 else 0):
            low_kw, high_kw = battery.power_limits(stay, energy_kwh, ahead, constants, True)
            missing_kwh = 0.0 if stay.is_battery else max(stay.target_kwh - energy_kwh, 0.0)
            wish_kw = battery.power_to_store(stay, missing_kwh, constants.step_h)
            power_kw = battery.clip(wish_kw, low_kw, high_kw)
            energy_kwh += battery.stored_kwh(stay, power_kw, constants.step_h)
            position_kw[ahead] -= power_kw
            if missing_kwh == 0 and not stay.is_battery:
                break
    for ahead in range(len(forecasts)):
        position_kw[ahead] = battery.clip(position_kw[ahead], -limit_kw, limit_kw)
        state.outlook[env, _POSITION, ahead] = position_kw[ahead] / limit_kw * (slot < 0)
    _write_outlook(state, env, position_kw if slot < 0 else state.carried[env])
    _observe(state, env, slot, observations[env])


@kernel
def _close_gate(state: State, env: int, metrics: Any) -> None:
    constants, bids_kw = state.constants[0], state.carried[env]
    for slot in range(len(bids_kw)):
        action, position_kw = (
            state.actions[env, constants.rows + slot],
            state.derived[env, slot, FORECAST_POSITION],
        )
        bids_kw[slot] = market.bid_kw(action, position_kw, constants.grid_limit_kw)
        state.outlook[env, _POSITION, slot] = 0.0
    _write_outlook(state, env, bids_kw)
    for index in range(len(metrics)):
        metrics[index] = 0.0


@kernel
def _settle(
    state: State, env: int, slot: int, charge_kw: float, discharge_kw: float, battery_kw: float
) -> Any:
    """The slot's cost an hour without any overload, its export in kW, and the rates of `METRICS`."""
    now, constants, bid_kw = state.series[env, slot], state.constants[0], state.carried[env, slot]
    storage_kw, grid = battery_kw + charge_kw - discharge_kw, row_in(state.priced_limits, slot, 0)
    position_kw, curtailed_kw, shed_kw, cut_kw = market.settle(now, storage_kw, bid_kw, constants, grid)
    imbalance_kw = abs(position_kw - bid_kw)
    cells_kw = max(battery_kw * constants.battery_efficiency, -battery_kw / constants.battery_efficiency)
    rates = (
        bid_kw * now[DAY_AHEAD],
        (position_kw - bid_kw) * now[REAL_TIME],
        constants.imbalance * imbalance_kw,
        constants.pv_om * (now[PV] - curtailed_kw)
        + (constants.battery_om + constants.battery_degradation) * cells_kw
        + constants.station_om * (charge_kw + discharge_kw),
        constants.curtailment * curtailed_kw,
        constants.voluntary_shed * shed_kw + constants.involuntary_shed * cut_kw,
        0.0,  # overload_cost, which add_to_totals writes
        bid_kw,
        imbalance_kw,
        curtailed_kw,
        shed_kw,
        cut_kw,
    )
    return rates[2] + rates[3] + rates[4] + rates[5] - rates[0] - rates[1], position_kw, rates


@kernel
def _operate(state: State, env: int, slot: int, metrics: Any) -> None:
    station, step_h = state.buses[env, 0], state.constants[0].step_h
    stepping.apply_action(state, env, slot, metrics)
    if state.constants[0].is_priced:  # a vehicle may have left before it said
        _expect_stays(state, env)
    cost, position_kw, rates = _settle(
        state, env, slot, station.charge_kw, station.discharge_kw, metrics[BATTERY] / step_h
    )
    stepping.write_own(metrics, rates, step_h)
    metrics[COST], metrics[GRID] = cost * step_h, -position_kw * step_h
    stepping.add_to_totals(state, env, slot, metrics)


@kernel
def step(env: int, state: State, observations: Any, metrics: Any, slot: int) -> None:
    if slot < 0:
        _close_gate(state, env, metrics[env])
    else:
        _operate(state, env, slot, metrics[env])
    _observe(state, env, slot + 1, observations[env])


@kernel
def port_costs(env: int, state: State, ports: Any, slot: int) -> None:
    station, battery_kw = state.buses[env, 0], stepping.battery_kw_of(state, env, ports)
    cost = _settle(state, env, slot, station.charge_kw, station.discharge_kw, battery_kw)[0]
    for port in ports[env]:
        if port.power_kw != 0:
            charge_kw, discharge_kw, others_kw = stepping.powers_without(state, env, port, battery_kw)
            without = _settle(state, env, slot, charge_kw, discharge_kw, others_kw)[0]
            port.cost = (cost - without) * state.constants[0].step_h
