"""Fills in what a log's drivers left unstated, without reading any session's real end or energy."""

import numpy as np
import pandas as pd

from v2xgym.data.days.requests import LogRequest
from v2xgym.data.parsing.times.stamps import DAY_S
from v2xgym.data.problems import Notes

_FALLBACK_STAY_H = 8.0


def with_assumed_statements(
    sessions: pd.DataFrame, request: LogRequest, training_start_s: np.ndarray
) -> tuple[pd.DataFrame, list[str]]:
    """Gives each driver who stated nothing the median statement of the training days, and notes that.

    The result has `stated_departure` and `stated_kwh` only where the log has them and the site uses them.
    """
    found = [one for one in request.statements if f"stated {one}" in sessions.attrs["columns"]]
    absent = [one for one in request.statements if one not in found]
    notes = Notes(f"the log has no stated {one}, so the real one is known on arrival" for one in absent)
    filled = sessions.drop(columns=["stated_departure", "stated_kwh"], errors="ignore")
    # A session is a training one if it begins within 24 hours of the latest start of a training day.
    starts_before = np.searchsorted(training_start_s, sessions["arrival"], "right")
    is_training = sessions["arrival"] < np.r_[-np.inf, training_start_s][starts_before] + DAY_S

    def completed(stated: pd.Series, fallback: float, name: str, unit: str) -> pd.Series:
        known = stated[is_training].dropna()
        usual = known.median() if len(known) else fallback
        origin = "the median stated on training days" if len(known) else "as no training day states one"
        remark = f"sessions with no stated {name}, given {usual:.3g} {unit}, {origin}"
        notes.add_count(remark, stated.isna().sum())
        return stated.fillna(usual)

    if "departure" in found:
        stay_h = (sessions["stated_departure"] - sessions["arrival"]) / 3600
        stay_s = (3600 * completed(stay_h, _FALLBACK_STAY_H, "departure", "h")).round()
        filled["stated_departure"] = sessions["arrival"] + stay_s
    if "energy" in found:
        battery_kwh = request.capacity_kwh * (request.soc_max - request.soc_min) / request.efficiency
        filled["stated_kwh"] = completed(sessions["stated_kwh"], battery_kwh, "energy", "kWh")
        notes.append("drivers' stated energy hides their real need, so these vehicles never discharge")
    return filled, notes
