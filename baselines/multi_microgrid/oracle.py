"""The multi-microgrid oracle, exact vehicle by vehicle (Wang et al. 2016)."""

import cvxpy as cp
import numpy as np

from v2xgym.baselines.common.formulation import Formulation
from v2xgym.baselines.common.storage_model import StorageModel
from v2xgym.envs import Episode


def formulate(episode: Episode, integer: bool) -> Formulation:
    """Minimise price * exchange + capacity_price * the peak's rise + overload_price * excess."""
    config, storage = episode.config, StorageModel(episode, integer)
    series, count, slots = storage.series, len(config.microgrids), storage.slots
    net_load_kw = np.concatenate(
        [
            series[f"microgrids.{index}.load_kw"] - series[f"microgrids.{index}.wind_kw"]
            for index in range(count)
        ]
    )
    limit_kw = np.repeat([microgrid.line_limit_kw for microgrid in config.microgrids], slots)
    vehicles_kw = storage.total(1, -1, group=storage.stays["microgrid"], groups=count)
    exchange_kw, excess_kw = cp.Variable(count * slots), cp.Variable(count * slots, nonneg=True)
    rise_kw, total_kw = (
        cp.Variable(nonneg=True),
        cp.sum(cp.reshape(exchange_kw, (count, slots), order="C"), axis=0),
    )
    peak_kw = episode.carried[0] + rise_kw
    lines = [
        exchange_kw == net_load_kw + vehicles_kw,
        exchange_kw <= limit_kw + excess_kw,
        -exchange_kw <= limit_kw + excess_kw,
    ]
    transformer = [total_kw <= peak_kw, -total_kw <= peak_kw]
    running_cost = series["price"] @ total_kw + config.overload_price * cp.sum(excess_kw)
    cost = config.step_h * running_cost + config.capacity_price * rise_kw
    return Formulation(-cost, storage.constraints + lines + transformer, storage.actions)
