"""The ceiling's cost on one episode."""

import math
import time
from dataclasses import replace
from statistics import fmean

import numpy as np

from v2xgym.baselines.ceiling import penalties
from v2xgym.baselines.ceiling.fleets import Fleet, revealed
from v2xgym.baselines.ceiling.hidden import Hidden, hidden_on, why_no_ceiling
from v2xgym.baselines.ceiling.own_ports import with_hidden_departures
from v2xgym.baselines.ceiling.series import redrawn_series
from v2xgym.baselines.ceiling.shared_ports import arrival_tree
from v2xgym.baselines.ceiling.tree import Branch, Scenario, most_reward
from v2xgym.baselines.methods import methods_of
from v2xgym.baselines.oracle import solve
from v2xgym.baselines.solver.cells import AveragedEpisode
from v2xgym.baselines.solver.highs import maximise
from v2xgym.envs import Episode
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.site import Site
from v2xgym.envs.engine.state import COST
from v2xgym.envs.interfaces.uncontrolled import charge_on_arrival
from v2xgym.errors import InputError

_SAMPLES = 64  # days on which `uncontrolled` is played
_SOLVED_SAMPLES = 8  # the fewest of those on which the oracle's relaxation is solved too
_FITTING_DAYS = 8
_FITTING_SEED = 0x5EED_0F_CE11
# About how far the ceiling's saving moves with the oracle's. These change only the variance.
_FOLLOWS_ORACLE, _FOLLOWS_ORACLE_WITH_BIDS = 0.7, 0.4

# By the config's text, since each day that reaches a worker brings a site of its own.
_SLOPES: dict[str, np.ndarray] = {}


def ceiling_cost(episode: Episode, time_limit_s: float = 60.0, seed: int = 0) -> float:
    """Returns a cost whose mean over the site's episodes is at most the expected cost of any causal policy.

    It bounds nothing on a single day. It is the same on every call, unless the time limit is reached.

    Args:
        episode: A day as the site drew it, from its start.
        time_limit_s: The solver then stops with a looser bound, which is minus infinity if it has none yet.
        seed: Seeds the sampling, together with the episode. Give each day its own, such as its number, so
            that the sampling's errors also average out on a site whose days repeat.

    Raises:
        InputError: If the site has no ceiling, or the episode has already begun.
    """
    if reason := why_no_ceiling(episode.site):
        raise InputError(f"this site has no ceiling: {reason}")
    if episode.slot != episode.site.first_slot:
        raise InputError("a ceiling needs an episode from its start")
    if not time_limit_s > 0:
        raise InputError(f"the time limit must be above 0 seconds, not {time_limit_s}")
    episode = episode.by_port()
    hidden = hidden_on(episode.site)
    if hidden.why_nothing:
        return -solve(episode, time_limit_s=time_limit_s).bound
    if hidden.pairs and (key := repr(episode.config)) not in _SLOPES:
        _SLOPES[key] = _fitted_slopes(episode.site, hidden)
    deadline = time.monotonic() + time_limit_s
    branches, samples, shocks = _scenarios(episode, hidden, seed)
    if hidden.pairs:
        for branch, own in zip(branches, shocks, strict=True):
            penalties.charge(branch, own, _SLOPES[key])
    luck = _luck(episode, samples, _FOLLOWS_ORACLE_WITH_BIDS if hidden.pairs else _FOLLOWS_ORACLE, deadline)
    cost = luck - most_reward(branches, deadline - time.monotonic())[0]
    return float(cost) if math.isfinite(cost) else -math.inf


def _scenarios(
    episode: Episode, hidden: Hidden, seed: int
) -> tuple[list[Branch], list[list[Episode]], np.ndarray]:
    """Each scenario's branch, some days of it that can be played, and its shocks."""
    rng = np.random.default_rng([int(episode.digest(), 16), seed])
    series, shocks = [dict(episode.series)], np.zeros(0)
    if hidden.pairs:
        series, shocks = redrawn_series(episode, hidden.pairs, rng)
    fleets: list[Fleet]
    if hidden.forks:
        fleets = arrival_tree(episode, hidden.forks, _SAMPLES // math.prod(hidden.forks), rng)
    elif hidden.departures:
        fleets = [with_hidden_departures(episode, max(_SAMPLES // len(series), 1), rng)]
    else:
        fleets = [revealed(episode.stays, episode.config.slots)]
    branches, samples = [], []
    for values in series:
        for fleet in fleets:
            averaged = AveragedEpisode(
                *(episode.site, values, episode.forecasts, fleet.stays, episode.slot, episode.carried),
                presence=fleet.presence,
            )
            branches.append(Branch(Scenario(averaged, fleet.chances, fleet.shared_slots)))
            samples.append([replace(episode, series=values, stays=one).as_checked() for one in fleet.samples])
    return branches, samples, shocks


def _fitted_slopes(site: Site, hidden: Hidden) -> np.ndarray:
    """The penalties' slopes. They are fitted on days of their own, so they know nothing of a day's shocks."""
    source, seeds = site.source, _FITTING_SEED + np.arange(_FITTING_DAYS, dtype=np.uint64)
    solved: list[tuple[Branch, np.ndarray, np.ndarray]] = []
    drawn = source.draw_apart(source.pick(source.streams(seeds, "train"), 0, "all"))
    for index, (series, forecasts, stays) in enumerate(zip(*drawn[:3], strict=True)):
        tables = (dict(zip(site.series_names, table.T, strict=True)) for table in (series, forecasts))
        carried = np.zeros(site.model.carried_size(site.config))
        day = Episode(site, next(tables), next(tables), stays[stays["port"] >= 0], site.first_slot, carried)
        branches, _, shocks = _scenarios(day, hidden, _FITTING_SEED + index)
        solved += zip(branches, shocks, most_reward(branches, 60.0)[1], strict=True)
    return penalties.fitted_slopes(solved)


def _luck(episode: Episode, samples: list[list[Episode]], share: float, deadline: float) -> float:
    """How much more the episode costs than the scenarios' samples, which cancels its luck in a score.

    Each sample is distributed as the episode is, so the mean is 0.
    """
    days = [day for own in samples for day in own]
    own_cost, *costs = _uncontrolled_costs([episode, *days])
    step = min(len(samples[0]), max(len(costs) // _SOLVED_SAMPLES, 1))
    solved = [episode, *days[::step]]
    own_saving, *savings = (
        cost + _relaxed_reward(day, deadline)
        for cost, day in zip([own_cost, *costs[::step]], solved, strict=True)
    )
    return own_cost - fmean(costs) - share * (own_saving - fmean(savings))


def _uncontrolled_costs(days: list[Episode]) -> list[float]:
    batch, _ = Batch.of(days)
    for _ in range(days[0].steps):
        batch.step(charge_on_arrival(batch))
    return batch.state.totals[:, COST].tolist()


def _relaxed_reward(day: Episode, deadline: float) -> float:
    formulation = methods_of(day.site).formulate(day, False)
    return maximise(formulation.reward, formulation.constraints, deadline - time.monotonic()).bound
