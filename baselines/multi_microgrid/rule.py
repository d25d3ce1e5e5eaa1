"""The multi-microgrid rule.

Each vehicle trades at the price plus a share of the capacity charge. Their powers are then cut back to keep
within the expected peak, a feeder's voltage limits and the lines' limits.
"""

import numpy as np

from v2xgym.baselines.multi_microgrid.voltage_limits import voltage_surcharges, within_voltages
from v2xgym.baselines.rules.limits import within_limit
from v2xgym.baselines.rules.thresholds import Plugged, towards_total
from v2xgym.baselines.rules.turn_taking import Peak, present_power_kw, surcharges_of
from v2xgym.baselines.solver.cells import HedgedEpisode
from v2xgym.envs import Episode
from v2xgym.envs.engine.batch import Batch


def decide(expected: Episode) -> np.ndarray:
    config, slot, stays = expected.config, expected.slot, expected.stays
    now, series = Plugged(stays, slot, config.step_h), np.array(list(expected.series.values()))
    buy, sell = Batch.of([expected])[0].state.prices[0]
    power_kw = now.best_kw(buy, sell - expected.site.wear_price)
    net_load_kw = series[1:-1:2] - series[2::2]  # a feeder's load scale may come last
    total_kw = net_load_kw.sum(axis=0)
    # A kW more in this slot alone gains at most the day's spread of prices.
    if config.capacity_price > np.ptp(series[0]) * config.step_h:
        later = np.arange(slot, config.slots)[:, None]
        plugged_kw = ((stays["arrival"] <= later) & (later < stays["departure"])) @ stays["max_kw"]
        peak_kw = max(expected.carried[0], (np.abs(total_kw[slot:]) - plugged_kw).max())
        wanted_kw = np.clip(power_kw.sum(), -peak_kw - total_kw[slot], peak_kw - total_kw[slot])
        power_kw = towards_total(power_kw, *now.range_kw(), wanted_kw)
    power_kw = within_voltages(expected, now, power_kw)
    for index, microgrid in enumerate(config.microgrids if config.overload_price else ()):
        ours, behind = now.stays["microgrid"] == index, stays[stays["microgrid"] == index]
        plugged = Plugged(behind, slot, config.step_h)
        power_kw[ours] = within_limit(
            plugged, power_kw[ours], behind, net_load_kw[index], microgrid.line_limit_kw
        )
    return now.action(power_kw, expected.site.action_size)


def decide_priced(hedged: HedgedEpisode) -> np.ndarray:
    config, price, lines = hedged.config, hedged.series["price"], hedged.site.limits(hedged.series)
    peak = Peak(sum(line.base_kw for line in lines), hedged.carried[0], config.capacity_price)  # type: ignore[arg-type, misc]
    surcharges = surcharges_of(lines, config.overload_price) + voltage_surcharges(hedged)
    return present_power_kw(hedged, price, price, surcharges, peak)
