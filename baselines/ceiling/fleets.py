"""What both kinds of drawn fleet share: the chances of departure slots, given what a driver states."""

from typing import Any, NamedTuple

import numpy as np

from v2xgym.envs.engine.site import Site
from v2xgym.sampling import tables as rows
from v2xgym.sampling.draw_stays import SHORTEST_VISIT_H


class Fleet(NamedTuple):
    """A day's stays in one scenario, the battery's included."""

    stays: np.ndarray  # STAY_FACTS, each lasting as long as it might
    presence: np.ndarray  # as in `AveragedEpisode`
    chances: np.ndarray  # as in `Scenario`
    samples: list[np.ndarray]  # STAY_FACTS of some days that can be played, each as likely as it really is
    shared_slots: int = 0  # as in `Scenario`


def slot_of(hours: Any, site: Site) -> Any:
    """The first slot in which a vehicle that leaves at this time is gone."""
    return np.floor(hours / site.config.step_h + 1e-9).astype(int)


def chance_of_statement(
    site: Site, arrival_h: float, departures_h: np.ndarray, stated: int, within_episode: bool
) -> np.ndarray:
    """For each of `departures_h`, the chance that its driver states this slot.

    With `within_episode`, it is the chance of stating this slot and no time beyond the episode's end.
    """
    step_h, slots = site.config.step_h, site.config.slots
    errors_h = site.source.tables.quantiles[0, rows.DEPARTURE_ERROR]
    earliest = max(slot_of(arrival_h + SHORTEST_VISIT_H, site), np.ceil(arrival_h / step_h - 1e-9) + 1)
    from_h = (stated - 1e-9) * step_h if stated > earliest else -np.inf
    until_h = (stated + 1 - 1e-9) * step_h if stated < slots else np.inf
    if within_episode:
        until_h = min(until_h, (slots + 1e-9) * step_h)
    counts = np.searchsorted(errors_h, until_h - departures_h) - np.searchsorted(
        errors_h, from_h - departures_h
    )
    return counts / len(errors_h)


def presence_of(departures: np.ndarray, weights: np.ndarray, slots: int) -> np.ndarray:
    """The chance of being there in each slot, from some departure slots and their weights."""
    later = np.bincount(departures, weights, slots + 1)[::-1].cumsum()[::-1]
    return later[1:] / later[0]


def lasting_longest(stays: np.ndarray, presence: np.ndarray) -> np.ndarray:
    longest = stays.copy()
    longest["departure"] = np.count_nonzero(presence, axis=1)
    return longest


def revealed(stays: np.ndarray, slots: int) -> Fleet:
    """These stays, with nothing about them hidden."""
    presence = 1.0 * (np.arange(slots) < stays["departure"][:, None])
    return Fleet(stays, presence, np.ones((2, len(stays))), [stays])
