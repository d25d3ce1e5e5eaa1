"""Gives Green Button readings the unit and scale that another entry of their feed states."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from v2xgym.errors import InputError

_UNITS = {"38": "W", "72": "Wh"}
_DIRECTIONS = {"1": "delivered", "4": "net", "19": "received"}


def with_reading_types(path: Path, document: Any) -> Any:
    """A Green Button feed as a list of channels with their readings. Any other document stays as it is."""
    entries = _objects(document, "entry")
    if not any(_contents(entry, "IntervalBlock") for entry in entries):
        return document
    channels: dict[str, dict[str, Any]] = {}
    for owner, reading_type, block in _blocks(path, entries):
        if owner not in channels:
            code = str(reading_type.get("uom", "not stated"))
            name = _DIRECTIONS.get(str(reading_type.get("flowDirection")), "readings")
            unit = _UNITS.get(code, f"uom {code}")
            name = f"{len(channels) + 1} {name} {unit}"
            channels[owner] = {"channel": name, "unit": unit, "IntervalReading": []}
        exponent = reading_type.get("powerOfTenMultiplier") or "0"
        for reading in _objects(block, "IntervalReading"):
            start = next((period.get("start") for period in _objects(reading, "timePeriod")), None)
            value = reading.get("value")
            record = {"start": start, "value": f"{value}e{exponent}" if value and exponent != "0" else value}
            channels[owner]["IntervalReading"].append(record)
    return list(channels.values())


def _blocks(path: Path, entries: list[dict]) -> Iterator[tuple[str, dict, dict]]:
    """Each block of readings, after the address of its meter reading and the type of its values."""
    types = [(_links(entry, "self"), one) for entry in entries for one in _contents(entry, "ReadingType")]
    meters = [entry for entry in entries if _contents(entry, "MeterReading")]
    for entry in entries:
        for block in _contents(entry, "IntervalBlock"):
            addresses = _links(entry, "up") | {link.rpartition("/")[0] for link in _links(entry, "self")}
            meter = next((one for one in meters if addresses & _block_addresses(one)), {})
            linked = [one for links, one in types if links & _links(meter, "related")]
            fitting = linked or [one for _, one in types] or [{}]
            if any(one != fitting[0] for one in fitting):
                raise InputError(
                    f"{path}: has several ReadingType entries, and no link shows which one gives the unit of "
                    "an IntervalBlock; download one meter's readings, or as CSV"
                )
            yield min(_links(meter, "self"), default=""), fitting[0], block


def _block_addresses(meter: dict) -> set[str]:
    return _links(meter, "related") | {f"{link}/IntervalBlock" for link in _links(meter, "self")}


def _links(entry: dict, relation: str) -> set[str]:
    return {str(link.get("href")) for link in _objects(entry, "link") if link.get("rel") == relation}


def _contents(entry: dict, name: str) -> list[dict]:
    return [one for content in _objects(entry, "content") for one in _objects(content, name)]


def _objects(parent: Any, name: str) -> list[dict]:
    """The children with this name, be there one or several. An empty element has no fields."""
    if not isinstance(parent, dict) or name not in parent:
        return []
    children = parent[name] if isinstance(parent[name], list) else [parent[name]]
    return [child if isinstance(child, dict) else {} for child in children]
