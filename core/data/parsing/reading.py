"""A series as it was read from a file."""

from dataclasses import dataclass

import numpy as np

from v2xgym.data.parsing.times.intervals import usual_step_s


@dataclass(frozen=True)
class Reading:
    """A series in time order, and what was understood of it."""

    start_s: np.ndarray  # since 1970, UTC
    length_s: np.ndarray
    values: np.ndarray
    column: str
    time_columns: tuple[str, ...]
    unit: str | None  # as the file states it
    timezone: str | None  # None where the rows mark their offsets
    stamps: str
    is_history: bool  # the rows keep no step
    notes: tuple[str, ...]

    @property
    def step_s(self) -> float:
        return float(np.median(self.length_s)) if self.is_history else usual_step_s(self.start_s)
