"""The parts of an observation that every model shares. docs/observations.md defines each feature."""

import math
from typing import Any

import numpy as np

from v2xgym.compiled.blocks import BLOCK, write_columns, write_rows
from v2xgym.compiled.jit import copy_entries, fill_with_zeros, kernel, unsigned
from v2xgym.compiled.lanes import gather, lane, load, running_total, spread_whole, store, where
from v2xgym.envs.engine.state import FEATURE_LIMIT, HOURS_SCALE, OWN_SITE_FEATURES, State
from v2xgym.envs.interfaces.packing import NUMBER, block_start
from v2xgym.envs.physics import storage
from v2xgym.envs.physics.battery import clip, slots_left
from v2xgym.envs.physics.presence import blocks_in_use, stay_at, stays_in

_LANE_NUMBERS = np.arange(BLOCK, dtype=np.int32)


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
    """Opens the slot, clears the observation, and writes the progress and the outlook.

    Returns False after the last slot.
    """
    slots = state.outlook.shape[2]
    if slot < slots:  # this comes first, since its reads would have to wait for the observation to be cleared
        storage.open_slot(state, env, slot)
    constants = state.constants[0]
    fill_with_zeros(observation[: constants.ports_start + 1] if constants.packs_ports else observation)
    slot = max(slot, 0)
    observation[0] = slot / slots
    for row in range(state.outlook.shape[1]):
        first = constants.outlook_start + row * slots
        copy_entries(observation, first, state.outlook[env], row * slots + slot, slots - slot)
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
    if state.memory[env].plugged == 0:
        return
    round_trip, counts, prices = state.constants[0].round_trip, state.counts[env], state.prices[env]
    worth_reselling, worth_rebuying = buy / round_trip, sell * round_trip
    earlier = 0
    for first in range(slot // BLOCK * BLOCK, prices.shape[1], BLOCK):  # a day is a whole number of blocks
        buy_prices, sell_prices = load(prices, first), load(prices, prices.shape[1] + first)
        flags = (
            buy_prices < buy,
            sell_prices > sell,
            sell_prices > worth_reselling,
            buy_prices < worth_rebuying,
        )
        ones = spread_whole(0)
        for index in range(len(flags)):
            ones += where(flags[index], spread_whole(1 << 16 * index), 0)
        packed = running_total(where(first + load(_LANE_NUMBERS, 0) > slot, ones, 0))
        store(counts, first + 1, earlier + packed)
        earlier += lane(packed, BLOCK - 1)


@kernel
def row_start(state: State, stay: Any) -> int:
    constants, row = state.constants[0], stay.port
    if constants.aggregate:
        row = where(stay.is_battery, state.buses.shape[1], stay.microgrid)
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
def price_ranks(state: State, env: int, stays: Any, slot: int) -> tuple[Any, Any, Any, Any]:
    """The features of `PRICE_RANKS`, from what `compare_prices` has counted for this slot."""
    packed = gather(state.counts[env], slot + slots_left(stays, slot))
    per_count = state.constants[0].step_h / HOURS_SCALE
    return (
        (packed & 65535) * per_count,
        (packed >> 16 & 65535) * per_count,
        (packed >> 32 & 65535) * per_count,
        (packed >> 48 & 65535) * per_count,
    )


@kernel
def _add_to_means(state: State, env: int, block: int, width: int, observation: Any) -> None:
    """Adds a block's rows, from `state.port_rows`, to those of their microgrids or of the battery."""
    for place in range(BLOCK * block, min(BLOCK * (block + 1), state.memory[env].plugged)):
        stay, first = stay_at(state, env, place), place % BLOCK * state.constants[0].port_width
        weight = (
            1.0 if stay.is_battery else stay.max_kw / state.buses[env, unsigned(stay.microgrid)].plugged_kw
        )
        start = row_start(state, stay)
        observation[unsigned(start)] += state.port_rows[env, unsigned(first)]
        for index in range(1, width):
            own = weight * state.port_rows[env, unsigned(first + index)]
            observation[unsigned(start + index)] = bounded(observation[unsigned(start + index)] + own)


@kernel
def _write_ports(port_rows: Any, state: State, env: int, block: int, features: Any, observation: Any) -> None:
    constants, count = state.constants[0], state.memory[env].plugged - BLOCK * block
    ports = stays_in(state, env, block).port
    if port_rows is not None:
        write_rows(port_rows[env], load(_LANE_NUMBERS, 0) * constants.port_width, count, features)
        _add_to_means(state, env, block, len(features), observation)
    elif constants.packs_ports:
        start = block_start(constants.ports_start, constants.port_width, block)
        write_columns(observation, start + BLOCK * NUMBER, (ports, *features))
        observation[unsigned(constants.ports_start)] = state.memory[env].plugged
    else:
        write_rows(observation, constants.ports_start + ports * constants.port_width, count, features)


def port_observer(own_features: Any) -> Any:
    """Returns the kernel that writes each plugged-in port's row: the shared features, then the model's.

    `own_features(state, env, stays, slot)` is a kernel that returns a tuple of lanes for a block of stays.
    Under aggregate control a microgrid's row is the mean over its vehicles, weighted by their power.
    """

    @kernel
    def observe_ports(state: State, env: int, slot: int, observation: Any) -> None:
        constants, memory = state.constants[0], state.memory[env]
        step_h, per_plugged_kw = constants.step_h, 1 / max(memory.plugged_kw, 1e-9)
        for block in range(blocks_in_use(state, env)):
            stays = stays_in(state, env, block)
            kind = (stays.max_kw * per_plugged_kw, 1.0, stays.is_battery)
            feasible = (stays.low_kw * stays.per_kw, stays.high_kw * stays.per_kw)
            features = (
                kind + describe_stay(stays, slot, step_h) + feasible + own_features(state, env, stays, slot)
            )
            _write_ports(state.port_rows, state, env, block, features, observation)

    return observe_ports
