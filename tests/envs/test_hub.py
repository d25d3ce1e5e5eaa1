"""The charging hub's own rules, its drawn arrivals, and its errors."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

import v2xgym
from v2xgym.baselines import solve
from v2xgym.config.loading import load_config

STAY = {"arrival_h": 0, "departure_h": 10, "soc_arrival": 0.2, "soc_target": 0.9}


def hub(*vehicles, **keys):
    fleet = {"defaults": {"efficiency": 1, "capacity_kwh": 100}, "vehicles": [STAY | one for one in vehicles]}
    env = v2xgym.make("charging-hub", step_minutes=60, fleet=fleet, **keys).unwrapped
    env.reset(seed=0)
    return env


def delivered_kwh(env, action):
    env.step(action)
    return env.rest_of_day().stays["delivered_kwh"]


def test_a_workplace_behind_50_kw_never_draws_more_and_someone_may_leave_short():
    envs = v2xgym.make_vec("charging-hub", 50, fleet={"ports": 8, "energy_kwh": 45})
    envs.reset(seed=0)
    for _ in range(96):
        day = envs.step(np.ones((50, 8)))[4].get("day")
    assert day["peak_kw"].max() == pytest.approx(50)
    assert day["unmet_kwh"].mean() > 1


def test_a_crowded_site_switches_off_as_few_ports_as_it_must():
    env = hub(*[{}] * 6, connection_kw=20, min_kw=4.1)
    assert sorted(delivered_kwh(env, np.ones(6))) == pytest.approx([0, 0, 5, 5, 5, 5])


def test_a_charger_goes_below_its_minimum_only_for_a_vehicle_that_can_take_no_more():
    env = hub({}, {}, {"stated_kwh": 20, "soc_target": 0.21}, min_kw=4.1)
    assert_allclose(delivered_kwh(env, np.float32([0.3, 4.1 / 11, 1])), [0, 4.1, 1])


def test_powers_that_meet_a_limit_exactly_in_float32_stay_on():
    env = hub({}, {}, connection_kw=8.4, min_kw=4.1)
    assert_allclose(delivered_kwh(env, np.float32([4.1, 4.3]) / np.float32(11)), [4.1, 4.3], atol=1e-5)


def test_a_hidden_need_shows_only_when_the_vehicle_stops():
    env = hub({"stated_kwh": 15, "soc_target": 0.45, "stated_departure_h": 2})
    seen = []
    for _ in range(4):
        stay = env.rest_of_day().stays[0]
        seen.append([stay[field] for field in ("arrival_kwh", "requested_kwh", "max_kwh", "departure")])
        env.step([1])
    assert_allclose(seen, [[0, 15, 15, 2], [11, 15, 22, 2], [22, 15, 33, 3], [25, 25, 25, 4]])


def test_an_observation_does_not_grow_with_the_episode_and_the_first_day_stays_the_same():
    one, month = (v2xgym.make("charging-hub", episode_days=days).unwrapped for days in (1, 31))
    assert one.observation_space == month.observation_space
    for env in (one, month):
        env.reset(seed=0)
    assert_array_equal(one.episode.series["prices.buy"], month.episode.series["prices.buy"][:96])
    assert len({day.tobytes() for day in month.episode.series["prices.buy"].reshape(31, 96)}) == 31


def test_the_outlook_is_the_mean_forecast_over_each_column():
    prices = np.random.default_rng(0).uniform(0.1, 0.3, 48)
    env = hub({}, episode_days=2, prices={"buy": prices})
    observation = [env.step([0])[0] for _ in range(20)][-1]
    edges, first_day = 20 + np.array(env.layout.edges), prices[:24]
    means = np.add.reduceat(prices[: edges[-1]], edges[:-1]) / np.diff(edges)
    scaled = (means - first_day.mean()) / (first_day.std() + 0.05 * first_day.mean())
    assert_allclose(env.layout.split(observation)[1][0], scaled, atol=1e-5)


def drawn(**keys):
    envs = v2xgym.make_vec("charging-hub", 300, **keys)
    envs.reset(seed=0)
    return envs.episodes


def test_arrivals_are_poisson_and_do_not_depend_on_the_slots():
    hourly, fine = (drawn(step_minutes=minutes) for minutes in (60, 5))
    for coarse, other in zip(hourly, fine, strict=True):
        assert coarse.turned_away == other.turned_away
        assert_array_equal(coarse.stays[["port", "arrival_kwh"]], other.stays[["port", "arrival_kwh"]])
    counts = [len(day.stays) + day.turned_away for day in hourly]
    assert (np.mean(counts), np.var(counts)) == pytest.approx((28, 28), rel=0.2)
    assert np.mean(counts) == pytest.approx(28, abs=1)


def test_a_vehicle_is_turned_away_only_if_every_port_is_taken_and_is_counted():
    fleet = {"ports": 3, "arrivals_per_day": 20, "arrival_h": 8, "stay_h": 2}
    env = v2xgym.make("charging-hub", fleet=fleet).unwrapped
    env.reset(seed=0)
    assert sorted(env.episode.stays["port"]) == [0, 1, 2]
    day = [env.step(np.zeros(3))[4] for _ in range(96)][-1]["day"]
    assert day["turned_away"] == env.episode.turned_away > 5


def test_a_list_of_arrivals_gives_each_day_its_own_mean():
    days = np.concatenate(
        [day.stays["arrival"] // 96 for day in drawn(episode_days=3, fleet={"arrivals_per_day": [8, 0]})]
    )
    assert np.bincount(days) / 300 == pytest.approx([8, 0, 8], abs=0.5)


def test_the_default_drivers_are_as_unreliable_as_those_of_the_jpl_log():
    stays = np.concatenate([day.stays for day in drawn()])
    assert stays["stated_kwh"].mean() == pytest.approx(26, abs=1.5)
    assert (stays["target_kwh"] - stays["arrival_kwh"]).mean() == pytest.approx(14, abs=1)
    late_h = (stays["stated_departure"] - stays["departure"]) / 4
    assert np.percentile(late_h, [10, 90]) == pytest.approx([-4.5, 2.3], abs=0.55)


def test_allowing_discharge_drops_the_defaults_hidden_needs():
    config = load_config("charging-hub", allow_discharge=True)
    assert config.fleet.stated_kwh_ratio is None
    assert load_config(config, demand_price=0.5) == config


def test_an_edited_statement_needs_priced_targets():
    env = v2xgym.make("parking-lot").unwrapped
    env.reset(seed=0)
    stays = env.episode.stays.copy()
    stays["stated_kwh"][0] = 5
    with pytest.raises(v2xgym.InputError, match="be 0 without unmet_price"):
        solve(replace(env.episode, stays=stays))


def listed(**keys):
    return {"fleet": {"vehicles": [STAY | keys]}}


@pytest.mark.parametrize(
    ("name", "overrides", "message"),
    [
        ("charging-hub", {"circuits": [{"ports": [3, 20], "limit_kw": 9}]}, "circuits.0.ports names port 20"),
        ("charging-hub", {"circuits": [{"ports": [3, 3], "limit_kw": 9}]}, "listed twice"),
        ("charging-hub", {"connection_kw": -1}, "connection_kw is negative"),
        ("charging-hub", {"episode_days": 32}, "episode_days"),
        ("charging-hub", {"episode_days": 2, "load_kw": [1] * 96}, "an episode of 2 days.*needs 192"),
        ("charging-hub", {"unmet_price": None}, "unmet_price"),
        (
            "charging-hub",
            listed(departure_h=30),
            "vehicles.0.departure_h is 30, and the episode ends at hour 24",
        ),
        ("charging-hub", listed(arrival_h=5, stated_departure_h=4), "before arrival_h"),
        (
            "charging-hub",
            {"allow_discharge": True, "fleet": {"stated_kwh_ratio": 2}},
            "rules out discharging",
        ),
        ("charging-hub", {"fleet": {"energy_kwh": 90}}, "raise defaults.capacity_kwh"),
        ("parking-lot", listed(stated_departure_h=9), "vehicles.0.stated_departure_h needs unmet_price"),
        ("building-market", listed(stated_kwh=9), "vehicles.0.stated_kwh needs unmet_price"),
        ("parking-lot", {"fleet": {"defaults": {"taper_soc": 0.8}}}, "defaults.taper_soc needs unmet_price"),
        ("parking-lot-uncertain", {"unmet_price": None}, "stated_departure_error_h needs unmet_price"),
        ("v2a-home", {"fleet": {"stated_kwh_ratio": 2}}, "this model has none"),
    ],
)
def test_a_bad_config_names_its_cause(name, overrides, message):
    with pytest.raises(v2xgym.InputError, match=message):
        v2xgym.make(name, **overrides)


@pytest.mark.parametrize(("page", "count"), [("models/charging-hub.md", 4), ("drivers.md", 1)])
def test_the_configs_in_the_docs_are_short_and_solve(page, count):
    text = (Path(__file__).parents[2] / "docs" / page).read_text()
    blocks = re.findall(r"```yaml\n(.*?)```", text, re.DOTALL)
    assert len(blocks) == count
    for block in blocks:
        env = v2xgym.make(yaml.safe_load(block))
        env.reset(seed=0)
        assert len(block.splitlines()) <= 12 and solve(env).status == "optimal"
