"""Reads a radial network from a file of `pandapower.to_json`, as plain data that builds no class."""

import json
from pathlib import Path
from typing import Any

from v2xgym.data.parsing.formats.archives import read_bytes
from v2xgym.envs.multi_microgrid.feeder.line import checked_line
from v2xgym.envs.multi_microgrid.feeder.tree import branches, listed
from v2xgym.errors import InputError

Table = dict[int, dict[str, Any]]  # rows by their index

_READ = ("bus", "line", "load", "ext_grid", "switch")
# Tables that play no part in a power flow. Any other with a row in service is refused, even an unknown one.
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
# Columns that must be 0: shunt admittance, loads that depend on voltage, and a switch's impedance.
_UNMODELLED_COLUMNS = {"line": ("c_nf_per_km", "g_us_per_km"), "load": ("const_",), "switch": ("z_ohm",)}


def read_network(path: Path, ignore: tuple[str, ...]) -> dict[str, Any]:
    """Returns the feeder's keys `lines`, `kv`, `source_bus` and `source_pu`. Buses keep their indices.

    Tables and columns that the feeder does not model are refused, unless `ignore` lists them.
    """
    content = read_bytes(path, None)
    try:
        tables = _in_service(_tables(content))
        _refuse_unmodelled(path, tables, ignore)
        return _network(path, tables)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{path}: not a pandapower network that can be read ({cause}); save it with pandapower.to_json"
        ) from None


def _tables(content: bytes) -> dict[str, Table]:
    data = json.loads(content)
    if not isinstance(data, dict) or data.get("_class") != "pandapowerNet":
        raise ValueError("it holds no pandapowerNet")
    tables = {}
    for name, entry in _unpacked(data).items():
        is_table = isinstance(entry, dict) and str(entry.get("_class")).endswith("DataFrame")
        has_no_effect = name in _WITHOUT_EFFECT or any(word in name for word in _WORDS_WITHOUT_EFFECT)
        if is_table and not has_no_effect and not name.startswith(("res_", "_")):
            frame = _unpacked(entry)
            rows = (dict(zip(frame["columns"], row, strict=True)) for row in frame["data"])
            tables[name] = dict(zip(frame["index"], rows, strict=True))
            if len(tables[name]) < len(frame["index"]):
                raise ValueError(f"its {name} table has an index twice")
    return tables


def _unpacked(entry: dict[str, Any]) -> Any:
    return json.loads(entry["_object"]) if isinstance(entry["_object"], str) else entry["_object"]


def _in_service(tables: dict[str, Table]) -> dict[str, Table]:
    """Drops each row that is out of service, at a bus that is out of service, or behind an open switch.

    Of the switches, it keeps the closed ones between two buses, and names their ends as a line's are named.
    """
    dead = {index for index, bus in tables["bus"].items() if not bus["in_service"]}
    switches = tables.get("switch", {})
    opened = {one["element"] for one in switches.values() if one["et"] == "l" and not one["closed"]}
    tables = tables | {
        "line": {index: line for index, line in tables["line"].items() if index not in opened},
        "switch": {
            index: one | {"from_bus": one["bus"], "to_bus": one["element"]}
            for index, one in switches.items()
            if one["et"] == "b" and one["closed"]
        },
    }
    return {
        name: {
            index: row
            for index, row in table.items()
            if row.get("in_service", True)
            and not any(row.get(key) in dead for key in ("bus", "from_bus", "to_bus"))
        }
        for name, table in tables.items()
    }


def _refuse_unmodelled(path: Path, tables: dict[str, Table], ignore: tuple[str, ...]) -> None:
    found = {
        name: f"{name} {listed(list(table))}" for name, table in tables.items() if table and name not in _READ
    }
    for name, prefixes in _UNMODELLED_COLUMNS.items():
        for index, row in tables[name].items():
            for column in (column for column in row if column.startswith(prefixes) and row[column]):
                found.setdefault(column, f"{column} of {name} {index}")
    if refused := {name: text for name, text in found.items() if name not in ignore}:
        raise InputError(
            f"{path}: has what the feeder does not model: {'; '.join(refused.values())}. "
            f"Remove that, or leave it out of the flow with `ignore: [{', '.join(refused)}]`"
            + (". In place of a transformer, put the ext_grid at its low-voltage bus" * ("trafo" in refused))
        )


def _network(path: Path, tables: dict[str, Table]) -> dict[str, Any]:
    if len(tables["ext_grid"]) != 1:
        raise InputError(f"{path}: has {len(tables['ext_grid'])} ext_grid in service; a feeder needs one")
    (source,) = tables["ext_grid"].values()
    rows = {
        f"{path}, {kind} {index}": row for kind in ("line", "switch") for index, row in tables[kind].items()
    }
    names = list(rows)
    ends = [(row["from_bus"], row["to_bus"]) for row in rows.values()]
    if not any(source["bus"] in pair for pair in ends):
        raise InputError(
            f"{path}: no line meets the ext_grid's bus {source['bus']}; move it to the feeder's head"
        )
    tree = branches(ends, source["bus"], names)
    buses = {source["bus"], *(branch.bus for branch in tree)}
    kv = tables["bus"][source["bus"]]["vn_kv"]
    for bus in sorted(buses):
        if bus not in tables["bus"]:
            raise InputError(f"{path}: a line ends at bus {bus}, which the bus table lacks; add it")
        if (other_kv := tables["bus"][bus]["vn_kv"]) != kv:
            raise InputError(
                f"{path}: bus {bus} has vn_kv {other_kv}, and the source {kv}; keep one voltage level"
            )
    loads_kva = _loads_kva(path, tables["load"], buses)
    lines = []
    for bus, parent, line in tree:
        ohm = _impedance_ohm(names[line], rows[names[line]])
        kva = loads_kva[bus]
        values = {"r_ohm": ohm.real, "x_ohm": ohm.imag, "load_kw": kva.real, "load_kvar": kva.imag}
        lines.append(checked_line({"from": parent, "to": bus} | values, names[line]))
    return {"lines": lines, "kv": kv, "source_bus": source["bus"], "source_pu": source["vm_pu"]}


def _loads_kva(path: Path, loads: Table, buses: set[int]) -> dict[int, complex]:
    totals_kva = dict.fromkeys(buses, 0j)
    for index, load in loads.items():
        place = f"{path}, load {index}"
        if load["bus"] not in buses:
            raise InputError(
                f"{place} is on an island, as no line leads to bus {load['bus']}; connect or remove it"
            )
        p_mw, q_mvar, scaling = _numbers(place, load, "p_mw", "q_mvar", "scaling")
        totals_kva[load["bus"]] += 1000 * scaling * complex(p_mw, q_mvar)
    return totals_kva


def _impedance_ohm(place: str, row: dict[str, Any]) -> complex:
    if "et" in row:  # a closed switch between two buses
        return 0j
    r_per_km, x_per_km, km, parallel = _numbers(
        place, row, "r_ohm_per_km", "x_ohm_per_km", "length_km", "parallel"
    )
    return complex(r_per_km, x_per_km) * km / parallel


def _numbers(place: str, row: dict[str, Any], *columns: str) -> list[float]:
    for column in columns:
        if not isinstance(row[column], int | float):
            raise InputError(f"{place}: {column} is {row[column]!r}; give a number")
    return [row[column] for column in columns]
