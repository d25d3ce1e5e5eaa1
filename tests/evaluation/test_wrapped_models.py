"""Stable-Baselines3 models that were trained behind wrappers."""

import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from sites import IDS
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

import v2xgym
from v2xgym import InputError
from v2xgym.agents import SiteVecEnv
from v2xgym.evaluation.adapters.training_wrappers import _are_raw
from v2xgym.evaluation.datasets import write_dataset

LOT = {"env": "parking-lot", "fleet": {"count": 3}}


def trained(env):
    model = PPO("MlpPolicy", env, n_steps=36, batch_size=36, n_epochs=1, seed=0).learn(1)
    model.policy.action_net.weight.data *= 100  # so that actions depend clearly on observations
    return model


def costs(results):
    return [figures["cost"] for figures in results["policies"].values()]


@pytest.fixture(scope="module")
def model():
    return trained(VecNormalize(SiteVecEnv(LOT, 4), clip_obs=2))


@pytest.fixture(scope="module")
def by_hand(model):
    return lambda observation: model.predict(model.env.normalize_obs(observation), deterministic=True)[0]


def test_the_normaliser_is_applied_and_never_updated(benchmark, model, by_hand):
    count = model.env.obs_rms.count
    ours, right, raw = costs(benchmark(LOT, [model, by_hand, model.policy]))
    assert ours == right != raw
    assert model.env.obs_rms.count == count and model.env.training


@pytest.mark.slow
def test_workers_get_the_normaliser_without_the_training_environment(benchmark, model, by_hand, monkeypatch):
    monkeypatch.setattr(model, "env", VecMonitor(model.env))
    model.env.lock = threading.Lock()
    assert costs(benchmark(LOT, [model], workers=2)) == costs(benchmark(LOT, [by_hand], workers=1))


def test_a_dataset_has_raw_observations_and_the_actions_on_normalised_ones(
    model, by_hand, tmp_path, monkeypatch
):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    day = write_dataset(LOT, "mine/model-v0", model, days=1)[0]
    assert np.array_equal(day.observations[0], v2xgym.make(LOT).reset(seed=0)[0])
    assert np.array_equal(day.actions, [by_hand(observation) for observation in day.observations[:-1]])


@pytest.mark.slow
def test_a_reloaded_model_needs_its_statistics(benchmark, model, tmp_path):
    model.save(path := tmp_path / "model.zip")
    model.env.save(statistics := tmp_path / "statistics.pkl")
    whole = PPO.load(path, env=VecNormalize.load(statistics, SiteVecEnv(LOT)))
    assert costs(benchmark(LOT, [whole])) == costs(benchmark(LOT, [model]))
    for env in (None, SiteVecEnv(LOT), VecNormalize(SiteVecEnv(LOT))):
        with pytest.raises(InputError, match=r"VecNormalize\.load"):
            benchmark(LOT, [PPO.load(path, env=env)])


def test_an_off_policy_model_is_refused_without_its_statistics_too(benchmark, tmp_path):
    SAC("MlpPolicy", VecNormalize(SiteVecEnv(LOT)), buffer_size=50, seed=0).learn(30).save(tmp_path / "sac")
    with pytest.raises(InputError, match=r"VecNormalize\.load"):
        benchmark(LOT, [SAC.load(tmp_path / "sac")])


@pytest.mark.slow
@pytest.mark.filterwarnings("error:this model was trained behind")
@pytest.mark.parametrize(
    "wrap",
    [
        lambda env: VecNormalize(DummyVecEnv([lambda: env]), norm_obs=False),
        lambda env: wrappers.FlattenObservation(wrappers.TransformReward(env, lambda reward: reward / 100)),
    ],
)
def test_wrappers_that_change_only_rewards_are_accepted(benchmark, tmp_path, wrap):
    model = trained(wrap(v2xgym.make(LOT)))
    model.save(tmp_path / "model")
    assert len(set(costs(benchmark(LOT, [model, PPO.load(tmp_path / "model"), model.policy])))) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wrap", "message", "once_reloaded"),
    [
        (
            lambda env: wrappers.RescaleAction(env, np.float32(0), np.float32(1)),
            "action_space has other",
            True,
        ),
        (wrappers.NormalizeObservation, "observation_space has other bounds", True),
        (lambda env: wrappers.TransformObservation(env, np.tanh, None), "changes observations", True),
        (lambda env: wrappers.TransformAction(env, np.negative, None), "changes actions", False),
    ],
)
def test_other_wrappers_are_refused(benchmark, tmp_path, wrap, message, once_reloaded):
    model = trained(wrap(v2xgym.make(LOT)))
    model.save(tmp_path / "model")
    for one in [model, PPO.load(tmp_path / "model")][: 1 + once_reloaded]:
        with pytest.raises(InputError, match=message):
            benchmark(LOT, [one])


def test_a_wrapper_whose_effect_cannot_be_told_is_named(benchmark):
    class Halving(gym.Wrapper):
        def step(self, action):
            return self.env.step(action / 2)

    with pytest.warns(UserWarning, match="behind Halving, and is played without it"):
        benchmark(LOT, [trained(Halving(v2xgym.make(LOT)))])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "control"),
    [(name, "ports") for name in IDS.values()]
    + [(name, "aggregate") for name in IDS.values() if not name.startswith("v2a")],
)
def test_raw_observations_are_told_from_normalised_ones_in_every_slot(config, control):
    envs = VecNormalize(SiteVecEnv(config, 2, control=control))
    envs.seed(0)
    envs.reset()
    for step in range(50):
        normalised = envs.step(np.ones((2, envs.venv.site.action_size)))[0]
        assert _are_raw(envs.get_original_obs(), envs.venv.site)
        assert step < 25 or not _are_raw(normalised, envs.venv.site)


def test_an_off_policy_model_that_is_reloaded_with_its_environment_is_played(benchmark, tmp_path):
    model = SAC("MlpPolicy", v2xgym.make(LOT), buffer_size=50, seed=0).learn(30)
    model.save(tmp_path / "sac")
    assert len(set(costs(benchmark(LOT, [model, SAC.load(tmp_path / "sac", env=v2xgym.make(LOT))])))) == 1


def test_normalize_observation_keeps_the_statistics_of_training(benchmark, tmp_path):
    model = trained(env := wrappers.NormalizeObservation(v2xgym.make(LOT)))
    model.save(tmp_path / "model")
    env.update_running_mean, reloaded = False, PPO.load(tmp_path / "model")
    right = costs(benchmark(LOT, [lambda raw: model.predict(env.observation(raw), deterministic=True)[0]]))

    def with_statistics(site):
        wrapper = wrappers.NormalizeObservation(site)
        wrapper.obs_rms = env.obs_rms
        return wrapper

    assert costs(benchmark(LOT, [model], wrapper=wrappers.NormalizeObservation)) == right
    assert costs(benchmark(LOT, [reloaded], wrapper=with_statistics)) == right
    with pytest.raises(InputError, match="set its obs_rms"):
        benchmark(LOT, [reloaded], wrapper=wrappers.NormalizeObservation)
