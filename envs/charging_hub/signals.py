"""The hub's prices and limits, as the planner network reads them from observations."""

import numpy as np

from v2xgym.envs.interfaces.signals import Seen, Signals

_PEAK_HOURS = 6  # about as long as the import stays at its peak, which the demand charge is spread over
_PEAK_SHARE = 0.7  # of the connection: a first guess at the best peak


def read(seen: Seen) -> Signals:
    config = seen.config
    net_load, headroom = seen.outlook("net_load")[:, 0], seen.outlook("headroom")[:, 0]
    per_money = (
        _scaled_price(seen, "unmet_level") / config.unmet_price if config.unmet_price else seen.per_money
    )
    demand_price = config.demand_price * per_money
    if config.monthly_demand_price is not None:
        demand_price = _scaled_price(seen, "demand_level")
    paid_room = seen.feature("paid_peak") - net_load
    if config.demand_hours:  # outside those, the balance is all the room that the connection leaves
        paid_room = np.maximum(paid_room, seen.feature("balance") * seen.feature("plugged_share"))
    buy, sell = seen.price("buy_price"), seen.price("sell_price")
    # Where PV is forecast to exceed the load, a kWh costs only what its export would earn.
    is_exporting = seen.outlook("net_load") < 0
    return Signals(
        np.where(is_exporting, sell, buy),
        np.where(seen.outlook("net_load") > 0, buy, sell),
        per_money=per_money,
        threshold=_PEAK_SHARE * np.minimum(headroom + net_load, 0.5 + np.maximum(net_load, 0)) - net_load,
        least_threshold=paid_room,
        surcharge_above=demand_price / _PEAK_HOURS,
        series_kw={
            "load_kw": net_load * seen.rated_kw,
            "connection_kw": (net_load + headroom) * seen.rated_kw,
        },
    )


def _scaled_price(seen: Seen, feature: str) -> np.ndarray:
    """The price that a feature such as `unmet_level` stands for, in the observation's unit of price."""
    level = np.minimum(seen.feature(feature), 0.9999)
    return 4 * (4 * np.abs(seen.feature("price_level")) + 1) * level / (1 - level)
