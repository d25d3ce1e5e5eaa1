"""The summary observation: totals and means over the vehicles, in place of a row for each port.

docs/interfaces.md defines each feature.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from v2xgym.compiled.jit import BatchLoop, kernel
from v2xgym.envs.engine.state import HOURS_SCALE, OWN_PORT_FEATURES
from v2xgym.envs.interfaces.layout import (
    HIGH,
    HOURS_LEFT,
    IS_BATTERY,
    LOW,
    NEED,
    PLUGGED,
    PLUGGED_SHARE,
    ROOM_DOWN,
    ROOM_UP,
    SHARE,
    Layout,
)
from v2xgym.envs.interfaces.observing import bounded

_LAXITIES_H = (0, 1, 2, 4)
_TOTALS = (
    *("least_power", "most_power", "steady_power", "total_need", "total_room_up", "total_room_down"),
    *(f"power_within_{hours}_h" for hours in _LAXITIES_H),
)
_BATTERY = ("battery_need", "battery_room_up", "battery_room_down")
_TOTAL_SCALE = 4.0  # a site seldom draws more than a quarter of its rated power


def summary_layout(full: Layout, has_battery: bool) -> Layout:
    """The summary's layout, which has further site features and no rows."""
    means = (
        f"mean_{name}" for name in (full.port[HOURS_LEFT], full.port[NEED], *full.port[OWN_PORT_FEATURES:])
    )
    return replace(full, site=(*full.site, *_TOTALS, *means, *_BATTERY * has_battery), port=(), rows=0)


def summarise(full: Layout, summary: Layout, observations: np.ndarray) -> np.ndarray:
    """Turns (envs, full.size) observations into (envs, summary.size)."""
    summaries = np.zeros((len(observations), summary.size), np.float32)
    summaries[:, : len(full.site)] = observations[:, : len(full.site)]
    summaries[:, len(summary.site) :] = observations[:, len(full.site) : full.ports_start]
    places = np.empty(full.rows + 1, np.uint32)
    _DESCRIBE(1, len(observations), full.split(observations)[2], summaries, len(full.site), places)
    return summaries


@kernel
def _describe_fleet(env: int, rows: Any, summaries: Any, start: int, places: Any) -> None:
    """Writes the features from entry `start` on. `places` is scratch."""
    summary, own, count = summaries[env, start:], rows.shape[2] - OWN_PORT_FEATURES, 0
    first_mean, first_battery = len(_TOTALS), len(_TOTALS) + 2 + own
    for port in range(rows.shape[1]):
        places[count] = port
        count += rows[env, port, PLUGGED] != 0
    all_charging, scale = 1e-12, _TOTAL_SCALE * summaries[env, PLUGGED_SHARE]
    for place in range(count):
        row = rows[env, places[place]]
        if row[IS_BATTERY]:
            for index in range(len(_BATTERY)):
                summary[first_battery + index] = row[NEED + index]
            continue
        power, need = np.float32(scale * row[SHARE]), max(row[NEED], np.float32(0))
        totals = (
            row[LOW],
            row[HIGH],
            min(need / row[HOURS_LEFT], row[HIGH]),
            need,
            row[ROOM_UP],
            row[ROOM_DOWN],
        )
        for index in range(len(totals)):
            summary[index] += power * totals[index]
        charging, laxity_h = power * row[HIGH], (row[HOURS_LEFT] - row[NEED]) * HOURS_SCALE
        for index in range(len(_LAXITIES_H)):
            summary[len(totals) + index] += charging * np.float32(laxity_h <= _LAXITIES_H[index])
        summary[first_mean] += charging * row[HOURS_LEFT]
        summary[first_mean + 1] += charging * row[NEED]
        for index in range(own):
            summary[first_mean + 2 + index] += charging * row[OWN_PORT_FEATURES + index]
        all_charging += charging
    for index in range(first_battery):
        summary[index] = bounded(summary[index] / (all_charging if index >= first_mean else 1.0))


_DESCRIBE = BatchLoop(_describe_fleet)
