"""Khan et al. 2023: the incentive price, the weights (Table 3) and the fleet's size (Table 4)."""

import numpy as np

from v2xgym.baselines.papers.khan2023 import FLOWS, incentive_price, trade, trading_index
from v2xgym.envs import Episode
from v2xgym.evaluation.studies.findings import (
    Basis,
    Findings,
    Row,
    clock_hours,
    column,
    draw_day,
    draw_lines,
    falls,
    rises,
    study_day,
)

# In the order of FLOWS, by the microgrid's weight and by the fleet's size.
_TABLE_3 = {
    0.9: (279, 685, 1049, 503, 513, 14),
    0.7: (251, 224, 1077, 964, 45, 27),
    0.5: (99, 62, 1214, 1113, 24, 33),
    0.3: (99, 0, 1215, 1175, 24, 95),
    0.1: (111, 0, 1192, 1167, 12, 95),
}
_TABLE_4 = {
    30: (119, 62, 1208, 1126, 64, 33),
    40: (173, 122, 1156, 1066, 100, 37),
    50: (252, 122, 1076, 1066, 145, 72),
}
_FLOW_NAMES = "M2V, V2M, M2G, G2M, G2V, V2G in kWh"
_TIME_LIMIT_S = 20.0


def run(findings: Findings) -> None:
    findings.notes.append(
        "The fleet of Table 2, the generators and the battery are the paper's. Every curve is generated."
    )
    day = study_day("parking-lot", fleet={"count": 2}) if findings.quick else study_day("parking-lot-table-2")
    _incentive(findings, day)
    front = []
    for weight in _TABLE_3 if findings.quick else [tenths / 10 for tenths in range(9, 0, -1)]:
        findings.progress(f"microgrid weight {weight}")
        front.append(trade(day, weight, time_limit_s=_TIME_LIMIT_S))
    _weights(findings, front)
    _fleets(findings)
    for row in (row for row in front if row["status"] != "optimal"):
        findings.notes.append(
            f"At weight {row['weight']} the solver ended as {row['status']}, with a gap of {row['gap']:.1f}."
        )


def _incentive(findings: Findings, day: Episode) -> None:
    buy, sell, price = day.series["prices.grid_buy"], day.series["prices.grid_sell"], incentive_price(day)
    curves = {"grid_buy": buy, "grid_sell": sell, "incentive": price}
    findings.columns(
        "incentive", {"hour": clock_hours(day), "dso_demand_kw": day.series["dso_demand_kw"], **curves}
    )
    draw_day(
        findings.panels("incentive", ("Figure 7: the incentive price", "", "KRW per kWh"))[0], day, curves
    )
    shares, is_peak = (price - sell) / (buy - sell), day.series["dso_demand_kw"] > day.config.dso_peak_kw
    findings.trend(
        "Figure 7: the incentive's share of the price spread: off peak, least and most at peak",
        "0 off peak, between 0 and 1 at peak",
        [shares[~is_peak].max(), shares[is_peak].min(), shares[is_peak].max()],
        not shares[~is_peak].any() and 0 < shares[is_peak].min() <= shares[is_peak].max() < 1,
        "by construction",  # the incentive is defined as such a share
    )


def _weights(findings: Findings, front: list[Row]) -> None:
    rows, weights = [row for row in front if row["weight"] in _TABLE_3], list(_TABLE_3)
    findings.table("table-3", rows)
    findings.table("pareto-front", front)
    for row, paper in zip(rows, _TABLE_3.values(), strict=True):
        findings.compare(
            f"Table 3, weight {row['weight']}: {_FLOW_NAMES}", paper, [row[flow] for flow in FLOWS]
        )
    # At the optimum of a weighted sum, a party's cost cannot fall as its weight does.
    for name, word in (("microgrid_cost", "rises"), ("owners_cost", "falls")):
        title = f"Figure 12: {name} from weight 0.9 to 0.1"
        _trend(findings, title, word, column(rows, name), "by construction")
    for name, word in (("v2m_kwh", "falls"), ("v2g_kwh", "rises")):
        _trend(findings, f"Table 3: {name} from weight 0.9 to 0.1", word, column(rows, name))
    indices: dict[str, list[float | None]] = {}
    equal = weights.index(0.5)
    for equation, flow in ((26, "v2g_kwh"), (27, "v2m_kwh")):
        ours, theirs = (
            [trading_index(energy_kwh, energies_kwh[equal]) for energy_kwh in energies_kwh]
            for energies_kwh in (column(rows, flow), [row[FLOWS.index(flow)] for row in _TABLE_3.values()])
        )
        findings.compare(f"Figure 13: equation {equation}'s index from weight 0.9 to 0.1", theirs, ours)
        if ours[equal] is None:
            findings.notes.append(
                f"Equation {equation}'s index is undefined and not drawn, as {flow} is 0 at equal weights."
            )
        indices |= {f"{flow[:3]}_index": ours, f"paper_{flow[:3]}_index": theirs}
    findings.columns("indices", {"weight": weights, **indices})
    flows, pareto, changes = findings.panels(
        "weights",
        ("Table 3: energy traded", "Microgrid's weight", "kWh"),
        ("Figure 12: the Pareto front, by weight", "Microgrid's cost, 1,000 KRW", "Owners' cost, 1,000 KRW"),
        ("Figure 13: indices", "Microgrid's weight", "Share below equal weights"),
    )
    draw_lines(flows, column(front, "weight"), {flow[:3].upper(): column(front, flow) for flow in FLOWS})
    costs = np.column_stack([column(front, "microgrid_cost"), column(front, "owners_cost")]) / 1000
    pareto.plot(*costs.T, marker="o")
    for row, point in zip(front, costs, strict=True):
        if row["weight"] in (0.9, 0.7, 0.5, 0.1):  # the others crowd together
            pareto.annotate(str(row["weight"]), point, xytext=(4, 4), textcoords="offset points", fontsize=8)
    draw_lines(changes, weights, indices)


def _fleets(findings: Findings) -> None:
    """A larger fleet holds the smaller one's vehicles, since each port draws its own."""
    rows = []
    for size, paper in _TABLE_4.items():
        count = size // 10 if findings.quick else size
        findings.progress(f"a fleet of {count}")
        day = study_day("parking-lot", fleet={"count": count})
        rows.append({"vehicles": count, **trade(day, 0.5, time_limit_s=_TIME_LIMIT_S)})
        findings.compare(
            f"Table 4, {size} vehicles: {_FLOW_NAMES}", paper, [rows[-1][flow] for flow in FLOWS]
        )
    findings.table("table-4", rows)
    for source, names, word in (
        ("Table 4", ("m2v_kwh", "v2m_kwh"), "rises"),
        ("Table 4", ("m2g_kwh", "g2m_kwh"), "falls"),
        ("Table 4", ("g2v_kwh", "v2g_kwh"), "rises"),
        ("Figure 14", ("microgrid_cost",), "falls"),
        ("Figure 14", ("owners_cost",), "rises"),
    ):
        values = np.sum([column(rows, name) for name in names], axis=0)
        _trend(findings, f"{source}: {' + '.join(names)} as the fleet grows", word, values)
    flows, microgrid, owners = findings.panels(
        "fleets",
        ("Table 4: energy traded", "Vehicles", "kWh"),
        ("Figure 14: the microgrid's cost", "Vehicles", "KRW"),
        ("Figure 14: the owners' cost", "Vehicles", "KRW"),
    )
    counts = column(rows, "vehicles")
    draw_lines(flows, counts, {flow[:3].upper(): column(rows, flow) for flow in FLOWS})
    for axes in (flows, microgrid, owners):
        axes.set_xticks(counts)
    microgrid.plot(counts, column(rows, "microgrid_cost"), marker="o")
    owners.plot(counts, column(rows, "owners_cost"), marker="o")


def _trend(findings: Findings, name: str, word: str, values: np.ndarray, basis: Basis | None = None) -> None:
    findings.trend(name, word, values, rises(values) if word == "rises" else falls(values), basis)
