"""When a vehicle whose driver cannot be trusted is likely to leave, as a straight line through past stays."""

import math
from typing import Any

import numpy as np

from v2xgym.compiled.jit import kernel
from v2xgym.envs.engine.site import Site
from v2xgym.envs.engine.state import HOURS_SCALE
from v2xgym.envs.engine.typical_days import fleets_that_repeat
from v2xgym.sampling.stays import ASSUMED_DEPARTURE_SD_H

_LEAST_STAYS = 30  # to fit a slope to


def fit_departures(site: Site, stays: np.ndarray) -> dict[str, float]:
    """The real departure as `departure_offset` plus `departure_slope` times the stated one, and its spread.

    The spread is 0 where no driver states a departure. Times are in the observation's unit.
    """
    config, stays = site.config, stays[stays["stated_departure"] > 0]
    spread = ASSUMED_DEPARTURE_SD_H / HOURS_SCALE if len(stays) else 0.0
    # Where these are the very stays that will come, their real departures are the future.
    is_repeated = fleets_that_repeat(site)
    stays, step = stays[~is_repeated[stays["microgrid"]]], config.step_h / HOURS_SCALE
    if not len(stays):
        return {"departure_offset": 0.0, "departure_slope": 1.0, "departure_spread": spread}
    stated, real, slope = step * stays["stated_departure"], step * stays["departure"], 1.0
    if len(stays) >= _LEAST_STAYS and np.ptp(stated) and config.length_days == 1:
        slope = float(np.clip(np.polyfit(stated, real, 1)[0], 0, 1))
    errors = real - slope * stated
    return {
        "departure_offset": float(errors.mean()),
        "departure_slope": slope,
        "departure_spread": max(float(errors.std()), step / 2),
    }


@kernel
def expected_time_left(facts: Any, now: float, stated_time_left: float) -> float:
    """About the mean of a normal distribution that is cut off at the present."""
    left = facts.departure_offset + facts.departure_slope * (now + stated_time_left) - now
    return (left + math.sqrt(left * left + 2.5 * facts.departure_spread**2)) / 2


@kernel
def chance_gone(facts: Any, after_expected: float) -> float:
    """About the normal distribution function."""
    tail = 0.5 * max(1 - abs(after_expected) / (3 * facts.departure_spread), 0.0) ** 3
    return tail if after_expected < 0 else 1 - tail
