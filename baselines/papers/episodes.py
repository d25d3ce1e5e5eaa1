"""What the papers' methods share: checking an episode's model, changing its settings, and solving it."""

from dataclasses import replace
from typing import Any, NamedTuple

from v2xgym.baselines.oracle import Plan, solve
from v2xgym.config.loading import load_config
from v2xgym.envs import Episode, Trace, simulate
from v2xgym.errors import InputError


class Solved(NamedTuple):
    """The oracle's plan for an episode, and the trace of playing it."""

    plan: Plan
    trace: Trace


def require_model(episode: Episode, model: str, method: str) -> None:
    """Raises `InputError`, in the name of `method`, if the episode is of another model."""
    if episode.config.env != model:
        raise InputError(f"{method} is a method for {model}, not {episode.config.env}; use it on that model")


def solved(episode: Episode, time_limit_s: float = 60.0, **settings: Any) -> Solved:
    """Solves the same day with `settings` replacing keys of its config, and an action for each port."""
    if settings:
        episode = replace(episode, site=replace(episode.site, config=load_config(episode.config, **settings)))
    plan = solve(episode.by_port(), time_limit_s=time_limit_s)
    return Solved(plan, simulate(episode.by_port(), plan.actions))
