from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from random_sites import random_config

import v2xgym
from v2xgym.baselines import MPC, Rule, solve
from v2xgym.baselines.forecast.expectation import Forecaster
from v2xgym.registry import MODELS

CASES = Path(__file__).parents[1] / "cases"
LOT = {"env": "parking-lot", "fleet": {"count": 6}}
GRIDS = {"env": "multi-microgrid", "microgrids": [{"fleet": {"count": 8}}] * 2}
BUILDING = {"env": "building-market", "fleet": {"count": 2}}
SITES = {
    "parking-lot": LOT,
    "multi-microgrid": GRIDS,
    "building-market": BUILDING,
    **{name: name for name in ("v2a-home", "v2a-building", "v2a-station")},
    **{f"{site['env']}-aggregate": site | {"control": "aggregate"} for site in (LOT, GRIDS, BUILDING)},
}


def play(policy, env, episode, steps):
    observation, _ = env.reset(options={"episode": episode})
    policy.reset(env)
    actions, total = [], 0.0
    for _ in range(steps):
        actions.append(policy(observation))
        assert env.action_space.contains(actions[-1])
        observation, reward, *_ = env.step(actions[-1])
        total += reward
    return np.array(actions), total


def with_another_future(episode, last_seen):
    """Later slots turn out otherwise, and vehicles that nobody has announced stay away."""
    is_later, fields = np.arange(episode.config.slots) > last_seen, episode.config.series()
    series = {
        name: np.where(is_later & (not fields[name].announced), 3 * values[::-1], values)
        for name, values in episode.series.items()
    }
    comes = (episode.stays["arrival"] <= last_seen) | episode.site.model.announces_stays
    return replace(episode, series=series, stays=episode.stays[comes])


@pytest.mark.slow
@pytest.mark.parametrize("rival", [Rule, MPC])
@pytest.mark.parametrize("site", SITES)
def test_rivals_are_causal(rival, site):
    env, policy = v2xgym.make(SITES[site]).unwrapped, rival()
    env.reset(seed=1)
    episode = env.episode
    last_seen = int(np.median(episode.stays["arrival"])) + (site == "v2a-home")
    other, steps = with_another_future(episode, last_seen), last_seen + 1 - episode.slot
    actions = play(policy, env, episode, steps)[0]
    assert actions.any() and other != episode
    np.testing.assert_array_equal(actions, play(policy, env, other, steps)[0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "rule_at_least"),
    [
        ("parking-lot-even", 0.95),
        ("multi-microgrid-overloaded", 0.99),
        ("building-market-summer", 0.99),
        ("v2a-station", 0.95),
    ],
)
def test_rivals_near_the_optimum_where_nothing_is_uncertain(benchmark, case, rule_at_least):
    policies = benchmark(CASES / f"{case}.yaml", ["rule", "mpc"])["policies"]
    assert rule_at_least < policies["rule"]["score"] < 1.001
    assert 0.99 < policies["mpc"]["score"] < 1.001


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", MODELS)
def test_the_rule_plays_odd_sites_within_the_bound(model, seed):
    env = v2xgym.make(random_config(model, seed)).unwrapped
    env.reset(seed=seed)
    episode = env.episode
    bound = solve(episode, time_limit_s=0.5).bound
    assert play(Rule(), env, episode, episode.steps)[1] <= bound + 1e-6 * abs(bound) + 1e-3


def test_expectations_beat_the_plain_forecast():
    env = v2xgym.make("parking-lot", split="test").unwrapped
    forecaster, errors = Forecaster(env.site), []
    for seed in range(40):
        env.reset(seed=seed)
        forecaster.begin_day()
        for _ in range(9):
            known = env.rest_of_day()
            expected = forecaster.expect(known)
            env.step(np.zeros(21))
        figures = [
            (day.series["load_kw"][9], day.stays["max_kw"][day.stays["arrival"] > 8].sum())
            for day in (env.episode, known, expected)
        ]
        errors.append(np.subtract(figures[1:], figures[0]))
    plain, improved = np.sqrt(np.mean(np.square(errors), axis=0))
    assert improved[0] < 0.9 * plain[0]
    assert improved[1] < 0.1 * plain[1]


def behind_a_line(load_kw=0, wind_kw=0):
    fleet = {
        "count": 8,
        "soc_target": 0.9,
        "defaults": {"max_kw": 22, "capacity_kwh": 60, "efficiency": 0.95},
    }
    microgrid = {"load_kw": load_kw, "wind_kw": wind_kw, "line_limit_kw": 50, "fleet": fleet}
    return {"env": "multi-microgrid", "step_minutes": 15, "microgrids": [microgrid]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "site",
    [
        behind_a_line(),
        behind_a_line() | {"capacity_price": 0},
        behind_a_line(load_kw={"base": 5, "peaks": [{"hour": 2, "height": 55, "width_h": 1}]}),
        behind_a_line(wind_kw={"peaks": [{"hour": 4, "height": 90, "width_h": 1}]}),
        {
            "env": "building-market",
            "grid_limit_kw": 40,
            "pv_kw": 0,
            "load_kw": 10,
            "fleet": {"defaults": {"max_kw": 22}},
        },
    ],
)
def test_the_rule_keeps_a_line_limit_that_waiting_for_cheap_hours_would_break(benchmark, site):
    policies = benchmark(site, ["rule", "uncontrolled"])["policies"]
    assert policies["uncontrolled"]["metrics"]["overload_kwh"] > 1
    assert policies["rule"]["metrics"]["overload_kwh"] < 1e-4
