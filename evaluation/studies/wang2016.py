"""Wang et al. 2016: the aggregate battery, both stages and the updated price (Tables III to VI)."""

import numpy as np

from v2xgym.baselines.papers import wang2016 as method
from v2xgym.baselines.rules.actions import uncontrolled_actions
from v2xgym.envs import Episode, simulate
from v2xgym.evaluation.studies import wang2016_tables as tables
from v2xgym.evaluation.studies.findings import Findings, clock_hours, column, study_day

_TABLE_V = {0: 0.2622, 7: 0.6619, 12: 0.3733, 18: 1.0580, 19: 0.6619, 23: 0.2622}  # by each period's start
_COST_OF_A_CYCLE = 26  # CNY


def run(findings: Findings) -> None:
    findings.notes.append(
        f"Loads and tariff are the paper's. Checks on its own inputs take {tables.PEAK_WIND_KW} kW of wind, "
        "inferred from its two peaks. Elsewhere wind is generated, and vehicles are drawn from a fit to "
        "Table III's counts. Rho (0.9) is inferred from Table V, and the cycle limit (2) is assumed. "
        "So no check is independent of the paper's results."
    )
    findings.basis = "calibrated"
    tables.check_own_inputs(findings)
    drawn, kept = (30, 4) if findings.quick else (2000, 100)
    fleet = {"count": 6} if findings.quick else {}
    day = study_day("multi-microgrid", microgrids=[load | {"fleet": fleet} for load in tables.loads()])
    findings.progress(f"drawing {drawn:,} scenarios, and keeping {kept}")
    scenarios, weights = method.reduce_scenarios(method.draw_scenarios(day, drawn), kept)
    findings.progress("the first stage")
    central = method.first_stage(scenarios, weights)
    likeliest = weights.argmax()
    tables.compare_battery(findings, scenarios[likeliest])
    _coordination(findings, scenarios, central)
    _prices(findings, scenarios, central)
    _allocation(findings, scenarios[likeliest], central.vehicles_kw[likeliest])


def _coordination(findings: Findings, scenarios: list[Episode], central: method.Schedule) -> None:
    """Table IV and Figure 5: the central schedule against charging on arrival."""
    day = scenarios[0]
    weights = central.probabilities
    traces = [simulate(scenario, uncontrolled_actions(scenario)) for scenario in scenarios]
    free_kw = np.array([trace.metrics["grid_kwh"] for trace in traces]) / day.config.step_h
    free_cost = [trace.day["energy_cost"] for trace in traces]
    rows = []
    ours = []
    mean_kw = {}
    for name, exchange_kw, energy_cost, paper in (
        ("without coordination", free_kw, free_cost, (7512, 15215, 1850)),
        ("with coordination", central.exchange_kw, central.energy_cost, (6747, 13242, 1545)),
    ):
        mean_kw[name] = weights @ exchange_kw
        capacity_kw = np.abs(exchange_kw).max()
        figures = {
            "capacity_kw": capacity_kw,
            "mean_cost": weights @ energy_cost,
            "sd_kw": mean_kw[name].std(),
        }
        rows.append({"case": name, **figures})
        ours.append(list(figures.values()))
        findings.compare(f"Table IV, {name}: capacity, mean cost, SD", paper, ours[-1])
    findings.tables["table-4"] = rows
    falls = 100 * (1 - np.divide(ours[1], ours[0]))
    for place, (name, paper_fall) in enumerate({"capacity": 10.18, "mean cost": 12.97, "SD": 16.49}.items()):
        findings.compare(f"Table IV: fall in {name}, %", paper_fall, falls[place])
    findings.trend("Table IV: fall in capacity, mean cost and SD, %", "all above 0", falls, all(falls > 0))
    findings.draw_day("coordination", "Figure 5: mean exchange", "kW", day, mean_kw)


def _prices(findings: Findings, scenarios: list[Episode], central: method.Schedule) -> None:
    """Table V: the price that lets each microgrid schedule alone."""
    findings.progress("the updated price, and each microgrid alone")
    day = scenarios[0]
    hours = clock_hours(day)
    tariff = day.series["price"]
    price, factor = method.updated_price(scenarios, central)
    duals = (central.import_duals - central.export_duals).sum(axis=0)
    findings.columns(
        "table-5",
        {
            "hour": hours,
            "tariff": tariff,
            "duals": duals,
            "factor": [factor] * len(hours),
            "price": price,
        },
    )
    findings.compare(
        "Table V: the price in its six periods",
        list(_TABLE_V.values()),
        [price[hours == hour][0] for hour in _TABLE_V],
    )
    surcharged = list(hours[duals > 1e-6])
    findings.trend("Table V: hours with a surcharge", "only 18", surcharged, surcharged == [tables.PEAK_HOUR])
    paper = [_TABLE_V[max(start for start in _TABLE_V if start <= hour)] for hour in hours]
    findings.draw_day(
        "price",
        "Table V: prices",
        "CNY per kWh",
        day,
        {"tariff": tariff, "updated": price, "the paper's": paper},
    )
    _strategies(findings, scenarios, tables.strategies(scenarios, central, price))


def _strategies(findings: Findings, scenarios: list[Episode], schedules: dict[str, method.Schedule]) -> None:
    """Table VI and Figures 7 to 9. The worst case is the scenario with the highest net load."""
    day = scenarios[0]
    worst = np.argmax([method.aggregate(one).net_load_kw.sum(axis=0).max() for one in scenarios])
    mean_kw = {name: one.probabilities @ one.exchange_kw for name, one in schedules.items()}
    rows = []
    for name, one in schedules.items():
        mean = {"mean_cost": one.probabilities @ one.energy_cost, "peak_of_mean_kw": mean_kw[name].max()}
        worst_case = {"worst_case_cost": one.energy_cost[worst], "highest_peak_kw": one.capacity_kw}
        rows.append({"strategy": name, **mean, **worst_case})
        if name in tables.MEANS:
            findings.compare(f"Table VI, {name}: mean cost and peak", tables.MEANS[name], list(mean.values()))
        findings.compare(
            f"Table VI, {name}: worst case's cost and peak",
            tables.WORST_CASES[name],
            list(worst_case.values()),
        )
    findings.tables["table-6"] = rows
    central_kw, priced_kw, tariff_kw = peaks_kw = column(rows, "highest_peak_kw")
    findings.trend(
        "Table VI: peaks when centralised, at the updated price and at the tariff, kW",
        "the price keeps to the capacity, and the tariff does not",
        peaks_kw,
        priced_kw <= central_kw + 1e-3 < tariff_kw,
    )
    fall = 100 * (1 - priced_kw / tariff_kw)
    findings.compare("Table VI: fall in the peak from tariff to price, %", 18.77, fall)
    findings.draw_day(
        "price",
        "Figure 8: exchange in the worst case",
        "kW",
        day,
        {name: one.exchange_kw[worst] for name, one in schedules.items()},
    )
    findings.draw_day(
        "price",
        "Figure 9: one microgrid's vehicles in the worst case",
        "kW",
        day,
        {name: one.vehicles_kw[worst, 0] for name, one in schedules.items()},
    )
    findings.draw_day("mean-exchange", "Figure 7: mean exchange", "kW", day, mean_kw)


def _allocation(findings: Findings, day: Episode, vehicles_kw: np.ndarray) -> None:
    """Figure 6: the second stage under each of its objectives, for one scenario's schedule."""
    findings.progress("the second stage, for up to 20 s a microgrid")
    smooth = method.allocate(day, vehicles_kw, objective="fluctuation")
    fewest = method.allocate(day, vehicles_kw)
    gaps = fewest.cycles - fewest.cycles_bound
    findings.columns(
        "allocation",
        {
            "microgrid": range(1, len(vehicles_kw) + 1),
            "scheduled_kwh": np.abs(vehicles_kw).sum(axis=1) * day.config.step_h,
            "mismatch_kwh": fewest.mismatch_kwh,
            "mismatch_bound_kwh": fewest.mismatch_bound_kwh,
            "cycles": fewest.cycles,
            "cycles_gap": gaps,
            "least_fluctuation_mismatch_kwh": smooth.mismatch_kwh,
            "least_fluctuation_cycles": smooth.cycles,
        },
    )
    saved = (smooth.cycles - fewest.cycles).mean()
    each = fewest.cycles / day.site.vehicle_ports
    findings.compare(
        "Equation 25: kWh of each schedule not delivered", [0] * len(each), fewest.mismatch_kwh.round(3)
    )
    findings.compare(
        "Figure 6: cycles and CNY saved in a microgrid", [67, 1742], [saved, saved * _COST_OF_A_CYCLE]
    )
    findings.trend("Section V-B: cycles a vehicle in each microgrid", "at most 1", each, all(each <= 1))
    findings.notes.append(f"Each microgrid's cycles are within {gaps.max():g} of the fewest.")
    for title, allocation in (("Figure 6a: least fluctuation", smooth), ("Figure 6b: fewest cycles", fewest)):
        axes = findings.panel("allocation", title, "Hours from noon", "Vehicle")
        image = axes.pcolormesh(allocation.actions[:, :10].T, cmap="RdBu", vmin=-1, vmax=1)
    axes.figure.colorbar(image, label="Share of rated power, charging positive")
