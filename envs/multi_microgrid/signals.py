"""The microgrids' prices and limits, as the planner network reads them from observations."""

import numpy as np

from v2xgym.envs.interfaces.signals import Seen, Signals
from v2xgym.envs.multi_microgrid.kernels import TYPICAL_SHAVE

_ERROR_KEPT_PER_HOUR = 0.9  # of the present error in the net load's forecast
_CAPPED_SHAVE = 0.3  # of rated power: a first guess at how far below the forecast peak to cap the import


def read(seen: Seen) -> Signals:
    """The capacity charge is spread anew over the slots that may still set the peak."""
    config = seen.config
    ahead, price, running_peak = np.arange(config.slots), seen.price("price"), seen.feature("running_peak")
    is_left = ahead < np.rint(config.slots * (1 - seen.feature("progress")))[:, None]
    kept = (ahead > 0) * _ERROR_KEPT_PER_HOUR ** (ahead * config.step_h)
    error = seen.feature("net_load_error")[:, None] * kept
    # Loads count from the peak that was forecast for the day.
    load = np.where(is_left, error - seen.outlook("below_peak"), -100)
    peak = load.max(axis=1)
    excess = np.maximum(load - np.maximum(running_peak, peak - TYPICAL_SHAVE)[:, None], 0)
    charge = np.abs(seen.outlook("price_with_peak") - seen.outlook("price")).sum(axis=1, keepdims=True)
    charge = np.maximum(charge, config.capacity_price * seen.per_money / config.step_h / 2)
    price = price + charge * excess / (excess.sum(axis=1, keepdims=True) + 1e-6)

    plugged, line_room = seen.by_microgrid("line_room")
    room_kw = np.maximum(plugged * line_room, -plugged) * seen.rated_kw
    # The observed room does not tell a net load from as much net wind, so it is taken for a load.
    net_loads_kw = {
        f"microgrids.{index}.load_kw": microgrid.line_limit_kw - room_kw[:, index].astype(float)
        for index, microgrid in enumerate(config.microgrids)
    }
    return Signals(
        price,
        price,
        threshold=peak - _CAPPED_SHAVE - load[:, 0],
        least_threshold=running_peak - load[:, 0],
        surcharge_above=config.capacity_price * seen.per_money / 4,
        series_kw=net_loads_kw,
    )


def read_on_feeder(seen: Seen) -> Signals:
    """Adds a limit for the voltage of the weakest bus."""
    plugged, drop = seen.by_microgrid("voltage_drop")
    weights = drop / np.maximum(plugged, 1e-6)
    largest = np.maximum(weights.max(axis=1), 1e-3)
    room = seen.feature("above_min_voltage") / largest
    return read(seen)._replace(voltage_weights=weights / largest[:, None], voltage_room=room)
