"""An episode that a user has edited is played rightly, or refused with the stay and the field."""

from dataclasses import replace

import numpy as np
import pytest

import v2xgym
from v2xgym.baselines import solve
from v2xgym.envs import simulate


@pytest.fixture
def env():
    env = v2xgym.make("parking-lot", fleet={"count": 3})
    env.reset(seed=0)
    return env


def edited(env, **fields):
    episode = env.unwrapped.episode
    stays = episode.stays.copy()
    for field, value in fields.items():
        stays[field][1] = value
    return replace(episode, stays=stays)


def uses(env):
    return (solve, lambda day: simulate(day, []), lambda day: env.reset(options={"episode": day}))


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *((field, 0) for field in ("max_kw", "efficiency", "capacity_kwh")),
        *((field, np.nan) for field in ("max_kw", "efficiency", "min_kwh", "target_kwh", "arrival_kwh")),
        *[("max_kw", 1e-320), ("max_kwh", np.inf), ("efficiency", 1.1), ("arrival_kwh", 500)],
        *[("port", 4), ("is_battery", True), ("microgrid", 1), ("departure", 25), ("arrival", -1)],
    ],
)
def test_an_impossible_stay_is_named(env, field, value):
    for use in uses(env):
        with pytest.raises(v2xgym.InputError, match=f"stay 1 of this episode has {field} "):
            use(edited(env, **{field: value}))


def test_other_impossible_edits_are_named(env):
    episode = env.unwrapped.episode
    for day, cause in [
        (edited(env, port=0, arrival=0, departure=24), "previous stay has left"),
        (replace(episode, slot=24), "slot must lie from 0 to 23"),
        (replace(episode, carried=[1.0]), "carried"),
        (replace(episode, series=episode.series | {"load_kw": np.full(24, 1e300)}), "within"),
        (replace(episode, series=episode.series | {"prices.grid_sell": np.full(24, 1e3)}), "above prices"),
    ]:
        for use in uses(env):
            with pytest.raises(v2xgym.InputError, match=cause):
                use(day)


def test_a_target_that_an_edit_puts_out_of_reach_is_capped_in_the_oracle_too(env):
    day = edited(env, max_kw=0.1)
    plan = solve(day)
    assert plan.status == "optimal"
    assert simulate(day, plan.actions).day["unmet_kwh"] > 1


def test_an_added_stay_is_played_and_does_not_outlast_its_episode(env):
    episode = env.unwrapped.episode
    added = episode.stays[:1].copy()
    added["arrival"], added["departure"], added["target_kwh"] = 0, 2, added["arrival_kwh"]
    day = replace(episode, stays=np.concatenate([episode.stays, added]))
    env.reset(options={"episode": day})
    assert env.step(np.ones(4))[4]["vehicles_kwh"] == pytest.approx(11)
    env.reset(seed=0)
    assert env.unwrapped.episode == episode
