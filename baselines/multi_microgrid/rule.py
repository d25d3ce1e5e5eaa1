"""The multi-microgrid rule: vehicles take turns to plan, within the peak, the lines and any voltages."""

import numpy as np

from v2xgym.baselines.multi_microgrid.feeder_day import net_loads_kw
from v2xgym.baselines.multi_microgrid.voltage_limits import voltage_limits
from v2xgym.baselines.rules.turn_taking import Peak, planned_kw, present_action
from v2xgym.envs import Episode


def decide(expected: Episode) -> np.ndarray:
    price = expected.series["price"]
    peak = Peak(expected.carried[0] - net_loads_kw(expected).sum(axis=0), expected.config.capacity_price)
    return present_action(expected, planned_kw(expected, price, price, voltage_limits(expected), peak))
