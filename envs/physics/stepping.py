"""The two ends of every model's `step` kernel. Between them, the model settles the slot."""

from typing import Any

from v2xgym.compiled.jit import kernel
from v2xgym.envs.engine.state import COST, GRID, OWN_METRICS, STORAGE_COSTS, State
from v2xgym.envs.physics import fuses, storage


@kernel
def apply_action(state: State, env: int, slot: int, metrics: Any) -> None:
    """Moves the action into the batteries' ranges and the hard limits, and plays it for one slot.

    It writes the storage's own `metrics`, and leaves each microgrid's powers in `state.buses[env]`.
    """
    storage.fetch_next(state, env, slot)
    storage.set_powers(state, env, slot)
    _keep(state.hard_limits, state, env, slot)
    storage.store(state, env, slot, metrics)


@kernel
def _keep(hard_limits: Any, state: State, env: int, slot: int) -> None:
    if hard_limits is not None:
        fuses.keep_hard_limits(state.least_kw, state, env, slot)


@kernel
def _pay_for(priced_limits: Any, state: State, env: int, slot: int, metrics: Any) -> None:
    if priced_limits is not None:
        rules, (overload_kwh, cost) = state.constants[0], fuses.overload(state, env, slot, metrics)
        metrics[rules.overload_kwh_metric], metrics[rules.overload_cost_metric] = overload_kwh, cost
        metrics[COST] += cost


@kernel
def write_own(metrics: Any, values: tuple[float, ...], factor: float) -> None:
    """Writes a model's own metrics in the order of `Model.metrics`, each times `factor`."""
    for index in range(len(values)):
        metrics[OWN_METRICS + index] = values[index] * factor


@kernel
def add_to_totals(state: State, env: int, slot: int, metrics: Any) -> None:
    """Adds the costs of overloads, unmet energy and wear to the slot's, and its `metrics` to the day's."""
    rules, totals, count = state.constants[0], state.totals[env], len(metrics)
    _pay_for(state.priced_limits, state, env, slot, metrics)
    if rules.has_storage_costs:
        for index in range(count - len(STORAGE_COSTS), count):
            metrics[COST] += metrics[index]
    for index in range(count):
        totals[index] += metrics[index]
    totals[count] = max(totals[count], abs(metrics[GRID]) / rules.step_h)


@kernel
def battery_kw_of(state: State, env: int, ports: Any) -> float:
    """The stationary battery's power in the slot just played, from the records that `port_costs` gets."""
    last = ports[env, ports.shape[1] - 1]
    return last.power_kw if last.stay >= 0 and state.stays[env, last.stay].is_battery else 0.0


@kernel
def powers_without(state: State, env: int, port: Any, battery_kw: float) -> tuple[float, float, float]:
    """The charging, the discharging and the battery's power of a site with one bus, had this port idled."""
    bus = state.buses[env, 0]
    if state.stays[env, port.stay].is_battery:
        return bus.charge_kw, bus.discharge_kw, 0.0
    return bus.charge_kw - max(port.power_kw, 0.0), bus.discharge_kw - max(-port.power_kw, 0.0), battery_kw
