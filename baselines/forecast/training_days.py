"""The vehicles of a site's training days, which is all that a rival learns about drivers from."""

import datetime
from dataclasses import dataclass

import numpy as np

from v2xgym.envs.engine.site import Site
from v2xgym.envs.engine.typical_days import fleets_that_repeat
from v2xgym.errors import InputError
from v2xgym.sampling.stays import STAY_FACTS

_MOST_EPISODES = 512
_MOST_STAYS = 30_000  # a large fleet or a long episode needs fewer episodes
_SEED = 0x5EED_0F_D21E


@dataclass(frozen=True)
class TrainingStays:
    stays: np.ndarray  # STAY_FACTS of vehicles, in order of arrival slot
    episode: np.ndarray  # the episode of each
    dates: list[datetime.date | None]  # each episode's first date
    is_listed: np.ndarray  # for each microgrid: its fleet is the same in every episode
    series: np.ndarray  # (episodes, slots, series), with no episode where there is no training day
    batteries: np.ndarray  # STAY_FACTS of the stationary battery, if there is one


def training_picks(site: Site) -> tuple[np.ndarray, list[datetime.date | None]]:
    """Each training date once, or many drawn episodes, and their dates. There may be none."""
    source = site.source
    count = int(np.clip(_MOST_STAYS // max(source.tables.bookings.shape[1], 1), 8, _MOST_EPISODES))
    dates: list[datetime.date | None] = [None] * count
    try:
        if known := source.dates_of("train"):
            count = min(count, len(known)) if len(source.tables.bookings) > 1 else count
            dates = [known[index] for index in np.linspace(0, len(known) - 1, count).astype(int)]
    except InputError:
        return np.zeros((0, 3), np.uint64), []
    picks = source.training_picks(_SEED, count)
    picks[:, 2] = [source.dates.index(first) if first else 0 for first in dates]
    return picks, dates


def training_stays(site: Site) -> TrainingStays:
    """The vehicles of the episodes of `training_picks`.

    A listed fleet is the very one that will come, so what its drivers state stands in for the truth.
    """
    (picks, dates), is_listed = training_picks(site), fleets_that_repeat(site)
    if not dates:  # nothing is learned
        no_stays = np.zeros(0, STAY_FACTS)
        return TrainingStays(no_stays, np.zeros(0, int), [None], is_listed, np.zeros(0), no_stays)
    drawn = site.source.draw_apart(picks)
    table = drawn.stays
    episode, row = np.nonzero((table["port"] >= 0) & ~table["is_battery"])
    stays = table[episode, row]
    _believe(stays, is_listed[stays["microgrid"]])
    order = np.argsort(stays["arrival"], kind="stable")
    order = order[stays["arrival"][order] < stays["departure"][order]]
    batteries = table[0][(table[0]["port"] >= 0) & table[0]["is_battery"]]
    return TrainingStays(stays[order], episode[order], dates, is_listed, drawn.series, batteries)


def _believe(stays: np.ndarray, rows: np.ndarray) -> None:
    says_when, says_what = rows & (stays["stated_departure"] > 0), rows & (stays["stated_kwh"] > 0)
    stays["departure"][says_when] = stays["stated_departure"][says_when]
    for field in ("arrival_kwh", "min_kwh", "taper_span"):
        stays[field][says_what] = 0
    for field in ("max_kwh", "target_kwh", "requested_kwh", "capacity_kwh"):
        stays[field][says_what] = stays["stated_kwh"][says_what]


def needed_kwh(stays: np.ndarray) -> np.ndarray:
    return np.maximum(stays["target_kwh"] - stays["arrival_kwh"], 0)
