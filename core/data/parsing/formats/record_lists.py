"""Finds every list of records in a JSON or XML document, with the fields that stand around each."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from v2xgym.data.parsing.spellings import kind_of, words

Fields = dict[str, str]  # those of an inner object are named as in `price.amount`

_NO_TIME = re.compile(r"(\b(id|rid|mpan|nmi|number|serial|meter|value|quantity)|wh)$")


@dataclass(frozen=True)
class Run:
    """The records of one list. Lists at the same place, such as each day's hours, are runs of one table."""

    records: list[Fields]
    around: tuple[Fields, ...]  # the fields of each object that holds the list, the outermost first
    is_bare: bool = False  # the list holds numbers alone


def record_lists(document: Any, with_columns: bool) -> dict[str, list[Run]]:
    """The runs at each place, such as `days.hours`. Lists of plain values count only `with_columns`."""
    found: defaultdict[str, list[Run]] = defaultdict(list)

    def walk(item: dict, place: str, around: tuple[Fields, ...], axis: list) -> tuple[Fields, bool]:
        """An object's fields, and whether it holds a list of records. `axis` is the nearest list of times."""
        fields = {name: _as_text(value) for name, value in item.items() if not isinstance(value, dict | list)}
        if len(fields) == len(item):
            return fields, False
        shared = dict(fields)  # without the fields that belong to another list
        around = (*around, shared)
        holds_list = False
        inner = {name: value for name, value in item.items() if name not in fields}
        if "userInputs" in inner:
            fields |= _first_input(inner.pop("userInputs"))
        axis = next(filter(_holds_times, inner.values()), axis)
        for name, records, is_bare in _lists_in(inner, with_columns, axis):
            own_place = _joined(place, name)
            flat = [walk(record, own_place, around, axis)[0] for record in records]
            found[own_place].append(Run(flat, around, is_bare))
            holds_list = True
        for name, value in inner.items():
            if isinstance(value, dict):
                nested, has_own_list = walk(value, _joined(place, name), around, axis)
                nested = {_joined(name, key): text for key, text in nested.items()}
                fields |= nested
                shared |= {} if has_own_list else nested
                holds_list |= has_own_list
        return fields, holds_list

    walk({"": document}, "", (), [])
    return found


def is_time(text: str, name: str = "") -> bool:
    """Whether a field is a date, or Unix time in seconds or milliseconds under a name that allows it."""
    if re.fullmatch(r"[1-3]\d{9}(\d{3})?(\.\d+)?", text):
        return not _NO_TIME.search(words(name))
    return kind_of(text) == "stamp"


def _holds_times(value: Any) -> bool:
    return isinstance(value, list) and len(value) > 1 and all(is_time(_as_text(one)) for one in value[:3])


def _lists_in(inner: dict, with_columns: bool, axis: list) -> Iterator[tuple[str, list[dict], bool]]:
    """Takes each form of a table out of `inner`, and yields its name, its records and whether it is bare."""
    columns: dict[str, list] = {}
    by_key: defaultdict[tuple[str, ...], dict[str, dict]] = defaultdict(dict)
    lists = {name: value for name, value in inner.items() if isinstance(value, list) and value}
    for name, value in list(inner.items()):
        if name in lists:
            if all(isinstance(one, list) for one in value):
                if any(isinstance(cell, dict) for one in value for cell in one[:1]):
                    inner[name] = {str(number): one for number, one in enumerate(value, start=1)}
                elif with_columns:
                    yield name, _named_rows(name, value, lists), False
            elif any(isinstance(one, dict) for one in value):
                yield name, [_as_record(name, one) for one in value if one not in (None, "")], False
            elif with_columns:
                columns[name] = value
        elif value and all(key[:1].isdigit() and (key.isdecimal() or is_time(key)) for key in value):
            if not any(isinstance(one, dict | list) for one in value.values()):
                by_key[tuple(value)][name] = value
            elif all(map(is_time, value)):
                del inner[name]
                yield name, [{"time": key} | _as_record(name, one) for key, one in value.items()], False
            elif all(isinstance(one, dict) for one in value.values()):
                del inner[name]
                yield name, [{"key id": key} | one for key, one in value.items()], False
    # Objects that share their keys are columns. The keys are times, or number the rows as pandas does.
    for keys, maps in by_key.items():
        are_times = all(map(is_time, keys))
        if are_times or any(_holds_times(list(one.values())) for one in maps.values()):
            records = [
                ({"time": key} if are_times else {})
                | {name or "value": one[key] for name, one in maps.items()}
                for key in keys
            ]
            for name in maps:
                del inner[name]
            yield next(iter(maps)) if len(by_key) > 1 else "", records, False
    for length in dict.fromkeys(map(len, columns.values())):
        alike = {name or "value": cells for name, cells in columns.items() if len(cells) == length}
        firsts = [next(filter(None, map(_as_text, cells)), "") for cells in alike.values()]
        if any(kind_of(first) == "number" for first in firsts):
            own_name = next(iter(alike)) if len(alike) < len(columns) or len(alike) == 1 else ""
            if len(axis) == length and not any(map(_holds_times, alike.values())):
                alike = {"time": axis} | alike
            records = [dict(zip(alike, row, strict=True)) for row in zip(*alike.values(), strict=True)]
            yield own_name, records, len(alike) == 1


def _named_rows(name: str, rows: list[list], lists: dict[str, list]) -> list[dict]:
    """Records from rows such as [time, value]. A list beside them may name their cells or hold times."""
    width = len(rows[0])
    texts = [one for one in lists.values() if all(isinstance(cell, str | int) for cell in one)]
    headers = [
        one
        for one in [*texts, rows[0]]
        if len(one) == width and all(kind_of(str(cell)) == "text" for cell in one)
    ]
    names = [f"column {number}" for number in range(1, width + 1)]
    if headers:
        names = headers[0]
        rows = rows[1:] if names is rows[0] else rows
    elif width and is_time(_as_text(rows[0][0])):
        names = ["time", name or "value"] if width == 2 else ["time", *names[1:]]
    records = [dict(zip(map(str, names), row, strict=False)) for row in rows]
    for times in (one for one in texts if len(one) == len(rows) and is_time(str(one[0]))):
        return [{"time": time} | record for time, record in zip(times, records, strict=True)]
    return records


def _as_record(name: str, item: Any) -> dict:
    """An item of a list as an object. What has no name of its own takes that of the list."""
    if not isinstance(item, dict):
        return {name or "value": item}
    return {key or name: value for key, value in item.items()} if "" in item else item


def _first_input(inputs: Any) -> Fields:
    """What an ACN-Data driver entered first. Later entries were not yet known on arrival."""
    first = inputs[0] if isinstance(inputs, list) and inputs and isinstance(inputs[0], dict) else {}
    return {
        f"userInputs.{name}": _as_text(first.get(name)) for name in ("requestedDeparture", "kWhRequested")
    }


def _joined(outer: str, inner: str) -> str:
    return f"{outer}.{inner}" if outer and inner else outer or inner


def _as_text(value: Any) -> str:
    return str(value) if isinstance(value, str | int | float) else ""
