"""The ceiling of a site: whether it has one, what stays hidden from it, and its cost on one episode."""

import math
import time
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from v2xgym.baselines.ceiling import penalties
from v2xgym.baselines.ceiling.fleets import Fleet, revealed
from v2xgym.baselines.ceiling.own_ports import with_hidden_departures
from v2xgym.baselines.ceiling.series import hidden_specs, redrawn_series
from v2xgym.baselines.ceiling.shared_ports import arrival_tree, port_kinds
from v2xgym.baselines.ceiling.tree import Branch, Scenario, most_reward
from v2xgym.baselines.methods import methods_of
from v2xgym.baselines.oracle import solve
from v2xgym.baselines.solver.cells import AveragedEpisode
from v2xgym.baselines.solver.highs import maximise
from v2xgym.config.fleets import ArrivingFleet, DrawnFleet, ListedFleet, LoggedFleet
from v2xgym.config.sources import FileSeries
from v2xgym.envs import Episode
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.site import Site
from v2xgym.envs.engine.state import COST
from v2xgym.envs.interfaces.uncontrolled import charge_on_arrival
from v2xgym.errors import InputError
from v2xgym.sampling import tables as rows

# Sizes count the slots of all stays, each as long as it might be.
_MOST_CELLS = 150_000  # of one scenario; beyond it the oracle stands in
_TREE_CELLS = 20_000  # of all scenarios together
_TREES = ((1, 2, 2, 2, 1), (1, 2, 2), (1, 2), (1,))  # the forks of each period, from the tightest down
_MOST_PAIRS = 8  # of scenarios of the series
_SAMPLES = 64  # days on which `uncontrolled` is played
_FITTING_DAYS = 12
_FITTING_SEED = 0xCE11
_FOLLOWS_ORACLE = 0.7  # about how far the ceiling's saving moves with the oracle's


@dataclass(frozen=True)
class _Hidden:
    """What a site's bound is not told. It depends on the site alone, since a choice by day would bias it."""

    departures: bool = False
    forks: tuple[int, ...] = ()  # of the tree of arrivals at shared ports
    pairs: int = 0  # of scenarios of the series
    why_nothing: str = ""


def why_no_ceiling(site: Site) -> str | None:
    """Returns the reason why the site has no ceiling, or None if it has one."""
    for path, term, _ in site.config.terms():
        if isinstance(term, FileSeries):
            return f"{path} comes from a file, so its distribution is not known"
    for path, fleet in site.config.fleets().items():
        if isinstance(fleet, LoggedFleet):
            return f"{path} comes from a log, so its distribution is not known"
        if isinstance(fleet, ListedFleet) and any(
            one.stated_departure_h or one.stated_kwh for one in fleet.vehicles
        ):
            return f"{path} lists what its drivers hide, so that has no distribution"
    return None


def ceiling_method(site: Site) -> str:
    """Returns one line on how the ceiling of a site that has one is found."""
    hidden = _hidden(site.by_port())
    if hidden.why_nothing:
        return f"the oracle's own bound, a score of 1, since {hidden.why_nothing}"
    parts = {
        "averages over the departures that fit the drivers' statements": hidden.departures,
        f"plans for a tree of {math.prod(hidden.forks)} ways in which vehicles arrive": math.prod(
            hidden.forks
        )
        > 1,
        f"bids once for {2 * hidden.pairs} scenarios of the series, and pays for foreseeing them": hidden.pairs,
    }
    return (
        f"a linear programme that {', and '.join(part for part in parts if parts[part])}; it is told all else"
    )


def ceiling_cost(episode: Episode, time_limit_s: float = 60.0) -> float:
    """Returns a cost whose mean over the site's episodes is at most the expected cost of any causal policy.

    It bounds nothing on a single day. It is the same on every call, unless the time limit is reached.

    Args:
        episode: A day as the site drew it, from its start.
        time_limit_s: The solver then stops with a looser bound, which is minus infinity if it has none yet.

    Raises:
        InputError: If the site has no ceiling, or the episode has already begun.
    """
    if reason := why_no_ceiling(episode.site):
        raise InputError(f"this site has no ceiling: {reason}")
    if episode.slot != episode.site.first_slot:
        raise InputError("a ceiling needs an episode from its start")
    episode = episode.by_port()
    hidden = _hidden(episode.site)
    if hidden.why_nothing:
        return -solve(episode, time_limit_s=time_limit_s).bound
    slopes = _slopes(episode.site) if hidden.pairs else None
    deadline = time.monotonic() + time_limit_s
    branches, samples, shocks = _scenarios(episode, hidden)
    if slopes is not None:
        for branch, own in zip(branches, shocks, strict=True):
            penalties.charge(branch, own, slopes)
    cost = -most_reward(branches, deadline - time.monotonic())[0]
    # Each sample is distributed as the episode is, so the terms below have a mean of 0. They move the bound
    # with the day's own luck, which then cancels in a score.
    own_cost, *sampled = _uncontrolled_costs([episode, *(day for days in samples for day in days)])
    cost += own_cost - np.mean(sampled)
    if hidden.forks:  # the vehicles are not the episode's own
        own_saving = own_cost + _relaxed_reward(episode, time_limit_s)
        savings = np.array(sampled[:: len(samples[0])]) + [
            _relaxed_reward(days[0], time_limit_s) for days in samples
        ]
        cost -= _FOLLOWS_ORACLE * (own_saving - savings.mean())
    return float(cost) if math.isfinite(cost) else -math.inf


def _hidden(site: Site) -> _Hidden:
    if not methods_of(site).takes_averages:
        return _Hidden(why_nothing="no tighter one is known for this model")
    (fleet,) = site.config.fleets().values()
    # Announced arrivals at shared ports would tell who has left by then.
    shares_ports = isinstance(fleet, ArrivingFleet) and not site.model.announces_stays
    has_own_ports = isinstance(fleet, DrawnFleet) and not fleet.errand
    departures = (shares_ports or has_own_ports) and bool(site.source.tables.fleets[0]["states_departure"])
    cells = max(_cells(site, shares_ports), 1)
    if cells > _MOST_CELLS:
        return _Hidden(why_nothing="the site is too large for a tighter one")
    forks = next(tree for tree in _TREES if math.prod(tree) <= max(_TREE_CELLS / cells, 1))
    pairs = int(np.clip(_TREE_CELLS / cells / 2, 1, _MOST_PAIRS))
    pairs *= bool(site.model.bidding and len(hidden_specs(site)))
    if not (departures or pairs or (shares_ports and math.prod(forks) > 1)):
        return _Hidden(why_nothing="the site hides nothing that a tighter one could use")
    return _Hidden(departures, forks if shares_ports else (), pairs)


def _cells(site: Site, shares_ports: bool) -> float:
    """Roughly the size of one scenario."""
    if not shares_ports:
        return site.ports * site.config.slots
    table = site.source.tables.quantiles[0]
    slots = min(max(table[rows.STAY_H, -1], 1) / site.config.step_h, site.config.slots)
    return table[rows.DAILY_ARRIVALS].sum() * slots * len(set(port_kinds(site)))


def _scenarios(episode: Episode, hidden: _Hidden) -> tuple[list[Branch], list[list[Episode]], np.ndarray]:
    """Each scenario's branch, some days of it that can be played, and its shocks."""
    rng = np.random.default_rng(int(episode.digest(), 16))
    series, shocks = [dict(episode.series)], np.zeros(0)
    if hidden.pairs:
        series, shocks = redrawn_series(episode, hidden.pairs, rng)
    fleets: list[Fleet]
    if hidden.forks:
        fleets = arrival_tree(episode, hidden.forks, _SAMPLES // math.prod(hidden.forks), rng)
    elif hidden.departures:
        fleets = [with_hidden_departures(episode, _SAMPLES // len(series), rng)]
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


@lru_cache(8)
def _slopes(site: Site) -> np.ndarray:
    """The penalties' slopes. They are fitted on days of their own, so they know nothing of a day's shocks."""
    source, solved = site.source, []
    drawn = source.draw_apart(source.training_picks(_FITTING_SEED, _FITTING_DAYS))
    for series, forecasts, stays in zip(drawn.series, drawn.forecasts, drawn.stays, strict=True):
        tables = (dict(zip(site.series_names, table.T, strict=True)) for table in (series, forecasts))
        carried = np.zeros(site.model.carried_size(site.config))
        day = Episode(site, next(tables), next(tables), stays[stays["port"] >= 0], site.first_slot, carried)
        branches, _, shocks = _scenarios(day, _hidden(site))
        solved += zip(branches, shocks, most_reward(branches, 60.0)[1], strict=True)
    return penalties.fitted_slopes(solved, shocks.shape[1:])


def _uncontrolled_costs(days: list[Episode]) -> np.ndarray:
    batch, _ = Batch.of(days)
    for _ in range(days[0].steps):
        batch.step(charge_on_arrival(batch))
    return batch.state.totals[:, COST].copy()


def _relaxed_reward(day: Episode, time_limit_s: float) -> float:
    formulation = methods_of(day.site).formulate(day, False)
    return maximise(formulation.reward, formulation.constraints, time_limit_s).bound
