"""The microgrids' prices and limits, as the planner network reads them from observations."""

from typing import Any

import numpy as np

from v2xgym.envs.interfaces.signals import PowerLimit, Seen, Signals
from v2xgym.envs.multi_microgrid.kernels import TYPICAL_SHAVE

_ERROR_KEPT_PER_HOUR = 0.9  # of the present error in the net load's forecast
_CAPPED_SHAVE = 0.3  # of rated power: a first guess at how far below the forecast peak to cap the import


def read(seen: Seen) -> Signals:
    """The capacity charge is spread anew over the slots that may still set the peak."""
    config: Any = seen.config
    ahead, price, running_peak = np.arange(config.slots), seen.price("price"), seen.feature("running_peak")
    is_left = ahead < np.rint(config.slots * (1 - seen.feature("progress")))[:, None]
    error = (
        seen.feature("net_load_error")[:, None]
        * (ahead > 0)
        * _ERROR_KEPT_PER_HOUR ** (ahead * config.step_h)
    )
    # Loads count from the peak that was forecast for the day.
    load = np.where(is_left, error - seen.outlook("below_peak"), -100)
    peak = load.max(axis=1)
    excess = np.maximum(load - np.maximum(running_peak, peak - TYPICAL_SHAVE)[:, None], 0)
    charge = np.abs(seen.outlook("price_with_peak") - seen.outlook("price")).sum(axis=1, keepdims=True)
    charge = np.maximum(charge, config.capacity_price * seen.per_money / config.step_h / 2)
    price = price + charge * excess / (excess.sum(axis=1, keepdims=True) + 1e-6)

    plugged, line_room = seen.by_microgrid("line_room")
    count, room = plugged.shape[1], np.maximum(plugged * line_room, -plugged)
    lines = [PowerLimit(np.eye(count + 1)[line], room[:, line]) for line in range(count)]
    for line, microgrid in enumerate(config.microgrids):
        limit = microgrid.line_limit_kw / seen.site.rated_kw
        if limit < 1:  # or the vehicles alone could not overload it by discharging
            export_room = np.maximum(2 * limit - room[:, line], limit)  # if its load exceeds its wind
            lines.append(PowerLimit(-lines[line].weights, export_room))
    return Signals(
        price,
        price,
        balance=peak - _CAPPED_SHAVE - load[:, 0],
        least_balance=running_peak - load[:, 0],
        rise=config.capacity_price * seen.per_money / 4,
        limits=lines if config.overload_price else [],
    )


def read_on_feeder(seen: Seen) -> Signals:
    """Adds a limit for the voltage of the weakest bus."""
    signals, (plugged, drop) = read(seen), seen.by_microgrid("voltage_drop")
    weights = np.pad(drop / np.maximum(plugged, 1e-6), ((0, 0), (0, 1)))
    largest = np.maximum(weights.max(axis=1), 1e-3)
    voltage = PowerLimit(weights / largest[:, None], seen.feature("above_min_voltage") / largest, True)
    return signals._replace(limits=[voltage, *signals.limits])
