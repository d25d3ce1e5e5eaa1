"""The building's rule: bid the storage plan for day-ahead prices, then use storage to stay on that bid."""

from dataclasses import replace

import numpy as np

from v2xgym.baselines.building_market.mpc import imbalance_weights
from v2xgym.baselines.building_market.oracle import gate_action
from v2xgym.baselines.rules.turn_taking import planned_kw, present_action
from v2xgym.envs import Episode
from v2xgym.envs.physics.limits import Limit


def decide(expected: Episode) -> np.ndarray:
    config, series, costs = expected.config, expected.series, expected.config.costs
    wear = np.array([[costs.station_om], [costs.battery_om + costs.battery_degradation]])
    surplus_kw, real_time = series["pv_kw"] - series["load_kw"], series["prices.real_time"]
    limit_kw, planned = config.grid_limit_kw, expected
    if surplus_kw.max() > limit_kw:  # that much can be curtailed, so the storage keeps no room for it
        planned = replace(
            expected, series={**series, "pv_kw": np.minimum(series["pv_kw"], series["load_kw"] + limit_kw)}
        )
    # While bids are open a kWh is worth the day-ahead price, unless an imbalance pays better.
    price = np.clip(series["prices.day_ahead"], real_time - costs.imbalance, real_time + costs.imbalance)
    if expected.slot >= 0:
        # Off the bid it is worth the real-time price and the penalty, as far as that slot's imbalance counts.
        on_bid_kw, weights = surplus_kw - expected.carried, imbalance_weights(expected)
        ports, premium = range(expected.site.ports), real_time - price
        short = Limit("short", ports, import_kw=on_bid_kw, price=weights * (costs.imbalance + premium))
        long = Limit("long", ports, export_kw=-on_bid_kw, price=weights * (costs.imbalance - premium))
        return present_action(expected, planned_kw(planned, price + wear, price - wear, [short, long]))
    bids_kw = surplus_kw - planned_kw(planned, price + wear, price - wear).sum(axis=0)
    bids_kw -= (price < costs.pv_om - costs.curtailment) * np.maximum(series["pv_kw"], 0)
    # Where the two prices are expected to differ by more than the penalty, the largest bid pays best.
    premium = series["prices.day_ahead"] - price
    bids_kw = np.where(premium == 0, np.clip(bids_kw, -limit_kw, limit_kw), np.sign(premium) * limit_kw)
    return gate_action(expected, bids_kw)
