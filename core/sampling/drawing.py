"""The kernel that draws a day: every series, its forecast, and every stay.

Random numbers are a pure function of the day's key and a position, so a day does not depend on the batch
that it is drawn in, and a change to one series leaves the others as they were.
"""

import math
from statistics import NormalDist
from typing import Any, NamedTuple

import numba
import numpy as np

from v2xgym.config.distributions import QUANTILES
from v2xgym.config.turbine import turbine_kw
from v2xgym.jit import BatchLoop, kernel
from v2xgym.sampling.stays import FULL, settle_stay

_FLOATS = (
    "share margin offset level_sd swing_sd shift_sd_slots ripple_sd error_sd persistence spike_chance "
    "spike_size low high mean rated_kw cut_in_m_s rated_m_s cut_out_m_s"
)
# How one series is drawn: its row of values, or the columns that it follows, and its noise.
SERIES_SPEC = np.dtype(
    [(name, np.int64) for name in ("column", "row", "dated", "follows", "towards", "forecast_from", "varies")]
    + [(name, np.float64) for name in _FLOATS.split()]
)
# The rows of a drawn fleet's quantile table.
ARRIVAL, DEPARTURE, SOC_ARRIVAL, SOC_TARGET, DISTANCE, LEAVE, DURATION, ERRAND_KM, CAPACITY, RANGE = range(10)
FLEET = np.dtype(
    [("models", np.int64), ("arrival_is_drawn", np.int64), ("target_is_drawn", np.int64)]
    + [(name, np.float64) for name in ("arrival_per_departure", "mean_departure_h", "errand_share")]
)
_SHORTEST_STAY_H = 1.0
_NORMAL = np.array([NormalDist().inv_cdf((index + 0.5) / 4096) for index in range(4096)])
_turbine_kw = numba.njit(forceinline=True)(turbine_kw)


class SamplingTables(NamedTuple):
    """A config as the arrays from which its days are drawn."""

    specs: np.ndarray  # SERIES_SPEC, each after those that it follows
    values: np.ndarray  # (rows, slots)
    forecasts: np.ndarray  # (rows, slots)
    bookings: np.ndarray  # (dates or 1, stays) BOOKING
    fleets: np.ndarray  # FLEET
    quantiles: np.ndarray  # (fleets, 10, QUANTILES)
    step_h: float
    targets_are_hard: bool


class DrawnDays(NamedTuple):
    """The arrays that the kernel writes each environment's day to."""

    series: np.ndarray  # (envs, slots, columns), as realised
    forecasts: np.ndarray  # (envs, slots, columns)
    stays: np.ndarray  # (envs, stays) STAY


@kernel
def _bits(key: Any, position: int) -> Any:
    """SplitMix64 (Steele, Lea and Flood 2014)."""
    bits = key + np.uint64(position) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def _normal(bits: Any, part: int) -> float:
    return _NORMAL[(bits >> np.uint64(12 * part)) & np.uint64(4095)]


@kernel
def _uniform(bits: Any, part: int) -> float:
    return (((bits >> np.uint64(16 * part)) & np.uint64(65535)) + 0.5) / 65536


@kernel
def _quantile(table: np.ndarray, row: int, bits: Any) -> float:
    return table[row, (bits >> np.uint64(10 * (row % 5))) & np.uint64(QUANTILES - 1)]


@kernel
def _copy_or_follow(
    spec: Any, tables: SamplingTables, date: int, series: np.ndarray, forecasts: np.ndarray
) -> None:
    column, row = spec.column, spec.row + spec.dated * date
    for slot in range(len(series)):
        if spec.follows < 0:
            series[slot, column], forecasts[slot, column] = (
                tables.values[row, slot],
                tables.forecasts[row, slot],
            )
            if spec.forecast_from >= 0:
                forecasts[slot, column] = forecasts[slot, spec.forecast_from]
        else:
            for table in (series, forecasts):
                first, second = table[slot, spec.follows], table[slot, spec.towards]
                table[slot, column] = (
                    first + spec.share * (second - first) + spec.margin * abs(first) + spec.offset
                )


@kernel
def _vary_profile(spec: Any, shape: np.ndarray, key: Any, series: np.ndarray, forecasts: np.ndarray) -> None:
    slots, bits = len(shape), _bits(key, 0)
    level = max(1 + spec.level_sd * _normal(bits, 0), 0.05)
    swing = max(1 + spec.swing_sd * _normal(bits, 1), 0.0)
    shift = spec.shift_sd_slots * _normal(bits, 2)
    whole = math.floor(shift)
    blend, source = shift - whole, whole % slots
    ripple, error, renewal = _normal(bits, 3), _normal(bits, 4), math.sqrt(1 - spec.persistence**2)
    for slot in range(slots):
        following = source + 1 if source + 1 < slots else 0
        value = shape[source] + blend * (shape[following] - shape[source])
        source, bits = following, _bits(key, slot + 1)
        ripple = spec.persistence * ripple + renewal * _normal(bits, 0)
        error = spec.persistence * error + renewal * _normal(bits, 1)
        expected = level * (spec.mean + swing * (value - spec.mean)) * max(1 + spec.ripple_sd * ripple, 0.0)
        realised = expected * max(1 + spec.error_sd * error, 0.0)
        forecasts[slot, spec.column] = min(max(expected, spec.low), spec.high)
        series[slot, spec.column] = min(max(realised, spec.low), spec.high)


@kernel
def _add_surprises(spec: Any, step_h: float, key: Any, series: np.ndarray, forecasts: np.ndarray) -> None:
    """Adds unforecast noise and spikes. They scale with the day's mean, so as not to vanish near zero."""
    slots, column, size = len(series), spec.column, 0.0
    for slot in range(slots):
        size += abs(forecasts[slot, column]) / slots
    error_sd = spec.error_sd if spec.follows >= 0 else 0.0
    error, renewal = _normal(_bits(key, -1), 0), math.sqrt(1 - spec.persistence**2)
    for slot in range(slots):
        error = spec.persistence * error + renewal * _normal(_bits(key, slot + 1), 2)
        surprise, bits = error_sd * error, _bits(key, -2 - int(slot * step_h + 1e-9))
        if _uniform(bits, 0) < spec.spike_chance:
            surprise += math.copysign(spec.spike_size * math.log(_uniform(bits, 1)), _uniform(bits, 2) - 0.5)
        series[slot, column] = min(max(series[slot, column] + size * surprise, spec.low), spec.high)


@kernel
def _draw_stay(stay: Any, booking: Any, tables: SamplingTables, key: Any, left_with_kwh: float) -> None:
    fleet, table = tables.fleets[booking.microgrid], tables.quantiles[booking.microgrid]
    bits = _bits(key, 2 * booking.port)
    more_bits = _bits(key, 2 * booking.port + 1)
    model = np.int64(_uniform(more_bits, 3) * fleet.models)
    capacity_kwh, range_km = table[CAPACITY, model], table[RANGE, model]
    departure_h = _quantile(table, DEPARTURE, bits)
    arrival_h = _quantile(table, ARRIVAL, bits) + fleet.arrival_per_departure * (
        departure_h - fleet.mean_departure_h
    )
    arrival_h = (
        math.ceil(min(max(arrival_h, 0.0), 24 - _SHORTEST_STAY_H) / tables.step_h - 1e-9) * tables.step_h
    )
    departure_h = min(max(departure_h, arrival_h + _SHORTEST_STAY_H), 24.0)
    soc_arrival, soc_target = _quantile(table, SOC_ARRIVAL, bits), _quantile(table, SOC_TARGET, bits)
    drive = _quantile(table, DISTANCE, bits) / range_km
    soc_arrival = min(max(soc_arrival if fleet.arrival_is_drawn else soc_target - drive, 0.0), 1.0)
    soc_target = min(max(soc_target if fleet.target_is_drawn else booking.soc_min + drive, 0.0), 1.0)
    arrival_kwh, has_errand = soc_arrival * capacity_kwh, False
    if _uniform(more_bits, 2) < fleet.errand_share:
        leave_h = _quantile(table, LEAVE, more_bits)
        return_h = leave_h + max(_quantile(table, DURATION, more_bits), 0.0)
        has_errand = arrival_h < leave_h and return_h < departure_h
        if has_errand and booking.after_trip:
            errand_kwh = max(_quantile(table, ERRAND_KM, more_bits), 0.0) / range_km * capacity_kwh
            arrival_h, arrival_kwh = return_h, max(left_with_kwh - errand_kwh, 0.0)
        elif has_errand:
            departure_h, soc_target = leave_h, FULL
    settle_stay(stay, booking, arrival_h, departure_h, capacity_kwh, arrival_kwh, soc_target, tables)
    if booking.after_trip and not has_errand:
        stay.port = -1


@kernel
def _draw_day(env: int, tables: SamplingTables, days: DrawnDays, picks: np.ndarray, _: int) -> None:
    key, date = _bits(picks[env, 0], picks[env, 1]), int(np.int64(picks[env, 2]))
    series, forecasts = days.series[env], days.forecasts[env]
    for index in range(len(tables.specs)):
        spec = tables.specs[index]
        series_key = _bits(key, spec.column + 1)
        if spec.varies:
            _vary_profile(spec, tables.values[spec.row], series_key, series, forecasts)
        else:
            _copy_or_follow(spec, tables, date, series, forecasts)
        if spec.spike_chance > 0 or (spec.follows >= 0 and spec.error_sd > 0):
            _add_surprises(spec, tables.step_h, series_key, series, forecasts)
        if spec.rated_m_s > 0:
            for table in (series, forecasts):
                for slot in range(len(table)):
                    table[slot, spec.column] = _turbine_kw(
                        table[slot, spec.column],
                        spec.rated_kw,
                        spec.cut_in_m_s,
                        spec.rated_m_s,
                        spec.cut_out_m_s,
                    )
    bookings, fleet_key, left_with_kwh = (
        tables.bookings[min(date, len(tables.bookings) - 1)],
        _bits(key, 0),
        0.0,
    )
    for index in range(len(bookings)):
        booking, stay = bookings[index], days.stays[env, index]
        if booking.is_drawn:
            _draw_stay(stay, booking, tables, fleet_key, left_with_kwh)
        else:
            arrival_kwh = booking.soc_arrival * booking.capacity_kwh
            if booking.after_trip:
                arrival_kwh = max(left_with_kwh - booking.trip_kwh, 0.0)
            settle_stay(
                stay,
                booking,
                booking.arrival_h,
                booking.departure_h,
                booking.capacity_kwh,
                arrival_kwh,
                booking.soc_target,
                tables,
            )
        left_with_kwh = stay.target_kwh
    for index in range(len(bookings), days.stays.shape[1]):  # rows that an edited episode has added
        days.stays[env, index].port = -1


draw_days = BatchLoop(_draw_day)
