"""Laying one config on top of another. docs/config.md states the rules."""

from typing import Any

# These merge key by key. Anything else, such as a series or a distribution, is replaced whole.
_SECTIONS = {"prices", "costs", "battery", "fleet", "defaults", "days"}
_FLEET_FORMS = {"vehicles", "sessions", "count"}


def merge(base: dict[str, Any], layer: dict[str, Any], default: dict[str, Any]) -> dict[str, Any]:
    """`default` fills in where `base` has removed a section, or has a fleet of another form."""
    merged = dict(base)
    for key, value in layer.items():
        usual = default.get(key) or {}
        below = base.get(key) or usual
        if key in _SECTIONS and isinstance(value, dict) and isinstance(below, dict):
            merged[key] = merge(
                _fleet_beneath(below, value, usual) if key == "fleet" else below, value, usual
            )
        elif key == "microgrids" and isinstance(value, list) and isinstance(below, list) and usual:
            merged[key] = [
                merge(below[index % len(below)], entry, usual[index % len(usual)])
                if isinstance(entry, dict) and isinstance(below[index % len(below)], dict)
                else entry
                for index, entry in enumerate(value)
            ]
        else:
            merged[key] = value
    return merged


def _fleet_beneath(below: dict[str, Any], above: dict[str, Any], default: dict[str, Any]) -> dict[str, Any]:
    """What a fleet inherits: nothing that would blur or overrule what it states."""
    form = _FLEET_FORMS & set(above)
    if not form <= set(below):
        below = {**(default if form <= set(default) else {}), "defaults": below.get("defaults", {})}
    states_capacity = isinstance(above.get("defaults"), dict) and "capacity_kwh" in above["defaults"]
    is_dropped = {
        "models": states_capacity or "km_per_kwh" in above,
        "arrival_per_departure": "arrival_h" in above,
        "distance_km": all({**below, **above}.get(key) is not None for key in ("soc_arrival", "soc_target")),
    }
    return {key: value for key, value in below.items() if not is_dropped.get(key)}
