"""Wang et al. 2016: the aggregate battery, both stages and the updated price (Tables III to VI)."""

import numpy as np

from v2xgym.baselines.papers import wang2016 as method
from v2xgym.baselines.rules.actions import uncontrolled_actions
from v2xgym.envs import Episode, simulate
from v2xgym.evaluation.studies import wang2016_tables as tables
from v2xgym.evaluation.studies.findings import Findings, clock_hours, draw_day, study_day

_TABLE_V = {0: 0.2622, 7: 0.6619, 12: 0.3733, 18: 1.0580, 19: 0.6619, 23: 0.2622}  # by each period's start
_COST_OF_A_CYCLE = 26


def run(findings: Findings) -> None:
    findings.notes.append(
        f"Loads and tariff are the paper's. Checks on its own inputs take {tables.PEAK_WIND_KW} kW of wind, "
        "inferred from its two peaks. Elsewhere wind is generated, and vehicles are drawn from a fit to "
        "Table III's counts. Rho (0.9) is inferred from Table V, and the cycle limit (2) is assumed. "
        "So no check is independent of the paper's results."
    )
    findings.basis = "calibrated"
    tables.check_own_inputs(findings)
    drawn, kept, fleet = (30, 4, {"count": 6}) if findings.quick else (2000, 100, {})
    day = study_day("multi-microgrid", microgrids=[load | {"fleet": fleet} for load in tables.loads()])
    findings.progress(f"drawing {drawn:,} scenarios, and keeping {kept}")
    scenarios, weights = method.reduce_scenarios(method.draw_scenarios(day, drawn), kept)
    findings.progress("the first stage")
    central, likeliest = method.first_stage(scenarios, weights), int(weights.argmax())
    tables.compare_battery(findings, scenarios[likeliest])
    _coordination(findings, scenarios, central)
    _prices(findings, scenarios, central)
    _allocation(findings, scenarios[likeliest], central.vehicles_kw[likeliest])


def _coordination(findings: Findings, scenarios: list[Episode], central: method.Schedule) -> None:
    day, weights = scenarios[0], central.probabilities
    traces = [simulate(scenario, uncontrolled_actions(scenario)) for scenario in scenarios]
    free_kw = np.array([trace.metrics["grid_kwh"] for trace in traces]) / day.config.step_h
    cases = {
        "without coordination": (
            free_kw,
            np.array([trace.day["energy_cost"] for trace in traces]),
            (7512, 15215, 1850),
        ),
        "with coordination": (central.exchange_kw, central.energy_cost, (6747, 13242, 1545)),
    }
    ours = np.array(
        [[np.abs(kw).max(), weights @ cost, (weights @ kw).std()] for kw, cost, _ in cases.values()]
    )
    findings.columns(
        "table-4",
        {"case": list(cases), **dict(zip(("capacity_kw", "mean_cost", "sd_kw"), ours.T, strict=True))},
    )
    for (name, (_, _, paper)), row in zip(cases.items(), ours, strict=True):
        findings.compare(f"Table IV, {name}: capacity, mean cost, SD", paper, row)
    falls = 100 * (1 - ours[1] / ours[0])
    for name, paper_fall, fall in zip(
        ("capacity", "mean cost", "SD"), (10.18, 12.97, 16.49), falls, strict=True
    ):
        findings.compare(f"Table IV: fall in {name}, %", paper_fall, fall)
    findings.trend("Table IV: fall in capacity, mean cost and SD, %", "all above 0", falls, (falls > 0).all())
    (axes,) = findings.panels("coordination", ("Figure 5: mean exchange", "", "kW"))
    draw_day(axes, day, {name: weights @ case[0] for name, case in cases.items()})


def _prices(findings: Findings, scenarios: list[Episode], central: method.Schedule) -> None:
    findings.progress("the updated price, and each microgrid alone")
    day, weights, hours = scenarios[0], central.probabilities, clock_hours(scenarios[0])
    price, factor = method.updated_price(scenarios, central)
    tariff, duals = day.series["price"], (central.import_duals - central.export_duals).sum(axis=0)
    findings.columns(
        "table-5",
        {"hour": hours, "tariff": tariff, "duals": duals, "factor": [factor] * len(hours), "price": price},
    )
    findings.compare(
        "Table V: the price in its six periods",
        list(_TABLE_V.values()),
        [price[hours == hour][0] for hour in _TABLE_V],
    )
    findings.trend(
        "Table V: hours with a surcharge",
        "only 18",
        hours[duals > 1e-6],
        list(hours[duals > 1e-6]) == [tables.PEAK_HOUR],
    )
    schedules = {
        "centralised": central,
        "alone at the updated price": method.solve_alone(scenarios, weights, price),
        "alone at the tariff": method.solve_alone(scenarios, weights),
    }
    worst = int(np.argmax([method.aggregate(one).net_load_kw.sum(axis=0).max() for one in scenarios]))
    ours = np.array(
        [
            [
                weights @ one.energy_cost,
                (weights @ one.exchange_kw).max(),
                one.energy_cost[worst],
                one.capacity_kw,
            ]
            for one in schedules.values()
        ]
    )
    names = ("mean_cost", "peak_of_mean_kw", "worst_case_cost", "highest_peak_kw")
    findings.columns("table-6", {"strategy": list(schedules), **dict(zip(names, ours.T, strict=True))})
    for name, row, paper in zip(
        schedules, ours, ((13362, 4722, 32956, 6747), (13452, 3942, 32956, 6747), (32634, 8306)), strict=True
    ):
        if len(paper) == 4:
            findings.compare(f"Table VI, {name}: mean cost and peak", paper[:2], row[:2])
        findings.compare(f"Table VI, {name}: worst case's cost and peak", paper[-2:], row[2:])
    peaks_kw = ours[:, 3]
    findings.trend(
        "Table VI: peaks when centralised, at the updated price and at the tariff, kW",
        "the price keeps to the capacity, and the tariff does not",
        peaks_kw,
        peaks_kw[1] <= peaks_kw[0] + 1e-3 < peaks_kw[2],
    )
    findings.compare(
        "Table VI: fall in the peak from tariff to price, %", 18.77, 100 * (1 - peaks_kw[1] / peaks_kw[2])
    )
    prices, total, vehicles = findings.panels(
        "price",
        ("Table V: prices", "", "CNY per kWh"),
        ("Figure 8: exchange in the worst case", "", "kW"),
        ("Figure 9: one microgrid's vehicles in the worst case", "", "kW"),
    )
    draw_day(
        prices,
        day,
        {
            "tariff": tariff,
            "updated": price,
            "the paper's": [_TABLE_V[max(start for start in _TABLE_V if start <= hour)] for hour in hours],
        },
    )
    draw_day(total, day, {name: one.exchange_kw[worst] for name, one in schedules.items()})
    draw_day(vehicles, day, {name: one.vehicles_kw[worst, 0] for name, one in schedules.items()})
    (mean,) = findings.panels("mean-exchange", ("Figure 7: mean exchange", "", "kW"))
    draw_day(mean, day, {name: weights @ one.exchange_kw for name, one in schedules.items()})


def _allocation(findings: Findings, day: Episode, vehicles_kw: np.ndarray) -> None:
    findings.progress("the second stage, for up to 20 s a microgrid")
    smooth, fewest = (
        method.allocate(day, vehicles_kw, objective="fluctuation"),
        method.allocate(day, vehicles_kw),
    )
    findings.columns(
        "allocation",
        {
            "microgrid": range(1, len(vehicles_kw) + 1),
            "scheduled_kwh": np.abs(vehicles_kw).sum(axis=1) * day.config.step_h,
            "mismatch_kwh": fewest.mismatch_kwh,
            "mismatch_bound_kwh": fewest.mismatch_bound_kwh,
            "cycles": fewest.cycles,
            "cycles_gap": fewest.cycles - fewest.cycles_bound,
            "least_fluctuation_mismatch_kwh": smooth.mismatch_kwh,
            "least_fluctuation_cycles": smooth.cycles,
        },
    )
    saved, each = (smooth.cycles - fewest.cycles).mean(), fewest.cycles / day.site.vehicle_ports
    findings.compare(
        "Equation 25: kWh of each schedule not delivered", [0] * len(each), fewest.mismatch_kwh.round(3)
    )
    findings.compare(
        "Figure 6: cycles and CNY saved in a microgrid", [67, 1742], [saved, saved * _COST_OF_A_CYCLE]
    )
    findings.trend("Section V-B: cycles a vehicle in each microgrid", "at most 1", each, (each <= 1).all())
    findings.notes.append(
        f"Each microgrid's cycles are within {(fewest.cycles - fewest.cycles_bound).max():g} of the fewest."
    )
    panels = findings.panels(
        "allocation",
        *(
            (title, "Hours from noon", "Vehicle")
            for title in ("Figure 6a: least fluctuation", "Figure 6b: fewest cycles")
        ),
    )
    for axes, allocation in zip(panels, (smooth, fewest), strict=True):
        image = axes.pcolormesh(allocation.actions[:, :10].T, cmap="RdBu", vmin=-1, vmax=1)
    panels[0].figure.colorbar(image, label="Share of rated power, charging positive")
