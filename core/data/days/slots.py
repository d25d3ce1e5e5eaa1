"""Resamples a series onto the slots of whole days, and forecasts each day from earlier ones."""

from dataclasses import dataclass, replace

import numpy as np

from v2xgym.data.parsing.times.stamps import DAY_S

_DAYS_AVERAGED = 5
_DAYS_SEARCHED = 28


@dataclass(frozen=True)
class Steps:
    """A step function: each value holds from its start to its end. Between rows it may be unknown."""

    start_s: np.ndarray
    end_s: np.ndarray
    values: np.ndarray

    def holding_gaps(self, max_gap_s: float, file_end_s: float) -> "Steps":
        """Fills each gap of up to `max_gap_s` with the value before it, so that no later value is used."""
        next_s = np.r_[self.start_s[1:], file_end_s]
        return replace(self, end_s=np.where(next_s - self.end_s <= max_gap_s, next_s, self.end_s))

    def covered_s(self, day_start_s: np.ndarray) -> np.ndarray:
        """For how many seconds of each day a value is known."""
        ones = np.ones(len(self.values))
        return self._integral(ones, day_start_s + DAY_S) - self._integral(ones, day_start_s)

    def slot_means(self, day_start_s: np.ndarray, step_s: int) -> np.ndarray:
        """The mean over the time of each slot, as (days, slots). A power thus keeps its energy."""
        edges_s = day_start_s[:, None] + np.arange(0, DAY_S + 1, step_s)
        means = np.diff(self._integral(self.values, edges_s), axis=1) / step_s
        rows = self._rows(edges_s[:, :-1])
        # A slot within one row takes its value as it is, without the rounding of a long sum.
        return np.where(edges_s[:, 1:] <= self.end_s[rows], self.values[rows], means)

    def last_before(self, time_s: float) -> float:
        row = np.searchsorted(self.start_s, time_s) - 1
        return float(self.values[row]) if row >= 0 else 0.0

    def _rows(self, times_s: np.ndarray) -> np.ndarray:
        return np.maximum(np.searchsorted(self.start_s, times_s, side="right") - 1, 0)

    def _integral(self, values: np.ndarray, times_s: np.ndarray) -> np.ndarray:
        lengths_s = self.end_s - self.start_s
        before = np.r_[0, np.cumsum(values * lengths_s)]
        rows = self._rows(times_s)
        return before[rows] + values[rows] * np.clip(times_s - self.start_s[rows], 0, lengths_s[rows])


def forecast_from_past(
    steps: Steps, means: np.ndarray, day_start_s: np.ndarray, is_weekday: np.ndarray, is_test: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Forecasts each slot as its mean over the latest days of the same kind, working day or weekend.

    Returns:
        The forecasts as (days, slots), and whether each day had an earlier day to use.
    """
    forecasts = np.empty_like(means)
    has_past = np.zeros(len(means), bool)
    firsts = np.searchsorted(day_start_s, day_start_s - _DAYS_SEARCHED * DAY_S)
    # Only days that have ended count, as the 24 hours from a short day's start reach into the next day.
    stops = np.searchsorted(day_start_s + DAY_S, day_start_s, side="right")
    for day, (first, stop) in enumerate(zip(firsts, stops, strict=True)):
        past = np.arange(first, stop)
        past = past[is_test[day] | ~is_test[past]]  # training sees nothing of the held-out days
        has_past[day] = len(past) > 0
        alike = past[is_weekday[past] == is_weekday[day]]
        used = (alike if len(alike) else past)[-_DAYS_AVERAGED:]
        forecasts[day] = means[used].mean(axis=0) if len(used) else steps.last_before(day_start_s[day])
    return forecasts, has_past
