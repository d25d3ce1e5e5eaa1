"""What a driver will really do, judged from the training sessions whose drivers said much the same."""

import datetime
from functools import cache
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from v2xgym.baselines.forecast.likeness import Likeness
from v2xgym.baselines.forecast.training_days import TrainingStays, needed_kwh
from v2xgym.compiled.jit import standalone
from v2xgym.envs.engine.site import Site
from v2xgym.sampling.stays import ASSUMED_DEPARTURE_SD_H

_ASSUMED_SHARES = (0.3, 1.1)  # the range of needs over requests, where no training day tells it
# A vehicle may outlast all its precedents, so these further stays and needs get a little weight too.
_TAIL_H, _TAIL_SHARES = np.array([0.25, 0.75, 1.5, 3.0]), np.array([0.3, 0.05, 0.5, 0.15])
_TAIL_WEIGHT = 0.002
_NO_ERRORS = np.zeros((0, 3))


class Futures(NamedTuple):
    """Possible truths about one vehicle, or about a group of vehicles still to come."""

    departure: np.ndarray  # slots
    missing_kwh: np.ndarray
    weight: np.ndarray


class Precedents(NamedTuple):
    """For each of some stays, what the drivers who said much the same have done."""

    # (precedents, 3): how many slots late each left, the share of its request that it took, and its weight.
    errors: np.ndarray
    starts: np.ndarray  # (stays + 1,): each stay's first precedent
    asked_kwh: np.ndarray  # (stays,)


class Drivers:
    def __init__(self, site: Site, past: TrainingStays) -> None:
        self._config, self._is_listed = site.config, past.is_listed
        days, is_kept = _days_of(past, site.config.slots_per_day)
        is_kept &= ~past.is_listed[past.stays["microgrid"]]
        stays = past.stays[is_kept]
        stated = np.where(stays["stated_departure"] > 0, stays["stated_departure"], stays["departure"])
        asked_kwh = np.where(stays["stated_kwh"] > 0, stays["stated_kwh"], needed_kwh(stays))
        said = self._features(stays["arrival"], stated, asked_kwh)
        self._late_slots = stays["departure"] - stated
        self._share = needed_kwh(stays) / np.maximum(asked_kwh, 1e-9)
        errors = np.array([self._late_slots, np.minimum(self._share, 2)])
        self._likeness = Likeness(said, errors, days[is_kept])
        self._errors = cache(self._errors_of)

    def begin_episode(self) -> None:
        self._errors.cache_clear()

    def precedents(self, stays: np.ndarray, date: datetime.date | None, are_believed: bool) -> Precedents:
        """Of stays from `rest_of_day()`. One whose driver is believed, or has stated nothing, has none.

        Where a training date is played, its own sessions are left out, as they would give the truth away.
        """
        stated, missing_kwh = stays["stated_departure"], stays["target_kwh"] - stays["arrival_kwh"]
        asked_kwh = np.where(stays["stated_kwh"], stays["stated_kwh"], missing_kwh + stays["delivered_kwh"])
        said = (
            self._is_listed[stays["microgrid"]],
            stays["arrival"] - stays["slots_before"],
            np.where(stated, stated, stays["departure"]),
            asked_kwh.round(3),
        )
        errors = [
            self._errors(date, *own) if has_stated and not are_believed else _NO_ERRORS
            for has_stated, *own in zip(
                stated + stays["stated_kwh"], *(one.tolist() for one in said), strict=True
            )
        ]
        starts = np.cumsum([0, *(len(own) for own in errors)])
        return Precedents(np.concatenate([_NO_ERRORS, *errors]), starts, asked_kwh)

    def _features(self, arrival: np.ndarray, departure: np.ndarray, asked_kwh: np.ndarray) -> np.ndarray:
        """Scaled so that an hour of arrival, an hour of stay and a third more energy count about alike."""
        step_h = self._config.step_h
        hour = arrival % self._config.slots_per_day * step_h
        return np.array([hour, (departure - arrival) * step_h, 3 * np.log(np.maximum(asked_kwh, 0.5))])

    def _errors_of(
        self, date: datetime.date | None, is_listed: bool, arrival: int, departure: int, asked_kwh: float
    ) -> np.ndarray:
        """The errors of the most alike drivers, as in `Precedents`."""
        day = date.toordinal() + arrival // self._config.slots_per_day if date else -1
        nearest, weights = self._likeness.nearest(
            self._features(*np.array([arrival, departure, asked_kwh])), day
        )
        if is_listed or not len(nearest):
            ranks = (np.arange(25) + 0.5) / 25
            late_h = np.array([NormalDist(0, ASSUMED_DEPARTURE_SD_H).inv_cdf(rank) for rank in ranks])
            shares = np.linspace(*_ASSUMED_SHARES, 25).reshape(5, 5).T.ravel()
            return np.column_stack([np.round(late_h / self._config.step_h), shares, np.full(25, 1 / 25)])
        errors = np.column_stack([self._late_slots[nearest], self._share[nearest], weights])
        return errors[np.argsort(errors[:, 1])]


def _days_of(past: TrainingStays, slots_per_day: int) -> tuple[np.ndarray, np.ndarray]:
    """Each stay's day as a number, and whether it is of the last of the episodes that hold that day."""
    length = past.stays["arrival"].max(initial=0) // slots_per_day + 1
    firsts = np.array([date.toordinal() if date else index * length for index, date in enumerate(past.dates)])
    days = firsts[past.episode] + past.stays["arrival"] // slots_per_day
    last, place = np.zeros(len(days), int), np.unique(days, return_inverse=True)[1]
    np.maximum.at(last, place, past.episode)
    return days, past.episode == last[place]


@standalone
def futures_of(stay: Any, errors: np.ndarray, asked_kwh: float, first: int, step_h: float) -> Futures:
    """Of a stay from `rest_of_day()`, given that it has neither left nor stopped by slot `first`."""
    most = len(errors) + len(_TAIL_H)
    count = 0
    departures, missing_kwh, weights = np.zeros(most, np.int64), np.zeros(most), np.zeros(most)
    for index in range(most):
        tail = index - len(errors)
        if tail < 0:
            departure, weights[count] = stay.stated_departure + int(errors[index, 0]), errors[index, 2]
            missing_kwh[count] = asked_kwh * errors[index, 1] - stay.delivered_kwh
        else:
            departure, weights[count] = first + int(np.ceil(_TAIL_H[tail] / step_h)), _TAIL_WEIGHT
            missing_kwh[count] = asked_kwh * _TAIL_SHARES[tail]
        departures[count] = departure if stay.stated_departure and len(errors) else stay.departure
        if departures[count] > first and (missing_kwh[count] > 1e-6 or stay.stated_kwh == 0):
            count += 1
    return Futures(departures[:count], missing_kwh[:count], weights[:count])
