"""The summary observation: totals and means over the vehicles, in place of a row for each port.

docs/interfaces.md defines each feature.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from v2xgym.compiled.jit import standalone
from v2xgym.envs.engine.state import FEATURE_LIMIT, HOURS_SCALE, OWN_PORT_FEATURES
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
    features, _, rows = full.split(observations)
    summaries = np.zeros((len(observations), summary.size), np.float32)
    summaries[:, : len(full.site)] = features
    summaries[:, len(summary.site) :] = observations[:, len(full.site) : full.ports_start]
    _describe_fleet(features, rows, summaries[:, len(full.site) : len(summary.site)])
    return summaries


@standalone
def _describe_fleet(features: Any, rows: Any, summaries: Any) -> None:
    own = rows.shape[2] - OWN_PORT_FEATURES
    first_mean, first_battery = len(_TOTALS), len(_TOTALS) + 2 + own
    for env in range(len(rows)):
        summary, all_charging = summaries[env], 1e-12
        for row in rows[env]:
            if row[PLUGGED] == 0:
                continue
            if row[IS_BATTERY]:
                summary[first_battery:] = row[NEED : ROOM_DOWN + 1]
                continue
            power, need = _TOTAL_SCALE * row[SHARE] * features[env, PLUGGED_SHARE], max(row[NEED], 0.0)
            steady = min(need / row[HOURS_LEFT], row[HIGH])
            for index, value in enumerate(
                (row[LOW], row[HIGH], np.float32(steady), np.float32(need), row[ROOM_UP], row[ROOM_DOWN])
            ):
                summary[index] += power * value
            charging, laxity_h = power * row[HIGH], (row[HOURS_LEFT] - row[NEED]) * HOURS_SCALE
            for index, hours in enumerate(_LAXITIES_H):
                summary[first_mean - len(_LAXITIES_H) + index] += charging * (laxity_h <= hours)
            summary[first_mean] += charging * row[HOURS_LEFT]
            summary[first_mean + 1] += charging * row[NEED]
            for index in range(own):
                summary[first_mean + 2 + index] += charging * row[OWN_PORT_FEATURES + index]
            all_charging += charging
        for index in range(first_battery):
            value = summary[index] / (all_charging if index >= first_mean else 1.0)
            summary[index] = min(max(value, -FEATURE_LIMIT), FEATURE_LIMIT)
