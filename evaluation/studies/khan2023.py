"""Khan et al. 2023: the incentive price, the weights (Table 3) and the fleet's size (Table 4)."""

from operator import itemgetter

import numpy as np

from v2xgym.baselines.papers.khan2023 import FLOWS, incentive_price, trade, trading_index
from v2xgym.envs import Episode
from v2xgym.evaluation.studies.findings import Findings, Row, clock_hours, column, draw_lines, study_day

# Energies in kWh, in the order of FLOWS. Table 3 is by the microgrid's weight, and Table 4 by fleet size.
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
_flows_of = itemgetter(*FLOWS)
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
    findings.notes += [
        f"At weight {row['weight']} the solver ended as {row['status']}, with a gap of {row['gap']:.1f}."
        for row in front
        if row["status"] != "optimal"
    ]


def _incentive(findings: Findings, day: Episode) -> None:
    buy = day.series["prices.grid_buy"]
    sell = day.series["prices.grid_sell"]
    demand_kw = day.series["dso_demand_kw"]
    price = incentive_price(day)
    curves = {"grid_buy": buy, "grid_sell": sell, "incentive": price}
    findings.columns("incentive", {"hour": clock_hours(day), "dso_demand_kw": demand_kw, **curves})
    findings.draw_day("incentive", "Figure 7: the incentive price", "KRW per kWh", day, curves)
    shares = (price - sell) / (buy - sell)
    is_peak = demand_kw > day.config.dso_peak_kw
    off_peak = shares[~is_peak]
    at_peak = shares[is_peak]
    findings.trend(
        "Figure 7: the incentive's share of the price spread: off peak, least and most at peak",
        "0 off peak, between 0 and 1 at peak",
        [off_peak.max(), at_peak.min(), at_peak.max()],
        not off_peak.any() and at_peak.min() > 0 and at_peak.max() < 1,
        "by construction",  # the incentive is defined as such a share
    )


def _weights(findings: Findings, front: list[Row]) -> None:
    """Table 3, and Figures 12 and 13. `front` has a row for each weight, from the highest down."""
    rows = [row for row in front if row["weight"] in _TABLE_3]
    findings.tables["table-3"] = rows
    findings.tables["pareto-front"] = front
    for row in rows:
        weight = row["weight"]
        findings.compare(f"Table 3, weight {weight}: {_FLOW_NAMES}", _TABLE_3[weight], _flows_of(row))
    # At the optimum of a weighted sum, a party's cost cannot fall as its weight does.
    for name, paper in (("microgrid_cost", "rises"), ("owners_cost", "falls")):
        findings.direction(
            f"Figure 12: {name} from weight 0.9 to 0.1",
            paper,
            column(rows, name),
            "by construction",
        )
    for name, paper in (("v2m_kwh", "falls"), ("v2g_kwh", "rises")):
        findings.direction(f"Table 3: {name} from weight 0.9 to 0.1", paper, column(rows, name))
    flows = findings.panel("weights", "Table 3: energy traded", "Microgrid's weight", "kWh")
    draw_lines(flows, column(front, "weight"), {flow[:3].upper(): column(front, flow) for flow in FLOWS})
    pareto = findings.panel(
        "weights",
        "Figure 12: the Pareto front, by weight",
        "Microgrid's cost, 1,000 KRW",
        "Owners' cost, 1,000 KRW",
    )
    costs = np.column_stack([column(front, "microgrid_cost"), column(front, "owners_cost")]) / 1000
    pareto.plot(*costs.T, marker="o")
    for row, point in zip(front, costs, strict=True):
        if row["weight"] in (0.9, 0.7, 0.5, 0.1):  # the others crowd together
            pareto.annotate(str(row["weight"]), point, xytext=(4, 4), textcoords="offset points", fontsize=8)
    _indices(findings, rows)


def _indices(findings: Findings, rows: list[Row]) -> None:
    """Figure 13: how V2G and V2M change with the weight, relative to their values at equal weights."""
    weights = list(_TABLE_3)
    equal = weights.index(0.5)
    indices: dict[str, list] = {}
    for equation, flow in ((26, "v2g_kwh"), (27, "v2m_kwh")):
        paper_kwh = [row[FLOWS.index(flow)] for row in _TABLE_3.values()]
        paper = [trading_index(energy_kwh, paper_kwh[equal]) for energy_kwh in paper_kwh]
        ours = [trading_index(row[flow], rows[equal][flow]) for row in rows]
        findings.compare(f"Figure 13: equation {equation}'s index from weight 0.9 to 0.1", paper, ours)
        if ours[equal] is None:
            findings.notes.append(
                f"Equation {equation}'s index is undefined and not drawn, as {flow} is 0 at equal weights."
            )
        indices |= {f"{flow[:3]}_index": ours, f"paper_{flow[:3]}_index": paper}
    findings.columns("indices", {"weight": weights, **indices})
    axes = findings.panel("weights", "Figure 13: indices", "Microgrid's weight", "Share below equal weights")
    draw_lines(axes, weights, indices)


def _fleets(findings: Findings) -> None:
    """Table 4 and Figure 14. Each port draws its own vehicle, so a larger fleet includes the smaller."""
    rows = []
    for size, paper_kwh in _TABLE_4.items():
        count = size // 10 if findings.quick else size
        findings.progress(f"a fleet of {count}")
        day = study_day("parking-lot", fleet={"count": count})
        rows.append({"vehicles": count, **trade(day, 0.5, time_limit_s=_TIME_LIMIT_S)})
        findings.compare(f"Table 4, {size} vehicles: {_FLOW_NAMES}", paper_kwh, _flows_of(rows[-1]))
    findings.tables["table-4"] = rows
    for source, names, paper in (
        ("Table 4", ("m2v_kwh", "v2m_kwh"), "rises"),
        ("Table 4", ("m2g_kwh", "g2m_kwh"), "falls"),
        ("Table 4", ("g2v_kwh", "v2g_kwh"), "rises"),
        ("Figure 14", ("microgrid_cost",), "falls"),
        ("Figure 14", ("owners_cost",), "rises"),
    ):
        values = sum(column(rows, name) for name in names)
        findings.direction(f"{source}: {' + '.join(names)} as the fleet grows", paper, values)
    counts = column(rows, "vehicles")
    axes = findings.panel("fleets", "Table 4: energy traded", "Vehicles", "kWh")
    draw_lines(axes, counts, {flow[:3].upper(): column(rows, flow) for flow in FLOWS})
    for party, name in (("microgrid's", "microgrid_cost"), ("owners'", "owners_cost")):
        axes = findings.panel("fleets", f"Figure 14: the {party} cost", "Vehicles", "KRW")
        axes.plot(counts, column(rows, name), marker="o")
    for axes in findings.figures["fleets"].axes:
        axes.set_xticks(counts)
