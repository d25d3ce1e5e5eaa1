"""The parts of an observation that every model shares. docs/observations.md defines each feature."""

import math
from typing import Any

import numpy as np

from v2xgym.compiled.jit import kernel, unsigned
from v2xgym.envs.engine.state import FEATURE_LIMIT, HOURS_SCALE, OWN_SITE_FEATURES, State
from v2xgym.envs.physics.battery import clip, slots_left


@kernel
def bounded(value: float) -> float:
    return clip(value, -FEATURE_LIMIT, FEATURE_LIMIT)


@kernel
def price_scale(prices: Any) -> tuple[float, float]:
    """The mean of a day's expected prices, and a unit near their spread that is never zero."""
    mean = square = 0.0
    for slot in range(len(prices)):
        mean += prices[slot] / len(prices)
        square += prices[slot] * prices[slot] / len(prices)
    return mean, math.sqrt(max(square - mean * mean, 0.0)) + 0.05 * abs(mean) + 1e-9


@kernel
def start_observation(state: State, env: int, slot: int, observation: Any) -> bool:
    """Clears the observation, and writes the progress and the outlook. Returns False after the last slot."""
    for index in range(len(observation)):
        observation[index] = 0.0
    slots = state.outlook.shape[2]
    observation[0] = slot / slots
    first, now = np.uint64(state.constants[0].outlook_start), np.uint64(slot)
    for row in range(state.outlook.shape[1]):
        for lead in range(np.uint64(slots - slot)):
            observation[first + np.uint64(row * slots) + lead] = state.outlook[env, row, now + lead]
    return slot < slots


@kernel
def write_outlook(state: State, env: int, slot: int, values: tuple[float, ...]) -> None:
    """Keeps the forecast of that slot for each outlook row, from which later observations are copied."""
    for row in range(len(values)):
        state.outlook[env, row, slot] = bounded(values[row])


@kernel
def scaled_price(state: State, env: int, price: float) -> float:
    """A price per kWh as it is observed: its distance from the day's mean, in the day's price unit."""
    return (price - state.memory[env].price_mean) / state.memory[env].price_unit


@kernel
def observe_present(state: State, observation: Any, values: tuple[float, ...]) -> None:
    """Writes the realised value of the present slot at the start of each outlook row."""
    for row in range(len(values)):
        observation[state.constants[0].outlook_start + row * state.outlook.shape[2]] = bounded(values[row])


@kernel
def observe_site(state: State, env: int, observation: Any, balance_kw: float, own: tuple[float, ...]) -> None:
    """Writes the shared site features, and then the model's `own` in the order of `Model.site_features`.

    `balance_kw` is the total storage power at which the cost of one more kWh jumps.
    """
    for index in range(len(own)):
        observation[OWN_SITE_FEATURES + index] = bounded(own[index])
    memory = state.memory[env]
    observation[1] = bounded(memory.plugged_kw / state.constants[0].rated_kw)
    observation[2] = clip(balance_kw / memory.plugged_kw, -2.0, 2.0) if memory.plugged else 0.0
    observation[3] = bounded(memory.price_mean / memory.price_unit / 4)


@kernel
def compare_prices(state: State, env: int, slot: int, buy: float, sell: float) -> None:
    """Counts, for each possible departure, the slots before it whose price is better than the present one.

    `buy` and `sell` are the present prices per kWh. The counts are of later slots that are cheaper to buy in,
    that pay more for selling, that pay for a kWh bought now, and that refill a kWh sold now at a gain. Each
    takes 16 bits of one integer in `state.counts`, from which `price_ranks` reads them.
    """
    round_trip, counts, prices = state.constants[0].round_trip, state.counts[env], state.prices[env]
    worth_reselling, worth_rebuying = buy / round_trip, sell * round_trip
    # Comparing every slot and summing afterwards lets the comparisons run side by side.
    for later in range(prices.shape[1]):
        counts[later] = (
            int(prices[0, later] < buy)
            + (int(prices[1, later] > sell) << 16)
            + (int(prices[1, later] > worth_reselling) << 32)
            + (int(prices[0, later] < worth_rebuying) << 48)
        )
    packed = 0
    for departure in range(max(slot, 0) + 1, len(counts)):
        counts[departure], packed = packed, packed + counts[departure]


@kernel
def row_start(state: State, stay: Any) -> int:
    constants, row = state.constants[0], stay.port
    if constants.aggregate:
        row = state.buses.shape[1] if stay.is_battery else stay.microgrid
    return constants.ports_start + row * constants.port_width


@kernel
def describe_stay(stay: Any, slot: int, step_h: float) -> tuple[float, float, float, float]:
    """Hours left, and hours of full power to the target, to full and to empty."""
    per_kwh = stay.per_kw * stay.per_efficiency / HOURS_SCALE
    return (
        min(slots_left(stay, slot) * step_h / HOURS_SCALE, FEATURE_LIMIT),
        bounded((stay.target_kwh - stay.energy_kwh) * per_kwh),
        min((stay.max_kwh - stay.energy_kwh) * per_kwh, FEATURE_LIMIT),
        min((stay.energy_kwh - stay.min_kwh) * per_kwh * stay.efficiency * stay.efficiency, FEATURE_LIMIT),
    )


@kernel
def price_ranks(state: State, env: int, stay: Any, slot: int) -> tuple[float, float, float, float]:
    """The features of `PRICE_RANKS`, from what `compare_prices` has counted for this slot."""
    packed = state.counts[env, unsigned(slot + slots_left(stay, slot))]
    per_count = state.constants[0].step_h / HOURS_SCALE
    return (
        (packed & 65535) * per_count,
        (packed >> 16 & 65535) * per_count,
        (packed >> 32 & 65535) * per_count,
        (packed >> 48) * per_count,
    )


def port_observer(own_features: Any) -> Any:
    """Returns the kernel that writes each plugged-in port's row: the shared features, then the model's.

    `own_features(state, env, stay, slot)` is a kernel that returns a tuple of floats. Under aggregate control
    a microgrid's row is the mean over its vehicles, weighted by their power.
    """

    @kernel
    def observe_ports(state: State, env: int, slot: int, observation: Any) -> None:
        constants, memory = state.constants[0], state.memory[env]
        step_h, per_plugged_kw = constants.step_h, 1 / max(memory.plugged_kw, 1e-9)
        is_aggregate, first, width = constants.aggregate, constants.ports_start, constants.port_width
        for place in range(memory.plugged):
            stay = state.stays[env, state.plugged[env, place]]
            kind = (stay.max_kw * per_plugged_kw, 1.0, 1.0 * stay.is_battery)
            feasible = (stay.low_kw * stay.per_kw, stay.high_kw * stay.per_kw)
            features = (
                kind + describe_stay(stay, slot, step_h) + feasible + own_features(state, env, stay, slot)
            )
            start = np.uint64(row_start(state, stay) if is_aggregate else first + stay.port * width)
            if is_aggregate and not stay.is_battery:
                row, weight = observation[start:], stay.max_kw / state.buses[env, stay.microgrid].plugged_kw
                row[0] += features[0]
                for index in range(1, len(features)):
                    row[index] = bounded(row[index] + weight * features[index])
            else:
                for index in range(len(features)):
                    observation[start + np.uint64(index)] = features[index]

    return observe_ports
