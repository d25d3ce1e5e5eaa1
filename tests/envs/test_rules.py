"""The models' rules on days small enough to work out on paper."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from invariants import play
from numpy.testing import assert_allclose, assert_array_equal
from random_sites import MODELS

import v2xgym
from v2xgym.baselines.rules.actions import uncontrolled_actions
from v2xgym.envs import simulate

STORAGE = {"capacity_kwh": 100, "max_kw": 10, "efficiency": 0.8, "soc_min": 0.2, "soc_max": 0.9}
STAY = {"arrival_h": 0, "departure_h": 10, "soc_arrival": 0.5, "soc_target": 0.7}


def day(name, *changes, **overrides):
    fleet = {"defaults": STORAGE, "vehicles": [STAY | change for change in changes]}
    env = v2xgym.make(name, fleet=fleet, **overrides)
    env.reset(seed=0)
    return env.unwrapped.episode


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"arrival_h": 1.1, "departure_h": 9.9}, {"arrival": 3, "departure": 19}),
        ({"arrival_h": 1.1, "departure_h": 1.9}, {"arrival": 3, "departure": 3, "target_kwh": 50}),
        ({"soc_arrival": 0.1}, {"min_kwh": 10, "max_kwh": 90}),
        ({"soc_arrival": 0.95}, {"min_kwh": 20, "max_kwh": 95}),
        ({"soc_target": 1}, {"target_kwh": 90, "requested_kwh": 100}),
        ({"departure_h": 1}, {"target_kwh": 58, "requested_kwh": 70}),
    ],
)
def test_times_round_inwards_ranges_widen_and_targets_are_capped(change, expected):
    (stay,) = day("parking-lot", change, battery=None, step_minutes=30).stays
    assert {name: stay[name] for name in expected} == pytest.approx(expected)


def test_a_vehicle_that_is_told_to_discharge_still_meets_its_target():
    trace = simulate(day("parking-lot", {}, battery=None), -np.ones((24, 1)))
    assert_allclose(trace.energy_kwh[:10, 0], [37.5, 25, 20, 22, 30, 38, 46, 54, 62, 70])
    assert trace.day["unmet_kwh"] == 0


def test_a_vehicle_leaves_for_a_trip_as_full_as_it_can_and_returns_less_its_energy():
    trips = [{"leave_h": 2, "return_h": 3, "energy_kwh": 6}, {"leave_h": 8, "return_h": 9, "energy_kwh": 15}]
    trace = simulate(day("building-market", {"trips": trips}, battery=None), np.zeros((25, 25)))
    assert_allclose(trace.energy_kwh[1:11, 0], [58, 66, np.nan, 60, 66, 74, 82, 90, np.nan, 75])


@pytest.mark.parametrize(
    ("name", "powers_kw"),
    [("parking-lot", [10, 10, 7.5, 0]), ("v2a-home", [10, 10, 10, 0])],
)
def test_uncontrolled_charges_on_arrival_and_leaves_the_battery_idle(name, powers_kw):
    episode = day(name, {"soc_target": 0.72})
    trace = simulate(episode, uncontrolled_actions(episode))
    assert_allclose(trace.power_kw[:4, 0], powers_kw, atol=1e-5)
    assert not trace.metrics["battery_kwh"].any()


@pytest.mark.parametrize(
    ("share", "powers_kw"), [(1 / 6, [0, 5, 0]), (0.5, [0, 10, 5]), (-0.5, [-10, 0, -5]), (1, [10, 10, 10])]
)
def test_an_aggregate_action_charges_the_most_urgent_first_and_discharges_it_last(share, powers_kw):
    stays = [{"departure_h": hour} for hour in (20, 8, 14)]
    episode = day("parking-lot", *stays, battery=None, control="aggregate")
    assert_allclose(simulate(episode, [[share]]).power_kw[0], powers_kw, atol=1e-9)


@pytest.mark.parametrize(
    ("action", "bids_kw"), [(0, [20, 20, 25, 30]), (1, 200), (-5, -200), (0.5, [110, 110, 112.5, 115])]
)
def test_bids_run_from_the_forecast_position_to_the_limit_and_then_stand(action, bids_kw):
    episode = day("building-market", {}, load_kw=10, pv_kw=40)
    later = np.random.default_rng(0).uniform(-1, 1, (4, 26))
    assert_allclose(simulate(episode, [np.full(26, action), *later]).metrics["bid_kwh"][1:], bids_kw)


@pytest.mark.parametrize("name", ["prices.real_time", "load_kw", "pv_kw"])
def test_gate_closure_shows_nothing_realised_and_the_first_slot_does(name):
    env = v2xgym.make("building-market").unwrapped
    env.reset(seed=0)
    episode, actions = env.episode, np.zeros((25, env.site.action_size))
    changed = replace(episode, series={**episode.series, name: episode.series[name] + 0.5})
    (gate, first), (changed_gate, changed_first) = (
        play(env, one, actions[:1])[0] for one in (episode, changed)
    )
    assert_array_equal(gate, changed_gate)
    assert (first != changed_first).any()
    assert_array_equal(*(simulate(one, actions).metrics["bid_kwh"] for one in (episode, changed)))
    expected = replace(episode, forecasts={**episode.forecasts, name: episode.forecasts[name] + 0.5})
    assert (play(env, expected, [])[0][0] != gate).any()


def test_an_observation_reads_as_its_layout_says():
    episode = day("parking-lot", {}, {"arrival_h": 5}, battery=None)
    env = v2xgym.make(episode.config).unwrapped
    _, _, rows = env.layout.split(env.reset(seed=0)[0])
    row = dict(zip(env.layout.port, rows[0].tolist(), strict=True))
    hours = {"hours_left": 10, "need": 2.5, "room_up": 5, "room_down": 2.4}
    assert {name: 4 * row[name] for name in hours} == pytest.approx(hours)
    assert (row["plugged"], row["low"], row["high"]) == (1, -1, 1)
    assert not rows[1].any()


@pytest.mark.parametrize("model", MODELS)
def test_the_docs_name_every_feature_and_metric(model):
    docs, site = Path(__file__).parents[2] / "docs", v2xgym.make({"env": model}).unwrapped.site
    text = (docs / "observations.md").read_text() + (docs / "models" / f"{model}.md").read_text()
    names = (*site.layout.site, *site.layout.outlook, *site.layout.port, *site.metrics)
    assert [name for name in names if f"`{name}`" not in text] == []
