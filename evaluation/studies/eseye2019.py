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
    draw_day,
    draw_lines,
    falls,
    rises,
    study_day,
)

# The paper names only its base values: 0.02, 0.08 and 0.6.
_CURTAILMENT_PENALTIES = (0.0, 0.02, 0.04, 0.08, 0.16, 0.32)
_IMBALANCE_PENALTIES = (0.04, 0.06, 0.08, 0.12, 0.16)
_LOAD_FACTORS = (0.3, 0.6, 0.9, 1.2)
_GAP = 0.2  # in $ for the bids, and half that for operating a scenario
_CHARGING = ("optimal", "uncontrolled")


def run(findings: Findings) -> None:
    findings.notes.append(
        "Costs, storage and the fleet's distributions are the paper's. Curves and errors are generated."
    )
    rows = _curtailment(findings) + _imbalance(findings) + _load_factors(findings)
    findings.notes.append(
        f"Each profit is earned in the environment, within ${column(rows, 'gap').max():.2f} of the best."
    )
    _value_of_scenarios(findings)


def _scenarios(
    findings: Findings, seed: int = 0, load_factor: float = 0.6, **overrides: Any
) -> list[Episode]:
    """The same day and errors under any costs or battery. `load_factor` is forecast load over forecast PV."""
    day = study_day("building-market", **overrides, fleet={"count": 2} if findings.quick else {})
    scale = load_factor * day.forecasts["pv_kw"].sum() / day.forecasts["load_kw"].sum()
    scenarios = method.draw_scenarios(day.config, day, 2 if findings.quick else 8, seed)
    return [
        replace(one, series={**one.series, "load_kw": scale * one.series["load_kw"]}) for one in scenarios
    ]


def _bid(scenarios: list[Episode], charging: str = "optimal") -> tuple[Row, np.ndarray]:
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


def _sweep(
    findings: Findings, number: int, cost: str, penalties: Any, batteries: tuple[bool, ...]
) -> tuple[list[Row], dict[str, Any], dict[str, Any]]:
    """The rows, and each case's profit and curtailment over the penalties."""
    penalties = penalties[:: 4 if findings.quick else 1]
    cases: dict[str, list[Row]] = {}
    for has_battery in batteries:
        battery: dict[str, Any] | None = {} if has_battery else None  # no keys keep the default's
        for penalty in penalties:
            findings.progress(f"{cost} penalty {penalty}, {'with' if has_battery else 'no'} battery")
            scenarios = _scenarios(findings, costs={cost: penalty}, battery=battery)
            for charging in _CHARGING:
                row = {f"{cost}_penalty": penalty, "battery": has_battery, **_bid(scenarios, charging)[0]}
                cases.setdefault(charging + ", no battery" * (not has_battery), []).append(row)
    rows = [row for case in cases.values() for row in case]
    findings.table(f"figure-{number}", rows)
    profit, curtailed = (
        {name: column(case, key) for name, case in cases.items()} for key in ("profit", "curtailed_kwh")
    )
    label = f"{cost.capitalize()} penalty, $ per kWh"
    panels = findings.panels(
        f"figure-{number}",
        (f"Figure {number}a: expected profit", label, "$"),
        (f"Figure {number}b: expected curtailment", label, "kWh"),
    )
    for axes, lines in zip(panels, (profit, curtailed), strict=True):
        draw_lines(axes, penalties, lines)
    for suffix in ("", ", no battery")[: len(batteries)]:
        gain, saved_kwh = (
            lines["optimal" + suffix] - lines["uncontrolled" + suffix] for lines in (profit, curtailed)
        )
        findings.trend(
            f"Figure {number}a{suffix}: profit, optimal less uncontrolled",
            "above 0",
            gain,
            (gain > 1e-3).all(),
            "by construction",  # charging on arrival is among the optimum's choices
        )
        findings.trend(
            f"Figure {number}b{suffix}: curtailed kWh, optimal less uncontrolled",
            "below 0, or both have none",
            saved_kwh,
            ((saved_kwh < -1e-3) | (curtailed["optimal" + suffix] < 1e-3)).all(),
        )
    return rows, profit, curtailed


def _curtailment(findings: Findings) -> list[Row]:
    rows, profit, curtailed = _sweep(findings, 4, "curtailment", _CURTAILMENT_PENALTIES, (True,))
    # At an optimum, a higher penalty raises neither profit nor what it penalises. Both level off once
    # curtailing is dearer than every other use of the power, and the range of penalties is ours.
    for name, values in (("4a: profit", profit["optimal"]), ("4b: curtailed kWh", curtailed["optimal"])):
        levels_off = values[-2] - values[-1] <= 0.1 * (values[0] - values[-1])
        paper = "falls, then saturates (read as a last step within a tenth of the fall)"
        findings.trend(
            f"Figure {name} as the curtailment penalty rises",
            paper,
            values,
            falls(values) and levels_off,
            "by construction",
        )
    return rows


def _imbalance(findings: Findings) -> list[Row]:
    rows, profit, curtailed = _sweep(findings, 5, "imbalance", _IMBALANCE_PENALTIES, (True, False))
    for case, suffix in (("optimal", ""), ("optimal, no battery", ", no battery")):
        rising = "as the imbalance penalty rises"
        findings.trend(
            f"Figure 5a{suffix}: profit {rising}",
            "falls",
            profit[case],
            falls(profit[case]),
            "by construction",  # a higher penalty cannot raise the best profit
        )
        findings.trend(
            f"Figure 5b{suffix}: curtailed kWh {rising}", "rises", curtailed[case], rises(curtailed[case])
        )
    return rows


def _load_factors(findings: Findings) -> list[Row]:
    day, rows, curves = study_day("building-market"), [], {}
    for factor in _LOAD_FACTORS[:: 3 if findings.quick else 1]:
        findings.progress(f"load scaling factor {factor}")
        row, curves[f"LSF {factor}"] = _bid(_scenarios(findings, load_factor=factor))
        rows.append({"load_scaling_factor": factor, **row})
    findings.table("figure-6", rows)
    findings.columns("figure-6-bids-kw", {"hour": clock_hours(day), **curves})
    draw_day(
        findings.panels("figure-6", ("Figure 6: day-ahead bids", "", "kW, export positive"))[0], day, curves
    )
    bid_kwh = column(rows, "bid_kwh")
    findings.trend(
        "Figure 6: kWh bid as the load scaling factor rises",
        "falls",
        bid_kwh,
        falls(bid_kwh),
        "by construction",  # the bids follow the energy balance: generation less load
    )
    return rows


def _value_of_scenarios(findings: Findings) -> None:
    """Not in the paper, so these are a table and a note rather than checks."""
    findings.progress("the value of the stochastic solution and of perfect information")
    scenarios, rows = _scenarios(findings), []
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
    findings.table("value-of-information", rows)
