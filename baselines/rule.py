"""The price-aware rule, which needs no solver. A model with no file here gets the plain thresholds."""

from dataclasses import replace

import numpy as np

from v2xgym.baselines.building_market import rule as building_market
from v2xgym.baselines.common import thresholds
from v2xgym.baselines.common.actions import as_site_actions
from v2xgym.baselines.common.expectation import Rival
from v2xgym.baselines.multi_microgrid import rule as multi_microgrid
from v2xgym.baselines.parking_lot import rule as parking_lot
from v2xgym.baselines.vehicle_to_anything import rule as vehicle_to_anything
from v2xgym.envs import Episode

__all__ = ["Rule"]

_RULES = {
    "parking-lot": parking_lot.decide,
    "multi-microgrid": multi_microgrid.decide,
    "building-market": building_market.decide,
    "vehicle-to-anything": vehicle_to_anything.decide,
}


class Rule(Rival):
    """Buys energy where it is cheaper than it will be worth, and sells it where it is dearer."""

    def act(self, expected: Episode) -> np.ndarray:
        by_port = _RULES.get(expected.config.env, thresholds.decide)(expected)
        return as_site_actions(replace(expected, site=self.forecaster.site), by_port[None])[0]
