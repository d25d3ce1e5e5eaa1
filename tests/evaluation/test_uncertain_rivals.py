"""The rivals where drivers are uncertain and power is scarce."""

from dataclasses import replace

import numba
import numpy as np
import pytest
import yaml
from invariants import CASES, another_future, tolerance, with_other_truths
from numpy.testing import assert_allclose, assert_array_equal
from random_sites import PRICED_MODELS, random_config

import v2xgym
from v2xgym.baselines import solve
from v2xgym.baselines.forecast.likeness import Likeness
from v2xgym.baselines.rules.best_response import PERIOD, PIECE, best_plan
from v2xgym.evaluation.adapters.policies import built_in

RIVALS = ("uncontrolled", "edf", "llf", "llf-capped", "equal-shares", "rule", "mpc", "mpc-naive")
HUB = {"env": "charging-hub", "step_minutes": 60, "connection_kw": 25, "fleet": {"ports": 8}}
LOT = {"env": "parking-lot", "unmet_price": 350, "fleet": {"count": 5, "stated_departure_error_h": -2}}
CIRCUITS = [{"ports": [0, 1, 2], "limit_kw": 11}]
SITES = {
    "hub": HUB | {"circuits": CIRCUITS},
    "two days": HUB | {"episode_days": 2, "allow_discharge": True},
    "aggregate": HUB | {"control": "aggregate"},
    "lot": LOT,
}


def play(name, env, episode, steps=None):
    policy, (observation, _) = built_in()[name](), env.reset(options={"episode": episode})
    policy.reset(env)
    actions, total = [], 0.0
    for _ in range(steps or episode.steps):
        actions.append(policy(observation))
        assert env.action_space.contains(actions[-1])
        observation, reward, *_ = env.step(actions[-1])
        total += reward
    return np.array(actions), total


def drawn(config, seed=0):
    env = v2xgym.make(config).unwrapped
    env.reset(seed=seed)
    return env, env.episode


@pytest.mark.slow
@pytest.mark.parametrize("rival", RIVALS)
@pytest.mark.parametrize("site", SITES)
def test_no_rival_acts_on_a_truth_before_it_shows(site, rival):
    (env, episode), rng = drawn(SITES[site]), np.random.default_rng(0)
    actions = play(rival, env, episode, 11)[0]
    other = another_future(with_other_truths(episode, actions[:10], rng), 10, rng)
    assert actions.any() and other != episode
    assert_array_equal(play(rival, env, other, 11)[0], actions)


@pytest.mark.parametrize("rival", ["rule", "mpc"])
def test_a_listed_fleet_does_not_teach_a_rival_its_own_truth(rival):
    config = yaml.safe_load((CASES / "charging-hub-v2g.yaml").read_text())
    actions = play(rival, *drawn(config), 13)[0]
    config["fleet"]["vehicles"][-1]["departure_h"] = 20  # from 14
    config["fleet"]["vehicles"][1]["departure_h"] = 16  # it comes at 14
    assert_array_equal(play(rival, *drawn(config), 13)[0], actions)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("model", ["charging-hub", *PRICED_MODELS])
def test_every_rival_plays_odd_sites_within_the_bound(model, seed):
    config = random_config(model, seed, priced=True)
    env, episode = drawn(config, seed)
    steps, bound = min(episode.steps, 48), solve(episode, time_limit_s=0.5).bound
    for rival in RIVALS:
        total = play(rival, env, episode, steps)[1]
        assert steps < episode.steps or total <= bound + tolerance(bound)


@pytest.mark.parametrize(
    ("rival", "power_kw"),
    [
        ("edf", [11, 4, 0]),
        ("llf", [0, 4, 11]),
        ("equal-shares", [5.5, 4, 5.5]),
        ("uncontrolled", [165 / 26, 60 / 26, 165 / 26]),
    ],
)
def test_the_classic_rules_share_a_connection_as_their_names_say(rival, power_kw):
    vehicles = [
        {"departure_h": 9, "stated_departure_h": 3, "soc_target": 0.31},  # laxity 2 hours
        {"departure_h": 2, "soc_target": 0.24},  # 1.6 hours
        {"departure_h": 6, "soc_target": 0.75},  # 1 hour
    ]
    defaults = {"efficiency": 1, "capacity_kwh": 100, "arrival_h": 0, "soc_arrival": 0.2}
    env, episode = drawn(HUB | {"connection_kw": 15, "fleet": {"defaults": defaults, "vehicles": vehicles}})
    play(rival, env, episode, 1)
    assert_allclose(env.rest_of_day().stays["delivered_kwh"], power_kw, atol=1e-5)


@pytest.mark.slow
def test_hedging_pays_where_drivers_are_unreliable(benchmark):
    policies = benchmark(HUB, ["rule", "mpc", "mpc-naive", "llf"], days=12)["policies"]
    scores = {name: figures["score"] for name, figures in policies.items()}
    assert min(scores["rule"], scores["mpc"]) > max(scores["mpc-naive"], scores["llf"]) + 0.05


@pytest.mark.parametrize("rival", ["rule", "mpc", "mpc-naive"])
def test_rivals_near_the_optimum_where_priced_targets_are_certain(benchmark, rival):
    assert benchmark(CASES / "parking-lot-priced.yaml", [rival])["policies"][rival]["score"] > 0.95


@numba.njit
def call_best_plan(stay, wanted_kwh, periods, pieces):
    best_plan(stay, wanted_kwh, periods, pieces)


@pytest.mark.parametrize("seed", range(6))
def test_one_vehicles_best_response_is_its_optimum(seed):
    rng = np.random.default_rng(seed)
    price = rng.uniform(0.05, 0.4, 24)
    vehicle = {
        "arrival_h": 0,
        "departure_h": 24,
        "soc_arrival": rng.uniform(0.2, 1),
        "soc_target": rng.uniform(0.2, 1),
    }
    keys = {"allow_discharge": True, "demand_price": 0, "unmet_price": 0.25, "fleet": {"vehicles": [vehicle]}}
    env, episode = drawn(HUB | keys | {"prices": {"buy": price, "sell": price - 0.02}})
    stay, periods, eta = episode.stays.copy()[0], np.zeros(24, PERIOD), 0.93
    periods["cost"], periods["gain"], periods["shortfall_price"][-1] = price / eta, (price - 0.02) * eta, 0.25
    periods["most_stored_kwh"], periods["most_drained_kwh"] = 11 * eta, 11 / eta
    call_best_plan(stay, stay["requested_kwh"], periods, np.zeros(73, PIECE))
    stored_kwh = periods["stored_kwh"]
    env.reset(options={"episode": replace(episode)})
    earned = sum(env.step([kwh / 11 * (1 / eta if kwh > 0 else eta)])[1] for kwh in stored_kwh)
    assert earned == pytest.approx(solve(episode).bound, abs=1e-6)


@pytest.mark.slow
def test_rivals_beat_charging_on_arrival_in_long_slots_behind_a_tight_fuse(benchmark):
    policies = benchmark({"env": "charging-hub", "step_minutes": 60}, ["rule", "mpc"], days=30)["policies"]
    assert min(figures["score"] for figures in policies.values()) > 0.1


def test_a_peak_costs_a_plan_less_the_more_days_are_left_to_use_it():
    env, episode = drawn(HUB | {"episode_days": 5, "connection_kw": 80})
    policy, shares = built_in()["rule"](), []
    policy.reset(env)
    for day in (0, 3, 4):
        levels_kw, own = policy._hedger._later_days.peak_steps(replace(episode, slot=24 * day))
        assert (np.diff(own) >= 0).all() and own[-1] == 1 and levels_kw[0] == 0
        shares.append(own)
    assert shares[0][0] == 0 and shares[0].sum() < shares[1].sum() < shares[2].sum() == len(shares[2])


@pytest.mark.parametrize("has_habits", [True, False])
def test_sessions_with_the_same_request_count_most_only_where_drivers_have_habits(has_habits):
    rng = np.random.default_rng(0)
    driver, days = rng.integers(100, size=3000), np.arange(3000) // 30
    said = np.array([rng.normal(8, 1, 3000), rng.normal(8, 1, 3000), driver / 50])
    errors = rng.normal(size=(2, 100))[:, driver] * has_habits + 0.3 * rng.normal(size=(2, 3000))
    sessions, weights = Likeness(said, errors, days).nearest(said[:, 0], days[0])
    assert days[0] not in days[sessions]
    assert (weights[driver[sessions] == driver[0]].sum() > 0.8) == has_habits
