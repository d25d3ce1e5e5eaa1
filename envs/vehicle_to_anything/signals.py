"""The prices and penalties of vehicle-to-anything, as the planner network reads them from observations."""

import numpy as np

from v2xgym.envs.interfaces.signals import ModeSignals, Seen, Signals


def read(seen: Seen) -> Signals:
    config = seen.config
    ports, is_station = seen.layout.rows, config.site == "station"
    slot_kwh, load_price = seen.rated_kw / ports * config.step_h, seen.price("load_price")
    load_in_ports, vehicles = 2 * seen.outlook("load"), np.maximum(5 * seen.feature("vehicles"), 1)
    switching, miss = seen.feature("switching_level") / 5, 10 * seen.feature("shortfall_level")
    if config.switching_penalty:  # the shortfall's own feature is cut off on days with flat prices
        miss = np.maximum(miss, switching * config.shortfall_penalty * slot_kwh**2 / config.switching_penalty)
    chance = np.minimum(np.floor(load_in_ports + 1e-6) / vehicles[:, None], 1) * (not is_station)
    modes = ModeSignals(
        load_price, chance, load_in_ports[:, 0] / ports, is_station, switching, miss, config.allow_discharge
    )
    return Signals(load_price, seen.price("v2g_price"), modes=modes)
