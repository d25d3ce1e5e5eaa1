"""The potential of the shaped reward: what each plugged-in stay can still earn if it plans alone."""

import math
from typing import Any

import numpy as np

from v2xgym.compiled.jit import standalone
from v2xgym.envs.engine.state import State
from v2xgym.envs.physics.presence import stay_at

_LEAVES_PER_HOUR = 0.05  # where targets are priced, the assumed chance that a vehicle leaves unannounced
_HARD_TARGET_PRICES = 10.0  # a hard target is valued as if a missing kWh cost this many typical prices
_MOST_LEVELS = 512


@standalone
def stay_values(state: State, slot: int, squared_miss_price: float, whole_slots: bool) -> np.ndarray:
    """(2, envs): the value of the stays that were plugged in a slot ago, and that of all plugged in now."""
    values, scratch = np.zeros((2, len(state.stays))), np.empty((3, 2 * _MOST_LEVELS + 3))
    rules = state.constants[0]
    for env in range(len(state.stays) if slot < state.prices.shape[2] else 0):
        memory = state.memory[env]
        hard_price = _HARD_TARGET_PRICES * (abs(memory.price_mean) + memory.price_unit)
        miss_prices = (hard_price if rules.targets_are_hard else rules.unmet_price, squared_miss_price)
        for place in range(memory.plugged):
            stay = stay_at(state, env, place)
            value = _value(stay, slot, state.prices[env], rules, miss_prices, whole_slots, scratch)
            values[0, env] += value * (stay.arrival < slot)
            values[1, env] += value
    return values


@standalone
def _value(
    stay: Any,
    slot: int,
    prices: np.ndarray,
    rules: Any,
    miss_prices: tuple[float, float],
    whole_slots: bool,
    scratch: np.ndarray,
) -> float:
    """Dynamic programming at the expected prices, over energy levels that lie one slot's charge apart."""
    slots = min(max(stay.departure - slot, 1), prices.shape[1] - slot, round(24 / rules.step_h))
    level_kwh = stay.efficiency * stay.max_kw * rules.step_h
    # Where any power may be chosen, a level lies on the target, and the present energy is interpolated.
    anchor_kwh = stay.energy_kwh if whole_slots else stay.target_kwh
    now = (stay.energy_kwh - anchor_kwh) / level_kwh
    rounding, reach = 1e-9 if whole_slots else 0.5, min(slots, _MOST_LEVELS)
    lowest = min(math.ceil((stay.min_kwh - anchor_kwh) / level_kwh - rounding), math.floor(now))
    highest = max(math.floor((stay.max_kwh - anchor_kwh) / level_kwh + rounding), math.ceil(now))
    lowest, highest = max(lowest, math.floor(now) - reach), min(highest, math.ceil(now) + reach)
    count, on_leaving, later, present = highest - lowest + 1, scratch[0], scratch[1], scratch[2]
    for level in range(count):
        miss_kwh = stay.target_kwh - anchor_kwh - (lowest + level) * level_kwh
        later[level] = on_leaving[level] = -miss_prices[0] * max(miss_kwh, 0.0) - miss_prices[1] * miss_kwh**2
    leaves = _LEAVES_PER_HOUR * rules.step_h * (rules.is_priced and not stay.is_battery)
    for ahead in range(slot + slots - 1, slot - 1, -1):
        cost = prices[0, ahead] * level_kwh / stay.efficiency
        gain = (prices[1, ahead] - rules.wear_price) * level_kwh * stay.efficiency
        for level in range(count):
            later[level] += leaves * (on_leaving[level] - later[level])
            present[level] = later[level]
        for level in range(count - 1):
            present[level] = max(present[level], later[level + 1] - cost)
        for level in range(0 if stay.is_charge_only else count - 1):
            present[level + 1] = max(present[level + 1], later[level] + gain)
        later, present = present, later
    below, above = math.floor(now) - lowest, math.ceil(now) - lowest
    return float(later[below] + (now - math.floor(now)) * (later[above] - later[below]))
