"""The building market's oracle: the programme of Eseye et al. 2019, whose equation numbers are in brackets.

Variables, in kW for each slot t of length h, with export positive:
    b            the day-ahead bid, which is fixed once the gate has closed
    u, v >= 0    export above and below the bid, so that the real-time export is x = b + u - v
    k            curtailed PV
    m, n         voluntary and involuntary load shedding
    s >= 0       exchange beyond the grid limit L
    c, d         each battery's charging and discharging, from `StorageModel`

Maximise [1]
    h sum_t (day_ahead b + real_time (u - v) - imbalance (u + v) - pv_om (pv - k) - curtailment k
             - voluntary_shed m - involuntary_shed n - overload_price s
             - (battery_om + battery_degradation) (efficiency c + d / efficiency)     for the battery
             - station_om (c + d))                                                    for each vehicle

Subject to, in each slot:
    x = pv - k - load + m + n + the sum of (d - c)                                    [2]
    |b| <= L,    |x| <= L + s                                                         [3, with a price]
    the storage constraints of each vehicle [4 to 10] and of the battery [11 to 15]
    0 <= k <= pv                                                                      [16]
    0 <= m <= voluntary_share load,    0 <= n <= involuntary_share load,    m + n <= load     [17 to 19]

A vehicle's trips [8 and 9] are separate stays. docs/models/building-market.md lists where the model departs
from the paper.
"""

from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from v2xgym.baselines.solver.formulation import Formulation
from v2xgym.baselines.solver.storage_model import Integer, StorageModel
from v2xgym.envs import Episode
from v2xgym.envs.building_market.kernels import FORECAST_POSITION
from v2xgym.envs.engine.batch import Batch


def formulate(
    episode: Episode, integer: Integer, bids_kw: Any = None, imbalance_weights: Any = 1.0
) -> Formulation:
    """The programme above for the slots that are left, with the storage's binaries if `integer`.

    `bids_kw` replaces the bids, so that scenarios can share one variable. `imbalance_weights` scales the
    imbalance cost in each slot.
    """
    config, storage = episode.config, StorageModel(episode, integer)
    series, costs, slots, limit_kw = storage.series, config.costs, storage.slots, config.grid_limit_kw
    if bids_kw is None and episode.slot >= 0:
        bids_kw = episode.carried[episode.slot :]
    elif bids_kw is None:
        bids_kw = cp.Variable(slots, name="bid_kw", bounds=[-limit_kw, limit_kw])
    pv_kw, load_kw, zero = np.maximum(series["pv_kw"], 0), np.maximum(series["load_kw"], 0), np.zeros(slots)
    real_time, unlimited = series["prices.real_time"], zero + np.inf
    imbalance = costs.imbalance * imbalance_weights
    terms = [
        # u, v, k, m and n: a kWh's reward, the upper bound in kW, and the coefficients in the balance, the
        # export and the shedding.
        (real_time - imbalance, unlimited, (1, 1, 0)),
        (-real_time - imbalance, unlimited, (-1, -1, 0)),
        (zero + costs.pv_om - costs.curtailment, pv_kw, (1, 0, 0)),
        (zero - costs.voluntary_shed, config.voluntary_share * load_kw, (-1, 0, 1)),
        (zero - costs.involuntary_shed, config.involuntary_share * load_kw, (-1, 0, 1)),
    ]
    rewards, most_kw, parts = map(np.array, zip(*terms, strict=True))
    terms_kw = cp.Variable(rewards.shape, name="settlement_kw", bounds=[0 * rewards, most_kw])
    balance, position, shedding = parts.T
    surplus_kw = series["pv_kw"] - series["load_kw"]
    constraints = {
        "power_balance": balance @ terms_kw + bids_kw + storage.total(1, -1) == surplus_kw,
        "shedding": shedding @ terms_kw <= load_kw,
    }
    reward = (
        config.step_h * series["prices.day_ahead"] @ bids_kw
        + cp.vdot(config.step_h * rewards, terms_kw)
        + np.full(slots, -config.step_h) @ _wear(storage, costs)
        + config.step_h * -costs.pv_om * series["pv_kw"].sum()
    )

    def actions() -> np.ndarray:
        table = np.zeros((episode.steps, storage.ports + config.slots))
        table[-slots:, : storage.ports] = storage.actions()
        if episode.slot < 0:
            table[0] = gate_action(episode, bids_kw.value if isinstance(bids_kw, cp.Expression) else bids_kw)
        return table

    names = ("above_bid", "below_bid", "curtailed", "voluntary_shed", "involuntary_shed")
    flows = {"grid": -position @ terms_kw - bids_kw}
    formulation = storage.formulation(
        reward, constraints, flows, lambda: {f"{name}_kw": terms_kw[row] for row, name in enumerate(names)}
    )
    return replace(formulation, actions=actions)


def _wear(storage: StorageModel, costs: Any) -> Any:
    """The battery pays on the energy that its cells see, and the station on the power at its plugs."""
    battery, efficiency = costs.battery_om + costs.battery_degradation, storage.stays["efficiency"]
    charging = np.where(storage.is_vehicle, costs.station_om, battery * efficiency)
    discharging = np.where(storage.is_vehicle, costs.station_om, battery / efficiency)
    return storage.total(charging, discharging)


def gate_action(episode: Episode, bids_kw: np.ndarray) -> np.ndarray:
    """The gate-closure action, with an entry for each port, that makes these bids."""
    position_kw = Batch.of([episode])[0].state.derived[0, :, FORECAST_POSITION]
    change_kw = bids_kw - position_kw
    range_kw = np.maximum(episode.config.grid_limit_kw - np.sign(change_kw) * position_kw, 1e-12)
    return np.concatenate([np.zeros(episode.site.ports), change_kw / range_kw])
