"""A saved agent as a Stable-Baselines3 model that learns on without undoing what it has learned."""

import math
from typing import Any

import numpy as np
import torch

from v2xgym.agents.planner.layers import table_of
from v2xgym.agents.runs.recipe import Recipe, load_recipe
from v2xgym.agents.sb3.models import LAST_RATE_SHARE, build_model
from v2xgym.envs.engine.site import Site

_MOST_DAYS_PER_UPDATE = 64  # after imitation, where one environment plays them all by default
_CORRECTING_WIDTH = 32
_TARGET_KL = 0.02  # ends an update early once it has moved the policy this far


def fine_tuning_model(
    site: Site, recipe: Recipe, seed: int, weights: dict[str, np.ndarray], num_envs: int | None
) -> Any:
    """Uses the recipe's reinforcement settings, or else those of `imitation-ppo`, at their last rate."""
    config, state = site.config, {name: torch.tensor(array) for name, array in weights.items()}
    if settings := recipe.reinforcement:
        days_per_update = own_envs = settings.envs
    else:
        settings = load_recipe("imitation-ppo", config).reinforcement
        assert settings is not None
        days_per_update, own_envs = min(settings.envs, _MOST_DAYS_PER_UPDATE), 1
        if "log_std" in state:
            state["log_std"].fill_(math.log(settings.noise))  # imitation never explores, and leaves it wide
    envs = own_envs if num_envs is None else num_envs
    gentle = settings.model_copy(
        update={"envs": envs, "learning_rate": LAST_RATE_SHARE * settings.learning_rate}
    )
    recipe = recipe.model_copy(update={"reinforcement": gentle})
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
