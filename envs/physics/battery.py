"""The physics of one battery, as a `KNOWN_STAY` record describes it, or of a block of eight."""

from typing import Any

from v2xgym.compiled.jit import kernel
from v2xgym.compiled.lanes import where


@kernel
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@kernel
def stored_kwh(stay: Any, power_kw: float, step_h: float) -> float:
    """Charging at p stores efficiency * p; discharging at p drains p / efficiency."""
    return (max(power_kw, 0.0) * stay.efficiency + min(power_kw, 0.0) * stay.per_efficiency) * step_h


@kernel
def power_to_store(stay: Any, energy_kwh: float, step_h: float) -> float:
    return (max(energy_kwh, 0.0) * stay.per_efficiency + min(energy_kwh, 0.0) * stay.efficiency) / step_h


@kernel
def slots_left(stay: Any, slot: int) -> int:
    """Until the stated departure. A vehicle that has stayed on is expected to leave after this slot."""
    return max(stay.departure - slot, 1)


@kernel
def power_limits(stay: Any, energy_kwh: float, slot: int, rules: Any, may_taper: bool) -> tuple[float, float]:
    """The lowest and highest power in this slot that keep the stored energy within its range.

    With a hard target, the lowest is also enough for full power in the later slots to reach the target.
    Without `may_taper`, the caller knows that no stay tapers, which saves some work.
    """
    floor_kwh, step_h = stay.min_kwh, rules.step_h
    high_kw = clip((stay.max_kwh - energy_kwh) * stay.per_efficiency / step_h, 0.0, stay.max_kw)
    if rules.targets_are_hard:
        later_kwh = stay.efficiency * stay.max_kw * step_h * (stay.departure - slot - 1)
        floor_kwh = max(floor_kwh, stay.target_kwh - later_kwh)
    elif may_taper:
        tapered_kw = clip(stay.taper_kw_per_kwh * (stay.capacity_kwh - energy_kwh), 0.0, high_kw)
        high_kw = where(stay.taper_kw_per_kwh > 0, tapered_kw, high_kw)
    return clip(power_to_store(stay, floor_kwh - energy_kwh, step_h), -stay.max_kw, high_kw), high_kw
