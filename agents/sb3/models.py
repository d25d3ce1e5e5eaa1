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
from v2xgym.agents.sb3.port_vec_env import PortVecEnv
from v2xgym.agents.sb3.standardising import standardising_options
from v2xgym.agents.sb3.vec_env import SiteVecEnv, steps_per_day
from v2xgym.config.base import Config
from v2xgym.envs.engine.notes import without_cautions
from v2xgym.envs.engine.site import Site, source_of

_REPLAY_BYTES = 1_000_000_000
_MOST_PORTS = 4096  # as environments; a large site would otherwise leave few updates


@without_cautions()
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
    site = Site.of(config, source_of(config))
    env = _environments(site, recipe, settings)
    policy, options = _policy(site, recipe, settings)
    if settings.standardise:
        options |= standardising_options(partial(type(env), config), site)
    if settings.algorithm == "ppo":
        algorithm = _ppo(site, settings, env, days_per_update)
    else:
        algorithm = _off_policy(site, settings, env)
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
        model.policy.action_net.bias.data[
            : site.action_size - site.config.slots * bool(site.model.bidding)
        ] = settings.first_action
    if settings.first_noise and settings.algorithm == "sac":
        for layer, bias in ((model.actor.mu, 0.0), (model.actor.log_std, math.log(settings.first_noise))):
            layer.weight.data *= 0.01
            layer.bias.data[:] = bias
    # The default logger would make a folder in the temporary directory at every call of learn.
    model.set_logger(Logger(None, []))
    return model


def _environments(site: Site, recipe: Recipe, settings: Reinforcement) -> PortVecEnv | SiteVecEnv:
    reward, copies = settings.reward or ("shaped" if settings.shaped else "true"), settings.copies_of_a_day
    if recipe.interface == "ports":
        sites = min(settings.envs, max(_MOST_PORTS // (site.ports * copies), 1) * copies)
        return PortVecEnv(site.config, sites, reward=reward, copies=settings.copies)
    repeat = settings.repeat(site.config)
    env = SiteVecEnv(site.config, settings.envs, reward=reward, copies=settings.copies, repeat=repeat)
    env.use_estimated_scale()
    return env


def _policy(site: Site, recipe: Recipe, settings: Reinforcement) -> tuple[Any, dict[str, Any]]:
    """Returns the policy's class or name, and its keywords."""
    options: dict[str, Any] = {}
    if settings.algorithm == "ppo":
        options["optimizer_kwargs"] = {"eps": 1e-5, "fused": True}
        if not site.model.modes:
            options["log_std_init"] = math.log(settings.noise)
        if recipe.network == "ports":
            policy = MaskedPortPolicy if site.model.modes else PortPolicy
            return policy, options | {"site": site, "width": recipe.width}
        options["activation_fn"] = Tanh if settings.activation == "tanh" else ReLU
    return "MlpPolicy", options | {"net_arch": [recipe.width] * 2}


def rollout_of(site: Site, settings: Reinforcement) -> int:
    """Returns the steps of each environment between two of PPO's updates."""
    return settings.rollout or steps_per_day(site, settings.repeat(site.config))


def _ppo(site: Site, settings: Reinforcement, env: Any, days_per_update: int) -> partial[Any]:
    steps = math.ceil(days_per_update / settings.envs) * rollout_of(site, settings)
    rollout = steps * env.num_envs
    # The batch grows until it divides the rollout, so that no update is made from a small remainder.
    sizes = range(min(settings.batch_size, rollout), rollout + 1)
    return partial(
        MaskablePPO if site.model.modes and isinstance(env, SiteVecEnv) else PPO,
        n_steps=steps,
        batch_size=next(size for size in sizes if rollout % size == 0),
        n_epochs=settings.epochs,
        gae_lambda=settings.gae_lambda,
        ent_coef=settings.entropy,
    )


def _off_policy(site: Site, settings: Reinforcement, env: Any) -> partial[Any]:
    (observed,), (actions,) = env.observation_space.shape, env.action_space.shape
    options: dict[str, Any] = {
        "buffer_size": max(
            min(settings.buffer_size or settings.steps, _REPLAY_BYTES // (8 * observed)), env.num_envs
        ),
        "n_steps": settings.return_steps,
        "learning_starts": min(
            2 * site.config.slots // settings.repeat(site.config) * env.num_envs, settings.steps // 4
        ),
        "batch_size": settings.batch_size,
        "gradient_steps": settings.gradient_steps,
    }
    if settings.first_noise:  # before it starts to learn, it would otherwise act at random
        options["learning_starts"] = 0
    if settings.algorithm == "sac":
        return partial(
            SAC,
            ent_coef=f"auto_{settings.temperature}",
            target_entropy=settings.target_entropy * actions,
            **options,
        )
    noise = NormalActionNoise(np.zeros(actions), np.full(actions, settings.noise))
    return partial(TD3, action_noise=noise, **options)
