"""Mao et al. 2018: a home, a building, a station, and the penalty on switching (Figures 10 to 15)."""

import numpy as np

from v2xgym.baselines.papers.episodes import Solved
from v2xgym.baselines.papers.mao2018 import schedule, sweep_switching_penalty, switching
from v2xgym.envs import Trace
from v2xgym.evaluation.studies.findings import Findings, Row, clock_hours, column, draw_lines, study_day

_LAMBDAS = (0.0, 0.1, 0.2, 0.3, 0.5, 1.0)
# From Section 4.1. Each hour is named by its start.
_DEAR_HOURS = (11, 12, 18, 19)
_V2G_HOURS = (17, 18, 19, 20)


def run(findings: Findings) -> None:
    findings.notes.append(
        "Vehicles and penalties follow the paper's Table 1. Prices and loads are generated."
    )
    _home(findings)
    _many_homes(findings)
    _building_and_station(findings)
    _lambdas(findings)


def _home(findings: Findings) -> None:
    findings.progress("the home, with and without discharging")
    day = study_day("v2a-home")
    cases = {"with discharging": schedule(day), "without": schedule(day, allow_discharge=False)}
    rows = [{"case": name, **_summary(case)} for name, case in cases.items()]
    findings.tables["home"] = rows
    costs = column(rows, "energy_cost")
    trace = cases["with discharging"].trace
    findings.compare(
        "Figure 10: the home's energy cost with and without discharging", [101.09, 105.71], costs
    )
    findings.compare("Figure 10: the saving from discharging, %", 4.37, 100 * (1 - costs[0] / costs[1]))
    findings.direction("Figure 10: energy cost without, then with discharging", "falls", costs[::-1])
    _when(findings, "Figure 10: hours of V2H", trace, "local_kwh", _DEAR_HOURS)
    _when(findings, "Figure 10: hours of V2G", trace, "v2g_kwh", _V2G_HOURS)
    stay = day.stays[0]
    miss_kwh = trace.energy_kwh[stay["departure"] - 1, 0] - stay["target_kwh"]
    slot_kwh = stay["max_kw"] * day.config.step_h
    findings.trend(
        "Figure 11: kWh above the target on leaving",
        "the target is met (read as within half a slot's charge)",
        miss_kwh,
        abs(miss_kwh) <= slot_kwh / 2,
    )
    findings.draw_day(
        "home",
        "Figure 10: the home's load",
        "kW",
        day,
        {"basic": day.series["load_kw"]} | {name: _load_kw(case.trace) for name, case in cases.items()},
    )
    findings.draw_day(
        "home",
        "Figure 11: the vehicle at each slot's end",
        "State of charge",
        day,
        {name: case.trace.energy_kwh[:, 0] / stay["capacity_kwh"] for name, case in cases.items()},
    )


def _many_homes(findings: Findings) -> None:
    """One vehicle's day depends on when it happens to arrive, so the saving is also taken over many."""
    count = 2 if findings.quick else 100
    rows = []
    findings.progress(f"the home on {count} days")
    for seed in range(count):
        day = study_day("v2a-home", seed)
        costs = [schedule(day, allow_discharge=allow).trace.day["energy_cost"] for allow in (True, False)]
        rows.append({"seed": seed, "with_discharging": costs[0], "without": costs[1]})
    findings.tables["home-days"] = rows
    saving = 100 * (1 - column(rows, "with_discharging").sum() / column(rows, "without").sum())
    findings.compare(f"Figure 10: the saving from discharging over {count} days, %", 4.37, saving)
    # Discharging only adds to the optimum's choices.
    findings.trend(
        f"Figure 10: discharging saves money over {count} days, %",
        "above 0",
        saving,
        saving > 0,
        "by construction",
    )


def _building_and_station(findings: Findings) -> None:
    findings.progress("the building and the station")
    cases = {site: schedule(study_day(f"v2a-{site}")) for site in ("building", "station")}
    findings.tables["sites"] = [{"site": site, **_summary(case)} for site, case in cases.items()]
    building, station = (case.trace for case in cases.values())
    _when(findings, "Figure 12: hours of V2B", building, "local_kwh", _DEAR_HOURS)
    findings.compare("Figure 12: the building's V2G, kWh", 0, building.day["v2g_kwh"])
    _when(findings, "Figure 13: hours of V2V", station, "local_kwh", _DEAR_HOURS)
    _when(findings, "Figure 13: hours of V2G", station, "v2g_kwh", _V2G_HOURS)
    for title, trace in (("Figure 12: the building", building), ("Figure 13: the station", station)):
        loads = {"basic load": trace.episode.series["load_kw"], "optimised load": _load_kw(trace)}
        findings.draw_day("sites", title, "kW", trace.episode, loads | _modes_kw(trace))


def _lambdas(findings: Findings) -> None:
    findings.progress("the station at each lambda")
    day = study_day("v2a-station", fleet={"count": 3} if findings.quick else {})
    cases = sweep_switching_penalty(day, _LAMBDAS)
    rows = [{"lambda": penalty, **_summary(case)} for penalty, case in cases.items()]
    findings.tables["lambda"] = rows
    discharged_kwh = column(rows, "local_kwh") + column(rows, "v2g_kwh")
    costs = column(rows, "energy_cost")
    switches = column(rows, "switching")
    span = "from lambda 0 to 1"
    findings.direction(f"Figure 14: energy cost {span}", "rises", costs)
    findings.direction(
        f"Figure 14: the load's standard deviation in kW {span}",
        "falls",
        column(rows, "load_sd_kw"),
    )
    # At an optimum, what is penalised cannot rise with its penalty.
    findings.direction(f"Figure 15: switching {span}", "falls", switches, "by construction")
    findings.direction(f"Figure 15: discharged kWh {span}", "falls", discharged_kwh)
    findings.compare("Section 4.5: discharged kWh at lambda 1", 0, discharged_kwh[-1])
    findings.draw_day(
        "lambda",
        "Figure 14: the station's load",
        "kW",
        day,
        {f"lambda {penalty:g}": _load_kw(case.trace) for penalty, case in cases.items()},
    )
    findings.panel("lambda", "Figure 14: energy cost", "Lambda", "Cost").plot(_LAMBDAS, costs, marker="o")
    axes = findings.panel("lambda", "Switching and discharging", "Lambda", "")
    draw_lines(axes, _LAMBDAS, {"switching (equation 6)": switches, "discharged kWh": discharged_kwh})
    for penalty, case in cases.items():
        findings.draw_day("lambda-modes", f"Figure 15: lambda {penalty:g}", "kW", day, _modes_kw(case.trace))


def _summary(case: Solved) -> Row:
    names = ("cost", "energy_cost", "shortfall_cost", "switching_cost", "charged_kwh", "local_kwh", "v2g_kwh")
    figures = {"switching": switching(case.trace), "load_sd_kw": _load_kw(case.trace).std()}
    return {name: case.trace.day[name] for name in names} | figures | {"status": case.plan.status}


def _when(findings: Findings, name: str, trace: Trace, metric: str, expected_hours: tuple[int, ...]) -> None:
    """Checks that `metric` is above 0 in some of the expected hours, and in no other hour."""
    hours = clock_hours(trace.episode)[trace.metrics[metric] > 0].astype(int)
    paper = f"when the price is high (read as some, all among {', '.join(map(str, expected_hours))})"
    findings.trend(name, paper, hours, len(hours) and set(hours) <= set(expected_hours))


def _load_kw(trace: Trace) -> np.ndarray:
    return trace.episode.series["load_kw"] + np.nansum(trace.power_kw, axis=1)


def _modes_kw(trace: Trace) -> dict[str, np.ndarray]:
    modes = {"charging": ("charged_kwh", 1), "local discharge": ("local_kwh", -1), "V2G": ("v2g_kwh", -1)}
    return {
        label: sign * trace.metrics[name] / trace.episode.config.step_h
        for label, (name, sign) in modes.items()
    }
