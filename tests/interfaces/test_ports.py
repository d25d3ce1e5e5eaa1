"""Each port as an environment: its view, its pay, and the packing of stays."""

import pickle

import numpy as np
import pytest
from invariants import another_future, wild_actions
from numpy.testing import assert_allclose, assert_array_equal
from random_sites import MODELS, random_config, random_feeder_config
from sites import IDS
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import v2xgym
from v2xgym import InputError
from v2xgym.agents import PortVecEnv, for_each_port
from v2xgym.envs import simulate
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.ports.port_rewards import PortRewards
from v2xgym.evaluation import benchmark


def day_of(config, seed=0, **keys):
    env = v2xgym.make(config, **keys)
    env.reset(seed=seed)
    return env.unwrapped.episode


def paid(episode, actions, reward="true"):
    """Each port's rewards as (steps, ports)."""
    batch = Batch.of([episode])[0]
    rewards, rows, grid = PortRewards(batch, reward), [], episode.site.metrics.index("grid_kwh")
    rewards.begin_day()
    for action in actions:
        rewards.before_step()
        rows.append(rewards.after_step(batch.step(action)[1][:, grid])[0].copy())
    return np.array(rows)


def random_steps(envs, count, seed=0):
    envs.seed(seed), envs.action_space.seed(seed)
    observations, random, steps = envs.reset(), np.random.default_rng(seed), []
    for _ in range(count):
        is_box = bool(envs.action_space.shape)
        actions = (
            random.uniform(-1, 1, (envs.num_envs, 1)) if is_box else random.integers(4, size=envs.num_envs)
        )
        following, *outcome = envs.step(actions)
        steps.append((observations, *outcome))
        observations = following
    return [np.array(column) for column in zip(*steps, strict=True)]


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("parking-lot", {}),
        ("parking-lot-uncertain", {"wear_price": 5}),
        ("building-market", {"unmet_price": 0.5}),
        ("charging-hub", {"connection_kw": 1000, "demand_price": 0}),
        (
            "multi-microgrid",
            {"capacity_price": 0, "microgrids": [{"fleet": {"count": 6}, "line_limit_kw": 50}]},
        ),
        ("v2a-building", {"load_kw": 1000}),  # so that no port takes another's turn to supply the load
    ],
)
def test_a_port_pays_what_its_actions_add_to_the_sites_cost(name, keys):
    """So each port's best answer to the others is also the site's."""
    episode, random = day_of(name, **keys), np.random.default_rng(0)
    actions = wild_actions(episode, random)
    before, reward, changes = paid(episode, actions), simulate(episode, actions).total_reward, []
    for port in np.unique(episode.stays["port"])[[0, 1, 2, -1]]:
        other = actions.copy()
        other[:, port] = 1
        changes.append(simulate(episode, other).total_reward - reward)
        assert (paid(episode, other) - before)[:, port].sum() == pytest.approx(changes[-1], abs=1e-5)
    assert np.abs(changes).max() > 0.1


def test_the_peak_is_paid_by_those_who_draw_power_at_its_time():
    defaults = {"capacity_kwh": 100, "max_kw": 10, "taper_soc": None}
    vehicle = {"arrival_h": 0, "departure_h": 4, "soc_arrival": 0.3, "soc_target": 0.3}
    site = {"step_minutes": 60, "load_kw": 0, "pv_kw": 0, "prices": {"buy": 0, "sell": 0}, "demand_price": 2}
    episode = day_of("charging-hub", **site, fleet={"defaults": defaults, "vehicles": [vehicle] * 3})
    actions = np.zeros((24, 3))
    actions[:2] = [[1, 0, 0], [0, 1, 0.5]]
    rewards = paid(episode, actions)
    assert_allclose(rewards[:2], [[-20, 0, 0], [20, -20, -10]], atol=1e-6)
    assert rewards.sum() == pytest.approx(simulate(episode, actions).total_reward)


@pytest.mark.parametrize("name", ["parking-lot-uncertain", "charging-hub", "v2a-building"])
def test_shaping_changes_a_stays_return_by_a_constant_and_a_scale(name):
    episode, random = day_of(name), np.random.default_rng(1)
    plays = [wild_actions(episode, random) for _ in range(3)]
    true, shaped = (
        np.array([paid(episode, one, kind).sum(0) for one in plays]) for kind in ("true", "shaped")
    )
    true, shaped = true[1:] - true[0], shaped[1:] - shaped[0]
    assert_allclose(shaped, true * np.abs(shaped).sum() / np.abs(true).sum(), atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "config", [*(random_config(one, seed) for one in MODELS for seed in range(3)), random_feeder_config(1)]
)
def test_a_ports_view_and_pay_hold_nothing_of_the_future(config):
    episode, random = day_of(config | {"control": "ports"}), np.random.default_rng(0)
    steps = episode.steps // 2
    actions = wild_actions(episode, random)[:steps]
    other = another_future(episode, episode.slot + steps, random)
    assert_array_equal(paid(episode, actions, "shaped"), paid(other, actions, "shaped"))


@pytest.mark.slow
@pytest.mark.parametrize("name", IDS.values())
def test_every_model_has_ports_with_few_empty_steps(name):
    envs = PortVecEnv(name, 2 if "multi" in name else 64 if name == "v2a-home" else 16)
    observations, rewards, dones, infos = random_steps(envs, 4 * envs.port_site.config.slots)
    is_used = observations[..., envs.feature_names.index("plugged")] == 1
    assert is_used[len(is_used) // 2 :].mean() > 0.6
    assert not observations[~is_used].any() and not rewards[~is_used].any()
    assert np.abs(observations).max() <= envs.observation_space.high[0]
    sizes = np.abs(rewards[is_used])
    assert sizes.mean() > 0.01 and (sizes <= 1).mean() > (
        0.5 if name.startswith(("v2a", "building")) else 0.9
    )
    stays = [info["episode"]["l"] for info in infos[dones] if "episode" in info]
    assert len(stays) == (dones & is_used).sum() and 0.7 * is_used.sum() < sum(stays) <= is_used.sum()


def test_an_episode_is_one_stay_and_reports_its_true_return():
    vehicle = {"arrival_h": 5, "departure_h": 8, "soc_arrival": 0.3, "soc_target": 0.7}
    site = {"env": "vehicle-to-anything", "fleet": {"vehicles": [vehicle]}}
    _, true, dones, _ = random_steps(PortVecEnv(site, reward="true"), 9)
    _, shaped, _, infos = random_steps(PortVecEnv(site), 9)
    assert dones.ravel().tolist() == [False, False, True] * 3 and not np.allclose(true, shaped)
    assert [info["episode"]["r"] for info in infos[dones]] == pytest.approx(
        true.reshape(3, 3).sum(1), abs=1e-5
    )


def test_a_seed_fixes_the_days_and_a_later_reset_draws_others():
    envs = PortVecEnv("parking-lot", 4)
    first, again, other = (random_steps(envs, 30, seed)[1] for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert not np.array_equal(envs.reset(), envs.reset())


def test_copies_that_act_alike_are_paid_nothing_relative_to_each_other():
    envs = PortVecEnv("parking-lot-uncertain", 8, reward="relative", copies=4)
    envs.reset()
    assert max(np.abs(envs.step(np.ones((envs.num_envs, 1)))[1]).max() for _ in range(30)) < 1e-6
    rewards = random_steps(envs, 30)[1]
    assert np.abs(rewards).max() > 0.1 and np.abs(rewards.sum(axis=1)).max() < 1e-3


def test_the_plateaus_of_an_action_idle_meet_the_target_and_fill_the_battery():
    defaults = {"capacity_kwh": 50, "max_kw": 10, "efficiency": 1, "soc_max": 1}
    vehicle = {"arrival_h": 0, "departure_h": 9, "soc_arrival": 0.5, "soc_target": 0.58}
    env = v2xgym.make("parking-lot", battery=None, fleet={"defaults": defaults, "vehicles": [vehicle]})
    for action, power_kw in ((0.05, 0), (0.25, 2), (0.45, 4), (0.65, 4), (1, 10), (-0.5, 0), (-1, -10)):
        policy = for_each_port(lambda views, action=action: np.full(len(views), action))
        policy.reset(env)
        env.step(policy(env.reset(seed=0)[0]))
        assert env.unwrapped.port_states()["power_kw"] == pytest.approx([power_kw], abs=1e-4)


def test_a_trained_model_sees_on_a_site_what_it_saw_in_training():
    site = {"env": "parking-lot", "battery": None, "fleet": {"count": 1}}
    envs, env, seen = PortVecEnv(site), v2xgym.make(site), []
    envs.seed(4)
    trained_on = [envs.reset(), envs.step(np.ones((1, 1)))[0]]
    policy = for_each_port(lambda views: seen.append(views) or np.ones(len(views)))
    policy.reset(env)
    observation = env.reset(seed=4)[0]
    while len(seen) < 2:
        observation = env.step(policy(observation))[0]
    assert_array_equal(seen, trained_on)


@pytest.mark.slow
def test_ppo_learns_on_small_sites_and_then_plays_a_large_one():
    envs = VecNormalize(PortVecEnv("parking-lot", 16, reward="relative", copies=4), norm_reward=False)
    model = PPO("MlpPolicy", envs, 2e-3, n_steps=24, batch_size=1008, n_epochs=2, gamma=1, seed=0)
    untrained = pickle.loads(pickle.dumps(for_each_port(model)))
    model.learn(150_000)
    policies = {"wrapped": for_each_port(model), "bare": model, "untrained": untrained}
    large = {"env": "parking-lot", "fleet": {"count": 45}}
    rows = benchmark(large, policies, days=4, workers=1, progress=False)["policies"]
    assert rows["wrapped"]["score"] == rows["bare"]["score"] > max(0.6, rows["untrained"]["score"] + 0.2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"num_sites": 0}, "num_sites"),
        ({"reward": "saving"}, "reward must be"),
        ({"reward": "relative", "num_sites": 12}, r"copies \(8\).*\(12\)"),
        ({"copies": 4}, "copies is for"),
        ({"control": "aggregate"}, "remove control: aggregate"),
    ],
)
def test_bad_arguments_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        PortVecEnv("parking-lot", **keys)


def test_a_policy_that_does_not_fit_is_refused():
    env = v2xgym.make("parking-lot")
    observation, policy = env.reset(seed=0)[0], for_each_port(lambda views: np.zeros((len(views), 2)))
    with pytest.raises(InputError, match="call its reset"):
        policy(observation)
    policy.reset(env)
    with pytest.raises(InputError, match="one action for each"):
        policy(observation)
    with pytest.raises(InputError, match="train it on a PortVecEnv of a parking-lot"):
        for_each_port(PPO("MlpPolicy", PortVecEnv("v2a-home"))).reset(env)
