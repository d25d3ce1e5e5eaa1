"""The tables of a pandapower file, and which of their rows take part in a flow."""

import json
import math
from pathlib import Path
from typing import Any, NamedTuple

from v2xgym.envs.multi_microgrid.feeder.tree import listed
from v2xgym.errors import InputError

# Tables that play no part in a power flow. Any other is read or refused, even an unknown one.
_WITHOUT_EFFECT = (
    "measurement",
    "pwl_cost",
    "poly_cost",
    "group",
    "loadcases",
    "substation",
    "output_writer",
)
_WORDS_WITHOUT_EFFECT = ("geodata", "characteristic", "curve_table")
_ESSENTIAL = ("bus", "line", "load", "ext_grid", "switch")  # which cannot be ignored
# The beginnings of the columns that can.
_OPTIONAL_COLUMNS = {
    "line": ("c_nf_per_km", "g_us_per_km"),
    "load": ("const_",),
    "switch": ("z_ohm",),
    "trafo": ("tap_dependen", "tap2_dependen"),
    "shunt": ("step_dependen",),
}


class Element(NamedTuple):
    """One row of a table."""

    path: Path
    kind: str  # the table's name
    number: int  # the row's index
    values: dict[str, Any]

    @property
    def place(self) -> str:
        return f"{self.path}, {self.kind} {self.number}"

    def get(self, column: str, default: float | None = None) -> float:
        """A column's number. `default` stands for an empty cell or a missing column."""
        value = self.values[column] if default is None else self.values.get(column)
        if value is None and default is not None:
            return default
        if not isinstance(value, int | float) or not math.isfinite(value):
            raise InputError(f"{self.place}: {column} is {value!r}; give a number")
        return value

    def positive(self, column: str) -> float:
        if (value := self.get(column)) <= 0:
            raise InputError(f"{self.place}: {column} is {value:g}; give a number above 0")
        return value

    def pair(self, real: str, imaginary: str, default: float | None = None) -> complex:
        return complex(self.get(real, default), self.get(imaginary, default))


class Net(NamedTuple):
    """The elements that are in service, and not at a bus that is out of service."""

    path: Path
    tables: dict[str, list[Element]]
    buses: dict[int, Element]
    dead: set[int]  # the buses that are out of service
    settings: dict[str, Any]  # whatever is no table, such as f_hz

    def all(self, *kinds: str) -> list[Element]:
        return [element for kind in kinds for element in self.tables.get(kind, ())]

    def kv(self, bus: int) -> float:
        return self.buses[bus].positive("vn_kv")

    def without(self, ignore: tuple[str, ...]) -> tuple["Net", list[str]]:
        """Returns the network without these tables and columns, and what was there of them."""
        tables, lost = {}, []
        for kind, table in self.tables.items():
            if kind in ignore and kind not in _ESSENTIAL:
                lost += [named(table)] * bool(table)
                continue
            for column in (one for one in ignore if one.startswith(_OPTIONAL_COLUMNS.get(kind, ()))):
                if having := [one for one in table if one.values.get(column)]:
                    lost.append(f"{column} of {named(having)}")
                    table = [one._replace(values=one.values | {column: 0}) for one in table]
            tables[kind] = table
        return self._replace(tables=tables), lost


def named(elements: list[Element]) -> str:
    """Lists elements for a message, as "load 1, 4; sgen 0"."""
    kinds = dict.fromkeys(one.kind for one in elements)
    return "; ".join(
        f"{kind} {listed([one.number for one in elements if one.kind == kind])}" for kind in kinds
    )


def parse(path: Path, content: bytes) -> Net:
    data = json.loads(content)
    if not isinstance(data, dict) or data.get("_class") != "pandapowerNet":
        raise ValueError("it holds no pandapowerNet")
    tables, settings = {}, {}
    for name, entry in _unpacked(data).items():
        has_no_effect = name in _WITHOUT_EFFECT or any(word in name for word in _WORDS_WITHOUT_EFFECT)
        if not (isinstance(entry, dict) and str(entry.get("_class")).endswith("DataFrame")):
            settings[name] = entry.get("_object", entry) if isinstance(entry, dict) else entry
        elif not has_no_effect and not name.startswith(("res_", "_")):
            tables[name] = _elements(path, name, _unpacked(entry))
    buses = {bus.number: bus for bus in tables["bus"]}
    dead = {number for number, bus in buses.items() if not bus.values["in_service"]}
    for name, table in tables.items():
        # A line stays charged from its other end, so it does not go with a bus.
        columns = () if name == "line" else ("bus", "from_bus", "to_bus", "hv_bus", "lv_bus")
        tables[name] = [
            one
            for one in table
            if one.values.get("in_service", True) and not any(one.values.get(key) in dead for key in columns)
        ]
    return Net(path, tables, buses, dead, settings)


def _elements(path: Path, kind: str, frame: dict[str, Any]) -> list[Element]:
    if len(set(frame["index"])) < len(frame["index"]):
        raise ValueError(f"its {kind} table has an index twice")
    return [
        Element(path, kind, number, dict(zip(frame["columns"], row, strict=True)))
        for number, row in zip(frame["index"], frame["data"], strict=True)
    ]


def _unpacked(entry: dict[str, Any]) -> Any:
    return json.loads(entry["_object"]) if isinstance(entry["_object"], str) else entry["_object"]
