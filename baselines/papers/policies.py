"""The papers' methods as policies. Each paper plans with the whole day in view, so most know the future."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from v2xgym.baselines.building_market.bidding import hedged_bids_kw
from v2xgym.baselines.building_market.oracle import gate_action
from v2xgym.baselines.oracle import relaxed_actions, solve
from v2xgym.baselines.papers import wang2016
from v2xgym.baselines.papers.episodes import require_model
from v2xgym.baselines.policy import Policy
from v2xgym.baselines.rules.actions import as_site_actions
from v2xgym.envs import Episode
from v2xgym.envs.single import SiteEnv

# A tenth and a fifth of the paper's, since a price is made for every day.
_DRAWN_SCENARIOS, _KEPT_SCENARIOS = 200, 20


class _Planned:
    """Plays the actions that `plan` makes once, from the whole realised day."""

    knows_future = True

    def __init__(self, name: str, model: str, plan: Callable[[Episode], np.ndarray]) -> None:
        self._name = name
        self._model = model
        self._plan = plan

    def reset(self, env: SiteEnv) -> None:
        episode = env.episode
        require_model(episode, self._model, self._name)
        self._actions = iter(as_site_actions(episode, self._plan(episode.by_port())))

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        return next(self._actions)


class _TwoStage:
    """Stochastic bids, and then a new plan in every slot from what is known by then."""

    knows_future = False

    def reset(self, env: SiteEnv) -> None:
        require_model(env.rest_of_day(), "building-market", "eseye2019")
        self._env = env

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        known = self._env.rest_of_day()
        if known.slot < 0:
            return as_site_actions(known, gate_action(known, hedged_bids_kw(known))[None])[0]
        return as_site_actions(known, relaxed_actions(known)[:1])[0]


def _optimum(episode: Episode) -> np.ndarray:
    return solve(episode).actions


def _bids_then_optimum(episode: Episode) -> np.ndarray:
    if episode.slot >= 0:
        return _optimum(episode)
    bids_kw = hedged_bids_kw(episode)
    return np.vstack([gate_action(episode, bids_kw), _optimum(replace(episode, slot=0, carried=bids_kw))])


def _allocated(episode: Episode, schedule: wang2016.Schedule) -> np.ndarray:
    """Shares the schedule among the vehicles with the least fluctuation of their powers.

    The reward does not count cycles, and the search for the fewest would differ from run to run.
    """
    return wang2016.allocate(episode, schedule.vehicles_kw[0], objective="fluctuation").actions


def _centralised(episode: Episode) -> np.ndarray:
    return _allocated(episode, wang2016.first_stage([episode]))


def _priced(episode: Episode) -> np.ndarray:
    """Makes the price from scenarios, and has each microgrid schedule its realised day alone at it."""
    drawn = wang2016.draw_scenarios(episode, _DRAWN_SCENARIOS)
    scenarios, probabilities = wang2016.reduce_scenarios(drawn, _KEPT_SCENARIOS)
    price, _ = wang2016.updated_price(scenarios, wang2016.first_stage(scenarios, probabilities))
    return _allocated(episode, wang2016.solve_alone([episode], price=price))


# A function that makes each policy, by the name that a benchmark takes.
POLICIES: dict[str, Callable[[], Policy]] = {
    "eseye2019": _TwoStage,
    **{
        name: partial(_Planned, name, model, plan)
        for name, model, plan in (
            ("eseye2019-foresight", "building-market", _bids_then_optimum),
            ("khan2023", "parking-lot", _optimum),
            ("mao2018", "vehicle-to-anything", _optimum),
            ("wang2016", "multi-microgrid", _centralised),
            ("wang2016-price", "multi-microgrid", _priced),
        )
    },
}
