"""The monthly bill, against one that is worked out with pandas alone."""

import csv
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yaml

import v2xgym
from v2xgym import InputError
from v2xgym.agents import train
from v2xgym.data.problems import Caution
from v2xgym.evaluation import bill
from v2xgym.evaluation.bills import billing
from v2xgym.evaluation.bills.report import bill_sheets

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::v2xgym.data.DataWarning")]

ZONE, QUIET = "Europe/Berlin", {"workers": 1, "progress": False}
FLAT = {"tariff": {"always": {"price": 0.2}}}


def site_in(folder, first, last):
    """Writes hourly prices, a load and a log with overnight stays. Returns the config and those tables."""
    rng, hours = (
        np.random.default_rng(0),
        pd.date_range(first, f"{last} 23:00", freq="h", tz=ZONE, name="time"),
    )
    meter = pd.DataFrame(
        {"EUR/kWh": rng.uniform(-0.05, 0.4, len(hours)), "kW": rng.uniform(2, 9, len(hours))}, hours
    )
    starts = np.sort(np.r_[5, len(hours) - 20, rng.integers(0, len(hours) - 20, len(hours) // 12)])
    lengths = rng.integers(2, 19, len(starts))
    log = pd.DataFrame({"arrival": hours[starts], "departure": hours[starts + lengths]})
    log["energy kWh"] = (rng.uniform(0.1, 1, len(log)) * np.minimum(7 * lengths, 50)).round(2)
    log = log[log["arrival"].dt.month == (log["departure"] - pd.Timedelta("1s")).dt.month]
    meter.to_csv(folder / "meter.csv")
    log.to_csv(folder / "log.csv", index=False)
    config = {
        "env": "charging-hub",
        "step_minutes": 60,
        "days": {"timezone": ZONE},
        "prices": {"buy": {"file": str(folder / "meter.csv"), "column": "EUR/kWh"}, "sell": 0},
        "load_kw": {"file": str(folder / "meter.csv"), "column": "kW"},
        "connection_kw": 500,
        "fleet": {"defaults": {"max_kw": 7, "efficiency": 1}, "sessions": {"file": str(folder / "log.csv")}},
    }
    return config, meter, log


def import_on_arrival(meter, log):
    power_kw = meter["kW"].copy()
    for arrival, _, left_kwh in log.itertuples(index=False):
        for hour in range(int(np.ceil(left_kwh / 7))):
            power_kw[arrival + pd.Timedelta(hours=hour)] += min(7, left_kwh - 7 * hour)
    return power_kw


@pytest.mark.parametrize(("first", "last"), [("2023-02-01", "2023-03-31"), ("2021-09-12", "2021-10-31")])
@pytest.mark.parametrize("is_monthly", [False, True])
def test_the_bill_of_charging_on_arrival_equals_that_of_pandas_across_a_clock_change(
    tmp_path, first, last, is_monthly
):
    config, meter, log = site_in(tmp_path, first, last)
    power_kw = import_on_arrival(meter, log)
    months, counts = meter.index.strftime("%Y-%m"), True
    if is_monthly:
        prices = {"Mar-Sep": 12, "Oct-Feb": 5}
        config |= {"monthly_demand_price": prices, "demand_hours": {"hours": "16-21", "weekdays": "Mon-Fri"}}
        counts = (meter.index.day_of_week < 5) & (meter.index.hour >= 16) & (meter.index.hour < 21)
    results = bill(config, "uncontrolled", **QUIET)["policies"]
    assert [month["month"] for month in results["uncontrolled"]["months"]] == list(months.unique())
    for found, best in zip(results["uncontrolled"]["months"], results["oracle"]["months"], strict=True):
        is_in, period = months == found["month"], pd.Period(found["month"])
        peak_kw = power_kw[is_in & counts].max()
        price = (12 if 3 <= period.month <= 9 else 5) if is_monthly else 0.5 * period.days_in_month
        expected = {
            "energy_cost": (power_kw * meter["EUR/kWh"])[is_in].sum(),
            "peak_kw": peak_kw,
            "demand_cost": price * peak_kw,
            "unmet_kwh": 0,
            "served_share": 1,
            "drivers": (log["arrival"].dt.month == period.month).sum(),
            "days_covered": meter.index[is_in].day.nunique(),
        }
        assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-3)
        assert best["status"] == "optimal"
        assert best["cost"] < found["cost"]


def test_a_month_with_holes_has_one_peak_and_says_that_it_is_covered_in_part():
    car = {"arrival_h": 8, "departure_h": 10, "soc_arrival": 0.2, "soc_target": 0.8}
    config = {
        "env": "charging-hub",
        "days": {"only": ["2024-02-01", "2024-02-29"], "weekdays": "Mon-Fri"},
        "prices": {"buy": FLAT},
        "load_kw": 2,
        "fleet": {
            "defaults": {"capacity_kwh": 50, "efficiency": 1},
            "vehicles": [car, car | {"soc_target": 0.3}],
        },
    }
    results = bill(config, "uncontrolled", **QUIET)
    (month,) = results["policies"]["uncontrolled"]["months"]
    expected = {
        "days": 29,
        "days_covered": 21,
        "peak_kw": 24,
        "demand_cost": 24 * 0.5 * 29,
        "served_share": 0.5,
    }
    expected |= {"unmet_kwh": 21 * 8, "energy_cost": 21 * 0.2 * (48 + 22 + 5)}
    assert {key: month[key] for key in expected} == pytest.approx(expected, abs=1e-3)
    assert any("2024-02 (21 of 29 days)" in note for note in bill_sheets(results)[-1].notes)


def test_every_kind_of_policy_plays_a_month_and_a_learned_one_says_what_it_has_seen(tmp_path):
    config, _, _ = site_in(tmp_path, "2023-01-16", "2023-02-12")
    config |= {"connection_kw": 25, "battery": {"capacity_kwh": 20, "max_kw": 10}}
    config["days"]["test"] = ["2023-02-01", "2023-02-12"]
    train(config, tmp_path / "run", steps=2000, progress=False)
    policies = {name: name for name in ("uncontrolled", "rule", "llf", "pretrained")}
    idle = np.zeros(v2xgym.make(config).action_space.shape)
    policies |= {"agent": tmp_path / "run", "idle": lambda observation: idle}
    results = bill(config, policies, **QUIET)
    costs = {name: own["total"]["cost"] for name, own in results["policies"].items()}
    assert costs["oracle"] < costs["rule"] < costs["uncontrolled"] < costs["idle"]
    assert [month["days_trained_on"] for month in results["policies"]["agent"]["months"]] == [16, 0]
    assert any(
        note.startswith("agent was trained or fitted on dates in 2023-01,")
        for note in bill_sheets(results)[-1].notes
    )


SMALL = {
    "env": "charging-hub",
    "step_minutes": 60,
    "days": {"only": ["2024-01-20", "2024-03-05"]},
    "prices": {"buy": FLAT},
    "fleet": {"ports": 4},
}


def test_an_interrupted_bill_resumes_and_gives_the_same_figures(tmp_path, monkeypatch):
    played, on_arrival = [], billing._on_arrival

    def failing_once(month):
        played.append(month.date.month)
        if played == [1, 2]:
            raise KeyboardInterrupt
        return on_arrival(month)

    monkeypatch.setattr(billing, "_on_arrival", failing_once)
    with pytest.raises(KeyboardInterrupt):
        bill(SMALL, "uncontrolled", out=tmp_path, **QUIET)
    resumed = bill(SMALL, "uncontrolled", out=tmp_path, **QUIET)
    assert played == [1, 2, 2, 3]
    assert resumed == bill(SMALL, "uncontrolled", **QUIET)
    with pytest.raises(InputError, match="--overwrite"):
        bill(SMALL, "uncontrolled", out=tmp_path, seed=1, **QUIET)


def test_the_command_varies_a_key_on_two_workers_and_writes_its_files(tmp_path):
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(SMALL))
    words = "bill site.yaml --policies llf --vary connection_kw=4,40 --workers 2 --out out --json"
    command = [sys.executable, "-c", "from v2xgym.scripts.cli import main; main()", *words.split()]
    results = json.loads(subprocess.run(command, cwd=tmp_path, check=True, capture_output=True).stdout)
    small, large = (one["policies"]["llf"]["total"] for one in results["variants"])
    assert small["peak_kw"] == pytest.approx(4)
    assert small["unmet_kwh"] > large["unmet_kwh"]
    assert small["drivers"] == large["drivers"]
    assert len(list(csv.DictReader((tmp_path / "out/months.csv").read_text().splitlines()))) == 2 * 2 * 3
    assert (tmp_path / "out/bill.png").stat().st_size > 10_000


def test_a_battery_of_no_size_is_none_and_a_larger_one_costs_less():
    config = SMALL | {"battery": {"capacity_kwh": 1, "max_kw": 10}}
    variants = bill(config, "oracle", vary={"battery.capacity_kwh": [0, 40]}, **QUIET)["variants"]
    none, large = (one["policies"]["oracle"]["total"]["cost"] for one in variants)
    assert (
        large < none == pytest.approx(bill(SMALL, "oracle", **QUIET)["policies"]["oracle"]["total"]["cost"])
    )


@pytest.mark.parametrize(
    ("config", "keywords", "message"),
    [
        ("parking-lot", {}, "a bill is for env: charging-hub"),
        ("charging-hub", {}, "a bill needs dates"),
        (SMALL, {"vary": {"conection_kw": [1]}}, "did you mean connection_kw"),
        (SMALL, {"vary": {"circuits.0.limit_a": [1]}}, "nothing called 0"),
        (SMALL, {"vary": {"connection_kw": 50}}, "one key and a list"),
        (SMALL, {"policies": "mcp"}, "no such policy"),
    ],
)
def test_bad_input_is_refused_with_its_fix(config, keywords, message):
    with pytest.raises(InputError, match=message):
        bill(config, **keywords, **QUIET)


JULY = {
    "env": "charging-hub",
    "step_minutes": 60,
    "demand_price": 0,
    "prices": {"buy": 0.2, "sell": 0},
    "days": {"only": ["2023-07-01", "2023-07-31"]},
    "fleet": {"ports": 3, "arrivals_per_day": 3},
}
ON_WEEKDAYS = {
    "tariff": {"work": {"price": 1, "weekdays": "Mon-Fri"}, "rest": {"price": 0, "weekdays": "Sat-Sun"}}
}


def on_arrival(config, key="energy_cost"):
    return [
        month[key] for month in bill(config, ["uncontrolled"], **QUIET)["policies"]["uncontrolled"]["months"]
    ]


def test_the_rule_bills_an_uncertain_load_under_a_monthly_demand_price():
    config = JULY | {"monthly_demand_price": 12, "load_kw": {"base": 10, "error_sd": 0.1}}
    rule = bill(config, ["rule"], **QUIET)["policies"]["rule"]["total"]
    assert rule["demand_cost"] == pytest.approx(12 * rule["peak_kw"])


def test_a_weekly_pattern_keeps_its_weekdays_from_month_to_month():
    weeks = JULY | {"episode_days": 7, "prices": {"buy": ON_WEEKDAYS, "sell": 0}}
    weeks["days"] = {"only": ["2023-05-01", "2023-07-31"]}
    car = {"arrival_h": 8, "departure_h": 17, "capacity_kwh": 50, "soc_arrival": 0.3, "soc_target": 0.7}
    listed = weeks | {"fleet": {"defaults": {"efficiency": 1}, "vehicles": [car]}}
    assert on_arrival(listed) == pytest.approx([5 * 20, 4 * 20, 5 * 20])  # the Mondays
    assert on_arrival(listed | {"days": weeks["days"] | {"weekdays": "Sat"}}) == [0, 0, 0]
    fleet = {"ports": 8, "arrivals_per_day": [5, 5, 5, 5, 5, 0, 0], "arrival_h": 8, "stay_h": 6}
    drawn = weeks | {"fleet": fleet, "load_kw": [1] * 120 + [0] * 48}
    assert on_arrival(drawn) == pytest.approx(on_arrival(drawn, "import_kwh"))


def test_episodes_begin_on_the_weekdays_that_cannot_hold_them():
    weeks = JULY | {
        "episode_days": 7,
        "prices": {"buy": ON_WEEKDAYS, "sell": 0},
        "days": {"weekdays": "Mon"},
    }
    assert {day.weekday() for day in v2xgym.make(weeks).unwrapped.site.source.dates} == {0}


@pytest.mark.parametrize(("first", "last"), [("2023-03-01", "2023-03-31"), ("2023-10-01", "2023-10-31")])
def test_generated_parts_follow_a_change_of_the_clock(tmp_path, first, last):
    hours = pd.date_range(first, f"{last} 23:00", freq="h", tz=ZONE, name="time")
    pd.DataFrame({"EUR/kWh": 1.0 * (hours.hour == 12)}, hours).to_csv(tmp_path / "noon.csv")
    car = {"arrival_h": 12, "departure_h": 13, "capacity_kwh": 50, "soc_arrival": 0.3, "soc_target": 0.4}
    config = JULY | {
        "days": {"timezone": ZONE},
        "prices": {"buy": {"file": str(tmp_path / "noon.csv")}, "sell": 0},
        "load_kw": list(range(24)),
        "fleet": {"defaults": {"efficiency": 1}, "vehicles": [car]},
    }
    assert on_arrival(config) == pytest.approx([31 * (12 + 5)])


def test_vehicles_that_stay_overnight_are_there_on_a_months_first_morning():
    fleet = {"ports": 60, "arrivals_per_day": 20, "arrival_h": 23, "stay_h": 10, "stay_per_arrival": 0}
    (episode,) = billing.bill_months(v2xgym.make(JULY | {"fleet": fleet}).unwrapped.config, 0).episodes
    assert (episode.stays["arrival"] == 0).sum() > 5 and set(episode.stays["departure"][:5]) == {9}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, None),
        ({"demand_price": 0.5}, "default hub's demand_price"),
        ({"prices": {"buy": 0.2}, "pv_kw": 5}, "default hub's prices.sell"),
        ({"load_kw": 10, "connection_kw": 5}, "exceeds connection_kw (5) for 744 hours"),
        ({"circuits": [{"ports": [0, 2], "limit_kw": 3.7}], "min_kw": 4.1}, "can carry at port 0, 2,"),
    ],
)
def test_a_bill_warns_of_what_its_figures_hide(keys, words):
    notes = billing.bill_months(v2xgym.make(JULY | keys).unwrapped.config, 0).notes
    assert [words in note for note in notes if isinstance(note, Caution)] == [True] * bool(words)


def test_a_few_days_of_a_site_of_weeks_can_be_billed():
    days = {"only": ["2023-07-03", "2023-07-06"]}
    config = JULY | {"episode_days": 7, "prices": {"buy": ON_WEEKDAYS, "sell": 0}, "days": days}
    assert bill(config, ["rule"], **QUIET)["policies"]["rule"]["months"][0]["days_covered"] == 4
