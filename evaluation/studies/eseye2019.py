"""Eseye et al. 2019: both penalties, the load scaling factor (Figures 4 to 6), and the worth of scenarios."""

from dataclasses import replace
from typing import Any

import numpy as np

from v2xgym.baselines.papers import eseye2019 as method
from v2xgym.envs import Episode
from v2xgym.evaluation.studies.findings import (
    Findings,
    Row,
    clock_hours,
    column,
    draw_lines,
    falls,
    study_day,
)

# The paper names only its base values: 0.02, 0.08 and 0.6.
_CURTAILMENT_PENALTIES = (0.0, 0.02, 0.04, 0.08, 0.16, 0.32)
_IMBALANCE_PENALTIES = (0.04, 0.06, 0.08, 0.12, 0.16)
_LOAD_FACTORS = (0.3, 0.6, 0.9, 1.2)
_GAP = 0.2  # in $ for the bids, and half that for operating a scenario


def run(findings: Findings) -> None:
    findings.notes.append(
        "Costs, storage and the fleet's distributions are the paper's. Curves and errors are generated."
    )
    _curtailment(findings)
    _imbalance(findings)
    _load_factors(findings)
    gap = max(row["gap"] for rows in findings.tables.values() for row in rows if "gap" in row)
    findings.notes.append(f"Each profit is earned in the environment, within ${gap:.2f} of the best.")
    _value_of_scenarios(findings)


def _scenarios(
    findings: Findings, seed: int = 0, load_factor: float = 0.6, **overrides: Any
) -> list[Episode]:
    """Scenarios of one day, whose series and errors are the same whatever costs or battery are given.

    The load is scaled so that the day's forecast load is `load_factor` times its forecast PV.
    """
    day = study_day("building-market", **overrides, fleet={"count": 2} if findings.quick else {})
    scale = load_factor * day.forecasts["pv_kw"].sum() / day.forecasts["load_kw"].sum()
    scenarios = method.draw_scenarios(day.config, day, 2 if findings.quick else 8, seed)
    return [
        replace(one, series={**one.series, "load_kw": scale * one.series["load_kw"]}) for one in scenarios
    ]


def _bid(scenarios: list[Episode], charging: str = "optimal") -> tuple[Row, np.ndarray]:
    """Makes the two-stage bids, and returns a table's row for them and the bids in kW."""
    if charging == "uncontrolled":
        scenarios = [method.charging_on_arrival(scenario) for scenario in scenarios]
    bids = method.two_stage(scenarios, integer=False, gap=_GAP)
    energies = {name: bids.day[name] for name in ("curtailed_kwh", "imbalance_kwh", "bid_kwh")}
    row = {
        "charging": charging,
        "profit": bids.expected_profit,
        **energies,
        "gap": bids.bound - bids.expected_profit,
    }
    return row, bids.bids_kw


def _vary_penalty(
    findings: Findings,
    number: int,
    cost: str,
    penalties: Any,
    batteries: dict[str, bool],
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Makes one of Figures 4 and 5, and checks that optimal charging beats charging on arrival.

    `batteries` maps the suffix of a case's name to whether the building has its battery in that case.
    Returns the profit in $ and the curtailment in kWh at each penalty, both by the name of the case.
    """
    penalties = penalties[:: 4 if findings.quick else 1]
    cases: dict[str, list[Row]] = {}
    for suffix, has_battery in batteries.items():
        for penalty in penalties:
            findings.progress(f"{cost} penalty {penalty}, {'with' if has_battery else 'no'} battery")
            # An empty section keeps the default battery.
            scenarios = _scenarios(findings, costs={cost: penalty}, battery={} if has_battery else None)
            for charging in ("optimal", "uncontrolled"):
                row = {f"{cost}_penalty": penalty, "battery": has_battery, **_bid(scenarios, charging)[0]}
                cases.setdefault(charging + suffix, []).append(row)
    figure = f"figure-{number}"
    findings.tables[figure] = [row for rows in cases.values() for row in rows]
    profit = {name: column(rows, "profit") for name, rows in cases.items()}
    curtailed = {name: column(rows, "curtailed_kwh") for name, rows in cases.items()}
    label = f"{cost.capitalize()} penalty, $ per kWh"
    draw_lines(findings.panel(figure, f"Figure {number}a: expected profit", label, "$"), penalties, profit)
    axes = findings.panel(figure, f"Figure {number}b: expected curtailment", label, "kWh")
    draw_lines(axes, penalties, curtailed)
    for suffix in batteries:
        gain = profit["optimal" + suffix] - profit["uncontrolled" + suffix]
        # Charging on arrival is among the optimum's choices.
        findings.trend(
            f"Figure {number}a{suffix}: profit, optimal less uncontrolled",
            "above 0",
            gain,
            all(gain > 1e-3),
            "by construction",
        )
        optimal_kwh = curtailed["optimal" + suffix]
        change_kwh = optimal_kwh - curtailed["uncontrolled" + suffix]
        findings.trend(
            f"Figure {number}b{suffix}: curtailed kWh, optimal less uncontrolled",
            "below 0, or both have none",
            change_kwh,
            all((change_kwh < -1e-3) | (optimal_kwh < 1e-3)),
        )
    return profit, curtailed


def _curtailment(findings: Findings) -> None:
    profit, curtailed = _vary_penalty(findings, 4, "curtailment", _CURTAILMENT_PENALTIES, {"": True})
    # At an optimum, a higher penalty raises neither profit nor what it penalises. Both level off once
    # curtailing is dearer than every other use of the power, and the range of penalties is ours.
    for quantity, values in (("4a: profit", profit["optimal"]), ("4b: curtailed kWh", curtailed["optimal"])):
        levels_off = values[-2] - values[-1] <= 0.1 * (values[0] - values[-1])
        findings.trend(
            f"Figure {quantity} as the curtailment penalty rises",
            "falls, then saturates (read as a last step within a tenth of the fall)",
            values,
            falls(values) and levels_off,
            "by construction",
        )


def _imbalance(findings: Findings) -> None:
    batteries = {"": True, ", no battery": False}
    profit, curtailed = _vary_penalty(findings, 5, "imbalance", _IMBALANCE_PENALTIES, batteries)
    rising = "as the imbalance penalty rises"
    for suffix in batteries:
        case = "optimal" + suffix
        # A higher penalty cannot raise the best profit.
        findings.direction(f"Figure 5a{suffix}: profit {rising}", "falls", profit[case], "by construction")
        findings.direction(f"Figure 5b{suffix}: curtailed kWh {rising}", "rises", curtailed[case])


def _load_factors(findings: Findings) -> None:
    rows = []
    curves = {}
    for factor in _LOAD_FACTORS[:: 3 if findings.quick else 1]:
        findings.progress(f"load scaling factor {factor}")
        row, curves[f"LSF {factor}"] = _bid(_scenarios(findings, load_factor=factor))
        rows.append({"load_scaling_factor": factor, **row})
    day = study_day("building-market")
    findings.tables["figure-6"] = rows
    findings.columns("figure-6-bids-kw", {"hour": clock_hours(day), **curves})
    findings.draw_day("figure-6", "Figure 6: day-ahead bids", "kW, export positive", day, curves)
    # The bids follow the energy balance: generation less load.
    findings.direction(
        "Figure 6: kWh bid as the load scaling factor rises",
        "falls",
        column(rows, "bid_kwh"),
        "by construction",
    )


def _value_of_scenarios(findings: Findings) -> None:
    """Adds what scenarios and perfect information are worth. The paper has no such figure to check."""
    findings.progress("the value of the stochastic solution and of perfect information")
    scenarios = _scenarios(findings)
    rows = []
    unseen = [one for seed in range(1, 2 if findings.quick else 4) for one in _scenarios(findings, seed)]
    for name, played in (("those bid for", scenarios), ("unseen", unseen)):
        profits = method.expected_profits(scenarios, played, integer=False, gap=_GAP)
        stochastic_value = profits["stochastic"] - profits["mean_forecast"]
        information_value = profits["perfect_information"] - profits["stochastic"]
        values = {
            "value_of_stochastic_solution": stochastic_value,
            "value_of_perfect_information": information_value,
        }
        rows.append({"scenarios": name, "count": len(played), **profits, **values})
        findings.notes.append(
            f"Over {len(played)} scenarios ({name}), stochastic bids are worth ${stochastic_value:.2f} "
            f"and perfect information ${information_value:.2f}."
        )
    findings.tables["value-of-information"] = rows
