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
    the other rows of the table of limits, such as circuits
    the storage constraints of the battery and of each vehicle

It leaves out `min_kw`, so with that key its value is only a bound.
"""

import cvxpy as cp
import numpy as np

from v2xgym.baselines.solver.cells import HedgedEpisode
from v2xgym.baselines.solver.formulation import Formulation
from v2xgym.baselines.solver.storage_model import Integer, StorageModel
from v2xgym.envs import Episode
from v2xgym.envs.physics.limits import SIGNS


def formulate(episode: Episode, integer: Integer) -> Formulation:
    """The programme above for the slots that are left, with the storage's binaries if `integer`."""
    config, storage = episode.config, StorageModel(episode, integer)
    series, slots = storage.series, storage.slots
    connection = episode.site.limits[0]
    net_load_kw = connection.net_load_kw(series)
    # As bounds of the variables, the connection's row is solved sooner than as constraints.
    most_kw = np.maximum(connection.bounds_kw(series), SIGNS * net_load_kw)
    import_kw = cp.Variable(slots, name="import_kw", bounds=[np.zeros(slots), most_kw[0]])
    export_kw = cp.Variable(slots, name="export_kw", bounds=[np.zeros(slots), most_kw[1]])
    paid_kw = max(episode.carried[0], config.peak_floor_kw)
    most_rise_kw = max(most_kw[0].max(), paid_kw) - paid_kw
    rise_kw = cp.Variable(name="peak_rise_kw", bounds=[0, most_rise_kw])
    constraints = {
        "power_balance": import_kw - export_kw - storage.total(1, -1) == net_load_kw,
        "peak": import_kw <= paid_kw + rise_kw,
    }
    buy = series["prices.buy"] + config.carbon_price * series["carbon_kg_per_kwh"]
    energy_cost = (config.step_h * buy) @ import_kw - (config.step_h * series["prices.sell"]) @ export_kw
    cost = energy_cost + peak_price(episode) * rise_kw
    return storage.formulation(-cost, constraints, {connection.name: None})


def peak_price(episode: Episode) -> float:
    """What a kW of peak costs a plan. A hedged one pays for its share of the slots that are left."""
    slots = episode.presence.shape[1] if isinstance(episode, HedgedEpisode) else episode.steps
    return episode.config.demand_price * episode.config.episode_days * slots / episode.steps
