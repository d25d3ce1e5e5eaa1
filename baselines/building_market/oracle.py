"""The building market's oracle (Eseye et al. 2019, equations 1 to 19). Export is positive."""

from typing import Any

import cvxpy as cp
import numpy as np

from v2xgym.baselines.common.formulation import Formulation
from v2xgym.baselines.common.storage_model import StorageModel
from v2xgym.envs import Episode
from v2xgym.envs.common.batch import Batch


def formulate(
    episode: Episode, integer: bool, bids_kw: Any = None, imbalance_weights: Any = 1.0
) -> Formulation:
    """Maximise both markets' revenue, less imbalance, maintenance, curtailment, shedding and overload.

    Bids are free at gate closure and fixed after it. Scenarios can share theirs through `bids_kw`.
    """
    config, storage = episode.config, StorageModel(episode, integer)
    series, costs, slots, limit_kw = storage.series, config.costs, storage.slots, config.grid_limit_kw
    if bids_kw is None:
        is_open = episode.slot < 0
        bids_kw = (
            cp.Variable(slots, bounds=[-limit_kw, limit_kw]) if is_open else episode.carried[episode.slot :]
        )
    pv_kw, load_kw, zero = np.maximum(series["pv_kw"], 0), np.maximum(series["load_kw"], 0), np.zeros(slots)
    real_time, unlimited = series["prices.real_time"], zero + np.inf
    imbalance = costs.imbalance * imbalance_weights
    terms = [
        # the reward for each kWh, the most kW, and its part in: the balance, the position, overload, shedding
        (real_time - imbalance, unlimited, (1, 1, 0, 0)),  # more than the bid
        (-real_time - imbalance, unlimited, (-1, -1, 0, 0)),  # less than the bid
        (zero + costs.pv_om - costs.curtailment, pv_kw, (1, 0, 0, 0)),
        (zero - costs.voluntary_shed, config.voluntary_share * load_kw, (-1, 0, 0, 1)),
        (zero - costs.involuntary_shed, config.involuntary_share * load_kw, (-1, 0, 0, 1)),
        (zero - config.overload_price, unlimited, (0, 0, 1, 0)),
    ]
    rewards, most_kw, parts = map(np.array, zip(*terms, strict=True))
    terms_kw = cp.Variable(rewards.shape, bounds=[0 * rewards, most_kw])
    balance, position, overload, shedding = parts.T
    constraints = [
        balance @ terms_kw + bids_kw + storage.total(1, -1) == series["pv_kw"] - series["load_kw"],
        (position - overload) @ terms_kw + bids_kw <= limit_kw,
        (position + overload) @ terms_kw + bids_kw >= -limit_kw,
        shedding @ terms_kw <= load_kw,
    ]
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
            table[0, storage.ports :] = bid_actions(
                episode, bids_kw.value if isinstance(bids_kw, cp.Expression) else bids_kw
            )
        return table

    return Formulation(reward, storage.constraints + constraints, actions)


def _wear(storage: StorageModel, costs: Any) -> Any:
    """The battery pays on the energy that its cells see, and the station on the power at its plugs."""
    battery, efficiency = costs.battery_om + costs.battery_degradation, storage.stays["efficiency"]
    charging = np.where(storage.is_vehicle, costs.station_om, battery * efficiency)
    discharging = np.where(storage.is_vehicle, costs.station_om, battery / efficiency)
    return storage.total(charging, discharging)


def bid_actions(episode: Episode, bids_kw: np.ndarray) -> np.ndarray:
    """The entries of the gate-closure action that make these bids."""
    position_kw = Batch.of([episode])[0].state.by_slot[0]
    change_kw = bids_kw - position_kw
    return change_kw / np.maximum(episode.config.grid_limit_kw - np.sign(change_kw) * position_kw, 1e-12)
