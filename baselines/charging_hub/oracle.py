"""The charging hub's oracle.

Variables, in kW for each slot t of length h:
    m, x >= 0   import from the grid and export to it
    r >= 0      the rise of the highest import above P0, which is the peak so far or `peak_floor_kw`
    c, d        each battery's charging and discharging, from `StorageModel`

Minimise
    h sum_t ((buy + carbon_price carbon) m - sell x) + demand_price episode_days r
    + the storage's costs of unmet energy and wear

Subject to, in each slot, with n = load - pv:
    m - x = n + the sum of (c - d)
    m <= max(connection_kw, n),    x <= max(connection_kw, -n)     storage never adds to an overload
    m <= P0 + r
    the sum of c, and the sum of d, over each circuit's ports <= its limit_kw
    the storage constraints of the battery and of each vehicle

It leaves out `min_kw`, so with that key its value is only a bound.
"""

import cvxpy as cp
import numpy as np

from v2xgym.baselines.rules.sharing import round_to_minimum, share_behind
from v2xgym.baselines.solver.formulation import Formulation
from v2xgym.baselines.solver.storage_model import Integer, StorageModel
from v2xgym.envs import Episode


def formulate(episode: Episode, integer: Integer) -> Formulation:
    """The programme above for the slots that are left, with the storage's binaries if `integer`."""
    config, storage = episode.config, StorageModel(episode, integer)
    series, slots = storage.series, storage.slots
    net_load_kw, zero = series["load_kw"] - series["pv_kw"], np.zeros(slots)
    import_kw, export_kw = (
        cp.Variable(slots, name=name, bounds=[zero, np.maximum(series["connection_kw"], sign * net_load_kw)])
        for name, sign in (("import_kw", 1), ("export_kw", -1))
    )
    paid_kw = max(episode.carried[0], config.peak_floor_kw)
    most_rise_kw = max(series["connection_kw"].max(), net_load_kw.max(), paid_kw) - paid_kw
    rise_kw = cp.Variable(name="peak_rise_kw", bounds=[0, most_rise_kw])
    constraints = {
        "power_balance": import_kw - export_kw - storage.total(1, -1) == net_load_kw,
        "peak": import_kw <= paid_kw + rise_kw,
    }
    for index, circuit in enumerate(config.circuits):
        share = share_behind(episode, np.array(circuit.ports))[storage.stay]
        constraints[f"circuit_{index}_charging"] = storage.total(share, 0) <= circuit.limit_kw
        if config.allow_discharge:
            constraints[f"circuit_{index}_discharging"] = storage.total(0, share) <= circuit.limit_kw
    buy = series["prices.buy"] + config.carbon_price * series["carbon_kg_per_kwh"]
    energy_cost = (config.step_h * buy) @ import_kw - (config.step_h * series["prices.sell"]) @ export_kw
    cost = energy_cost + peak_price(episode, slots) * rise_kw

    def actions() -> np.ndarray:
        power_kw = round_to_minimum(storage, storage.power_kw(), config.min_kw)
        return storage.by_port(power_kw / storage.stays["max_kw"])

    return storage.formulation(-cost, constraints, actions, is_exact=not config.min_kw)


def peak_price(episode: Episode, slots: int) -> float:
    """What a kW of peak costs a plan for the next `slots`: their share of the episode that is left."""
    config = episode.config
    return config.demand_price * config.episode_days * slots / (config.slots - episode.slot)
