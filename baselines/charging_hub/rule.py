"""The hub's rule: vehicles take turns to plan, at prices that carry the demand charge and the fuses."""

from dataclasses import replace

import numpy as np

from v2xgym.baselines.charging_hub.oracle import peak_price
from v2xgym.baselines.rules.turn_taking import Peak, planned_kw, present_action
from v2xgym.envs import Episode
from v2xgym.envs.physics.limits import UNLIMITED_KW


def decide(expected: Episode) -> np.ndarray:
    config, series, connection = expected.config, expected.series, expected.site.limits[0]
    buy = series["prices.buy"] + config.carbon_price * series["carbon_kg_per_kwh"]
    sell, net_load_kw, steps = series["prices.sell"], connection.net_load_kw(series), []
    if "export_kw" in series:  # a kWh that would be curtailed is worth nothing
        sell, allowed_kw = np.maximum(sell, 0), np.minimum(series["connection_kw"], series["export_kw"])
        steps.append(replace(connection, import_kw=UNLIMITED_KW, export_kw=allowed_kw, price=sell))
    # Where selling pays more than buying costs, the idle site's side of the meter sets the price.
    buy = np.where(net_load_kw < 0, np.maximum(buy, sell), buy)
    # A kWh that would be exported is worth only the selling price.
    steps.append(replace(connection, import_kw=UNLIMITED_KW, export_kw=0.0, price=np.maximum(buy - sell, 0)))
    room_kw = max(expected.carried[0], config.peak_floor_kw) - net_load_kw
    peak = Peak(np.where(series.get("demand_hours", 1) > 0, room_kw, UNLIMITED_KW), peak_price(expected))
    return present_action(expected, planned_kw(expected, buy, buy, steps, peak))
