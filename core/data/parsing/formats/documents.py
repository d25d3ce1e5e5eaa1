"""Picks the table among the lists of a JSON or XML document, and labels its rows by the fields around it."""

import re
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

from v2xgym.config.sources import LogFile, TableFile
from v2xgym.data.parsing.formats.limits import MAX_CELLS, MAX_IMPLIED_ROWS, check_count
from v2xgym.data.parsing.formats.numbered_points import points_of
from v2xgym.data.parsing.formats.record_lists import Fields, Run, is_time, record_lists
from v2xgym.data.parsing.formats.sheets import Sheet, named_sheets
from v2xgym.data.parsing.spellings import RECORD_KEEPING, kind_of, words
from v2xgym.data.problems import Notes, listed
from v2xgym.errors import InputError

_UNIT = re.compile(r"\b(units?|uom|einheit|enhe[dt]|eenheid|unité|unidad)\b")
_UNIT_CODES = {"MAW": "MW", "KWT": "kW", "WTT": "W", "MWH": "MWh", "KWH": "kWh", "WHR": "Wh"}  # UN/CEFACT's
_PRICE = re.compile(r"pri[cj]?[esx]|preis|precio|tarif")
_ENERGY = re.compile(r"energ|wh\b|meter|consum|volume")
_LEAST_ROWS_A_DATE = 12  # fewer records under a date are its details, and not its times of day


class _List:
    """The records at one place in a document."""

    def __init__(self, path: Path, place: str, runs: list[Run]) -> None:
        self.path = path
        self.place = place
        self.name = place or "(top level)"
        self._runs = runs
        self._points = list(map(points_of, runs))
        self.count = sum(
            max(len(run.records), points.held_count if points else 0)
            for run, points in zip(runs, self._points, strict=True)
        )
        self._sample = [field for run in runs[:5] for one in run.records[:20] for field in one.items()]
        self.times = list(dict.fromkeys(name for name, text in self._sample if is_time(text, name)))
        self.has_own_times = bool(self.times) or any(self._points)

    @property
    def rank(self) -> tuple[bool, int]:
        """Greatest for the longest list that has times and numbers."""
        is_dated = bool(_date_around(self._runs[0])) and self.count >= _LEAST_ROWS_A_DATE * len(self._runs)
        has_numbers = any(kind_of(text) == "number" for name, text in self._sample if name not in self.times)
        return has_numbers and (self.has_own_times or is_dated), self.count

    def lies_within(self, other: "_List") -> bool:
        return self is not other and (not other.place or self.place.startswith(f"{other.place}."))

    @property
    def holds_sessions(self) -> bool:
        names = {words(name) for name, _ in self._sample}
        times = [name for name in self.times if not RECORD_KEEPING.search(words(name))]
        has_span = len(times) + any("duration" in name for name in names) > 1
        return has_span and any(map(_ENERGY.search, names))

    @cached_property
    def runs(self) -> list[Run]:
        """The runs, with a time in each record wherever the fields around it give one."""
        implied = self.count - sum(len(run.records) for run in self._runs)
        check_count(self.path, implied, MAX_IMPLIED_ROWS, "points that are left out for repeating another")
        runs = []
        for run, points in zip(self._runs, self._points, strict=True):
            records = run.records
            if points:
                records = points.timed(records)
            elif not self.times:
                date = _date_around(run)
                # Numbers under a date fill that day. Those that merely begin there may last any time.
                if run.is_bare and not re.search(
                    r"start|begin|from|:", " ".join([*date, *date.values()]).lower()
                ):
                    records = [{"period": str(number)} | one for number, one in enumerate(records, start=1)]
                records = [date | one for one in records]
            runs.append(replace(run, records=records))
        return runs

    @cached_property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for run in self.runs for one in run.records for name in one))

    @property
    def span(self) -> tuple[str, str]:
        """The first and the last time, as text. That sorts by time in the forms that programs write."""
        time = self.times[0] if self.times else next(iter(self.names), "")
        texts = [one.get(time, "") for run in self.runs for one in run.records]
        return min(texts), max(texts)


def document_sheets(source: TableFile, document: Any, cut_text: str | None, notes: Notes) -> list[Sheet]:
    """The document's table, as one sheet for each list that is part of it.

    Args:
        source: The file. Its `sheet` may name lists. A log is never a list within a session.
        document: Its objects, lists and plain values.
        cut_text: The text of JSON that breaks off.
        notes: Gets a note on the lists that are not read.
    """
    path = Path(source.label)
    found = record_lists(document, with_columns=cut_text is None)
    lists = [one for place, runs in found.items() if (one := _List(path, place, runs)).count]
    if source.sheet and lists:
        names = named_sheets(path, [one.name for one in lists], source.sheet)
        lists = [one for one in lists if one.name in names]
    elif lists:
        lists = _table_among(lists, isinstance(source, LogFile), notes)
    if cut_text is not None and lists:
        records = lists[-1].runs[-1].records
        if not (cut_text.rstrip(", \t\r\n]").endswith("}") and len(records[-1]) >= len(records[0])):
            records.pop()
        count = sum(len(run.records) for one in lists for run in one.runs)
        notes.append(f"the JSON breaks off, so later records may be lost; whole records read: {count}")
        lists = lists if count else []
    if not lists:
        problem = "holds no list of records, such as one of times and values"
        raise InputError(
            f"{path}: {'the JSON is cut short' if cut_text else problem}; download it again, or as CSV"
        )
    return _as_sheets(path, lists, {name.casefold() for name in source.where or ()})


def _table_among(lists: list[_List], is_log: bool, notes: Notes) -> list[_List]:
    """The longest list with times and numbers, and those with the same fields that continue or rival it."""
    logs = [one for one in lists if is_log and one.holds_sessions]
    lists = [one for one in logs if not any(map(one.lies_within, logs))] or lists
    best = max(lists, key=lambda one: one.rank)
    timed = [one for one in lists if one is best or one.rank[0]]
    alike = [one for one in timed if set(one.names) == set(best.names)]
    spans = sorted(one.span for one in alike)
    if any(later[0] < earlier[1] for earlier, later in pairwise(spans)):
        alike = [one for one in alike if one.count == best.count]
    if others := [one.name for one in timed if one not in alike and not best.lies_within(one)]:
        notes.append(f"the list {best.name!r} is read, and not {listed(others, 5)}; `sheet` picks another")
    return alike


def _date_around(run: Run) -> Fields:
    """The nearest date around a list, other than one that says when the file was made."""
    for fields in reversed(run.around):
        for name, text in fields.items():
            if kind_of(text) == "stamp" and not RECORD_KEEPING.search(words(name)):
                return {name: text}
    return {}


def _as_sheets(path: Path, lists: list[_List], wanted: set[str]) -> list[Sheet]:
    """A field around the records is a column of labels if it varies or is `wanted`, and else a remark."""
    names = list(dict.fromkeys(name for one in lists for name in one.names))
    around = [[_fields_around(run, names) for run in one.runs] for one in lists]
    every = [fields for runs in around for fields in runs]
    outer = dict.fromkeys(name for fields in every for name in fields)
    check_count(path, len(outer) * len(every), MAX_CELLS, "cells")
    varying = {name for name in outer if len({fields.get(name, "") for fields in every}) > 1}
    remarks = [f"{name}: {text}" for name, text in every[0].items() if text and name not in varying]
    labels = [
        name
        for name in outer
        if name not in names
        and (name in varying or name.casefold() in wanted)
        and not any(is_time(fields.get(name, ""), name) for fields in every[:20])
    ]
    check_count(path, len(names + labels) * sum(one.count for one in lists), MAX_CELLS, "cells")
    sheets = []
    for one, own in zip(lists, around, strict=True):
        rows = (
            [*(record.get(name, "") for name in names), *(fields.get(name, "") for name in labels)]
            for run, fields in zip(one.runs, own, strict=True)
            for record in run.records
        )
        sheets.append(Sheet(one.name, enumerate([names + labels, *rows]), tuple(remarks), tuple(labels)))
    return sheets


def _fields_around(run: Run, columns: list[str]) -> Fields:
    """The fields around a list, with the units among them as `unit` or as `COLUMN unit`."""
    fields = {name: text for level in run.around for name, text in level.items()}
    currencies = {
        text for name, text in fields.items() if re.fullmatch(r"currency( unit name| code)?", words(name))
    }
    general = set()
    for name, text in list(fields.items()):
        plain = words(name)
        if _UNIT.search(plain) and not re.search("currency|resolution", plain):
            unit = _UNIT_CODES.get(text, text)
            if own := [column for column in columns if column in name.split(".")]:
                fields[f"{own[0]} unit"] = unit
            elif re.fullmatch(
                rf"((meta|metadata|header|info|product) )?{_UNIT.pattern}|.*measure unit( name)?", plain
            ):
                general.add(unit)
    if len(general) == 1:
        fields["unit"] = unit = general.pop()
        if len(currencies) == 1 and unit in ("kWh", "MWh"):
            for column in filter(lambda column: _PRICE.search(words(column)), columns):
                fields.setdefault(f"{column} unit", f"{min(currencies)}/{unit}")
    return fields
