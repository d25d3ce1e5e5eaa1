"""The single and vector environments: seeds, copies, threads and bad actions."""

import copy
import json
import os
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from invariants import wild_actions
from numpy.testing import assert_array_equal, assert_equal
from random_sites import MODELS, random_config
from sites import IDS

import v2xgym

SITES = [pytest.param(name, id=name) for name in IDS.values()]
SITES += [pytest.param(random_config(model, 1), id=f"random {model}") for model in MODELS]


@pytest.mark.slow
@pytest.mark.parametrize("config", SITES)
def test_a_batch_repeats_single_environments_across_days(config):
    native = v2xgym.make_vec(config, 3)
    singles = gym.vector.SyncVectorEnv([lambda: v2xgym.make(config)] * 3)
    assert (
        native.action_space == singles.action_space and native.observation_space == singles.observation_space
    )
    assert_equal(native.reset(seed=7), singles.reset(seed=7))
    assert native.episodes == list(singles.get_attr("episode"))
    day = wild_actions(native.episodes[0], np.random.default_rng(0), 3)
    for actions in [*day, *day, *day[:3]]:
        assert_equal(native.step(actions), singles.step(actions))
        if native.site.model.modes:
            assert_array_equal(native.action_masks(), singles.call("action_masks"))


@pytest.mark.parametrize("model", MODELS)
def test_threads_change_no_result(model):
    one, three = (v2xgym.make_vec({"env": model}, 7, threads=threads) for threads in (1, 3))
    assert_equal(one.reset(seed=0), three.reset(seed=0))
    day = wild_actions(one.episodes[0], np.random.default_rng(0), 7)
    for actions in [*day, *day[:3]]:
        assert_equal(one.step(actions), three.step(actions))


_OTHER_PROCESS = """
import json, sys, gymnasium as gym, v2xgym
days = {}
for env_id in sys.argv[1:]:
    env = gym.make(env_id)
    env.reset(seed=11)
    env.step(env.action_space.sample())
    days[env_id] = [env.reset()[0].tolist(), env.unwrapped.episode.digest()]
print(json.dumps([days, sorted({"torch", "cvxpy", "pandas", "matplotlib"} & set(sys.modules))]))
"""


@pytest.mark.slow
def test_another_process_draws_the_same_days_and_loads_no_heavy_library():
    expected = {}
    for env_id in IDS:
        env = gym.make(env_id)
        env.reset(seed=11)
        expected[env_id] = [env.reset()[0].tolist(), env.unwrapped.episode.digest()]
    command = [sys.executable, "-c", _OTHER_PROCESS, *IDS]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": "5"})
    assert json.loads(printed) == [expected, []]


@pytest.mark.parametrize("name", IDS.values())
def test_days_differ_by_seed_place_and_split_and_forecasts_err(name):
    days = []
    for split in ("train", "test", "all"):
        envs = v2xgym.make_vec(name, 4, split=split)
        for seed in (0, None, None):
            envs.reset(seed=seed)
            days += envs.episodes
    if name != "charging-hub":  # which has no load, and knows its prices a day ahead
        load = next(key for key in days[0].series if key.endswith("load_kw"))
        assert len({day.series[load].tobytes() for day in days}) == len(days)
        assert all((day.series[load] != day.forecasts[load]).any() for day in days)
    assert len({np.array(list(day.series.values())).tobytes() for day in days}) == len(days)
    assert len({day.stays["arrival_kwh"].tobytes() for day in days}) > 0.8 * len(days)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("batch", [(), (2,)])
@pytest.mark.parametrize("model", MODELS)
def test_a_copy_goes_on_as_the_original_and_apart_from_it(model, batch, clone):
    env = v2xgym.make_vec({"env": model}, *batch) if batch else v2xgym.make({"env": model})
    assert_equal(clone(env).reset(seed=3), env.reset(seed=3))
    episode = env.episodes[0] if batch else env.unwrapped.episode
    assert clone(episode) == episode
    actions = wild_actions(episode, np.random.default_rng(0), *batch)
    for action in actions[:10]:
        env.step(action)
    played = [
        [*(one.step(action) for action in actions[10:]), one.reset(), one.step(actions[0])]
        for one in (clone(env), env)
    ]
    assert_equal(*played)


@pytest.mark.parametrize("model", MODELS)
def test_step_changes_neither_the_callers_action_nor_what_it_returned_before(model):
    env = v2xgym.make({"env": model})
    returned = [env.reset(seed=0)]
    episode, kept = env.unwrapped.episode, copy.deepcopy(returned)
    digest, actions = episode.digest(), wild_actions(episode, np.random.default_rng(0))
    actions.flags.writeable = False
    for action in actions:
        returned.append(env.step(action))
        kept.append(copy.deepcopy(returned[-1]))
    env.reset()
    assert_equal(returned, kept)
    assert_array_equal(actions, wild_actions(episode, np.random.default_rng(0)))
    assert episode.digest() == digest
    with pytest.raises(ValueError, match="read-only"):
        episode.stays["max_kw"] = 1


@pytest.mark.parametrize(
    ("name", "action", "message"),
    [
        ("parking-lot", [0] * 20 + [np.nan], r"action\[20\] is NaN"),
        ("parking-lot", np.full(21, np.nan, np.float32), r"action\[0\] is NaN"),
        ("parking-lot", [-np.inf] + [0] * 20, "-inf, and must be a finite number"),
        ("parking-lot", 0.5, r"shape \(\), and this environment takes shape \(21,\)"),
        ("parking-lot", np.zeros((1, 21)), r"shape \(1, 21\)"),
        ("parking-lot", np.zeros(1, np.float32), r"shape \(1,\)"),
        ("parking-lot", [[0], [0, 1]], "rows differ"),
        ("parking-lot", ["1"] * 21, "real numbers"),
        ("parking-lot", np.zeros(21, complex), "real numbers"),
        ("v2a-home", [4], r"is 4, and must be one of 0 \(idle\)"),
        ("v2a-home", [-1], "is -1"),
        ("v2a-home", [1.5], "is 1.5"),
    ],
)
def test_a_bad_action_is_named_and_takes_no_step(name, action, message):
    env, untouched = v2xgym.make(name), v2xgym.make(name)
    assert_equal(env.reset(seed=0), untouched.reset(seed=0))
    with pytest.raises(v2xgym.InputError, match=message):
        env.step(action)
    good = env.action_space.sample()
    assert_equal(env.step(good), untouched.step(good))


def test_a_batch_names_the_environment_of_a_bad_action():
    envs, actions = v2xgym.make_vec("parking-lot", 3), np.zeros((3, 21))
    envs.reset(seed=0)
    with pytest.raises(v2xgym.InputError, match=r"takes shape \(3, 21\)"):
        envs.step(actions[0])
    actions[2, 5] = np.nan
    with pytest.raises(v2xgym.InputError, match=r"action\[2, 5\] is NaN"):
        envs.step(actions)


def test_a_bad_reset_and_a_step_after_the_end_are_named():
    env, other = v2xgym.make("v2a-home"), v2xgym.make("v2a-home", switching_penalty=1)
    other.reset(seed=0)
    for options, message in (
        ({"day": 3}, "unknown reset option day"),
        ({"date": "2023-01-01"}, "reads no file"),
        ({"episode": 3}, "takes an Episode"),
        ({"episode": other.unwrapped.episode}, "another site"),
    ):
        with pytest.raises(v2xgym.InputError, match=message):
            env.unwrapped.reset(options=options)
    for _ in range(24):
        other.step([0])
    with pytest.raises(RuntimeError, match="reset"):
        other.step([0])
