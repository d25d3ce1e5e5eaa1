"""The building's prices and limits, as the planner network reads them from observations."""

from typing import Any

import numpy as np

from v2xgym.envs.interfaces.signals import Seen, Signals


def read(seen: Seen) -> Signals:
    config = seen.config
    costs, level = config.costs, np.minimum(seen.feature("penalty_level"), 0.9999)
    penalty = level / (1 - level)
    per_money = penalty / costs.imbalance if costs.imbalance else np.full_like(level, seen.per_money)
    day_ahead, surplus = seen.price("day_ahead_price"), seen.outlook("surplus")
    price = day_ahead + seen.outlook("real_time_premium") * (penalty + 1)[:, None]
    bid_change: Any = 0.0
    if (at_gate := seen.feature("gate_closure")[:, None] > 0).any():
        # While bids are open a kWh is worth the day-ahead price, unless an imbalance pays better.
        open_price = np.clip(day_ahead, price - penalty[:, None], price + penalty[:, None])
        curtails = open_price < (costs.pv_om - costs.curtailment) * per_money[:, None]
        bid_change = 100 * np.sign((day_ahead - open_price).round(3)) - curtails * np.maximum(surplus, 0)
        price = np.where(at_gate, open_price, price)
    return Signals(
        price,
        price,
        wear=(costs.station_om, costs.battery_om + costs.battery_degradation),
        per_money=per_money,
        threshold=seen.outlook("to_store")[:, 0],
        discount_below=penalty,
        surcharge_above=penalty,
        # A surplus beyond the grid's limit is curtailed, so the storage need not take it.
        series_kw={"load_kw": np.maximum(-surplus[:, 0] * seen.rated_kw, -config.grid_limit_kw)},
        bid_change=bid_change,
    )
