"""Clock times in a fleet, such as "18:00", as hours from the episode's start."""

import re
from typing import Any

_CLOCK = re.compile(r"\s*(\d{1,2}):(\d\d)\s*")
_TIMES_OF_DISTRIBUTION = ("mean", "median", "min", "max")


def with_hours(data: Any, start_hour: float, path: str = "") -> Any:
    """A copy of a config's keys, in which every fleet has hours in place of clock times."""
    if isinstance(data, list | tuple) and data and isinstance(data[0], dict):
        return [with_hours(entry, start_hour, f"{path}{index}.") for index, entry in enumerate(data)]
    if not isinstance(data, dict):
        return data
    converted = {}
    for key, value in data.items():
        if key == "fleet" and isinstance(value, dict):
            converted[key] = _fleet(value, start_hour, f"{path}fleet")
        else:
            converted[key] = with_hours(value, start_hour, f"{path}{key}.")
    return converted


def _fleet(fleet: dict[str, Any], start_hour: float, path: str) -> dict[str, Any]:
    fleet = dict(fleet)
    defaults = fleet.get("defaults")
    if isinstance(fleet.get("vehicles"), list | tuple) and isinstance(defaults, dict):
        # A clock time depends on each vehicle's arrival, so default times are handed to the vehicles first.
        times = {key: value for key, value in defaults.items() if str(key).endswith("_h") or key == "trips"}
        fleet["defaults"] = {key: value for key, value in defaults.items() if key not in times}
        fleet["vehicles"] = [
            _vehicle(times | one, start_hour, f"{path}.vehicles.{index}") if isinstance(one, dict) else one
            for index, one in enumerate(fleet["vehicles"])
        ]
    for key in {"arrival_h", "departure_h"} & set(fleet):
        fleet[key] = _drawn(fleet[key], start_hour, f"{path}.{key}", key == "departure_h")
    if isinstance(errand := fleet.get("errand"), dict) and "leave_h" in errand:
        leave_h = _drawn(errand["leave_h"], start_hour, f"{path}.errand.leave_h")
        fleet["errand"] = errand | {"leave_h": leave_h}
    return fleet


def _vehicle(vehicle: dict[str, Any], start_hour: float, path: str) -> dict[str, Any]:
    """Converts a listed vehicle's times. Later ones mean the first such clock time after its arrival."""
    arrival_h = _hours(vehicle.get("arrival_h"), start_hour, f"{path}.arrival_h")
    if not isinstance(arrival_h, int | float):
        return vehicle  # validation will say what is wrong

    def after_arrival(section: Any, keys: tuple[str, ...], place: str) -> Any:
        if not isinstance(section, dict):
            return section
        given = (key for key in keys if key in section)
        return section | {key: _hours(section[key], start_hour, f"{place}.{key}", arrival_h) for key in given}

    vehicle = after_arrival(vehicle, ("departure_h", "stated_departure_h"), path) | {"arrival_h": arrival_h}
    if isinstance(vehicle.get("trips"), list | tuple):
        vehicle["trips"] = [
            after_arrival(trip, ("leave_h", "return_h"), f"{path}.trips.{index}")
            for index, trip in enumerate(vehicle["trips"])
        ]
    return vehicle


def _drawn(distribution: Any, start_hour: float, path: str, is_end: bool = False) -> Any:
    """Converts a drawn fleet's time, which is a clock time or a distribution that holds some.

    The clock time at which the day starts is hour 0. As a `max`, or in a departure, it is hour 24 instead.
    """
    if not isinstance(distribution, dict):
        return _hours(distribution, start_hour, path, 0 if is_end else None)
    converted = dict(distribution)
    for key, value in distribution.items():
        if key in _TIMES_OF_DISTRIBUTION:
            after_h = 0 if key == "max" or (is_end and key != "min") else None
            converted[key] = _hours(value, start_hour, f"{path}.{key}", after_h)
    return converted


def _hours(value: Any, start_hour: float, path: str, after_h: float | None = None) -> Any:
    """A clock time as hours from the episode's start, later than any `after_h`. Other values are kept."""
    if not isinstance(value, str) or ":" not in value:
        return value
    match = _CLOCK.fullmatch(value)
    if not match or int(match[2]) > 59 or (clock_h := int(match[1]) + int(match[2]) / 60) > 24:
        raise ValueError(f'{path}: {value!r} is no clock time; write one from "00:00" to "24:00"')
    hours = round(clock_h - start_hour, 9) % 24
    return hours if after_h is None else hours + 24 * ((after_h - hours) // 24 + 1)
