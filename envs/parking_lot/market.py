"""The parking lot's prices, and the exact settlement of one slot."""

import math
from typing import Any

from v2xgym.compiled.jit import kernel
from v2xgym.envs.physics.battery import clip

# Columns of a slot's series, and of the generators' table (sorted by cost).
GRID_BUY, GRID_SELL, INTERNAL_BUY, INTERNAL_SELL, DSO_DEMAND, LOAD, PV = range(7)
MIN_KW, MAX_KW, UNIT_COST, MARGINAL_UP_TO_KW, MARGINAL_FROM_KW = range(5)

# Expected prices are those of a trade of this share of the ports' rated power, so they fit any fleet.
_TYPICAL_TRADE = 0.15


@kernel
def incentive_shares(demand_kw: Any, peak_kw: float, shares: Any) -> None:
    """The sigmoid of the day's z-scored demand in slots above the peak threshold, and 0 in the others."""
    slots, mean_kw, variance = len(demand_kw), 0.0, 0.0
    for slot in range(slots):
        mean_kw += demand_kw[slot] / slots
    for slot in range(slots):
        variance += (demand_kw[slot] - mean_kw) ** 2 / slots
    # Flat demand has a z-score of 0, whatever rounding leaves of its variance.
    per_kw = 1 / math.sqrt(variance) if variance > 1e-20 * mean_kw**2 else 0.0
    for slot in range(slots):
        above = demand_kw[slot] > peak_kw
        shares[slot] = 1 / (1 + math.exp((mean_kw - demand_kw[slot]) * per_kw)) if above else 0.0


@kernel
def incentive_price(share: Any, grid_buy: Any, grid_sell: Any) -> Any:
    return grid_sell + share * (grid_buy - grid_sell)


@kernel
def marginal_price(now: Any, generators: Any, demand_kw: float) -> float:
    """What one more kWh costs the microgrid when it covers `demand_kw` with generators and the grid."""
    price = now[GRID_SELL] if len(generators) or demand_kw <= 0 else now[GRID_BUY]
    for unit in range(len(generators)):
        price = generators[unit, UNIT_COST] if demand_kw > generators[unit, MARGINAL_FROM_KW] else price
        price = now[GRID_BUY] if demand_kw > generators[unit, MARGINAL_UP_TO_KW] else price
    return clip(price, now[GRID_SELL], now[GRID_BUY])


@kernel
def vehicle_prices(constants: Any, generators: Any, now: Any, incentive_share: float) -> tuple[float, float]:
    """The weighted prices of charging and discharging a kWh, by the better of grid and microgrid."""
    weight, trade_kw = constants.microgrid_weight, _TYPICAL_TRADE * constants.rated_kw
    demand_kw = now[LOAD] - now[PV]
    supplied = marginal_price(now, generators, demand_kw + trade_kw)
    displaced = marginal_price(now, generators, demand_kw - trade_kw)
    incentive = incentive_price(incentive_share, now[GRID_BUY], now[GRID_SELL])
    from_microgrid = weight * (supplied - now[INTERNAL_SELL]) + (1 - weight) * now[INTERNAL_BUY]
    to_microgrid = weight * (displaced - now[INTERNAL_BUY]) + (1 - weight) * now[INTERNAL_SELL]
    return min((1 - weight) * now[GRID_BUY], from_microgrid), max((1 - weight) * incentive, to_microgrid)


@kernel
def _dispatch(cost: float, size_kw: float, still_needed_kw: float, sell: float, buy: float) -> float:
    """A source's output in the merit order.

    It runs in full if it costs less than the grid's selling price, not at all if it costs more than the
    buying price, and otherwise as far as it is needed.
    """
    needed_kw = clip(still_needed_kw, 0.0, size_kw) if cost <= buy else 0.0
    return size_kw if cost < sell else needed_kw


@kernel
def settle(
    now: Any,
    incentive: float,
    generators: Any,
    weight: float,
    demand_kw: float,
    charge_kw: float,
    discharge_kw: float,
) -> tuple[float, float, float, float]:
    """Returns M2V, V2M and generation in kW, and the generation's cost an hour, by merit order.

    Begin with the microgrid supplying all charging. Its sources are then the generators, vehicles that
    discharge (V2M), and sending vehicles that charge to the grid instead (G2V). Each has a weighted cost.
    """
    # At a weight of 0 or 1 the party that does not count still gets the best of all ties.
    weight = clip(weight, 1e-12, 1 - 1e-12)
    sell, buy = weight * now[GRID_SELL], weight * now[GRID_BUY]
    v2m_cost = weight * now[INTERNAL_BUY] + (1 - weight) * (incentive - now[INTERNAL_SELL])
    g2v_cost = weight * now[INTERNAL_SELL] + (1 - weight) * (now[GRID_BUY] - now[INTERNAL_BUY])
    needed_kw = demand_kw + charge_kw
    for unit in range(len(generators)):
        needed_kw -= generators[unit, MIN_KW]
    before_v2m_kw, before_g2v_kw = (g2v_cost < v2m_cost) * charge_kw, (v2m_cost <= g2v_cost) * discharge_kw
    cheaper_kw = generated_kw = fuel_cost = 0.0
    for unit in range(len(generators)):
        cost = weight * generators[unit, UNIT_COST]
        size_kw = generators[unit, MAX_KW] - generators[unit, MIN_KW]
        before_kw = cheaper_kw + (v2m_cost < cost) * discharge_kw + (g2v_cost < cost) * charge_kw
        output_kw = generators[unit, MIN_KW] + _dispatch(cost, size_kw, needed_kw - before_kw, sell, buy)
        generated_kw += output_kw
        fuel_cost += output_kw * generators[unit, UNIT_COST]
        cheaper_kw += size_kw
        before_v2m_kw += (cost <= v2m_cost) * size_kw
        before_g2v_kw += (cost <= g2v_cost) * size_kw
    m2v_kw = charge_kw - _dispatch(g2v_cost, charge_kw, needed_kw - before_g2v_kw, sell, buy)
    v2m_kw = _dispatch(v2m_cost, discharge_kw, needed_kw - before_v2m_kw, sell, buy)
    return m2v_kw, v2m_kw, generated_kw, fuel_cost
