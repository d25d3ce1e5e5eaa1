"""What other libraries take for granted of a Gymnasium environment."""

import datetime
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode
from invariants import CASES
from numpy.testing import assert_equal
from sites import IDS

import v2xgym
from v2xgym.baselines import solve
from v2xgym.config.loading import load_config
from v2xgym.envs.interop import vector_reward

HOME = "v2xgym/V2AHome-v0"


@pytest.mark.slow
@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
@pytest.mark.parametrize("env_id", IDS)
def test_an_unknown_keyword_is_the_type_error_that_torchrl_probes_for(make, env_id):
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as caught:
        make(env_id, frameskip=1)
    assert isinstance(caught.value, v2xgym.InputError)


@pytest.mark.parametrize("mode", AutoresetMode)
def test_each_autoreset_mode_is_that_of_gymnasiums_own_batch(mode):
    native = gym.make_vec(HOME, 2, autoreset_mode=mode)
    singles = gym.make_vec(HOME, 2, "sync", {"autoreset_mode": mode})
    assert native.autoreset_mode == native.metadata["autoreset_mode"] == mode
    assert_equal(native.reset(seed=1), singles.reset(seed=1))
    for _ in range(50):
        ours, theirs = (envs.step(np.ones((2, 1), int)) for envs in (native, singles))
        assert_equal(*(list(step[4].pop("final_obs", [])) for step in (ours, theirs)))
        assert_equal(ours, theirs)
        if mode == AutoresetMode.DISABLED and ours[2].all():
            assert_equal(*(envs.reset(options={"reset_mask": ours[2]}) for envs in (native, singles)))
    assert gym.make_vec(HOME, 2).autoreset_mode == AutoresetMode.NEXT_STEP


def test_a_vector_reward_counts_the_last_step_when_the_next_day_begins_in_it():
    plain, split = (gym.make_vec(HOME, 2, autoreset_mode="SameStep") for _ in range(2))
    split = vector_reward(split)
    assert_equal(plain.reset(seed=0), split.reset(seed=0))
    for _ in range(24):
        assert split.step([[0], [0]])[1].sum(axis=1) == pytest.approx(plain.step([[0], [0]])[1])


def test_a_reset_of_part_of_a_batch_is_refused_with_a_way_out():
    with pytest.raises(v2xgym.InputError, match="vectorization_mode"):
        gym.make_vec(HOME, 2).reset(options={"reset_mask": np.array([True, False])})


@pytest.mark.parametrize("make", [gym.make, lambda env_id: gym.make_vec(env_id, 3)])
def test_np_random_seed_repeats_unseeded_days(make):
    env = make(HOME)
    days = [env.reset()[0], env.reset()[0]]
    assert_equal([env.reset(seed=env.np_random_seed)[0], env.reset()[0]], days)
    assert (make(HOME).reset()[0] != days[0]).any()


@pytest.mark.parametrize(
    "keywords",
    [
        {"config": CASES / "v2a-home.yaml"},
        {"config": load_config("v2a-home", switching_penalty=1)},
        {"load_kw": np.arange(24.0), "start_hour": np.int64(3)},
        {"days": {"test": [datetime.date(2024, 1, 1), datetime.date(2024, 1, 2)]}},
    ],
)
def test_a_spec_survives_json(keywords):
    for make in (gym.make, gym.make_vec):
        env = make(HOME, **keywords)
        assert make(EnvSpec.from_json(env.spec.to_json())).unwrapped.config == env.unwrapped.config


def test_an_id_registered_with_a_path_has_a_json_spec(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    v2xgym.register("test/Path-v0", {"env": "parking-lot", "load_kw": {"file": Path("meter.csv")}})
    assert str(tmp_path / "meter.csv") in gym.registry.pop("test/Path-v0").to_json()


class Doubled(gym.Wrapper):
    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        return observation, 2 * reward, *rest


@pytest.mark.parametrize(
    ("wrap", "name"),
    [
        (Doubled, "Doubled"),
        (gym.wrappers.NormalizeReward, "NormalizeReward"),
        (lambda env: gym.wrappers.TransformReward(env, abs), "TransformReward"),
        (lambda env: gym.wrappers.RescaleAction(env, np.float32(0), np.float32(1)), "RescaleAction"),
        (lambda env: gym.wrappers.TimeLimit(env, 5), "TimeLimit"),
    ],
)
def test_solve_says_which_wrapper_it_ignores(wrap, name):
    env = gym.wrappers.RecordEpisodeStatistics(wrap(v2xgym.make("parking-lot", fleet={"count": 1})))
    env.reset(seed=0)
    with pytest.warns(UserWarning, match=f"solve ignores the wrapper {name}:"):
        solve(env)


def test_solve_is_silent_about_wrappers_that_change_neither_rewards_nor_actions():
    env = gym.wrappers.NormalizeObservation(gym.make(HOME, max_episode_steps=24))
    env.reset(seed=0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert solve(gym.wrappers.RecordEpisodeStatistics(env)).status == "optimal"
