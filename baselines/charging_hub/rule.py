"""The hub's rule: vehicles take turns to plan, at prices that carry the demand charge and the fuses."""

from dataclasses import replace

import numpy as np

from v2xgym.baselines.charging_hub.oracle import paid_kw, peak_price
from v2xgym.baselines.charging_hub.peak import caution, is_left_to_fuse
from v2xgym.baselines.rules.turn_taking import Peak, planned_kw, present_action
from v2xgym.baselines.solver.cells import HedgedEpisode
from v2xgym.baselines.solver.storage_model import period_starts
from v2xgym.envs import Episode
from v2xgym.envs.physics.limits import UNLIMITED_KW

_NEARLY_FREE = 0.05  # of the peak's price


def decide(hedged: Episode) -> np.ndarray:
    assert isinstance(hedged, HedgedEpisode)
    config, series, connection = hedged.config, hedged.series, hedged.site.limits[0]
    buy = series["prices.buy"] + config.carbon_price * series["carbon_kg_per_kwh"]
    sell, net_load_kw, steps = series["prices.sell"], connection.net_load_kw(series), []
    if "export_kw" in series:  # a kWh that would be curtailed is worth nothing
        sell, allowed_kw = np.maximum(sell, 0), np.minimum(series["connection_kw"], series["export_kw"])
        steps.append(replace(connection, import_kw=UNLIMITED_KW, export_kw=allowed_kw, price=sell))
    # Where selling pays more than buying costs, the idle site's side of the meter sets the price.
    buy = np.where(net_load_kw < 0, np.maximum(buy, sell), buy)
    # A kWh that would be exported is worth only the selling price.
    steps.append(replace(connection, import_kw=UNLIMITED_KW, export_kw=0.0, price=np.maximum(buy - sell, 0)))
    if not is_left_to_fuse(hedged, paid_kw(hedged)):
        free_kw, peak = _peak(hedged, net_load_kw)
        plans_kw = planned_kw(hedged, buy, buy, steps, peak)
        if not is_left_to_fuse(hedged, free_kw + _rise_kw(hedged, plans_kw, peak)):
            return present_action(hedged, plans_kw)
    return present_action(hedged, planned_kw(hedged, buy, buy, steps))


def _peak(hedged: HedgedEpisode, net_load_kw: np.ndarray) -> tuple[float, Peak]:
    """The peak that counts as free, and the charge above it.

    The turns take one price for all of a rise, so this is the price a step above the free peak.
    """
    levels_kw, shares = hedged.peak_steps
    free_kw = max(paid_kw(hedged), levels_kw[np.argmax(shares >= _NEARLY_FREE)])
    share = shares[min(int(np.searchsorted(levels_kw, free_kw, "right")), len(shares) - 1)]
    room_kw = np.where(hedged.series.get("demand_hours", 1) > 0, free_kw - net_load_kw, UNLIMITED_KW)
    counted = 1 + caution(hedged) * hedged.unused_share  # for each kW that a later slot is expected to draw
    room_kw[hedged.slot + 1 :] /= counted
    return free_kw, Peak(room_kw, peak_price(hedged) * share * counted, caution(hedged))


def _rise_kw(hedged: HedgedEpisode, plans_kw: np.ndarray, peak: Peak) -> float:
    """How far the plans' busiest period lies above the free peak."""
    slots = hedged.presence.shape[1]
    begins = period_starts(hedged, slots)
    flows_kw = (plans_kw[:, begins.cumsum() - 1] * hedged.presence).sum(axis=0)
    excess_kw, starts = flows_kw - peak.room_kw[hedged.slot : hedged.slot + slots], np.flatnonzero(begins)
    rise_kw = max((np.add.reduceat(excess_kw, starts) / np.diff(starts, append=slots)).max(), 0)
    return rise_kw * (1 + peak.caution * hedged.unused_share)
