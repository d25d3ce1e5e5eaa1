"""The hub's rule: vehicles take turns to plan, at prices that carry the demand charge and the fuses."""

import numpy as np

from v2xgym.baselines.charging_hub.oracle import peak_price
from v2xgym.baselines.rules.turn_taking import Peak, Surcharge, present_power_kw, surcharges_of
from v2xgym.baselines.solver.cells import HedgedEpisode


def decide(hedged: HedgedEpisode) -> np.ndarray:
    config, series, site = hedged.config, hedged.series, hedged.site
    buy = series["prices.buy"] + config.carbon_price * series["carbon_kg_per_kwh"]
    net_load_kw = series["load_kw"] - series["pv_kw"]
    # A kWh that would be exported is worth only the selling price.
    exporting = Surcharge(np.arange(site.ports), net_load_kw, buy - series["prices.sell"], sign=-1)
    fuses = surcharges_of(site.limits(series), 2 * (config.unmet_price + np.abs(buy).max()))
    fuses = [one._replace(threshold_kw=np.maximum(one.threshold_kw, 0)) for one in fuses]
    peak = Peak(
        net_load_kw,
        max(hedged.carried[0], config.peak_floor_kw),
        peak_price(hedged, hedged.presence.shape[1]),
    )
    return present_power_kw(hedged, buy, buy, [exporting, *fuses], peak)
