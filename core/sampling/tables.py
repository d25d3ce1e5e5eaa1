"""The arrays that the drawing kernel reads, and those that it writes."""

from typing import NamedTuple

import numpy as np

_FLOATS = (
    "share margin offset level_sd swing_sd shift_sd_slots ripple_sd error_sd persistence spike_chance "
    "spike_size low high mean rated_kw cut_in_m_s rated_m_s cut_out_m_s"
)
# How one series is drawn: its row of values, or the columns that it follows, and its noise.
SERIES_SPEC = np.dtype(
    [
        (name, np.int64)
        for name in ("column", "row", "dated", "by_day", "follows", "towards", "forecast_from", "varies")
    ]
    + [(name, np.float64) for name in _FLOATS.split()]
)
ADDS = -2  # as `follows`: the row is a later term of a sum, and is added to what its column holds

# The rows of a fleet's quantile table. Those from CAPACITY on are plain lists, by vehicle model or by day.
ARRIVAL, DEPARTURE, SOC_ARRIVAL, SOC_TARGET, DISTANCE, LEAVE, DURATION, ERRAND_KM = range(8)
STAY_H, NEED_KWH, DEPARTURE_ERROR, KWH_RATIO = range(8, 12)
CAPACITY, RANGE, DAILY_ARRIVALS = range(12, 15)
FLEET = np.dtype(
    [(name, np.int64) for name in ("models", "arrival_is_drawn", "target_is_drawn", "ports", "rows")]
    + [(name, np.int64) for name in ("states_departure", "states_kwh")]
    + [(name, np.float64) for name in ("arrival_per_departure", "mean_departure_h", "errand_share")]
    + [(name, np.float64) for name in ("stay_per_arrival", "mean_arrival_h")]
)


class SamplingTables(NamedTuple):
    """A config as the arrays from which its episodes are drawn."""

    specs: np.ndarray  # SERIES_SPEC, each after those that it follows
    values: np.ndarray  # (rows, slots of one day)
    forecasts: np.ndarray  # (rows, slots of one day)
    bookings: np.ndarray  # (first dates or 1, stays) BOOKING
    turned_away: np.ndarray  # (first dates or 1,): the logged vehicles that found no free port
    fleets: np.ndarray  # FLEET
    quantiles: np.ndarray  # (fleets, rows, QUANTILES)
    first_days: np.ndarray  # (first dates or 1,): where each first date is among the files' days
    days: int  # of an episode
    step_h: float
    targets_are_hard: bool


class DrawnDays(NamedTuple):
    """The arrays that the kernel writes each environment's episode to."""

    series: np.ndarray  # (envs, slots, columns), as realised
    forecasts: np.ndarray  # (envs, slots, columns)
    stays: np.ndarray  # (envs, stays) STAY_FACTS
    turned_away: np.ndarray  # (envs,)
    free_from_h: np.ndarray  # (envs, ports): scratch for finding a free port
