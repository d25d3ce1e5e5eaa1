"""The tuned recipes for flat networks, and their copies for rl_zoo3."""

import gymnasium as gym
import numpy as np
import pytest
import torch
import yaml

import v2xgym
from v2xgym import InputError
from v2xgym.agents.runs.recipe import load_recipe
from v2xgym.agents.sb3.models import build_model
from v2xgym.config.loading import load_config
from v2xgym.registry import IDS, configs_folder, find_model


def zoo_entries(algorithm):
    return yaml.safe_load((configs_folder() / "rl_zoo3" / f"{algorithm}.yaml").read_text("utf-8"))


@pytest.mark.parametrize("algorithm", ["ppo", "sac"])
def test_the_zoo_files_hold_the_recipes_settings_for_every_id(algorithm):
    configs = {env_id: load_config(name) for env_id, name in IDS.items()}
    fitting = {
        key: one for key, one in configs.items() if algorithm == "ppo" or not find_model(one.env).modes
    }
    entries = zoo_entries(algorithm)
    assert set(entries) == set(fitting)
    for env_id, config in fitting.items():
        entry, recipe = entries[env_id], load_recipe(f"{algorithm}-tuned", config)
        settings, options = recipe.reinforcement, eval(entry["policy_kwargs"], {"nn": torch.nn})
        expected = {
            "env_kwargs": {"reward": "shaped"},
            "n_timesteps": settings.steps,
            "n_envs": settings.envs,
            "learning_rate": f"lin_{settings.learning_rate:g}",
            "gamma": settings.gamma,
        }
        if algorithm == "ppo":
            model = find_model(config.env)
            day_steps = config.slots + bool(model.bidding)
            expected |= {"n_steps": day_steps, "n_epochs": settings.epochs, "gae_lambda": settings.gae_lambda}
            assert entry["batch_size"] >= settings.batch_size, env_id
            assert day_steps * settings.envs % entry["batch_size"] == 0, env_id
            assert ("activation_fn" in options) == (settings.activation == "relu"), env_id
            assert model.modes or np.exp(options["log_std_init"]) == pytest.approx(settings.noise, rel=1e-3)
        else:
            expected |= {"batch_size": settings.batch_size, "gradient_steps": settings.gradient_steps}
        assert {key: entry[key] for key in expected} == expected, env_id
        assert options["net_arch"] == [recipe.width] * 2, env_id
        assert ("normalize" in entry) == settings.standardise, env_id
        assert ("env_wrapper" in entry) == bool(settings.first_action), env_id


@pytest.mark.parametrize("algorithm", ["ppo", "sac"])
def test_the_zoo_files_hold_the_reference_recipes_wherever_they_use_priority_control(algorithm):
    configs = {env_id: load_config(name) for env_id, name in IDS.items()}
    recipes = {
        env_id: load_recipe(f"{algorithm}-reference", config)
        for env_id, config in configs.items()
        if not find_model(config.env).modes
    }
    entries = zoo_entries(f"{algorithm}-reference")
    assert set(entries) == {env_id for env_id, recipe in recipes.items() if recipe.interface == "priority"}
    for env_id, entry in entries.items():
        recipe = recipes[env_id]
        settings, skip = recipe.reinforcement, recipe.reinforcement.repeat(configs[env_id])
        expected = {
            "env_kwargs": {"control": "priority", "observation": "summary", "reward": "saving"}
            | ({"bid_scale": recipe.bid_scale} if recipe.bid_scale else {}),
            "env_wrapper": [{"rl_zoo3.wrappers.FrameSkip": {"skip": skip}}] * (skip > 1),
            "n_timesteps": settings.steps,
            "n_envs": settings.envs,
            "learning_rate": f"lin_{settings.learning_rate:g}",
            "batch_size": settings.batch_size,
        }
        if algorithm == "ppo":
            expected |= {"n_epochs": settings.epochs, "gae_lambda": settings.gae_lambda}
        else:
            expected |= {
                "n_steps": settings.return_steps,
                "gradient_steps": settings.gradient_steps,
                "buffer_size": settings.buffer_size,
                "ent_coef": f"auto_{settings.temperature}",
            }
        assert {key: entry[key] for key in expected} == expected, env_id
        assert eval(entry["policy_kwargs"], {"nn": torch.nn})["net_arch"] == [recipe.width] * 2, env_id


@pytest.mark.parametrize("env_id", ["v2xgym/ChargingHub-v0", "v2xgym/ParkingLotUncertain-v0"])
def test_an_untrained_network_gives_the_first_action_here_and_in_the_zoo(env_id):
    config = load_config(IDS[env_id])
    recipe = load_recipe("ppo-tuned", config, steps=100)
    first_action, env = recipe.reinforcement.first_action, gym.make(env_id)
    action, _ = build_model(config, recipe, 0).predict(env.reset(seed=0)[0], deterministic=True)
    assert first_action > 0
    assert action == pytest.approx(first_action, abs=0.05)
    (wrapper,) = zoo_entries("ppo")[env_id]["env_wrapper"]
    shifted = gym.wrappers.RescaleAction(env, **wrapper["gymnasium.wrappers.RescaleAction"])
    assert shifted.action(np.zeros_like(action)) == pytest.approx(first_action, abs=1e-6)


def test_standardised_observations_are_centred_and_scaled():
    config = load_config("v2a-building")
    model = build_model(config, load_recipe("ppo-tuned", config, steps=100), 0)
    envs, seen = v2xgym.make_vec(config, 64), []
    envs.reset(seed=1)
    envs.action_space.seed(1)
    while len(seen) < config.slots:
        seen.append(envs.step(envs.action_space.sample())[0].copy())
    raw = np.concatenate(seen[:-1])
    values = model.policy.features_extractor(torch.from_numpy(raw)).numpy()[:, raw.std(0) > 0.05]
    assert np.abs(values.mean(0)).max() < 0.5
    assert np.quantile(values.std(0), 0.1) > 0.8  # a few rare values are clipped


@pytest.mark.parametrize(
    ("site", "base", "setting", "message"),
    [
        ("parking-lot", "ppo", {"standardise": True}, "standardise needs network: mlp"),
        ("parking-lot", "sac", {"first_action": 1}, "first_action needs network: mlp and algorithm: ppo"),
        ("v2a-home", "ppo-mlp", {"first_action": 1}, "first_action needs continuous actions"),
    ],
)
def test_a_setting_that_would_have_no_effect_is_refused(site, base, setting, message):
    with pytest.raises(InputError, match=message):
        load_recipe({"extends": base, "reinforcement": setting}, load_config(site))
