"""The kernel that draws one day of every series, with its forecast."""

import math
from typing import Any

import numpy as np

from v2xgym.compiled.jit import kernel, unsigned
from v2xgym.config.turbine import turbine_kw
from v2xgym.sampling.randomness import normal, random_bits, uniform
from v2xgym.sampling.tables import ADDS, SamplingTables

_turbine_kw = kernel(turbine_kw)


@kernel
def _copy_or_follow(
    spec: Any, tables: SamplingTables, row: int, series: np.ndarray, forecasts: np.ndarray
) -> None:
    column, values, expected = unsigned(spec.column), tables.values[row], tables.forecasts[row]
    if spec.follows == ADDS:
        for slot in range(len(series)):
            series[slot, column] += values[slot]
            forecasts[slot, column] += expected[slot]
    elif spec.follows < 0:
        for slot in range(len(series)):
            series[slot, column], forecasts[slot, column] = values[slot], expected[slot]
        for slot in range(len(series) * (spec.forecast_from >= 0)):
            forecasts[slot, column] = forecasts[slot, spec.forecast_from]
    else:
        _follow(spec, series)
        _follow(spec, forecasts)


@kernel
def _follow(spec: Any, table: np.ndarray) -> None:
    column, follows, towards = unsigned(spec.column), unsigned(spec.follows), unsigned(spec.towards)
    share, margin, offset = spec.share, spec.margin, spec.offset
    for slot in range(len(table)):
        followed = table[slot, follows]
        moved = followed + share * (table[slot, towards] - followed)
        table[slot, column] = moved + margin * abs(followed) + offset


@kernel
def _vary_profile(spec: Any, shape: np.ndarray, key: Any, series: np.ndarray, forecasts: np.ndarray) -> None:
    slots = len(shape)
    bits = random_bits(key, 0)
    level = max(1 + spec.level_sd * normal(bits, 0), 0.05)
    swing = max(1 + spec.swing_sd * normal(bits, 1), 0.0)
    shift = spec.shift_sd_slots * normal(bits, 2)
    whole = math.floor(shift)
    blend = shift - whole
    source = whole % slots
    ripple = normal(bits, 3)
    error = normal(bits, 4)
    renewal = math.sqrt(1 - spec.persistence * spec.persistence)
    for slot in range(slots):
        following = source + 1 if source + 1 < slots else 0
        value = shape[unsigned(source)] + blend * (shape[unsigned(following)] - shape[unsigned(source)])
        source = following
        if spec.ripple_sd or spec.error_sd:
            bits = random_bits(key, slot + 1)
            ripple = spec.persistence * ripple + renewal * normal(bits, 0)
            error = spec.persistence * error + renewal * normal(bits, 1)
        expected = level * (spec.mean + swing * (value - spec.mean)) * max(1 + spec.ripple_sd * ripple, 0.0)
        realised = expected * max(1 + spec.error_sd * error, 0.0)
        forecasts[slot, unsigned(spec.column)] = min(max(expected, spec.low), spec.high)
        series[slot, unsigned(spec.column)] = min(max(realised, spec.low), spec.high)


@kernel
def _add_surprises(spec: Any, step_h: float, key: Any, series: np.ndarray, forecasts: np.ndarray) -> None:
    """Adds unforecast noise and spikes. They scale with the day's mean, so as not to vanish near zero."""
    slots = len(series)
    column = spec.column
    size = 0.0
    for slot in range(slots):
        size += abs(forecasts[slot, column]) / slots
    error_sd = spec.error_sd if spec.follows >= 0 else 0.0
    error = normal(random_bits(key, -1), 0)
    renewal = math.sqrt(1 - spec.persistence * spec.persistence)
    for slot in range(slots):
        error = spec.persistence * error + renewal * normal(random_bits(key, slot + 1), 2)
        surprise = error_sd * error
        bits = random_bits(key, -2 - int(slot * step_h + 1e-9))
        if uniform(bits, 0) < spec.spike_chance:
            surprise += math.copysign(spec.spike_size * math.log(uniform(bits, 1)), uniform(bits, 2) - 0.5)
        series[slot, column] = min(max(series[slot, column] + size * surprise, spec.low), spec.high)


@kernel
def _add_extras(
    has_extras: bool | None, spec: Any, step_h: float, key: Any, series: np.ndarray, forecasts: np.ndarray
) -> None:
    if has_extras is not None:
        if spec.spike_chance > 0 or (spec.follows >= 0 and spec.error_sd > 0):
            _add_surprises(spec, step_h, key, series, forecasts)
        if spec.rated_m_s > 0:
            for table in (series, forecasts):
                for slot in range(len(table)):
                    speed_m_s = table[slot, spec.column]
                    table[slot, spec.column] = _turbine_kw(
                        speed_m_s, spec.rated_kw, spec.cut_in_m_s, spec.rated_m_s, spec.cut_out_m_s
                    )


@kernel
def draw_series(
    tables: SamplingTables,
    has_extras: bool | None,
    key: Any,
    first_day: int,
    day: int,
    series: np.ndarray,
    forecasts: np.ndarray,
) -> None:
    """Writes day `day` of an episode that begins at `first_day` of the files. The arrays hold that day.

    `has_extras` may be None where no series has surprises or a turbine.
    """
    for index in range(len(tables.specs)):
        spec = tables.specs[index]
        series_key = random_bits(key, spec.column + 1)
        if spec.varies:
            _vary_profile(spec, tables.values[spec.row], series_key, series, forecasts)
        else:
            row = spec.row + spec.dated * first_day + spec.by_day * day
            _copy_or_follow(spec, tables, row, series, forecasts)
        _add_extras(has_extras, spec, tables.step_h, series_key, series, forecasts)
