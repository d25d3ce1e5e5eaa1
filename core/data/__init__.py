"""Readers for time series and charging logs, as their publishers or a spreadsheet saved them."""

from v2xgym.data.problems import DataWarning
from v2xgym.data.series import read_series
from v2xgym.data.sessions import read_sessions

__all__ = ["DataWarning", "read_series", "read_sessions"]
