"""Finds the table in a JSON document: a list of records, or lists of one length under their names."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic_core import from_json

from v2xgym.errors import InputError

_MAX_DEPTH = 3  # of the objects around the table


def json_rows(path: Path, text: str, remarks: list[str], notes: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Yields the names and then a row for each record. Adds the top-level plain fields to `remarks`."""
    document, is_cut = _parse(path, text)
    records = max(_tables(document, _MAX_DEPTH, with_columns=not is_cut), key=len, default=[])
    if is_cut and records:
        is_whole = text.rstrip(", \t\r\n]").endswith("}") and len(records[-1]) >= len(records[0])
        if not is_whole:
            records = records[:-1]
        notes.append(f"the JSON breaks off, so later records may be lost; whole records read: {len(records)}")
    if not records:
        problem = "is cut short" if is_cut else "holds no list of records, such as the `_items` of ACN-Data"
        raise InputError(f"{path}: the JSON {problem}; download it again, or as CSV")
    if isinstance(document, dict):
        remarks += [f"{name}: {_as_text(value)}" for name, value in document.items() if _as_text(value)]
    records = [_with_first_input(record) for record in records]
    names = list(dict.fromkeys(name for record in records for name in record))
    yield 0, names
    for number, record in enumerate(records, start=1):
        yield number, [_as_text(record.get(name)) for name in names]


def _with_first_input(record: dict) -> dict:
    """Adds what an ACN-Data driver entered first. Later entries were not yet known on arrival."""
    if "userInputs" not in record:
        return record
    inputs = record["userInputs"]
    first = inputs[0] if isinstance(inputs, list) and inputs and isinstance(inputs[0], dict) else {}
    return record | {f"userInputs.{name}": first.get(name) for name in ("requestedDeparture", "kWhRequested")}


def _parse(path: Path, text: str) -> tuple[Any, bool]:
    """The document, and whether it breaks off, as the downloads of ACN-Data often do."""
    try:
        return json.loads(text), False
    except (ValueError, RecursionError) as error:
        with suppress(ValueError, RecursionError):  # a record a line
            return [json.loads(line) for line in text.split("\n") if line.strip()], False
        # A fault with records after it is damage, and must not pass for the end.
        if isinstance(error, json.JSONDecodeError) and "{" not in text[error.pos :]:
            with suppress(ValueError):
                return from_json(text[: error.pos], allow_partial=True), True
        raise InputError(f"{path}: not valid JSON ({error}); mend it, or download it again") from None


def _tables(item: Any, depth: int, with_columns: bool) -> Iterator[list[dict]]:
    if isinstance(item, list) and all(isinstance(record, dict) for record in item):
        yield item
    elif isinstance(item, dict) and depth:
        columns = {
            name: cells
            for name, cells in item.items()
            if isinstance(cells, list) and not any(isinstance(cell, dict | list) for cell in cells)
        }
        if with_columns and len(columns) > 1 and len(set(map(len, columns.values()))) == 1:
            yield [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        for inner in item.values():
            yield from _tables(inner, depth - 1, with_columns)


def _as_text(value: Any) -> str:
    return str(value) if isinstance(value, str | int | float) else ""
