"""What a site's figures mean, in words for reports and plots."""

import re
from typing import Any

from v2xgym.config.loading import load_config
from v2xgym.envs.engine.site import Site

_SHARED_METRICS = {
    "grid_kwh": "Import from the grid, less export",
    "vehicles_kwh": "The vehicles' charging, less their discharging",
    "battery_kwh": "The stationary battery's charging, less its discharging",
    "overload_cost": "The price of exceeding the limits",
    "overload_kwh": "Energy beyond the limits",
    "unmet_cost": "The price of energy that was missing at departure",
    "wear_cost": "The price of battery wear",
    "peak_import_kw": "The highest import, on which the demand charge is billed",
    "turned_away": "Vehicles that found no free port",
}


def metric_meanings(site: Site) -> dict[str, str]:
    return _SHARED_METRICS | dict(site.model.metrics)


def per_episode(days: int) -> str:
    """How a mean over episodes of so many days is labelled."""
    return "a day" if days == 1 else f"for {days} days"


def currency_of(site: Site) -> str | None:
    """The config's own word, or the code in its price files' unit, or that of the default prices."""
    config, prices = site.config, _prices(site.config)
    if config.currency:
        return config.currency
    files = [price for price in prices if hasattr(price, "unit")]
    if files:
        codes = {re.fullmatch(r"(?:([A-Z]{3})/[kM]Wh|.*)", one.unit or "", re.DOTALL)[1] for one in files}  # type: ignore[index]
        return codes.pop() if len(codes) == 1 and all(one.scale == 1 for one in files) else None
    is_default = prices == _prices(load_config(site.model.default_config(dict(config))))
    return site.model.currency if is_default else None


def _prices(config: Any) -> list[Any]:
    return [term for _, term, field in config.terms() if field.quantity == "price"]
