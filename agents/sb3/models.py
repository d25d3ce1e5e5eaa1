"""Builds the Stable-Baselines3 model that a recipe describes."""

import math
from typing import Any

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO, SAC, TD3
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.noise import NormalActionNoise
from torch.nn import ReLU, Tanh

from v2xgym.agents.runs.recipe import Recipe, Reinforcement
from v2xgym.agents.sb3.policies import MaskedPortPolicy, PortPolicy
from v2xgym.agents.sb3.standardising import standardising_options
from v2xgym.agents.sb3.vec_env import SiteVecEnv
from v2xgym.config.base import Config

LAST_RATE_SHARE = 0.1  # of a recipe's learning rate, where its linear fall ends
_REPLAY_BYTES = 1_000_000_000


def build_model(
    config: Config, recipe: Recipe, seed: int, days_per_update: int = 1, **policy_options: Any
) -> Any:
    """PPO's environments play equally many whole days for each update, at least `days_per_update` in all."""
    settings = recipe.reinforcement or Reinforcement(envs=1)
    env = SiteVecEnv(config, settings.envs, shaped=settings.shaped)
    shared = {
        "learning_rate": settings.learning_rate,
        "gamma": settings.gamma,
        "seed": seed % 2**32,
        "device": "cpu",
    }
    if settings.standardise:
        policy_options |= standardising_options(config)
    if settings.algorithm == "ppo":
        model = _ppo(
            env, recipe, settings, shared, math.ceil(days_per_update / settings.envs), policy_options
        )
    else:
        model = _off_policy(env, recipe, settings, shared, policy_options)
    # The default logger would make a folder in the temporary directory at every call of learn.
    model.set_logger(Logger(None, []))
    return model


def _ppo(
    env: SiteVecEnv,
    recipe: Recipe,
    settings: Reinforcement,
    shared: dict[str, Any],
    days_each: int,
    policy_options: dict[str, Any],
) -> Any:
    site, is_discrete = env.site, bool(env.site.model.modes)
    policy: Any = "MlpPolicy"
    options: dict[str, Any] = {
        "net_arch": [recipe.width] * 2,
        "activation_fn": {"tanh": Tanh, "relu": ReLU}[settings.activation],
    }
    if recipe.network == "ports":
        policy, options = (
            MaskedPortPolicy if is_discrete else PortPolicy,
            {"site": site, "width": recipe.width},
        )
    if not is_discrete:
        options["log_std_init"] = math.log(settings.noise)
    steps = days_each * (site.config.slots - site.first_slot)
    rollout = steps * settings.envs
    model: Any = (MaskablePPO if is_discrete else PPO)(
        policy,
        env,
        n_steps=steps,
        batch_size=next(
            size for size in range(min(settings.batch_size, rollout), rollout + 1) if rollout % size == 0
        ),
        n_epochs=settings.epochs,
        gae_lambda=settings.gae_lambda,
        ent_coef=settings.entropy,
        policy_kwargs={**options, **policy_options, "optimizer_kwargs": {"eps": 1e-5, "fused": True}},
        **shared,
    )
    if settings.first_action:
        model.policy.action_net.bias.data[: site.layout.rows] = settings.first_action
    return model


def _off_policy(
    env: SiteVecEnv,
    recipe: Recipe,
    settings: Reinforcement,
    shared: dict[str, Any],
    policy_options: dict[str, Any],
) -> Any:
    site = env.site
    options = {
        "buffer_size": max(min(settings.steps, _REPLAY_BYTES // (8 * site.layout.size)), settings.envs),
        "learning_starts": min(2 * site.config.slots * settings.envs, settings.steps // 4),
        "batch_size": settings.batch_size,
        "gradient_steps": settings.gradient_steps,
        "policy_kwargs": {"net_arch": [recipe.width] * 2, **policy_options},
        **shared,
    }
    if settings.algorithm == "sac":
        return SAC("MlpPolicy", env, ent_coef="auto_0.02", **options)
    noise = NormalActionNoise(np.zeros(site.action_size), np.full(site.action_size, settings.noise))
    return TD3("MlpPolicy", env, action_noise=noise, **options)
