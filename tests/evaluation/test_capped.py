"""Least laxity first under a fitted cap."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from random_sites import random_config, random_wired_config

import v2xgym
from v2xgym.baselines.rules import capped
from v2xgym.baselines.rules.priority import LeastLaxity

HUB = {"env": "charging-hub", "step_minutes": 30, "connection_kw": 200, "load_kw": 10}
ODD = [random_config(model, 1, True) for model in ("parking-lot", "multi-microgrid", "building-market")]


def play(env, policy, seed):
    observation, ended, infos = env.reset(seed=seed)[0], False, []
    policy.reset(env)
    while not ended:
        observation, reward, ended, _, info = env.step(policy(observation))
        infos.append(info | {"reward": reward})
    return {key: np.array([info[key] for info in infos]) for key in ("reward", "import_kwh")}


@pytest.mark.filterwarnings("ignore::v2xgym.data.DataWarning")
@pytest.mark.parametrize("config", [HUB | {"connection_kw": 40}, *ODD, *map(random_wired_config, range(6))])
def test_with_no_cap_it_is_least_laxity_first(config, monkeypatch):
    monkeypatch.setattr(capped, "fitted_cap_kw", lambda site: np.inf)
    env, policies = v2xgym.make(config), (capped.CappedLeastLaxity(), LeastLaxity())
    observation = env.reset(seed=0)[0]
    for policy in policies:
        policy.reset(env)
    for _ in range(env.unwrapped.episode.steps):
        ours, theirs = (policy(observation) for policy in policies)
        assert_allclose(ours, theirs, atol=1e-5)
        observation = env.step(theirs)[0]


def test_the_import_keeps_to_a_cap_that_beats_a_lower_and_a_higher_one():
    env, policy = v2xgym.make(HUB), capped.CappedLeastLaxity()
    assert play(env, policy, 0)["import_kwh"].max() * 2 == pytest.approx(policy.cap_kw, abs=1e-3)
    earned, fitted_kw = [], policy.cap_kw
    for policy.cap_kw in (fitted_kw, 0.7 * fitted_kw, 1.4 * fitted_kw):
        earned.append(sum(play(env, policy, seed)["reward"].sum() for seed in range(30)))
    assert earned[0] > max(earned[1:])


def test_the_cap_holds_only_in_the_demand_hours():
    env, policy = v2xgym.make(HUB | {"demand_hours": "10-14"}), capped.CappedLeastLaxity()
    import_kw = 2 * play(env, policy, 0)["import_kwh"]
    assert import_kw[20:28].max() <= max(policy.cap_kw, 10) + 1e-3 < import_kw[:20].max()
