"""The day that the tables of Wang et al. 2016 describe, and the checks on it."""

import numpy as np

from v2xgym.baselines.papers import wang2016 as method
from v2xgym.config.loading import load_config
from v2xgym.envs import Episode
from v2xgym.evaluation.studies.findings import Findings, clock_hours, study_day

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
# Table VI, by strategy: the cost in CNY and the peak in kW, as a mean and in the worst case.
MEANS = {"centralised": (13362, 4722), "alone at the updated price": (13452, 3942)}
WORST_CASES = {
    "centralised": (32956, 6747),
    "alone at the updated price": (32956, 6747),
    "alone at the tariff": (32634, 8306),
}
# The paper does not print the wind in the peak hour. That hour's power balance gives this value from either
# of the peaks in Table VI.
PEAK_WIND_KW = 360
PEAK_HOUR = 18


def loads() -> list[dict[str, object]]:
    """Table I for each microgrid, without the shipped config's variation."""
    microgrids = load_config("multi-microgrid").model_dump()["microgrids"]
    return [{"load_kw": {"hourly": microgrid["load_kw"]["hourly"]}} for microgrid in microgrids]


def tables_day() -> Episode:
    """A day with Table III's vehicles in each microgrid, and the peak hour's wind all day.

    Each vehicle arrives with the mean state of charge, 30%. The table's lower bound on energy is every
    vehicle's reserve plus what those about to leave need for their trips, and they share that part equally.
    """
    changes = np.diff([0, *VEHICLES, 0])
    slots = np.arange(len(changes))
    arrivals = np.repeat(slots, changes.clip(min=0))
    departures = np.repeat(slots, -changes.clip(max=0))
    capacity_kwh = 33
    soc_min = 0.1
    trips = (np.array(MIN_KWH) / capacity_kwh - soc_min * np.array(VEHICLES))[departures - 1]
    targets = soc_min + trips / np.bincount(departures)[departures]
    vehicles = [
        {"arrival_h": arrival, "departure_h": departure, "soc_arrival": 0.3, "soc_target": target}
        for arrival, departure, target in zip(arrivals, departures, targets, strict=True)
    ]
    microgrids = loads()
    shared = {"wind_kw": PEAK_WIND_KW / len(microgrids), "fleet": {"vehicles": vehicles}}
    return study_day("multi-microgrid", microgrids=[microgrid | shared for microgrid in microgrids])


def strategies(
    scenarios: list[Episode], central: method.Schedule, price: np.ndarray
) -> dict[str, method.Schedule]:
    """The schedule of each strategy in Table VI, given the central one and the updated price."""
    return {
        "centralised": central,
        "alone at the updated price": method.solve_alone(scenarios, central.probabilities, price),
        "alone at the tariff": method.solve_alone(scenarios, central.probabilities),
    }


def check_own_inputs(findings: Findings) -> None:
    """Adds the checks that need no generated input, but only `tables_day`."""
    findings.progress("the paper's own tables")
    day = tables_day()
    battery = method.aggregate(day)
    central = method.first_stage([day])
    price, _ = method.updated_price([day], central)
    # Each bound is the paper's own count of vehicles times one vehicle's rating.
    for name, paper, ours in (
        ("power bounds from its counts, kW", MAX_KW, battery.max_kw[0]),
        ("upper energy bounds from its counts, kWh", MAX_KWH, battery.max_kwh[0]),
    ):
        findings.compare(f"Table III: {name}", paper, ours, "paper", "by construction")
    for name, schedule in strategies([day], central, price).items():
        findings.compare(
            f"Table VI: peak from the tables, {name}, kW",
            WORST_CASES[name][1],
            schedule.capacity_kw,
            "paper",
        )
    (vehicles_kw,) = central.vehicles_kw[0, 0, clock_hours(day) == PEAK_HOUR]
    findings.compare("Figure 9: a microgrid's vehicles from 18:00, kW", -165, vehicles_kw, "paper")


def compare_battery(findings: Findings, day: Episode) -> None:
    """Sets Table III beside the aggregate battery of the first microgrid on a generated day."""
    battery = method.aggregate(day)
    paper = {"vehicles": VEHICLES, "max_kw": MAX_KW, "max_kwh": MAX_KWH, "min_kwh": MIN_KWH}
    ours = {name: getattr(battery, name)[0] for name in paper}
    printed = {f"paper_{name}": values for name, values in paper.items()}
    findings.columns("table-3", {"hour_ending": clock_hours(day) + 1, **ours, **printed})
    for name, total, title, unit in (
        ("vehicles", "vehicle-hours at home", "vehicles at home", "Vehicles"),
        ("min_kwh", "lower energy bounds summed, kWh", "lower energy bound", "kWh"),
    ):
        findings.compare(f"Table III: {total}", sum(paper[name]), ours[name].sum())
        findings.draw_day(
            "table-3",
            f"Table III: {title}",
            unit,
            day,
            {"paper": paper[name], "our likeliest scenario": ours[name]},
        )
