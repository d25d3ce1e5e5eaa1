"""The vehicles still to come, as a few groups taken from the later arrivals of training days."""

import datetime
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from v2xgym.baselines.forecast.training_days import TrainingStays
from v2xgym.envs.engine.site import Site

_GROUPS = 8  # of the whole site, and at least two a microgrid


class Group(NamedTuple):
    members: np.ndarray  # training stays that arrive at about the same time
    per_vehicle: float  # how many of them to expect, for each vehicle expected in their microgrid


class Arrivals:
    """In a month of a bill, the training episodes are shorter than the one played, and follow each other."""

    def __init__(self, site: Site, past: TrainingStays) -> None:
        slots = self.period = (site.shorter or site).config.slots
        if site.shorter:
            past, slots = _running_on(past, slots, site.config.slots_per_day), 2 * slots
        self._config, self._past, self._microgrids = site.config, past, len(site.vehicle_ports)
        # How many have arrived before each slot, by episode and microgrid.
        self._arrived = np.zeros((len(past.dates), self._microgrids, slots + 1))
        np.add.at(self._arrived, (past.episode, past.stays["microgrid"], past.stays["arrival"] + 1), 1)
        self._arrived = self._arrived.cumsum(axis=2)
        self._regressions: dict[tuple[int, int], np.ndarray] = {}  # by the first slot and the end
        self._weekdays = np.array([date.weekday() if date else 0 for date in past.dates])

    def groups(self, now: int, end: int) -> list[Group]:
        """Of the arrivals after slot `now` and before slot `end`."""
        stays, groups = self._past.stays, []
        later = stays[slice(*np.searchsorted(stays["arrival"], [now + 1, end]))]
        for microgrid in range(self._microgrids):
            ours = later[later["microgrid"] == microgrid]
            # No group need stand for much less than one vehicle.
            count = min(
                max(_GROUPS // self._microgrids, 2), -(-2 * len(ours) // len(self._past.dates)), len(ours)
            )
            groups += [
                Group(part, len(part) / len(ours)) for part in np.array_split(ours, count or 1) if count
            ]
        return groups

    def expected(self, now: int, end: int, arrived: np.ndarray, date: datetime.date | None) -> np.ndarray:
        """How many will come to each microgrid, from (microgrids, slots) counts of arrivals so far.

        It is a linear regression over training days, on the arrivals of the last 24 hours and on the weekend.
        """
        if passed := now - now % self.period:
            date = date and date + datetime.timedelta(passed // self._config.slots_per_day)
            now, end, arrived = now - passed, end - passed, arrived[:, passed:]
        start = max(now + 1 - self._config.slots_per_day, 0)
        days_on = int(self._config.start_hour + (now + end) / 2 * self._config.step_h - 6) // 24
        if (now, end) not in self._regressions:
            self._regressions[now, end] = self._regression(
                start, now, end, (self._weekdays + days_on) % 7 >= 5
            )
        usual, per_recent, on_weekend = self._regressions[now, end]
        is_weekend = ((date.weekday() if date else 0) + days_on) % 7 >= 5
        return np.maximum(
            usual + per_recent * arrived[:, start : now + 1].sum(axis=1) + on_weekend * is_weekend, 0
        )

    def _regression(self, start: int, now: int, end: int, is_weekend: np.ndarray) -> np.ndarray:
        """The constant and the two slopes, as (3, microgrids)."""
        later = self._arrived[:, :, end] - self._arrived[:, :, now + 1]
        recent = self._arrived[:, :, now + 1] - self._arrived[:, :, start]
        found = np.zeros((3, self._microgrids))
        for microgrid in range(self._microgrids):
            known = np.column_stack([recent[:, microgrid], is_weekend])
            spread = known - known.mean(axis=0)
            slopes = np.linalg.solve(spread.T @ spread + np.eye(2), spread.T @ later[:, microgrid])
            found[:, microgrid] = later[:, microgrid].mean() - slopes @ known.mean(axis=0), *slopes
        return found


def _running_on(past: TrainingStays, slots: int, slots_per_day: int) -> TrainingStays:
    """Adds the first day of each episode to the end of the one before."""
    is_early = past.stays["arrival"] < slots_per_day
    stays, episode = later_by(past.stays[is_early], slots), (past.episode[is_early] - 1) % len(past.dates)
    return replace(past, stays=np.concatenate([past.stays, stays]), episode=np.r_[past.episode, episode])


def later_by(stays: np.ndarray, slots: int) -> np.ndarray:
    stays = stays.copy()
    stays["arrival"] += slots
    stays["departure"] += slots
    stays["stated_departure"] += slots * (stays["stated_departure"] > 0)
    return stays
