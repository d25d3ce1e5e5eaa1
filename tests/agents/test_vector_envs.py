from contextlib import closing
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecMonitor

import v2xgym
from v2xgym import InputError, agents


def makers(config):
    return [partial(v2xgym.make, config)] * 2


VECTORS = {
    "native": lambda config: v2xgym.make_vec(config, 2),
    "sync": lambda config: gym.wrappers.vector.RecordEpisodeStatistics(
        gym.vector.SyncVectorEnv(makers(config))
    ),
    "async": lambda config: gym.vector.AsyncVectorEnv(makers(config)),
    "dummy": lambda config: VecMonitor(DummyVecEnv(makers(config))),
    "site": lambda config: agents.SiteVecEnv(config, 2),
}


@pytest.mark.parametrize("config", ["parking-lot", "v2a-building"])
@pytest.mark.parametrize("kind", VECTORS)
def test_an_agent_acts_on_any_vector_as_on_a_single_environment(kind, config):
    single = v2xgym.make(config)
    alone, (observation, _) = agents.load("pretrained", single), single.reset(seed=1)
    with closing(VECTORS[kind](config)) as envs:
        agent = agents.load("pretrained", envs)
        if isinstance(envs, VecEnv):
            envs.seed(0)
            observations = envs.reset()
        else:
            observations = envs.reset(seed=0)[0]
        for _ in range(24):
            actions = agent(observations)
            assert actions[1] == pytest.approx(alone(observation[None])[0], abs=1e-4)
            observations, observation = envs.step(actions)[0], single.step(actions[1])[0]


def test_what_does_not_fit_is_refused():
    for env in (gym.make("CartPole-v1"), gym.make_vec("CartPole-v1", 2, "sync"), "parking-lot"):
        with pytest.raises(InputError, match="needs a v2xgym environment"):
            agents.load("pretrained", env)
    envs = gym.vector.SyncVectorEnv(makers("v2a-home"))
    with pytest.raises(InputError, match="masks from 2 environments"):
        agents.load("pretrained", envs)(np.tile(envs.reset(seed=0)[0], (2, 1)))
