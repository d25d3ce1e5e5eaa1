"""Rounding a plan for chargers that give nothing or at least a minimum power."""

import numpy as np

from v2xgym.baselines.solver.cells import Cells


def round_to_minimum(cells: Cells, power_kw: np.ndarray, min_kw: float) -> np.ndarray:
    """Each cell's power, changed so that a vehicle gets nothing or at least `min_kw`.

    In each slot, the small powers are pooled and given to the vehicles that are furthest behind their plan.
    What a vehicle gets too much or too little is carried into its next slot.
    """
    if not min_kw:
        return power_kw
    planned_kw, is_used = cells.by_port(power_kw), cells.by_port(1.0 * ~cells.stays["is_battery"]) > 0
    is_new = cells.by_port(1.0 * cells.is_first) > 0
    least_kw = np.full(planned_kw.shape, float(min_kw))
    has_port = cells.stays["port"] >= 0
    slot, port = cells.slot[has_port], cells.stays["port"][has_port]
    least_kw[slot, port] = np.minimum(min_kw, cells.stays["max_kw"][has_port])
    behind_kw, rounded_kw = np.zeros(cells.ports), planned_kw.copy()
    for planned, rounded, least, used, new in zip(
        planned_kw, rounded_kw, least_kw, is_used, is_new, strict=True
    ):
        behind_kw[new] = 0
        small = np.flatnonzero(used & (planned > -1e-9) & (planned < least))
        small = small[np.argsort(-(behind_kw + planned)[small], kind="stable")]
        is_on = (np.cumsum(least[small]) <= planned[small].sum() + min_kw / 2) & (
            (behind_kw + planned)[small] > 1e-6
        )
        rounded[small] = is_on * least[small]
        behind_kw += planned - rounded
    # The layers of a hedged vehicle share its power equally.
    layers = cells.by_port(np.ones(cells.count))
    result_kw = power_kw.copy()
    result_kw[has_port] = rounded_kw[slot, port] / layers[slot, port]
    return result_kw
