"""What a driver will really do, judged from the training sessions whose drivers said much the same."""

from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from v2xgym.baselines.forecast.training_days import TrainingStays, needed_kwh
from v2xgym.compiled.jit import standalone
from v2xgym.envs.engine.site import Site
from v2xgym.sampling.stays import ASSUMED_DEPARTURE_SD_H

_NEIGHBOUR_COUNTS = (40, 80, 160, 320, 640)
_TRIAL_SESSIONS = 600
# A hidden need is cut into layers that end at these quantiles of what the vehicle may still want.
_LAYER_ENDS = np.array([0.2, 0.5, 0.8, 0.97])
_ASSUMED_SHARES = (0.3, 1.1)  # the range of needs over requests, where no training day tells it
# A vehicle may outlast all its neighbours, so these further stays and needs get a little weight too.
_TAIL_H, _TAIL_SHARES, _TAIL_WEIGHT = np.array([0.25, 0.75, 1.5, 3.0]), np.array([0.3, 0.05, 0.5, 0.15]), 0.25


class Futures(NamedTuple):
    """Possible truths about one vehicle, or about a group of vehicles still to come."""

    departure: np.ndarray  # slots
    missing_kwh: np.ndarray
    weight: np.ndarray


class Drivers:
    def __init__(self, site: Site, past: TrainingStays) -> None:
        self._config, self._is_listed = site.config, past.is_listed
        is_drawn = ~past.is_listed[past.stays["microgrid"]]
        stays = past.stays[is_drawn]
        stated = np.where(stays["stated_departure"] > 0, stays["stated_departure"], stays["departure"])
        asked_kwh = np.where(stays["stated_kwh"] > 0, stays["stated_kwh"], needed_kwh(stays))
        self._said = self._features(stays["arrival"], stated, asked_kwh)
        self._late_slots, self._share = (
            stays["departure"] - stated,
            needed_kwh(stays) / np.maximum(asked_kwh, 1e-9),
        )
        self._neighbours = self._best_neighbour_count(past.episode[is_drawn])
        self._errors = cache(self._errors_of)

    def begin_episode(self) -> None:
        self._errors.cache_clear()

    def futures(self, stay: np.void, now: int) -> Futures:
        """Of a stay from `rest_of_day()`, given that it has neither left nor stopped by slot `now`."""
        plugged_at, stated = stay["arrival"] - stay["slots_before"], stay["stated_departure"]
        asked_kwh = stay["stated_kwh"] or stay["target_kwh"] - stay["arrival_kwh"] + stay["delivered_kwh"]
        late_slots, share = self._errors(
            bool(self._is_listed[stay["microgrid"]]),
            plugged_at,
            stated or stay["departure"],
            round(asked_kwh, 3),
        )
        first = max(stay["arrival"], now)
        tail = (
            first + np.ceil(_TAIL_H / self._config.step_h)
            if stated
            else np.full(len(_TAIL_H), stay["departure"])
        )
        departure = np.concatenate(
            [stated + late_slots if stated else 0 * late_slots + stay["departure"], tail]
        )
        missing_kwh = np.concatenate([asked_kwh * share - stay["delivered_kwh"], asked_kwh * _TAIL_SHARES])
        is_possible = (departure > first) & ((missing_kwh > 1e-6) | (stay["stated_kwh"] == 0))
        weight = np.concatenate([np.ones(len(share)), np.full(len(tail), _TAIL_WEIGHT)])
        return Futures(departure[is_possible].astype(np.int64), missing_kwh[is_possible], weight[is_possible])

    def _features(self, arrival: np.ndarray, departure: np.ndarray, asked_kwh: np.ndarray) -> np.ndarray:
        """Scaled so that an hour of arrival, an hour of stay and a third more energy count about alike."""
        step_h = self._config.step_h
        hour = arrival % self._config.slots_per_day * step_h
        return np.array([hour, (departure - arrival) * step_h, 3 * np.log(np.maximum(asked_kwh, 0.5))])

    def _errors_of(
        self, is_listed: bool, arrival: int, departure: int, asked_kwh: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """How many slots late the most alike drivers left, and what share of their request they took."""
        if is_listed or not len(self._share):
            ranks = (np.arange(25) + 0.5) / 25
            late_h = np.array([NormalDist(0, ASSUMED_DEPARTURE_SD_H).inv_cdf(rank) for rank in ranks])
            shares = np.linspace(*_ASSUMED_SHARES, 25).reshape(5, 5).T.ravel()
            return np.round(late_h / self._config.step_h), shares
        said = self._features(*np.array([[arrival], [departure], [asked_kwh]]))
        distances = ((self._said - said) ** 2).sum(axis=0)
        nearest = np.argpartition(distances, min(self._neighbours, len(distances)) - 1)[: self._neighbours]
        return self._late_slots[nearest], self._share[nearest]

    def _best_neighbour_count(self, episode: np.ndarray) -> int:
        """The count that best foretells a training session's errors from the sessions of other days.

        Real drivers repeat their own habits, which favours few neighbours. Drawn ones favour many.
        """
        most, errors = _NEIGHBOUR_COUNTS[-1], np.array([self._late_slots, np.minimum(self._share, 2)])
        if len(episode) < 2 * most:
            return _NEIGHBOUR_COUNTS[1]
        trials = np.linspace(0, len(episode) - 1, _TRIAL_SESSIONS).astype(int)
        nearest = np.zeros((len(trials), most), int)
        for row, trial in zip(nearest, trials, strict=True):
            distances = ((self._said - self._said[:, [trial]]) ** 2).sum(axis=0) + 1e9 * (
                episode == episode[trial]
            )
            row[:] = np.argpartition(distances, most - 1)[:most]
            row[:] = row[np.argsort(distances[row], kind="stable")]
        errors = errors / np.maximum(errors.std(axis=1, keepdims=True), 1e-9)
        losses = np.array(
            [_pinball_loss(errors[:, nearest[:, :count]], errors[:, trials]) for count in _NEIGHBOUR_COUNTS]
        )
        # Among counts that do about equally well, the largest gives the smoothest chances.
        return _NEIGHBOUR_COUNTS[np.flatnonzero(losses <= 1.01 * losses.min())[-1]]


def _pinball_loss(samples: np.ndarray, truths: np.ndarray) -> float:
    """How badly the quantiles of the samples, which lie along the last axis, fit the truths."""
    levels = np.array([0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97])
    misses = truths - np.quantile(samples, levels, axis=-1)
    return float(np.mean(misses * (levels[:, None, None] - (misses < 0))))


@standalone
def chance_of_staying(futures: Futures, first: int, slots: int) -> np.ndarray:
    """For each of `slots` from slot `first` on, the chance that the vehicle has not left."""
    leaving = np.zeros(slots)
    for index in range(len(futures.weight)):
        if futures.departure[index] > first:
            leaving[min(futures.departure[index] - first, slots) - 1] += futures.weight[index]
    return leaving[::-1].cumsum()[::-1] / futures.weight.sum()


@standalone
def layers_of_need(
    futures: Futures, first: int, slots: int, least_kwh: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each layer's kWh, and its chance in each slot of being wanted by a vehicle that is still there.

    The first layer has at least `least_kwh`.
    """
    order = np.argsort(futures.missing_kwh)
    ranks = np.searchsorted(futures.weight[order].cumsum(), _LAYER_ENDS * futures.weight.sum())
    ends_kwh = np.maximum(futures.missing_kwh[order[ranks]], least_kwh)
    sizes_kwh, chances, start_kwh = np.zeros(len(ranks)), np.zeros((len(ranks), slots)), 0.0
    for layer in range(len(ranks)):
        sizes_kwh[layer] = ends_kwh[layer] - start_kwh
        wanted = np.minimum(np.maximum(futures.missing_kwh - start_kwh, 0) / max(sizes_kwh[layer], 1e-9), 1)
        wanting = Futures(futures.departure, futures.missing_kwh, wanted * futures.weight)
        if wanting.weight.sum() > 0:
            share = wanting.weight.sum() / futures.weight.sum()
            chances[layer] = share * chance_of_staying(wanting, first, slots)
        start_kwh = ends_kwh[layer]
    return sizes_kwh, chances
