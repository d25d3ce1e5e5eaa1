"""A saved agent as a Stable-Baselines3 model that learns on without undoing what it has learned."""

import math
from typing import Any

import torch

from v2xgym.agents.planner.layers import table_of
from v2xgym.agents.runs.recipe import Recipe, load_recipe
from v2xgym.agents.runs.stages import LAST_RATE_SHARE, Arrays
from v2xgym.agents.sb3.models import build_model
from v2xgym.envs.engine.site import Site

_MOST_DAYS_PER_UPDATE = 64  # for a recipe without reinforcement
_CORRECTING_WIDTH = 32
_TARGET_KL = 0.02  # ends an update early once it has moved the policy this far


def fine_tuning_model(site: Site, recipe: Recipe, seed: int, weights: Arrays, num_envs: int | None) -> Any:
    """Returns the model of `Agent.to_sb3`, for the agent that `recipe` and `seed` trained to `weights`.

    It takes the recipe's reinforcement settings, or else those of `imitation-ppo`, at the learning rate that
    they end with. A planner network stays fixed, and a small shared-port network learns corrections to it.
    """
    config = site.config
    state = {name: torch.tensor(array) for name, array in weights.items()}
    if settings := recipe.reinforcement:
        days_per_update = own_envs = settings.envs
    else:
        settings = load_recipe("imitation-ppo", config).reinforcement
        assert settings is not None
        days_per_update = min(settings.envs, _MOST_DAYS_PER_UPDATE)
        own_envs = 1
        if "log_std" in state:
            state["log_std"].fill_(math.log(settings.noise))  # imitation never explores, and leaves it wide
    envs = own_envs if num_envs is None else num_envs
    rate = LAST_RATE_SHARE * settings.learning_rate
    settings = settings.model_copy(update={"envs": envs, "learning_rate": rate})
    recipe = recipe.model_copy(update={"reinforcement": settings})
    if recipe.network == "planner":
        recipe = recipe.model_copy(update={"network": "ports", "width": _CORRECTING_WIDTH})
        model = build_model(
            config, recipe, seed, days_per_update, planner_table=table_of(site.layout, weights)
        )
    else:
        model = build_model(config, recipe, seed, days_per_update)
        model.policy.load_state_dict(state)
    if settings.algorithm == "ppo":
        model.target_kl = _TARGET_KL
    return model
