"""Builds the Stable-Baselines3 model that a recipe describes."""

import math
from functools import partial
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
from v2xgym.envs.engine.site import Site

_REPLAY_BYTES = 1_000_000_000


def build_model(
    config: Config, recipe: Recipe, seed: int, days_per_update: int = 1, **policy_options: Any
) -> Any:
    """Builds an untrained model, with its environments.

    Args:
        config: The site to learn on.
        recipe: Gives the network and the algorithm. Without reinforcement, that is PPO on one environment.
        seed: Fixes the first weights and the days.
        days_per_update: The least number of days in PPO's rollout. Each environment plays equally many.
        **policy_options: Further keywords for the policy.

    Returns:
        A `PPO`, `MaskablePPO`, `SAC` or `TD3` model.
    """
    settings = recipe.reinforcement or Reinforcement(envs=1)
    env = SiteVecEnv(config, settings.envs, shaped=settings.shaped)
    site = env.site
    policy, options = _policy(site, recipe, settings)
    is_ppo = settings.algorithm == "ppo"
    algorithm = _ppo(site, settings, days_per_update) if is_ppo else _off_policy(site, settings)
    model = algorithm(
        policy,
        env,
        learning_rate=settings.learning_rate,
        gamma=settings.gamma,
        policy_kwargs=options | policy_options,
        seed=seed % 2**32,
        device="cpu",
    )
    if settings.first_action:
        model.policy.action_net.bias.data[: site.layout.rows] = settings.first_action
    # The default logger would make a folder in the temporary directory at every call of learn.
    model.set_logger(Logger(None, []))
    return model


def _policy(site: Site, recipe: Recipe, settings: Reinforcement) -> tuple[Any, dict[str, Any]]:
    """Returns the policy's class or name, and its keywords."""
    options = standardising_options(site.config) if settings.standardise else {}
    if settings.algorithm == "ppo":
        options["optimizer_kwargs"] = {"eps": 1e-5, "fused": True}
        if not site.model.modes:
            options["log_std_init"] = math.log(settings.noise)
        if recipe.network == "ports":
            policy = MaskedPortPolicy if site.model.modes else PortPolicy
            return policy, options | {"site": site, "width": recipe.width}
        options["activation_fn"] = Tanh if settings.activation == "tanh" else ReLU
    return "MlpPolicy", options | {"net_arch": [recipe.width] * 2}


def _ppo(site: Site, settings: Reinforcement, days_per_update: int) -> partial[Any]:
    steps = math.ceil(days_per_update / settings.envs) * (site.config.slots - site.first_slot)
    rollout = steps * settings.envs
    # The batch grows until it divides the rollout, so that no update is made from a small remainder.
    sizes = range(min(settings.batch_size, rollout), rollout + 1)
    return partial(
        MaskablePPO if site.model.modes else PPO,
        n_steps=steps,
        batch_size=next(size for size in sizes if rollout % size == 0),
        n_epochs=settings.epochs,
        gae_lambda=settings.gae_lambda,
        ent_coef=settings.entropy,
    )


def _off_policy(site: Site, settings: Reinforcement) -> partial[Any]:
    options: dict[str, Any] = {
        "buffer_size": max(min(settings.steps, _REPLAY_BYTES // (8 * site.layout.size)), settings.envs),
        "learning_starts": min(2 * site.config.slots * settings.envs, settings.steps // 4),
        "batch_size": settings.batch_size,
        "gradient_steps": settings.gradient_steps,
    }
    if settings.algorithm == "sac":
        return partial(SAC, ent_coef="auto_0.02", **options)
    noise = NormalActionNoise(np.zeros(site.action_size), np.full(site.action_size, settings.noise))
    return partial(TD3, action_noise=noise, **options)
