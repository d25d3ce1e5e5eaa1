"""Reads a history: a series that has a row whenever its value changes, and so keeps no step."""

import numpy as np
import pandas as pd

from v2xgym.data.parsing.times.stamps import DAY_S

LONGEST_HOLD_S = DAY_S  # after a longer silence, the logger was probably off


def is_history(wall_s: np.ndarray, values: np.ndarray, time_column: str) -> bool:
    """Whether the clock times are irregular, rather than a step with gaps or with a logger's jitter."""
    times_s = np.unique(wall_s)
    if len(times_s) < 4:
        return False
    if np.median(np.diff(times_s)) >= 270:  # with steps of about five minutes or more, seconds are jitter
        rows = pd.DataFrame({"minute": np.round(wall_s / 60), "time_s": wall_s, "value": values}).dropna()
        if rows.drop_duplicates("time_s").drop_duplicates(["minute", "value"]).duplicated("minute").any():
            return True  # the value changes twice within a minute
        times_s = np.unique(np.round(times_s / 60)) * 60
    steps_s = np.diff(times_s)
    usual_s = np.quantile(steps_s, 0.5, method="lower")
    keeps_a_step = (steps_s == usual_s).mean() >= 0.5 and (steps_s % usual_s == 0).mean() >= 0.9
    # Round times may be those of a step with many gaps, unless the column says that they are changes.
    is_off_the_grid = bool((times_s % 300 != 0).mean() > 0.5)
    return not keeps_a_step and (is_off_the_grid or "changed" in time_column.casefold())


def without_replaced_rows(time_s: np.ndarray, texts: pd.Series) -> np.ndarray:
    """The times, with NaN for each row that another follows within the same second."""
    latest = pd.Series(pd.factorize(texts, sort=True)[0]).groupby(time_s, dropna=False)
    return np.where(latest.transform("max") == latest.obj, time_s, np.nan)


def held_intervals_s(time_s: np.ndarray, side: str, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The start and length of each row: until the next row, or since the previous one if stamps are ends."""
    steps_s = np.diff(time_s)
    usual_s = np.median(steps_s).round() if len(steps_s) else 3600.0
    if side == "end":
        held_s = np.minimum(np.r_[usual_s, steps_s], LONGEST_HOLD_S)
        start_s = time_s - held_s
        span = "since the previous row"
    else:
        held_s = np.minimum(np.r_[steps_s, usual_s], LONGEST_HOLD_S)
        start_s = time_s
        span = "until the next row"
    notes.append(f"the rows keep no step, so each value holds {span}, for at most a day")
    return start_s, held_s
