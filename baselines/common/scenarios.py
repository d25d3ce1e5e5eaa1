"""Scenarios of a day made from the forecast errors of other training days, and scenario reduction."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import pdist, squareform

from v2xgym.config.base import Config
from v2xgym.envs import Episode
from v2xgym.envs.common.drawn_batch import DrawnBatch
from v2xgym.errors import InputError

_DAYS_A_DRAW = 128


def other_days(config: Config, known: Episode, count: int, seed: int) -> list[Episode]:
    """`count` training days of other dates than `known`'s, or none if the files hold no such date."""
    if count < 1 or seed < 0:
        raise InputError(f"scenarios need a count of 1 or more and a seed from 0 up, not {count} and {seed}")
    batch = DrawnBatch(config.model_copy(update={"split": "train"}), min(count, _DAYS_A_DRAW), threads=1)
    try:
        if set(batch.source.dates_of("train")) == {known.date}:
            return []
    except InputError:  # no training day at all
        return []
    # Hashed, since the plain seed may be the one that drew this very day.
    stream = int(np.random.SeedSequence([seed, 2019]).generate_state(1, np.uint64)[0])
    days: list[Episode] = []
    batch.reset(stream)
    while True:
        drawn = map(batch.episode, range(batch.size))
        days += [day for day in drawn if day.date is None or day.date != known.date]
        if len(days) >= count:
            return days[:count]
        batch.reset()


def forecast_errors(day: Episode, sign: int = 1) -> dict[str, np.ndarray]:
    return {name: sign * (values - day.forecasts[name]) for name, values in day.series.items()}


def with_errors(known: Episode, errors: Mapping[str, np.ndarray]) -> Episode:
    """`known` with its forecasts plus `errors` in the slots not yet seen. No power turns negative."""
    is_seen, series = np.arange(known.config.slots) <= known.slot, {}
    for name, field in known.config.series().items():
        forecast = known.forecasts[name]
        floor = np.minimum(forecast, 0) if field.quantity != "price" else -np.inf
        series[name] = np.where(
            is_seen, known.series[name], np.maximum(forecast + errors.get(name, 0), floor)
        )
    return replace(known, series=series)


def fast_forward(points: np.ndarray, keep: int) -> tuple[np.ndarray, np.ndarray]:
    """Fast forward selection (Heitsch and Römisch 2003) among equally likely rows, by Euclidean distance.

    Returns the rows in the order chosen, and their probabilities: each takes over those nearest to it.
    It stops early once every row has an identical one among the chosen.
    """
    if not 1 <= keep <= len(points):
        raise InputError(f"keep between 1 and all {len(points)} scenarios, not {keep}")
    distances, nearest = squareform(pdist(points)), np.full(len(points), np.inf)
    chosen: list[int] = []
    while len(chosen) < keep and nearest.any():
        chosen.append(int(np.minimum(distances, nearest).sum(axis=1).argmin()))
        nearest = np.minimum(nearest, distances[chosen[-1]])
    return np.array(chosen), np.bincount(distances[chosen].argmin(axis=0)) / len(points)
