from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from sites import IDS

import v2xgym
from v2xgym import InputError
from v2xgym.agents import SiteVecEnv
from v2xgym.baselines.rules.actions import uncontrolled_actions
from v2xgym.envs import simulate


def random_day(env, **reset):
    """Each step's reward and its true reward."""
    env.reset(**reset)
    env.action_space.seed(0)
    steps = [env.step(env.action_space.sample()) for _ in range(env.unwrapped.episode.steps)]
    return np.array([(reward, info.get("true_reward", reward)) for _, reward, _, _, info in steps]).T


@pytest.mark.parametrize(
    ("env_id", "keywords"), [*((one, {}) for one in IDS), (next(iter(IDS)), {"control": "aggregate"})]
)
def test_the_saving_sums_to_the_benchmarks_and_the_true_reward_is_kept(env_id, keywords):
    env = gym.make(env_id, reward="saving", **keywords)
    saving, kept = random_day(env, seed=1)
    episode = env.unwrapped.episode.by_port()
    uncontrolled = simulate(episode, uncontrolled_actions(episode)).total_reward
    assert saving.sum() == pytest.approx(kept.sum() - uncontrolled, abs=1e-6 * abs(uncontrolled))
    assert np.array_equal(kept, random_day(gym.make(env_id, **keywords), seed=1)[0])


@pytest.mark.parametrize("reward", ["saving", "shaped"])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_vector_repeats_the_single_environment_into_the_next_day(reward, mode):
    name = "building-market"
    envs, env = v2xgym.make_vec(name, 2, reward=reward, autoreset_mode=mode), v2xgym.make(name, reward=reward)
    envs.reset(seed=4)
    for seed in (5, None):
        expected = random_day(env, seed=seed)
        env.action_space.seed(0)
        for single_reward, true_reward in expected.T:
            actions = np.stack([env.action_space.sample()] * 2)
            _, rewards, _, _, infos = envs.step(actions)
            assert (rewards[1], infos.get("final_info", infos)["true_reward"][1]) == (
                single_reward,
                true_reward,
            )
        if mode == "NextStep":
            assert not envs.step(actions)[1].any()


@pytest.mark.parametrize("reward", ["saving", "shaped"])
def test_a_reward_does_not_give_the_future_away(reward):
    env = v2xgym.make("charging-hub", reward=reward)
    first, episode = random_day(env, seed=2)[0], env.unwrapped.episode
    stays = episode.stays[episode.stays["arrival"] <= 40]
    second = random_day(env, options={"episode": replace(episode, stays=stays)})[0]
    assert np.array_equal(first[:40], second[:40]) and not np.array_equal(first, second)


def test_the_shaped_reward_tells_a_good_step_from_a_bad_one_at_once():
    """The true reward punishes charging, since the missed target costs only on leaving."""
    vehicle = {"arrival_h": 0, "departure_h": 3, "soc_arrival": 0.3, "soc_target": 0.71}
    for reward, best in (("true", 0), ("shaped", 1)):
        env, rewards = v2xgym.make("v2a-home", fleet={"vehicles": [vehicle]}, reward=reward), []
        for mode in (0, 1):
            env.reset(seed=0)
            rewards.append(env.step([mode])[1])
        assert np.argmax(rewards) == best


def test_the_adapter_takes_the_same_keyword():
    adapter, single = SiteVecEnv("v2a-home", reward="saving"), v2xgym.make("v2a-home", reward="saving")
    adapter.seed(3), adapter.reset(), single.reset(seed=3)
    for _ in range(24):
        (_, rewards, _, infos), (_, reward, _, _, info) = adapter.step(np.array([[1]])), single.step([1])
        assert (rewards[0], infos[0]["true_reward"]) == pytest.approx((reward, info["true_reward"]), abs=1e-5)
    with pytest.raises(InputError, match="contradicts"):
        SiteVecEnv("v2a-home", shaped=True, reward="saving")


@pytest.mark.parametrize("name", ["savings", True, None])
def test_an_unknown_reward_is_refused(name):
    with pytest.raises(InputError, match='reward must be "true", "saving" or "shaped"'):
        v2xgym.make("v2a-home", reward=name)


@pytest.mark.slow
@pytest.mark.parametrize("name", IDS.values())
def test_the_shaped_reward_of_random_actions_is_about_one(name):
    envs = v2xgym.make_vec(name, 8 if "multi" in name else 64, reward="shaped", split="test")
    envs.reset(seed=0), envs.action_space.seed(0)
    sizes = np.abs([envs.step(envs.action_space.sample())[1] for _ in range(envs.unwrapped.config.slots)])
    assert 0.6 < np.quantile(sizes[sizes > 1e-9], 0.99) < 1.6 and sizes.max() < 8


def test_the_relative_reward_compares_copies_of_one_day():
    envs = SiteVecEnv("parking-lot", 4, reward="relative", copies=2)
    for observations in (envs.reset(), envs.reset()):
        assert (
            np.array_equal(observations[::2], observations[1::2])
            and len(np.unique(observations, axis=0)) == 2
        )
    _, rewards, _, infos = envs.step(np.outer([1, -1, 1, 1], np.ones(envs.action_space.shape)))
    assert rewards[0] == -rewards[1] and not rewards[2:].any()
    assert rewards[0] * (infos[0]["true_reward"] - infos[1]["true_reward"]) > 0


def test_a_repeated_action_earns_the_sum_of_its_slots():
    held, plain = SiteVecEnv("building-market", repeat=5), SiteVecEnv("building-market")
    held.seed(0), held.reset(), plain.seed(0), plain.reset()
    actions = np.full((1, 35), 0.2)
    for slots in (1, 5, 5, 5, 5, 4):
        _, rewards, dones, infos = held.step(actions)
        assert rewards == pytest.approx(sum(plain.step(actions)[1] for _ in range(slots)), rel=1e-5)
    assert dones.all() and infos[0]["episode"]["l"] == 6
