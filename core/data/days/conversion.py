"""Turns a file's values into a price per kWh, kW, or kg of carbon per kWh, at the file's own step."""

import numpy as np
import pandas as pd

from v2xgym.config.sources import FileSeries
from v2xgym.config.units import parse_unit
from v2xgym.data.parsing.reading import Reading
from v2xgym.data.parsing.times.histories import LONGEST_HOLD_S
from v2xgym.data.parsing.values.meters import looks_cumulative
from v2xgym.errors import InputError

SITE_UNITS = {"price": "per kWh", "power": "kW", "carbon": "kg per kWh"}
_EXAMPLES = {
    "price": "a price such as EUR/MWh, ct/kWh or per_kWh",
    "power": "W, kW or MW, to Wh, kWh or MWh for energy a step, or to m/s for wind",
    "carbon": "a mass of CO2 for an energy, such as g/kWh, kg/kWh or lb/MWh",
}


def site_values(reading: Reading, source: FileSeries, quantity: str, unit_text: str | None) -> np.ndarray:
    """Each row's price per kWh or mean power in kW, as `quantity` asks, after `scale` and `offset`."""
    column = f"{source.label}: {reading.column!r}"
    if unit_text is None:
        raise InputError(f"{column} states no unit that is understood; set `unit` to {_EXAMPLES[quantity]}")
    unit = parse_unit(unit_text)
    if (unit.kind if unit.kind in SITE_UNITS else "power") != quantity:
        raise InputError(
            f"{column} is in {unit_text}, which is no {quantity}; "
            f"pick another `column`, or set `unit` to {_EXAMPLES[quantity]}"
        )
    if unit.kind == "speed" and source.turbine is None:
        raise InputError(f"{column} is a wind speed; add a `turbine`, such as {{rated_kw: 500}}")
    if unit.kind != "speed" and source.turbine is not None:
        raise InputError(
            f"{column} is in {unit_text}, and `turbine` needs a wind speed; remove it or set `unit`"
        )
    if unit.kind != "energy" and source.cumulative:
        raise InputError(
            f"{column} is in {unit_text}, and `cumulative` needs an energy; remove it or set `unit`"
        )

    values = reading.values * unit.factor
    if unit.kind == "energy":
        if source.cumulative is None and looks_cumulative(values):
            raise InputError(
                f"{column} never falls but to start again, like the readings of a meter; "
                "set `cumulative` to true or false"
            )
        if source.cumulative is None and reading.is_history:
            raise InputError(
                f"{column} is an energy at irregular times; set `cumulative` to true for a meter's readings, "
                "or to false with `stamps: end` for the energy since the previous row"
            )
        if source.cumulative:
            values = _metered_kwh(reading, values)
        values = values * (3600 / reading.length_s)
    if source.turbine is not None:
        # The curve is cubic, so it must come before any averaging.
        values = np.where(values >= 0, source.turbine.power_kw(values), np.nan)
    with np.errstate(over="ignore"):
        values = values * source.scale + source.offset
    if (np.abs(values) > 1e12).any():
        raise InputError(f"{column} reaches {np.nanmax(np.abs(values)):g}; check `scale`, or use `missing`")
    return values


def _metered_kwh(reading: Reading, meter_kwh: np.ndarray) -> np.ndarray:
    """The meter's rise during each row, or NaN across absent rows and where the meter was reset."""
    if reading.is_history:
        # A meter goes on counting while its sensor is unavailable.
        times_s = reading.start_s + reading.length_s * (reading.stamps == "end")
        known = pd.Series(np.where(np.isnan(meter_kwh), np.nan, times_s))
        is_bridged = (known.bfill() - known.ffill() <= LONGEST_HOLD_S).to_numpy()
        is_known = known.notna().to_numpy()
        meter_kwh = np.where(is_bridged, np.interp(times_s, times_s[is_known], meter_kwh[is_known]), np.nan)
    is_adjacent = np.diff(reading.start_s) == reading.length_s[:-1]
    rises_kwh = np.where(is_adjacent & (np.diff(meter_kwh) >= 0), np.diff(meter_kwh), np.nan)
    return np.r_[np.nan, rises_kwh] if reading.stamps == "end" else np.r_[rises_kwh, np.nan]
