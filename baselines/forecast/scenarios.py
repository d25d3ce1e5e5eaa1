"""Scenarios of a day made from the forecast errors of other training days, and scenario reduction."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import pdist, squareform

from v2xgym.envs import Episode
from v2xgym.envs.engine.site import Site
from v2xgym.errors import InputError

_DAYS_A_DRAW = 128


def other_days(site: Site, known: Episode, count: int, seed: int) -> list[Episode]:
    """`count` training days of other dates than `known`'s, or none if the files hold no such date."""
    if count < 1 or seed < 0:
        raise InputError(f"scenarios need a count of 1 or more and a seed from 0 up, not {count} and {seed}")
    source = site.source
    try:
        if set(source.dates_of("train")) == {known.date}:
            return []
    except InputError:  # no training day at all
        return []
    # Hashed, since the plain seed may be the one that drew this very day.
    stream = int(np.random.SeedSequence([seed, 2019]).generate_state(1, np.uint64)[0])
    days: list[Episode] = []
    for place in itertools.count():
        picks = source.training_picks(stream, min(count, _DAYS_A_DRAW), place)
        drawn = source.draw_apart(picks)
        for index, stays in enumerate(drawn.stays):
            date = source.dates[int(picks[index, 2])] if source.dates else None
            if date is None or date != known.date:
                series, forecasts = (
                    dict(zip(site.series_names, one[index].T, strict=True)) for one in drawn[:2]
                )
                days.append(
                    Episode(site, series, forecasts, stays[stays["port"] >= 0], site.first_slot, date=date)
                )
        if len(days) >= count:
            break
    return days[:count]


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
