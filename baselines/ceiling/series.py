"""Other ways in which a day's series could have turned out, given its forecasts.

It repeats the forecast errors of sampling/draw_series.py, with shocks that the penalties can then read.
"""

from typing import Any

import numpy as np
from scipy.special import ndtri

from v2xgym.envs import Episode
from v2xgym.envs.engine.site import Site


def hidden_specs(site: Site) -> np.ndarray:
    """The specs of the series whose errors can be drawn again from the forecast alone.

    Any other series is revealed: a sum, a turbine's power, one that another follows, and a profile whose
    forecast may have been clipped, unless that is at 0 from below, where no error changes it.
    """
    specs = site.source.tables.specs
    relations = specs[specs["follows"] >= 0]
    followed = [*relations["follows"], *relations["towards"]]
    is_alone = (np.bincount(specs["column"])[specs["column"]] == 1) & ~np.isin(specs["column"], followed)
    is_plain = (specs["rated_m_s"] == 0) & (specs["high"] >= 1e300) & np.isin(specs["low"], (0, -1e300))
    return specs[is_alone & is_plain & ((specs["error_sd"] > 0) | (specs["spike_chance"] > 0))]


def redrawn_series(
    episode: Episode, pairs: int, rng: np.random.Generator
) -> tuple[list[dict[str, np.ndarray]], np.ndarray]:
    """Returns the series of pairs of scenarios with opposite shocks, and the shocks.

    The shocks are (scenarios, slots, 2 for each hidden series). Each first shows in its own slot, and has a
    mean of 0 whatever came before.
    """
    site, slots = episode.site, episode.config.slots
    hour = (np.arange(slots) * site.config.step_h + 1e-9).astype(int)
    scenarios, shocks = [dict(episode.series) for _ in range(2 * pairs)], []
    for spec in hidden_specs(site):
        normals = _mirrored(ndtri(_spread_ranks(pairs, slots, rng) / 2) * rng.choice([-1, 1], (pairs, slots)))
        has_spike = _spread_ranks(pairs, hour[-1] + 1, rng) < spec["spike_chance"]
        spikes = _mirrored(has_spike * rng.laplace(0, spec["spike_size"], has_spike.shape))[:, hour]
        for series, values in zip(scenarios, _realised(episode, spec, normals, spikes), strict=True):
            series[site.series_names[spec["column"]]] = values
        shocks += [normals, np.tanh(spikes / max(spec["spike_size"], 1e-9)) * (np.diff(hour, prepend=-1) > 0)]
    return scenarios, np.stack(shocks, axis=2)


def _realised(episode: Episode, spec: Any, normals: np.ndarray, spikes: np.ndarray) -> np.ndarray:
    names, errors = episode.site.series_names, normals.copy()
    for slot in range(1, errors.shape[1]):
        renewal = np.sqrt(1 - spec["persistence"] ** 2) * normals[:, slot]
        errors[:, slot] = spec["persistence"] * errors[:, slot - 1] + renewal
    forecast = episode.forecasts[names[spec["column"]]]
    if spec["follows"] >= 0:
        followed, towards = (episode.series[names[spec[key]]] for key in ("follows", "towards"))
        values = (
            followed + spec["share"] * (towards - followed) + spec["margin"] * abs(followed) + spec["offset"]
        )
        spikes = spikes + spec["error_sd"] * errors
    else:
        values = forecast * np.maximum(1 + spec["error_sd"] * errors, 0)
    return np.maximum(values + abs(forecast).mean() * spikes, spec["low"])


def _spread_ranks(count: int, slots: int, rng: np.random.Generator) -> np.ndarray:
    """A Latin hypercube: each row is independent uniform numbers, and each column covers its range evenly."""
    return (rng.random((count, slots)).argsort(axis=0) + 1 - rng.random((count, slots))) / count


def _mirrored(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values, -values])
