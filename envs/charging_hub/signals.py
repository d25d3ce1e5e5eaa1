"""The hub's prices and limits, as the planner network reads them from observations."""

from typing import Any

import numpy as np

from v2xgym.envs.interfaces.signals import PowerLimit, Seen, Signals

_PEAK_HOURS = 6  # about as long as the import stays at its peak, which the demand charge is spread over
_PEAK_SHARE = 0.7  # of the connection: a first guess at the best peak


def read(seen: Seen) -> Signals:
    config: Any = seen.config
    net_load, headroom = seen.outlook("net_load")[:, 0], seen.outlook("headroom")[:, 0]
    per_money, level = seen.per_money, np.minimum(seen.feature("unmet_level"), 0.9999)
    if config.unmet_price:
        per_money = (
            4 * (4 * np.abs(seen.feature("price_level")) + 1) * level / (1 - level) / config.unmet_price
        )
    buy, sell = seen.price("buy_price"), seen.price("sell_price")
    # Where PV is forecast to exceed the load, a kWh costs only what its export would earn.
    is_exporting = seen.outlook("net_load") < 0
    return Signals(
        np.where(is_exporting, sell, buy),
        np.where(seen.outlook("net_load") > 0, buy, sell),
        per_money=per_money,
        balance=_PEAK_SHARE * np.minimum(headroom + net_load, 0.5 + np.maximum(net_load, 0)) - net_load,
        least_balance=seen.feature("paid_peak") - net_load,
        rise=config.demand_price * per_money / _PEAK_HOURS,
        limits=[PowerLimit(1.0, headroom)],
    )
