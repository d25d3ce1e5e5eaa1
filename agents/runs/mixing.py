"""Mixes and rescales the days of files, since a year of them is few enough to learn by heart."""

from typing import Any

import numpy as np

from v2xgym.envs.engine.site import Site
from v2xgym.sampling.day_source import DaySource
from v2xgym.sampling.tables import DrawnDays

# The standard deviations of the logarithms of the factors, and that of the shift in hours.
_PRICE_SD, _POWER_SD, _NEED_SD, _SHIFT_SD_H = 0.15, 0.1, 0.15, 0.4


class MixingSource(DaySource):
    """A copy of a source in which about `share` of the days are mixed. Equal picks still give equal days."""

    def __init__(self, site: Site, source: DaySource, share: float) -> None:
        vars(self).update(vars(source))
        self._site, self._source, self._share = site, source, share

    def draw(self, picks: np.ndarray, state: Any, threads: int = 1) -> None:
        distinct, places = np.unique(picks, axis=0, return_inverse=True)
        random = np.random.default_rng(distinct[0].tolist())
        days = mixed_days(self._site, self._source, len(distinct), self._share, random)
        for array, values in zip(
            (state.series, state.forecasts, state.real_stays, state.turned_away), days, strict=False
        ):
            array[:] = values[places.ravel()]


def mixed_days(
    site: Site, source: DaySource, count: int, share: float, random: np.random.Generator
) -> DrawnDays:
    """Draws `count` training days, of which about `share` are put together from several dates.

    A site with fewer than two dates is not mixed, since generated days are new anyway.
    """

    def draw() -> DrawnDays:
        streams = source.streams(random.integers(2**63, size=count, dtype=np.uint64), "train")
        return source.draw_apart(source.pick(streams, 0, site.config.split))

    days = draw()
    if len(source.dates) < 2 or not share:
        return days
    is_mixed = random.random(count) < share
    other = draw()
    _mix_series(site, days, other, is_mixed, random)
    if len(source.tables.bookings) > 1:
        fleets = _spliced(site, other.stays[::-1], np.roll(other.stays, 1, axis=0), random)
        _rescale(site, fleets, random)
        days.stays[is_mixed] = fleets[is_mixed]
    return days


def _mix_series(
    site: Site, days: DrawnDays, other: DrawnDays, is_mixed: np.ndarray, random: np.random.Generator
) -> None:
    """Gives each mixed day another date's prices, and rescales its series.

    All prices share one random factor and all powers another, so that no series overtakes one of its kind.
    """
    quantities = np.array([field.quantity for field in site.config.series().values()])
    is_price = quantities == "price"
    count = len(is_mixed)
    price, power = np.exp(random.normal(0, [[_PRICE_SD], [_POWER_SD]], (2, count)))[..., None, None]
    factors = np.where(is_price, price, np.where(quantities == "power", power, 1))
    series, forecasts = (
        np.where(is_price, theirs, ours) * factors
        for ours, theirs in ((days.series, other.series), (days.forecasts, other.forecasts))
    )
    if not site.model.check_series(series):
        days.series[is_mixed], days.forecasts[is_mixed] = series[is_mixed], forecasts[is_mixed]


def _spliced(site: Site, first: np.ndarray, second: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Takes each port's stays from either the first or the second day, so that no two stays overlap."""
    count = len(first)
    days = np.arange(len(first))[:, None]
    takes_second = random.random((count, site.ports)) < random.uniform(0, 0.5, (count, 1))
    both = np.concatenate([first, second], axis=1)
    is_second = np.arange(both.shape[1]) >= first.shape[1]
    is_kept = (both["port"] >= 0) & (takes_second[days, both["port"]] == is_second)
    # The battery comes first and the dropped stays last, so that cutting to one day's rows loses the least.
    order = np.argsort(-1 * is_kept * (1 + both["is_battery"]), axis=1, kind="stable")[:, : first.shape[1]]
    stays = both[days, order]
    stays["port"][~is_kept[days, order]] = -1
    return stays


def _rescale(site: Site, stays: np.ndarray, random: np.random.Generator) -> None:
    """Moves each port's stays in time, where they then still fit the day, and scales each vehicle's need."""
    config = site.config
    days = np.arange(len(stays))[:, None]
    is_vehicle = (stays["port"] >= 0) & ~stays["is_battery"]
    shifts = np.rint(random.normal(0, _SHIFT_SD_H / config.step_h, (len(stays), site.ports))).astype(int)
    shift = shifts[days, stays["port"]]
    last = np.maximum(stays["departure"], stays["stated_departure"])
    day, row = np.nonzero(is_vehicle & ((stays["arrival"] + shift < 0) | (last + shift > config.slots)))
    shifts[day, stays["port"][day, row]] = 0
    shift = shifts[days, stays["port"]] * is_vehicle
    stays["stated_departure"] += shift * (stays["stated_departure"] > 0)
    stays["arrival"] += shift
    stays["departure"] += shift

    factor = np.exp(random.normal(0, _NEED_SD, stays.shape) * is_vehicle)
    factor = factor if site.is_priced else np.minimum(factor, 1)  # a hard target must stay within reach
    stays["stated_kwh"] *= factor
    for name in ("target_kwh", "requested_kwh"):
        scaled_kwh = stays["arrival_kwh"] + factor * (stays[name] - stays["arrival_kwh"])
        stays[name] = np.minimum(scaled_kwh, np.maximum(stays[name], stays["max_kwh"]))
