"""The multi-microgrid oracle, after Wang et al. 2016, whose equation numbers are in brackets.

Variables, in kW for each microgrid i and slot t of length h:
    x[i]        the exchange with the grid, import positive
    s[i] >= 0   the part of it beyond the line's limit
    r >= 0      the rise of the day's peak above the peak so far, P0
    c, d        each vehicle's charging and discharging, from `StorageModel`

Minimise  h sum_t sum_i (price x[i] + overload_price s[i]) + capacity_price r      [5, for one scenario]

Subject to, in each slot:
    x[i] = load[i] - wind[i] + the sum of (c - d) over the vehicles of i           [6]
    |x[i]| <= line_limit_kw[i] + s[i]                                              [10, with a price]
    |sum_i x[i]| <= P0 + r                                                         [11]
    the storage constraints of each vehicle                                        [20 and 21]

The paper's first stage puts one aggregate battery [7 to 9] in place of the vehicles. That is a relaxation,
so it is a method to compare, in baselines/papers/wang2016, and not the oracle.

A feeder adds the costs in voltage_costs.py.
"""

from dataclasses import replace
from functools import partial

import cvxpy as cp

from v2xgym.baselines.multi_microgrid.feeder_day import FeederDay, net_loads_kw
from v2xgym.baselines.multi_microgrid.voltage_costs import VoltageCosts
from v2xgym.baselines.solver.formulation import Formulation
from v2xgym.baselines.solver.storage_model import Integer, StorageModel
from v2xgym.envs import Episode


def formulate(episode: Episode, integer: Integer, voltages: VoltageCosts | None = None) -> Formulation:
    """The programme above for the slots that are left, with the storage's binaries if `integer`."""
    config, storage = episode.config, StorageModel(episode, integer)
    series, count, slots = storage.series, len(config.microgrids), storage.slots
    net_load_kw = net_loads_kw(episode)[:, storage.span].ravel()
    vehicles_kw = storage.total(1, -1, group=storage.stays["microgrid"], groups=count)
    exchange_kw = cp.Variable(count * slots, name="exchange_kw")  # one microgrid's slots after another's
    rise_kw = cp.Variable(name="peak_rise_kw", nonneg=True)
    total_kw = cp.sum(cp.reshape(exchange_kw, (count, slots), order="C"), axis=0)
    peak_kw = episode.carried[0] + rise_kw
    constraints = {
        "power_balance": exchange_kw - vehicles_kw == net_load_kw,
        "peak_import": total_kw <= peak_kw,
        "peak_export": -total_kw <= peak_kw,
    }
    cost = config.step_h * series["price"] @ total_kw + config.capacity_price * rise_kw
    formulation = storage.formulation(
        -cost, constraints, {"line": exchange_kw}, lambda: {"total_exchange_kw": total_kw}
    )
    if not (config.feeder and config.feeder.voltage_price):
        return formulation
    voltages = voltages or VoltageCosts(FeederDay(episode))
    formulation = replace(formulation, with_binaries=partial(formulate, episode, voltages=voltages))
    return voltages.added_to(formulation, exchange_kw)
