"""The departures of vehicles with a port each, given everything else about their day.

It inverts `_draw_own_port` in sampling/draw_stays.py, on the same tables of quantiles.
"""

import numpy as np

from v2xgym.baselines.ceiling.fleets import (
    Fleet,
    chance_of_statement,
    lasting_longest,
    presence_of,
    revealed,
    slot_of,
)
from v2xgym.envs import Episode
from v2xgym.envs.engine.site import Site
from v2xgym.sampling import tables as rows
from v2xgym.sampling.draw_stays import SHORTEST_STAY_H


def with_hidden_departures(episode: Episode, samples: int, rng: np.random.Generator) -> Fleet:
    """The episode's own vehicles, which must state their departures and make no errands."""
    site, slots = episode.site, episode.config.slots
    fleet = revealed(episode.stays, slots)
    drawn = np.tile(episode.stays, (samples, 1))
    for index, stay in enumerate(episode.stays):
        # A stated energy shrinks where the stated stay outlasts the episode, which tells more than the slot.
        says_more = stay["stated_kwh"] > 0 and stay["stated_departure"] == slots
        if stay["stated_departure"] and not says_more:
            departures, weights = _departures(site, int(stay["arrival"]), int(stay["stated_departure"]))
            fleet.presence[index] = presence_of(departures, weights, slots)
            drawn["departure"][:, index] = rng.choice(departures, samples, p=weights / weights.sum())
    return fleet._replace(stays=lasting_longest(episode.stays, fleet.presence), samples=list(drawn))


def _departures(site: Site, arrival: int, stated: int) -> tuple[np.ndarray, np.ndarray]:
    """The departure slot of each quantile, and its weight given the slots of arrival and of the statement."""
    tables, step_h = site.source.tables, site.config.step_h
    fleet, table = tables.fleets[0], tables.quantiles[0]
    day, slot = divmod(arrival, site.config.slots_per_day)
    later_h = fleet["arrival_per_departure"] * (table[rows.DEPARTURE] - fleet["mean_departure_h"])
    # The first and the last slot of arrival also take the times that are clipped to them.
    after_h = (slot - 1 + 1e-9) * step_h if slot else -np.inf
    until_h = (slot + 1e-9) * step_h if slot * step_h < 24 - SHORTEST_STAY_H - 1e-9 else np.inf
    low, high = (
        np.searchsorted(table[rows.ARRIVAL], end_h - later_h, "right") for end_h in (after_h, until_h)
    )
    departures_h = 24 * day + np.clip(table[rows.DEPARTURE], slot * step_h + SHORTEST_STAY_H, 24)
    weights = (high - low) * chance_of_statement(site, arrival * step_h, departures_h, stated, False)
    return slot_of(departures_h, site), weights
