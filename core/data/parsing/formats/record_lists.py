"""Finds every list of records in a JSON or XML document, with the fields that stand around each."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from v2xgym.data.parsing.spellings import kind_of

Fields = dict[str, str]  # those of an inner object are named as in `price.amount`


@dataclass(frozen=True)
class Run:
    """The records of one list. Lists at the same place, such as each day's hours, are runs of one table."""

    records: list[Fields]
    around: tuple[Fields, ...]  # the fields of each object that holds the list, the outermost first
    is_bare: bool = False  # the list holds numbers alone


def record_lists(document: Any, with_columns: bool) -> dict[str, list[Run]]:
    """The runs at each place, such as `days.hours`. Lists of plain values count only `with_columns`."""
    found: defaultdict[str, list[Run]] = defaultdict(list)

    def walk(item: dict, place: str, around: tuple[Fields, ...]) -> tuple[Fields, bool]:
        """An object's fields, and whether it holds a list of records."""
        fields = {name: _as_text(value) for name, value in item.items() if not isinstance(value, dict | list)}
        if len(fields) == len(item):
            return fields, False
        shared = dict(fields)  # without the fields that belong to another list
        around = (*around, shared)
        holds_list = False
        inner = {name: value for name, value in item.items() if name not in fields}
        if "userInputs" in inner:
            fields |= _first_input(inner.pop("userInputs"))
        for name, records, is_bare in _lists_in(inner, with_columns, is_root=len(around) <= 2):
            own_place = _joined(place, name)
            flat = [walk(record, own_place, around)[0] for record in records]
            found[own_place].append(Run(flat, around, is_bare))
            holds_list = True
        for name, value in inner.items():
            if isinstance(value, dict):
                nested, has_own_list = walk(value, _joined(place, name), around)
                nested = {_joined(name, key): text for key, text in nested.items()}
                fields |= nested
                shared |= {} if has_own_list else nested
                holds_list |= has_own_list
        return fields, holds_list

    walk({"": document}, "", ())
    return found


def is_time(text: str) -> bool:
    """Whether the text is a date, or Unix time in seconds or milliseconds."""
    return kind_of(text) == "stamp" or re.fullmatch(r"[1-3]\d{9}(\d{3})?(\.\d+)?", text) is not None


def _lists_in(inner: dict, with_columns: bool, is_root: bool) -> Iterator[tuple[str, list[dict], bool]]:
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
                yield name, [_as_record(name, one) for one in value if one], False
            elif with_columns:
                columns[name] = value
        elif value and next(iter(value))[:1].isdigit() and all(map(is_time, value)):
            del inner[name]
            if any(isinstance(one, dict | list) for one in value.values()):
                yield name, [{"time": key} | _as_record(name, one) for key, one in value.items()], False
            else:
                by_key[tuple(value)][name or "value"] = value
        elif (
            is_root
            and value
            and all(key.isdecimal() and not isinstance(one, dict | list) for key, one in value.items())
        ):
            columns[name] = list(inner.pop(name).values())  # as pandas writes a column
    for keys, maps in by_key.items():
        records = [{"time": key} | {name: one[key] for name, one in maps.items()} for key in keys]
        yield next(iter(maps)) if len(by_key) > 1 else "", records, False
    for length in dict.fromkeys(map(len, columns.values())):
        alike = {name or "value": cells for name, cells in columns.items() if len(cells) == length}
        firsts = [next(filter(None, map(_as_text, cells)), "") for cells in alike.values()]
        if any(kind_of(first) == "number" for first in firsts):
            records = [dict(zip(alike, row, strict=True)) for row in zip(*alike.values(), strict=True)]
            is_bare = len(alike) == 1
            yield next(iter(alike)) if len(alike) < len(columns) or is_bare else "", records, is_bare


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
