"""Readers for time series and charging logs, as their publishers or a spreadsheet saved them.

`parsing` turns a file into times and numbers, and `days` cuts those into a site's days. `survey` and
`fetching` serve the `inspect` and `fetch` commands. Of v2xgym, this folder imports only `config`, `errors`
and `paths`.
"""

import importlib
from typing import TYPE_CHECKING, Any

from v2xgym.data.problems import DataWarning

if TYPE_CHECKING:
    from v2xgym.data.series_reader import read_series
    from v2xgym.data.session_reader import read_sessions

__all__ = ["DataWarning", "read_series", "read_sessions"]

# The readers load pandas, which a site without files never needs, so they are imported on first use.
_READERS = {"read_series": "series_reader", "read_sessions": "session_reader"}


def __getattr__(name: str) -> Any:
    if name in _READERS:
        return getattr(importlib.import_module(f"v2xgym.data.{_READERS[name]}"), name)
    raise AttributeError(f"module 'v2xgym.data' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), *_READERS]
