"""Bids, and the exact settlement of one real-time slot. Export is positive."""

from typing import Any

from v2xgym.compiled.jit import kernel
from v2xgym.envs.physics.battery import clip

DAY_AHEAD, REAL_TIME, LOAD, PV = range(4)


@kernel
def bid_kw(action: float, forecast_position_kw: float, limit_kw: float) -> float:
    """0 bids the forecast position, and -1 and 1 the grid limit, with straight lines between."""
    action = clip(action, -1.0, 1.0)
    return forecast_position_kw * (1 - abs(action)) + action * limit_kw


@kernel
def _take(cost: float, size_kw: float, position_kw: float, bid_kw: float, values: Any, grid: Any) -> float:
    """The kW to use of a source that costs `cost` per kWh, starting from an export of `position_kw`.

    `values` are those of exporting one more kWh, below the bid and above it. Beyond the limits in the row
    `grid`, they change by its price. The source is used until the value falls below its cost.
    """
    when_short, when_long = values
    if cost >= when_short + grid.price:
        return 0.0
    if cost < when_long - grid.price:
        return size_kw
    up_to_kw = -grid.import_kw if cost >= when_short else bid_kw if cost > when_long else grid.export_kw
    return clip(up_to_kw - position_kw, 0.0, size_kw)


@kernel
def settle(
    now: Any, storage_kw: float, bid_kw: float, constants: Any, grid: Any
) -> tuple[float, float, float, float]:
    """Returns the position, curtailment, and voluntary and involuntary shedding in kW, by merit order.

    Begin with all PV curtailed and nothing shed; then PV and the two kinds of shedding are sources.
    """
    pv_kw, load_kw = max(now[PV], 0.0), max(now[LOAD], 0.0)
    voluntary_kw, involuntary_kw = constants.voluntary_share * load_kw, constants.involuntary_share * load_kw
    voluntary_first = constants.voluntary_shed <= constants.involuntary_shed
    if voluntary_first:
        involuntary_kw = min(involuntary_kw, load_kw - voluntary_kw)
    else:
        voluntary_kw = min(voluntary_kw, load_kw - involuntary_kw)
    pv_cost = constants.pv_om - constants.curtailment
    base_kw = now[PV] - pv_kw - now[LOAD] - storage_kw
    values = (now[REAL_TIME] + constants.imbalance, now[REAL_TIME] - constants.imbalance)
    pv_before_voluntary = pv_cost <= constants.voluntary_shed
    pv_before_involuntary = pv_cost <= constants.involuntary_shed
    # A source is reached only once those cheaper than it run in full.
    before_kw = (not pv_before_voluntary) * voluntary_kw + (not pv_before_involuntary) * involuntary_kw
    used_kw = _take(pv_cost, pv_kw, base_kw + before_kw, bid_kw, values, grid)
    before_kw = pv_before_voluntary * pv_kw + (not voluntary_first) * involuntary_kw
    shed_kw = _take(constants.voluntary_shed, voluntary_kw, base_kw + before_kw, bid_kw, values, grid)
    before_kw = pv_before_involuntary * pv_kw + voluntary_first * voluntary_kw
    cut_kw = _take(constants.involuntary_shed, involuntary_kw, base_kw + before_kw, bid_kw, values, grid)
    return base_kw + used_kw + shed_kw + cut_kw, pv_kw - used_kw, shed_kw, cut_kw
