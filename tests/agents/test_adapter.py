import numpy as np
import pytest
from sites import IDS
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import load_results
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

import v2xgym
from v2xgym.agents import SiteVecEnv


def play_day(env, seed, action_seed):
    env.seed(seed)
    env.reset()
    env.action_space.seed(action_seed)
    total, dones = 0.0, [False]
    while not dones[0]:
        _, rewards, dones, infos = env.step(
            np.stack([env.action_space.sample() for _ in range(env.num_envs)])
        )
        total = total + rewards.astype(float)
    return total, np.array([info["episode"]["r"] for info in infos])


def test_it_repeats_the_single_environment_and_resets_in_the_same_step():
    adapter, single = SiteVecEnv("parking-lot", 3), v2xgym.make("parking-lot")
    adapter.seed(10)
    assert np.array_equal(adapter.reset()[2], single.reset(seed=12)[0])
    for _ in range(24):
        action = single.action_space.sample()
        observations, rewards, dones, infos = adapter.step(np.stack([action] * 3))
        observation, reward, terminated, _, info = single.step(action)
        assert rewards[2] == pytest.approx(reward, rel=1e-6)
        assert dones[2] == terminated
    assert np.array_equal(infos[2]["terminal_observation"], observation)
    assert infos[2]["day"] == info["day"]
    assert not infos[2]["TimeLimit.truncated"]
    assert np.array_equal(observations[2], single.reset()[0])


@pytest.mark.parametrize("config", IDS.values())
def test_shaping_changes_returns_only_by_a_scale_and_a_constant(config):
    env = SiteVecEnv(config, 2, shaped=True)
    shaped, true = np.transpose([play_day(env, 0, action_seed) for action_seed in range(4)], (1, 0, 2))
    scales = (shaped[1:] - shaped[0]) / (true[1:] - true[0])
    assert scales.min() > 0
    assert scales == pytest.approx(np.full_like(scales, np.median(scales)), rel=1e-2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The environment is already wrapped")
@pytest.mark.parametrize("wrappers", [(), (VecMonitor,), (VecNormalize, VecMonitor)])
def test_evaluation_reports_the_true_return_of_a_shaped_environment(wrappers, tmp_path):
    env = SiteVecEnv("parking-lot", shaped=True)
    for wrapper in wrappers:
        env = VecMonitor(env, str(tmp_path)) if wrapper is VecMonitor else wrapper(env, norm_obs=False)
    model = PPO("MlpPolicy", env, seed=0)
    single = v2xgym.make("parking-lot")
    observation, true_return = single.reset(seed=3)[0], 0.0
    for _ in range(24):
        observation, reward, *_ = single.step(model.predict(observation, deterministic=True)[0])
        true_return += reward
    env.seed(3)
    assert evaluate_policy(model, model.get_env(), 1)[0] == pytest.approx(true_return)
    if wrappers:
        assert load_results(tmp_path)["r"].tolist() == pytest.approx([true_return])
    callback = EvalCallback(env, n_eval_episodes=1, eval_freq=1, verbose=0)
    model.learn(0, callback)
    env.seed(3)
    callback.on_step()
    assert callback.last_mean_reward == pytest.approx(true_return)
