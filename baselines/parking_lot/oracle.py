"""The parking lot's oracle (Khan et al. 2023, equations 9 to 25)."""

import cvxpy as cp
import numpy as np

from v2xgym.baselines.common.formulation import Formulation
from v2xgym.baselines.common.storage_model import StorageModel
from v2xgym.envs import Episode
from v2xgym.envs.parking_lot import market


def incentive_price(episode: Episode) -> np.ndarray:
    """What the grid pays for V2G in each slot of the day."""
    series, shares = episode.series, np.zeros(episode.config.slots)
    market.incentive_shares.py_func(series["dso_demand_kw"].tolist(), episode.config.dso_peak_kw, shares)
    return market.incentive_price.py_func(shares, series["prices.grid_buy"], series["prices.grid_sell"])


def formulate(episode: Episode, integer: bool) -> Formulation:
    """Maximise (1 - w) f2 - w f1: the owners' revenue against the microgrid's cost."""
    config, storage = episode.config, StorageModel(episode, integer)
    series, zero = storage.series, np.zeros(storage.slots)
    buy, sell, internal_buy, internal_sell = (series[f"prices.{name}"] for name, _ in config.prices)
    incentive = incentive_price(episode)[storage.first_slot :]
    flows = [
        # f1 and f2 for each kWh, its part in the three balances below, and its range in kW
        (-internal_sell, -internal_buy, (1, 0, -1), (0, np.inf)),  # M2V
        (internal_buy, internal_sell, (0, 1, 1), (0, np.inf)),  # V2M
        (zero, -buy, (1, 0, 0), (0, np.inf)),  # G2V
        (zero, incentive, (0, 1, 0), (0, np.inf)),  # V2G
        (buy, zero, (0, 0, 1), (0, np.inf)),  # G2M
        (-sell, zero, (0, 0, -1), (0, np.inf)),  # M2G
        *((zero + unit.cost, zero, (0, 0, 1), (unit.min_kw, unit.max_kw)) for unit in config.generators),
    ]
    microgrid_cost, owners_revenue, parts, ranges_kw = map(np.array, zip(*flows, strict=True))
    flows_kw = cp.Variable(microgrid_cost.shape, bounds=[limit[:, None] + zero for limit in ranges_kw.T])
    is_vehicle, is_battery = 1.0 * storage.is_vehicle, 1.0 - storage.is_vehicle
    balances = [
        parts[:, 0] @ flows_kw == storage.total(is_vehicle, 0),
        parts[:, 1] @ flows_kw == storage.total(0, is_vehicle),
        parts[:, 2] @ flows_kw + storage.total(-is_battery, is_battery)
        == series["load_kw"] - series["pv_kw"],
    ]
    weight = config.microgrid_weight
    reward = cp.vdot(config.step_h * ((1 - weight) * owners_revenue - weight * microgrid_cost), flows_kw)
    return Formulation(reward, storage.constraints + balances, storage.actions)
