from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import v2xgym
from v2xgym.baselines import solve
from v2xgym.baselines.papers import eseye2019
from v2xgym.baselines.rules.actions import uncontrolled_actions
from v2xgym.envs import simulate
from v2xgym.errors import InputError
from v2xgym.evaluation.studies.findings import study_day

CASES = Path(__file__).parents[1] / "cases"


def small_day(seed=0, **overrides):
    return study_day("building-market", seed, **{"fleet": {"count": 2}, **overrides})


def errors(day, name):
    return day.series[name] - day.forecasts[name]


def test_scenarios_never_read_the_realised_day():
    day = small_day()
    scenarios = eseye2019.draw_scenarios(day.config, day, 7)
    assert scenarios == eseye2019.draw_scenarios(day.config, replace(day, series=day.forecasts), 7)
    assert len(set(scenarios)) == 7
    # The day was drawn with seed 0 too.
    assert not any(np.allclose(errors(one, "load_kw"), errors(day, "load_kw")) for one in scenarios)
    assert np.sum([errors(one, "prices.real_time") for one in scenarios], axis=0) == pytest.approx(0)
    assert all(
        not errors(one, "prices.day_ahead").any() and one.series["pv_kw"].min() >= 0 for one in scenarios
    )


def test_errors_from_files_are_those_of_other_training_days(tmp_path):
    times = pd.date_range("2024-01-01", periods=24 * 20, freq="h")
    # Each day's price error is its day of the month.
    pd.DataFrame({"time": times, "price": 1.0 + times.day}).to_csv(tmp_path / "prices.csv", index=False)
    real_time = {
        "file": str(tmp_path / "prices.csv"),
        "column": "price",
        "unit": "EUR/kWh",
        "timezone": "UTC",
    }
    env = v2xgym.make("building-market", prices={"day_ahead": 1, "real_time": real_time}).unwrapped
    training_days = set()
    for seed in range(200):
        env.reset(seed=seed)
        training_days.add(env.episode.date.day)
    scenarios = eseye2019.draw_scenarios(env, env.rest_of_day(), 400)
    borrowed = {round(abs(errors(one, "prices.real_time")[5])) for one in scenarios}
    assert len(training_days) < 20
    assert borrowed == training_days - {env.episode.date.day}


def test_on_an_exact_day_the_bids_are_the_oracles():
    day = study_day(CASES / "building-market-summer.yaml")
    scenarios = eseye2019.draw_scenarios(day.config, day, 4)
    bids = eseye2019.two_stage(scenarios)
    assert scenarios == [day] * 4
    assert bids.status == "optimal"
    assert bids.expected_profit == pytest.approx(solve(day).total_reward, abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_information_and_scenarios_never_lose_money(seed):
    day = small_day(seed, battery=None)
    profits = eseye2019.expected_profits(eseye2019.draw_scenarios(day.config, day, 4, seed))
    assert profits["perfect_information"] > profits["stochastic"] > profits["mean_forecast"]


def test_the_milp_closes_the_gap_that_the_relaxation_leaves():
    day = small_day(battery=None, costs={"imbalance": 0.3, "curtailment": 0.3})
    scenarios = eseye2019.draw_scenarios(day.config, day, 4)
    relaxed, exact = (eseye2019.two_stage(scenarios, integer=integer) for integer in (False, True))
    assert (relaxed.status, exact.status) == ("relaxed", "optimal")
    assert relaxed.expected_profit <= exact.expected_profit <= exact.bound + 1e-6 < relaxed.bound


def test_charging_on_arrival_leaves_vehicles_no_choice():
    day = small_day(fleet={"count": 6}, battery=None)
    forced = eseye2019.charging_on_arrival(day)
    expected_kwh = simulate(day, uncontrolled_actions(day)).metrics["vehicles_kwh"]
    assert expected_kwh.sum() > 0
    for action in (-1, 1):
        trace = simulate(forced, np.full((day.steps, day.site.action_size), action))
        assert trace.metrics["vehicles_kwh"] == pytest.approx(expected_kwh, abs=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda day: eseye2019.draw_scenarios(day.config, day, 0), "count of 1 or more"),
        (lambda day: eseye2019.draw_scenarios("v2a-home", day), "another site"),
        (lambda day: eseye2019.stochastic_bids([]), "one or more scenarios"),
        (lambda day: eseye2019.stochastic_bids([replace(day, slot=0)]), "gate closure"),
        (lambda day: eseye2019.expected_day([day], np.full(24, 999)), "within ±200"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(small_day())
