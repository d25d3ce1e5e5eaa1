import gymnasium as gym
import numpy as np
import pytest
from mo_gymnasium import wrappers
from mo_gymnasium.wrappers import vector as vector_wrappers
from numpy.testing import assert_allclose, assert_array_equal
from random_sites import MODELS, random_config

import v2xgym
from v2xgym.envs.interop import vector_reward

LOT = "v2xgym/ParkingLot-v0"


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("model", MODELS)
def test_weights_give_the_scalar_reward(model, seed):
    env = vector_reward(v2xgym.make(random_config(model, seed)))
    inner, linear = env.unwrapped, wrappers.LinearReward(env, env.unwrapped.reward_weights)
    assert inner.reward_dim == len(inner.reward_names) >= 2
    linear.reset(seed=seed)
    linear.action_space.seed(seed)
    for _ in range(inner.episode.steps):
        _, reward, _, _, info = linear.step(linear.action_space.sample())
        assert info["vector_reward"] in inner.reward_space
        assert reward == pytest.approx(-info["cost"], abs=1e-9)


def test_mo_wrappers_clip_and_record_each_objective():
    env = wrappers.MOClipReward(wrappers.MORecordEpisodeStatistics(vector_reward(gym.make(LOT))), 0, -5, 5)
    env = wrappers.MONormalizeReward(env, idx=1)
    env.reset(seed=0)
    for _ in range(24):
        _, reward, _, _, info = env.step(np.ones(21))
        assert reward[0] == -5
    assert_allclose(
        info["episode"]["r"], [-info["day"]["microgrid_cost"], info["day"]["owners_revenue"]], 1e-5
    )


def test_the_native_batch_equals_mo_gymnasiums_own_over_two_days():
    native = vector_wrappers.MORecordEpisodeStatistics(vector_reward(gym.make_vec(LOT, 3)))
    theirs = vector_wrappers.MOSyncVectorEnv([lambda: vector_reward(gym.make(LOT))] * 3)
    native.reset(seed=2)
    theirs.reset(seed=2)
    for actions in np.random.default_rng(0).uniform(-1, 1, (49, 3, 21)):
        _, rewards, _, _, infos = native.step(actions)
        assert_allclose(rewards, theirs.step(actions)[1], 1e-6)
    assert_allclose(infos["episode"]["r"][:, 1], infos["day"]["owners_revenue"], 1e-5)


def test_its_spec_makes_it_again_and_other_environments_are_refused():
    again = gym.make(vector_reward(gym.make(LOT, microgrid_weight=0.25)).spec)
    assert_array_equal(again.unwrapped.reward_weights, [0.25, 0.75])
    with pytest.raises(v2xgym.InputError, match="v2xgym id"):
        vector_reward(gym.make("CartPole-v1"))
