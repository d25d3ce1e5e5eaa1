"""Small networks in pandapower's layout, and their flow by Newton's method on an admittance matrix.

It works in kV, siemens and MVA, with a node for each transformer's core and each open end.
"""

import json
from collections import defaultdict

import numpy as np
from scipy.optimize import root

HZ = 60
USUAL = {
    "line": {"r_ohm_per_km": 0.3, "x_ohm_per_km": 0.2, "c_nf_per_km": 300, "g_us_per_km": 5}
    | {"length_km": 2, "parallel": 1},
    "trafo": {"sn_mva": 0.63, "vn_hv_kv": 20, "vn_lv_kv": 0.41, "vk_percent": 6, "vkr_percent": 1.2}
    | {"pfe_kw": 4, "i0_percent": 2, "shift_degree": 150, "parallel": 1, "leakage_reactance_ratio_hv": 0.5}
    | {"tap_changer_type": "Ratio", "tap_side": "hv", "tap_neutral": 1, "tap_pos": 1}
    | {"tap_step_percent": 2.5, "tap_step_degree": 0},
    "switch": {"closed": True, "z_ohm": 0},
    "ext_grid": {"vm_pu": 1.02},
    **{kind: {"q_mvar": 0, "scaling": 1} for kind in ("load", "sgen", "storage", "gen")},
}


class Network(defaultdict):
    """Lists of rows, by their table's name."""

    def __init__(self):
        super().__init__(list)
        self.options = {}

    def add(self, kind, **values):
        self[kind].append({"in_service": True} | USUAL.get(kind, {}) | values)
        return len(self[kind]) - 1

    def save(self, path):
        content = {"f_hz": HZ, "user_pf_options": self.options}
        for kind, rows in self.items():
            columns = list(dict.fromkeys(column for row in rows for column in row))
            data = [[row.get(column) for column in columns] for row in rows]
            frame = {"columns": columns, "index": list(range(len(rows))), "data": data}
            content[kind] = {"_class": "DataFrame", "_object": json.dumps(frame)}
        path.write_text(json.dumps({"_class": "pandapowerNet", "_object": content}))
        return path

    def live(self, kind):
        return [row for row in self[kind] if row["in_service"]]


def newton_flow(net, load_scale=1, more_mw=None):
    """Returns each bus's per-unit voltage, and the losses in kW. Every bus in service must be supplied."""
    node = {bus: bus for bus, row in enumerate(net["bus"]) if row["in_service"]}
    for switch in net["switch"]:
        if switch["et"] == "b" and switch["closed"] and not switch["z_ohm"]:
            node = {
                bus: node[switch["bus"]] if at == node[switch["element"]] else at for bus, at in node.items()
            }
    matrix, kv = _admittances(net, node)
    held = {node[row["bus"]]: row["vm_pu"] for row in net.live("ext_grid")}
    regulated = {node[row["bus"]]: row["vm_pu"] for row in net.live("gen")}
    free = [at for at in np.flatnonzero(matrix.any(axis=1)) if at not in held]
    volts = np.zeros(len(kv), complex)
    volts[list(held)] = kv[list(held)] * list(held.values())
    volts[free] = np.linalg.solve(matrix[np.ix_(free, free)], -(matrix @ volts)[free])

    def mismatch(values):
        volts[free] = kv[free] * values.view(complex)
        pu, mva = abs(volts) / kv, volts * (matrix @ volts).conj()
        for kind, factor in {"load": load_scale, "storage": 1, "sgen": -1, "gen": -1}.items():
            for row in net.live(kind):
                at, share = node[row["bus"]], row.get("const_z_percent", 0) / 100
                power = complex(row["p_mw"], row["q_mvar"]) * (1 - share + share * pu[at] ** 2)
                mva[at] += factor * row["scaling"] * power
        for bus, mw in (more_mw or {}).items():
            mva[node[bus]] += mw
        for at, target in regulated.items():
            mva[at] = complex(mva[at].real, pu[at] - target)
        return mva[free].view(float)

    solution = root(mismatch, (volts / kv)[free].view(float), tol=1e-13)
    assert abs(mismatch(solution.x)).max() < 1e-9
    losses_kw = 1000 * (volts * (matrix @ volts).conj()).real.sum()
    return {bus: abs(volts[at]) / kv[at] for bus, at in node.items()}, losses_kw


def _admittances(net, node):
    kv, matrix = [row["vn_kv"] for row in net["bus"]], np.zeros((60, 60), complex)

    def new_node(rated_kv):
        kv.append(rated_kv)
        return len(kv) - 1

    def end(kind, index, bus):
        is_open = any(
            (s["et"], s["element"], s["bus"], s["closed"]) == (kind, index, bus, False) for s in net["switch"]
        )
        return new_node(kv[bus]) if is_open or bus not in node else node[bus]

    def join(first, second, ohm, turns=1):
        weights = np.array([1 / turns, -1])
        matrix[np.ix_([first, second], [first, second])] += np.outer(weights.conj(), weights) / ohm

    for index, row in enumerate(net["line"]):
        if row["in_service"]:
            ends = [end("l", index, row[side]) for side in ("from_bus", "to_bus")]
            join(
                *ends, complex(row["r_ohm_per_km"], row["x_ohm_per_km"]) * row["length_km"] / row["parallel"]
            )
            per_km = row["g_us_per_km"] * 1e-6 + 2j * np.pi * HZ * row["c_nf_per_km"] * 1e-9
            matrix[ends, ends] += per_km * row["length_km"] * row["parallel"] / 2
    for index, row in enumerate(net["trafo"]):
        rated = {side: row[f"vn_{side}_kv"] for side in ("hv", "lv")}
        step = row["tap_step_percent"] / 100 * np.exp(1j * np.radians(row["tap_step_degree"]))
        rated[row["tap_side"]] *= 1 + (row["tap_pos"] - row["tap_neutral"]) * step
        ohm = abs(rated["lv"]) ** 2 / row["sn_mva"] / row["parallel"]
        r, x = row["vkr_percent"] / 100, np.sqrt(row["vk_percent"] ** 2 - row["vkr_percent"] ** 2) / 100
        core, share = new_node(row["vn_lv_kv"]), row["leakage_reactance_ratio_hv"]
        turns = rated["hv"] / rated["lv"] * np.exp(1j * np.radians(row["shift_degree"]))
        join(end("t", index, row["hv_bus"]), core, ohm * complex(r / 2, x * share), turns)
        join(core, end("t", index, row["lv_bus"]), ohm * complex(r / 2, x * (1 - share)))
        angle = np.arccos(row["pfe_kw"] / (10 * row["i0_percent"] * row["sn_mva"]))
        matrix[core, core] += row["i0_percent"] / 100 * np.exp(-1j * angle) / ohm
    for row in net["switch"]:
        if row["z_ohm"]:
            join(node[row["bus"]], node[row["element"]], row["z_ohm"] * (2 + 1j) / 5**0.5)
    for row in net.live("shunt"):
        at = node[row["bus"]]
        matrix[at, at] += row["step"] * complex(row["p_mw"], -row["q_mvar"]) / row["vn_kv"] ** 2
    return matrix[: len(kv), : len(kv)], np.array(kv, float)
