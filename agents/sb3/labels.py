"""The oracle's actions on training days, as examples to imitate."""

from typing import NamedTuple

import numpy as np
from joblib import delayed

from v2xgym.agents.agent import Actor
from v2xgym.agents.runs.recipe import Imitation
from v2xgym.agents.runs.stages import Advance
from v2xgym.agents.runs.workers import worker_pool
from v2xgym.baselines.methods import methods_of
from v2xgym.baselines.oracle import relaxed_actions, solve
from v2xgym.baselines.rules.actions import as_site_actions
from v2xgym.envs import Episode
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.drawn_batch import DrawnBatch

_DAYS_PER_TASK = 10
_LABEL_TIME_LIMIT_S = 5.0


class Labels(NamedTuple):
    """Examples to imitate, one in each row."""

    observations: np.ndarray
    actions: np.ndarray
    masks: np.ndarray  # (examples, ports, modes), with no modes where actions are continuous


def situations(batch: DrawnBatch, seed: int, actor: Actor, from_the_start: bool) -> list[Episode]:
    """Returns the episodes to label: what is left of new days once the agent has played part of each.

    A day at gate closure is returned without its future. Its bids are labelled by the stochastic programme,
    since the oracle's bids use real-time prices that no agent can know.
    """
    batch.reset(seed)
    random = np.random.default_rng(seed)
    # A year of files is few enough days to learn by heart, unless fleets meet other days' prices.
    observations = batch.shuffle_logged_fleets(random)
    found = []
    takeovers = np.zeros(batch.size, int)  # the slots in which the oracle takes over
    for env, stays in enumerate(batch.state.real_stays):
        stays = stays[(stays["port"] >= 0) & (stays["departure"] > stays["arrival"])]
        if len(stays) and not from_the_start:
            stay = random.choice(stays)
            # The earlier of two slots, which leaves more of the stay to label.
            takeovers[env] = min(random.integers(stay["arrival"], stay["departure"], 2))
    while batch.slot <= takeovers.max():
        if batch.slot < 0:
            found += [batch.rest_of_day(env) for env in range(batch.size)]
        for env in np.flatnonzero(takeovers == batch.slot).tolist():
            found.append(batch.rest_of_day(env, foresight=True))
        observations = batch.step(actor.on_batch(observations, batch))[0]
    return found


def label(episodes: list[Episode], settings: Imitation, workers: int, advance: Advance) -> Labels:
    """Solves the episodes, and returns the steps of their solutions in which any port is in use."""
    if len(episodes) <= 10 * _DAYS_PER_TASK:
        workers = 1  # starting processes would take longer than the work
    run = worker_pool(workers, return_as="generator", batch_size=_DAYS_PER_TASK, pre_dispatch="all")
    parts = []
    for part in run(delayed(_label_episode)(episode, settings) for episode in episodes):
        parts.append(part)
        advance(1 / len(episodes))
    return join(parts)


def join(parts: list[Labels]) -> Labels:
    return Labels(*map(np.concatenate, zip(*parts, strict=True)))


def _label_episode(episode: Episode, settings: Imitation) -> Labels:
    site = episode.site
    if episode.slot < 0 and (bid := methods_of(site).bid):
        bidding = bid(episode.by_port(), settings.bid_scenarios, int(episode.digest()[:8], 16))
        actions = as_site_actions(episode, bidding[None])
    elif settings.exact_labels:
        actions = solve(episode, time_limit_s=_LABEL_TIME_LIMIT_S).actions
    else:
        actions = as_site_actions(episode, relaxed_actions(episode))
    batch, observation = Batch.of([episode])
    observations, masks = [], []
    for action in actions:
        observations.append(observation[0])
        masks.append(batch.state.masks[0].copy())
        observation = batch.step(action)[0]
    labels = Labels(np.array(observations), actions, np.array(masks))
    has_choice = site.layout.split(labels.observations)[2].any(axis=(1, 2))
    return Labels(*(values[has_choice] for values in labels))
