"""The charging hub's oracle.

Variables, in kW for each slot t of length h:
    m, x >= 0   import from the grid and export to it
    k >= 0      curtailed PV, with `export_kw`
    y           binary, 1 where the site imports; only in slots where going both ways at once would pay
    r >= 0      the rise of the highest import above P0, which is the peak so far or `peak_floor_kw`
    c, d        each battery's charging and discharging, from `StorageModel`

Minimise
    h sum_t ((buy + carbon_price carbon) m - sell x) + the peak's price r
    + the storage's costs of unmet energy and wear

Subject to, in each slot, with n = load - pv:
    m - x = n + k + the sum of (c - d)
    m <= max(connection_kw, n),    x <= max(connection_kw, -n)     storage never adds to an overload
    x <= min(connection_kw, export_kw),    k <= pv                 with `export_kw`
    m <= its most y,    x + k <= their most (1 - y)
    m <= P0 + r, in the demand hours
    the other rows of the table of limits, such as circuits
    the storage constraints of the battery and of each vehicle
"""

from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from v2xgym.baselines.solver.formulation import Formulation
from v2xgym.baselines.solver.sparse_sum import sparse_sum
from v2xgym.baselines.solver.storage_model import Integer, StorageModel
from v2xgym.envs import Episode
from v2xgym.envs.physics.limits import SIGNS


def formulate(episode: Episode, integer: Integer) -> Formulation:
    """The programme above for the slots that are left. It has binaries unless `integer` is False."""
    config, storage = episode.config, StorageModel(episode, integer)
    series, slots, hours = storage.series, storage.slots, config.step_h
    connection = episode.site.limits[0]
    net_load_kw = connection.net_load_kw(series)
    # As bounds of the variables, the connection's row is solved sooner than as constraints.
    most_kw = np.maximum(connection.bounds_kw(series), SIGNS * net_load_kw)
    curtailed_kw, generated_kw = 0, np.zeros(slots)
    if "export_kw" in series:
        most_kw[1] = np.minimum(series["connection_kw"], series["export_kw"])
        generated_kw = np.maximum(series["pv_kw"], 0) + np.maximum(-series["load_kw"], 0)
        curtailed_kw = cp.Variable(slots, name="curtailed_kw", bounds=[np.zeros(slots), generated_kw])
    import_kw = cp.Variable(slots, name="import_kw", bounds=[np.zeros(slots), most_kw[0]])
    export_kw = cp.Variable(slots, name="export_kw", bounds=[np.zeros(slots), most_kw[1]])
    most_rise_kw = max(most_kw[0].max() - paid_kw(episode), 0)
    rise_kw = cp.Variable(name="peak_rise_kw", bounds=[0, most_rise_kw])
    peak_kw = paid_kw(episode) + rise_kw
    if "demand_hours" in series:
        peak_kw = peak_kw + most_kw[0] * (series["demand_hours"] == 0)
    outflow_kw = export_kw + curtailed_kw if "export_kw" in series else export_kw
    constraints = {
        "power_balance": import_kw - outflow_kw - storage.total(1, -1) == net_load_kw,
        "peak": import_kw <= peak_kw,
    }
    buy = series["prices.buy"] + config.carbon_price * series["carbon_kg_per_kwh"]
    has_choice = (series["prices.sell"] > buy) | ((buy < 0) & (generated_kw > 0))
    if has_choice.any():
        reach_kw = np.maximum(SIGNS * net_load_kw + storage.most_total_kw(), 0)
        reach_kw = np.minimum(reach_kw, [most_kw[0], most_kw[1] + generated_kw])
        constraints |= _one_way(import_kw, outflow_kw, np.flatnonzero(has_choice), reach_kw, integer)
    energy_cost = (hours * buy) @ import_kw - (hours * series["prices.sell"]) @ export_kw
    cost = energy_cost + peak_price(episode) * rise_kw
    formulation = storage.formulation(-cost, constraints, {connection.name: None})
    return replace(formulation, has_further_binaries=True) if has_choice.any() else formulation


def _one_way(
    import_kw: Any, outflow_kw: Any, slots: np.ndarray, most_kw: np.ndarray, integer: Integer
) -> dict[str, Any]:
    """The meter nets each slot, so in these the site either imports, or exports and curtails."""
    kind: dict[str, Any] = {"bounds": [0, 1]} if integer is False else {"boolean": True}
    imports, rows = cp.Variable(len(slots), name="imports", **kind), np.arange(len(slots))
    return {
        "import_if_chosen": import_kw[slots]
        <= sparse_sum(len(slots), (imports, rows, rows, most_kw[0, slots])),
        "export_if_chosen": outflow_kw[slots]
        + sparse_sum(len(slots), (imports, rows, rows, most_kw[1, slots]))
        <= most_kw[1, slots],
    }


def peak_price(episode: Episode) -> float:
    return episode.site.model.peak(episode.config).prices(episode.series).max()


def paid_kw(episode: Episode) -> float:
    """The peak that costs nothing more."""
    return max(episode.carried[0], episode.config.peak_floor_kw)
