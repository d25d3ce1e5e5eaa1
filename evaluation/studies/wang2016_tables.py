"""The day that the tables of Wang et al. 2016 describe, and the checks on it."""

import numpy as np

from v2xgym.baselines.papers import wang2016 as method
from v2xgym.config.loading import load_config
from v2xgym.envs import Episode
from v2xgym.evaluation.studies.findings import Findings, clock_hours, draw_day, study_day

# Table III, by the hours that end at 13:00 to 12:00
VEHICLES = (1, 2, 4, 19, 33, 45, 55, 67, 77, 89, 97, 100, 100, 100, 100, 100, 96, 86, 58, 21, 4, 0, 0, 0)
MAX_KW = (
    3,
    6,
    12,
    57,
    99,
    135,
    165,
    201,
    231,
    267,
    291,
    300,
    300,
    300,
    300,
    300,
    288,
    258,
    174,
    63,
    12,
    0,
    0,
    0,
)
MAX_KWH = (
    *(33, 66, 132, 627, 1089, 1485, 1815, 2211, 2541, 2937, 3201, 3300),
    *(3300, 3300, 3300, 3300, 3168, 2838, 1914, 693, 132, 0, 0, 0),
)
MIN_KWH = (
    *(3, 7, 13, 63, 109, 149, 182, 221, 254, 294, 320, 330),
    *(330, 330, 330, 365, 371, 465, 475, 169, 31, 0, 0, 0),
)
# Not printed: it is what both 6,747 kW and 8,306 kW leave of the peak hour's balance.
PEAK_WIND_KW = 360
PEAK_HOUR = 18


def loads() -> list[dict[str, object]]:
    """Table I for each microgrid, without the shipped config's variation."""
    microgrids = load_config("multi-microgrid").model_dump()["microgrids"]
    return [{"load_kw": {"hourly": microgrid["load_kw"]["hourly"]}} for microgrid in microgrids]


def tables_day() -> Episode:
    """Table III's vehicles in each microgrid, and the peak hour's wind all day.

    Each arrives at the mean state, 30%. An hour's leavers share what its lower bound has above the reserves.
    """
    counts, slots = np.array([0, *VEHICLES, 0]), np.arange(len(VEHICLES) + 1)
    arrivals, departures = (np.repeat(slots, (sign * np.diff(counts)).clip(min=0)) for sign in (1, -1))
    capacity_kwh, soc_min = 33, 0.1
    trips = (np.array(MIN_KWH) / capacity_kwh - soc_min * np.array(VEHICLES))[departures - 1]
    targets = soc_min + trips / np.bincount(departures)[departures]
    vehicles = [
        {"arrival_h": arrival, "departure_h": departure, "soc_arrival": 0.3, "soc_target": target}
        for arrival, departure, target in zip(arrivals, departures, targets, strict=True)
    ]
    microgrids = loads()
    shared = {"wind_kw": PEAK_WIND_KW / len(microgrids), "fleet": {"vehicles": vehicles}}
    return study_day("multi-microgrid", microgrids=[microgrid | shared for microgrid in microgrids])


def check_own_inputs(findings: Findings) -> None:
    findings.progress("the paper's own tables")
    day = tables_day()
    battery, central = method.aggregate(day), method.first_stage([day])
    price, _ = method.updated_price([day], central)
    # Each bound is the paper's own count of vehicles times one vehicle's rating.
    for name, paper, ours in (
        ("power bounds from its counts, kW", MAX_KW, battery.max_kw[0]),
        ("upper energy bounds from its counts, kWh", MAX_KWH, battery.max_kwh[0]),
    ):
        findings.compare(f"Table III: {name}", paper, ours, "paper", "by construction")
    for name, paper_kw, schedule in (
        ("centralised", 6747, central),
        ("alone at the updated price", 6747, method.solve_alone([day], price=price)),
        ("alone at the tariff", 8306, method.solve_alone([day])),
    ):
        findings.compare(
            f"Table VI: peak from the tables, {name}, kW", paper_kw, schedule.capacity_kw, "paper"
        )
    findings.compare(
        "Figure 9: a microgrid's vehicles from 18:00, kW",
        -165,
        central.vehicles_kw[0, 0, clock_hours(day) == PEAK_HOUR][0],
        "paper",
    )


def compare_battery(findings: Findings, day: Episode) -> None:
    battery = method.aggregate(day)
    ours = {name: getattr(battery, name)[0] for name in ("vehicles", "max_kw", "max_kwh", "min_kwh")}
    paper = {
        "paper_vehicles": VEHICLES,
        "paper_max_kw": MAX_KW,
        "paper_max_kwh": MAX_KWH,
        "paper_min_kwh": MIN_KWH,
    }
    findings.columns("table-3", {"hour_ending": clock_hours(day) + 1, **ours, **paper})
    for name, label in (
        ("vehicles", "vehicle-hours at home"),
        ("min_kwh", "lower energy bounds summed, kWh"),
    ):
        findings.compare(f"Table III: {label}", sum(paper[f"paper_{name}"]), ours[name].sum())
    counts, floors = findings.panels(
        "table-3",
        ("Table III: vehicles at home", "", "Vehicles"),
        ("Table III: lower energy bound", "", "kWh"),
    )
    for axes, name in ((counts, "vehicles"), (floors, "min_kwh")):
        draw_day(axes, day, {"paper": paper[f"paper_{name}"], "our likeliest scenario": ours[name]})
