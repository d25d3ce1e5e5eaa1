"""The summary observation: totals and means over the vehicles, in place of a row for each port.

docs/interfaces.md defines each feature.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from v2xgym.compiled.blocks import BLOCK
from v2xgym.compiled.jit import BatchLoop, copy_entries, kernel, unsigned
from v2xgym.compiled.lanes import spread_double, total, where
from v2xgym.envs.engine.state import HOURS_SCALE, OWN_PORT_FEATURES
from v2xgym.envs.interfaces.layout import (
    HIGH,
    HOURS_LEFT,
    IS_BATTERY,
    LOW,
    NEED,
    PLUGGED_SHARE,
    ROOM_DOWN,
    ROOM_UP,
    SHARE,
    Layout,
)
from v2xgym.envs.interfaces.observing import bounded
from v2xgym.envs.interfaces.packing import block_start, feature_of

_TOTALS = (
    *("least_power", "most_power", "steady_power", "total_need", "total_room_up", "total_room_down"),
    *(f"power_within_{hours}_h" for hours in (0, 1, 2, 4)),
)
_BATTERY = ("battery_need", "battery_room_up", "battery_room_down")
_ROUNDING_H = 1e-6  # of a laxity, which comes from two features of float32
_TOTAL_SCALE = 4.0  # a site seldom draws more than a quarter of its rated power


def summary_layout(full: Layout, has_battery: bool) -> Layout:
    """The summary's layout, which has further site features and no rows."""
    means = (
        f"mean_{name}" for name in (full.port[HOURS_LEFT], full.port[NEED], *full.port[OWN_PORT_FEATURES:])
    )
    return replace(full, site=(*full.site, *_TOTALS, *means, *_BATTERY * has_battery), port=(), rows=0)


def summarise(full: Layout, summary: Layout, packed: np.ndarray) -> np.ndarray:
    """Turns packed observations into (envs, summary.size)."""
    summaries = np.empty((len(packed), summary.size), np.float32)
    _SUMMARISE(1, len(packed), packed, summaries, len(full.site), full.ports_start, len(full.port))
    return summaries


@kernel
def _summarise(env: int, all_packed: Any, summaries: Any, site: int, ports_start: int, width: int) -> None:
    packed, summary = all_packed[env], summaries[env]
    outlook_start = len(summary) - (ports_start - site)
    copy_entries(summary, 0, packed, 0, site)
    copy_entries(summary, outlook_start, packed, site, ports_start - site)
    starts = range(
        block_start(ports_start, width, 0),
        block_start(ports_start, width, (int(packed[ports_start]) + BLOCK - 1) // BLOCK),
        BLOCK * (1 + width),
    )
    charging = _write_totals(packed, starts, summary[site:])
    means = summary[site + len(_TOTALS) : outlook_start]
    for index in range(len(means)):
        own, sums = index - 2, spread_double(0.0)
        is_mean = own < width - OWN_PORT_FEATURES
        feature = HOURS_LEFT + index if own < 0 else OWN_PORT_FEATURES + own
        for start in starts:
            if is_mean:
                weight = _power_of(packed, start) * feature_of(packed, start, HIGH)
                sums += weight * feature_of(packed, start, feature)
            else:
                is_battery = (feature_of(packed, start, IS_BATTERY) > 0) & (
                    feature_of(packed, start, SHARE) > 0
                )
                sums += where(is_battery, feature_of(packed, start, NEED + feature - width), 0.0)
        means[unsigned(index)] = bounded(total(sums) / (charging + 1e-12) if is_mean else total(sums))


@kernel
def _power_of(packed: Any, start: int) -> Any:
    """The rated power of a block's vehicles, in the unit of the totals."""
    power = _TOTAL_SCALE * packed[PLUGGED_SHARE] * feature_of(packed, start, SHARE)
    return where(feature_of(packed, start, IS_BATTERY) > 0, 0.0, power)


@kernel
def _write_totals(packed: Any, starts: range, totals: Any) -> float:
    """Returns the most power, before it is bounded."""
    least = most = steady = need = room_up = room_down = spread_double(0.0)
    within_0_h = within_1_h = within_2_h = within_4_h = spread_double(0.0)
    for start in starts:
        power, high = _power_of(packed, start), feature_of(packed, start, HIGH)
        hours_left, own_need = feature_of(packed, start, HOURS_LEFT), feature_of(packed, start, NEED)
        laxity_h = (hours_left - own_need) * HOURS_SCALE - _ROUNDING_H
        least += power * feature_of(packed, start, LOW)
        most += power * high
        steady += power * min(max(own_need, 0.0) / max(hours_left, 1e-12), high)
        need += power * max(own_need, 0.0)
        room_up += power * feature_of(packed, start, ROOM_UP)
        room_down += power * feature_of(packed, start, ROOM_DOWN)
        within_0_h += where(laxity_h <= 0, power * high, 0.0)
        within_1_h += where(laxity_h <= 1, power * high, 0.0)
        within_2_h += where(laxity_h <= 2, power * high, 0.0)
        within_4_h += where(laxity_h <= 4, power * high, 0.0)
    sums = (least, most, steady, need, room_up, room_down, within_0_h, within_1_h, within_2_h, within_4_h)
    for index in range(len(sums)):
        totals[index] = bounded(total(sums[index]))
    return total(most)


_SUMMARISE = BatchLoop(_summarise)
