"""The building's rule: bid the storage plan for day-ahead prices, then use storage to stay on that bid."""

import numpy as np

from v2xgym.baselines.building_market.oracle import gate_action
from v2xgym.baselines.rules.limits import within_limit
from v2xgym.baselines.rules.thresholds import Plugged, towards_total
from v2xgym.baselines.rules.turn_taking import Surcharge, present_power_kw, surcharges_of
from v2xgym.baselines.solver.cells import HedgedEpisode
from v2xgym.envs import Episode


def decide(expected: Episode) -> np.ndarray:
    config, series, slot = expected.config, expected.series, expected.slot
    surplus_kw = series["pv_kw"] - series["load_kw"]
    if slot < 0:
        return gate_action(expected, _bids_kw(expected))
    now = Plugged(expected.stays, slot, config.step_h)
    planned_kw = now.best_kw(*_with_wear(expected, now, _planning_price(expected)))
    low_kw, high_kw = _worthwhile_kw(expected, now)
    power_kw = towards_total(planned_kw, low_kw, high_kw, surplus_kw[slot] - expected.carried[slot])
    return now.action(_within_grid_limit(expected, expected.stays, now, power_kw), expected.site.action_size)


def decide_priced(hedged: HedgedEpisode) -> np.ndarray:
    """Leaving the bid in either direction is a surcharge on the real-time price."""
    config, series, costs = hedged.config, hedged.series, hedged.config.costs
    wear = np.where(
        hedged.stays["is_battery"], costs.battery_om + costs.battery_degradation, costs.station_om
    )
    on_bid_kw, ports = series["pv_kw"] - series["load_kw"] - hedged.carried, np.arange(hedged.site.ports)
    imbalances = [Surcharge(ports, sign * on_bid_kw, costs.imbalance, sign) for sign in (1, -1)]
    grid = surcharges_of(hedged.site.limits(series), config.overload_price)[:1]  # a surplus can be curtailed
    price = series["prices.real_time"]
    return present_power_kw(hedged, price + wear[:, None], price - wear[:, None], imbalances + grid)


def _worthwhile_kw(expected: Episode, now: Plugged) -> tuple[np.ndarray, np.ndarray]:
    """Each battery's best power when the building is short of its bid, and when it is long."""
    buy, sell = _with_wear(expected, now, expected.series["prices.real_time"])
    is_now = (np.arange(len(buy)) == now.slot)[:, None]
    penalty = is_now * expected.config.costs.imbalance
    return now.best_kw(buy + penalty, sell + penalty), now.best_kw(buy - penalty, sell - penalty)


def _bids_kw(expected: Episode) -> np.ndarray:
    config, series, stays = expected.config, expected.series, expected.stays.copy()
    bids_kw = series["pv_kw"] - series["load_kw"]
    for slot in range(config.slots):
        now = Plugged(stays, slot, config.step_h)
        power_kw = now.best_kw(*_with_wear(expected, now, _planning_price(expected)))
        power_kw = _within_grid_limit(expected, stays, now, power_kw)
        stays["arrival_kwh"][now.rows] += now.stored_kwh(power_kw)
        bids_kw[slot] -= power_kw.sum()
    curtails = _planning_price(expected) < config.costs.pv_om - config.costs.curtailment
    bids_kw -= curtails * np.maximum(series["pv_kw"], 0)
    # Where the two prices are expected to differ by more than the penalty, the largest bid pays best.
    premium, limit_kw = series["prices.day_ahead"] - _planning_price(expected), config.grid_limit_kw
    return np.where(premium == 0, np.clip(bids_kw, -limit_kw, limit_kw), np.sign(premium) * limit_kw)


def _planning_price(expected: Episode) -> np.ndarray:
    """The value of a kWh while bids are open: the day-ahead price, unless an imbalance pays better."""
    real_time, penalty = expected.series["prices.real_time"], expected.config.costs.imbalance
    return np.clip(expected.series["prices.day_ahead"], real_time - penalty, real_time + penalty)


def _with_wear(expected: Episode, now: Plugged, price: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    costs = expected.config.costs
    wear = np.where(now.stays["is_battery"], costs.battery_om + costs.battery_degradation, costs.station_om)
    return price[:, None] + wear, price[:, None] - wear - expected.site.wear_price


def _within_grid_limit(
    expected: Episode, stays: np.ndarray, now: Plugged, power_kw: np.ndarray
) -> np.ndarray:
    limit_kw, net_load_kw = (
        expected.config.grid_limit_kw,
        expected.series["load_kw"] - expected.series["pv_kw"],
    )
    # A later surplus beyond the limit can be curtailed, so the storage keeps no room for it.
    net_load_kw[now.slot + 1 :] = np.maximum(net_load_kw[now.slot + 1 :], -limit_kw)
    return within_limit(now, power_kw, stays, net_load_kw, limit_kw)
