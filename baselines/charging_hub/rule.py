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
    # A kWh that would be exported is worth only the selling price.
    exporting = replace(connection, import_kw=UNLIMITED_KW, export_kw=0.0, price=buy - series["prices.sell"])
    paid_kw = max(expected.carried[0], config.peak_floor_kw)
    peak = Peak(paid_kw - connection.net_load_kw(series), peak_price(expected))
    return present_action(expected, planned_kw(expected, buy, buy, [exporting], peak))
