"""The parking lot's oracle: the programme of Khan et al. 2023, whose equation numbers are in brackets.

Variables, in kW for each slot t of length h:
    M2V, V2M, G2V, V2G, G2M, M2G >= 0   the flows between microgrid (M), vehicles (V) and grid (G)
    g[k]                                the output of generator k
    c, d                                each battery's charging and discharging, from `StorageModel`

Maximise (1 - w) f2 - w f1, with w the microgrid's weight [22 to 24], where
    f1 = h sum_t (sum_k cost[k] g[k] + grid_buy G2M - grid_sell M2G
                  + internal_buy V2M - internal_sell M2V)                      the microgrid's cost [9]
    f2 = h sum_t (incentive V2G + internal_sell V2M - grid_buy G2V
                  - internal_buy M2V)                                          the owners' revenue [10]

Subject to, in each slot:
    min_kw[k] <= g[k] <= max_kw[k]                                             [11]
    the storage constraints of the battery [12 to 15] and of each vehicle [16 to 20]
    M2V + G2V = the vehicles' sum of c,    V2M + V2G = the vehicles' sum of d
    G2M - M2G + V2M - M2V + sum_k g[k] + the battery's (d - c) = load - pv     [21]

The paper has four flows for each vehicle. All vehicles meet the same prices, so their sums are enough.
docs/models/parking-lot.md lists where the model departs from the paper.
"""

import cvxpy as cp
import numpy as np

from v2xgym.baselines.solver.formulation import Formulation
from v2xgym.baselines.solver.storage_model import Integer, StorageModel
from v2xgym.envs import Episode
from v2xgym.envs.parking_lot import market


def incentive_price(episode: Episode) -> np.ndarray:
    """Returns the price per kWh that the grid pays for V2G, as (slots,) (equations 1 to 4).

    Args:
        episode: A parking lot's day.
    """
    series, shares = episode.series, np.zeros(episode.config.slots)
    market.incentive_shares.py_func(series["dso_demand_kw"].tolist(), episode.config.dso_peak_kw, shares)
    return market.incentive_price.py_func(shares, series["prices.grid_buy"], series["prices.grid_sell"])


def formulate(episode: Episode, integer: Integer) -> Formulation:
    """The programme above for the slots that are left, with the storage's binaries if `integer`."""
    config, storage = episode.config, StorageModel(episode, integer)
    series, zero = storage.series, np.zeros(storage.slots)
    buy, sell, internal_buy, internal_sell = (series[f"prices.{name}"] for name, _ in config.prices)
    incentive = incentive_price(episode)[storage.first_slot :]
    flows = [
        # A kWh's part in f1 and in f2, its coefficients in the three balances, and its range in kW.
        (-internal_sell, -internal_buy, (1, 0, -1), (0, np.inf)),  # M2V
        (internal_buy, internal_sell, (0, 1, 1), (0, np.inf)),  # V2M
        (zero, -buy, (1, 0, 0), (0, np.inf)),  # G2V
        (zero, incentive, (0, 1, 0), (0, np.inf)),  # V2G
        (buy, zero, (0, 0, 1), (0, np.inf)),  # G2M
        (-sell, zero, (0, 0, -1), (0, np.inf)),  # M2G
        *((zero + unit.cost, zero, (0, 0, 1), (unit.min_kw, unit.max_kw)) for unit in config.generators),
    ]
    microgrid_cost, owners_revenue, parts, ranges_kw = map(np.array, zip(*flows, strict=True))
    flows_kw = cp.Variable(
        microgrid_cost.shape, name="flows_kw", bounds=[limit[:, None] + zero for limit in ranges_kw.T]
    )
    is_vehicle, is_battery = 1.0 * storage.is_vehicle, 1.0 - storage.is_vehicle
    net_load_kw = series["load_kw"] - series["pv_kw"]
    balances = {
        "vehicles_charging": parts[:, 0] @ flows_kw == storage.total(is_vehicle, 0),
        "vehicles_discharging": parts[:, 1] @ flows_kw == storage.total(0, is_vehicle),
        "power_balance": parts[:, 2] @ flows_kw + storage.total(-is_battery, is_battery) == net_load_kw,
    }
    weight = config.microgrid_weight
    reward = cp.vdot(config.step_h * ((1 - weight) * owners_revenue - weight * microgrid_cost), flows_kw)
    names = ["m2v", "v2m", "g2v", "v2g", "g2m", "m2g", *(f"generator_{k}" for k in range(len(flows) - 6))]
    return storage.formulation(
        reward, balances, {}, lambda: {f"{name}_kw": flows_kw[row] for row, name in enumerate(names)}
    )
