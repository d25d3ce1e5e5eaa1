"""A few fixed training days, from which a site's scales are taken so that they depend on no seed."""

import numpy as np

from v2xgym.config.fleets import ListedFleet, LoggedFleet
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.site import Site
from v2xgym.errors import InputError


def fleets_that_repeat(site: Site) -> np.ndarray:
    """For each fleet, whether its training days hold the very stays that a policy will be scored on.

    That is so for a listed fleet, and for a log that has one date or no training date.
    """
    try:
        has_other_dates = len(site.source.dates) > 1 and bool(site.source.dates_of("train"))
    except InputError:
        has_other_dates = False
    forms = ListedFleet if has_other_dates else ListedFleet | LoggedFleet
    return np.array([isinstance(fleet, forms) for fleet in site.config.fleets().values()])


def typical_days(site: Site, count: int = 32) -> Batch:
    """A batch that has begun those days."""
    site = site.shorter.with_interface(site.interface) if site.shorter else site
    source = site.source
    try:
        picks = source.training_picks(0, count)
    except InputError:  # the files hold no training day
        picks = source.pick(source.streams(np.arange(count, dtype=np.uint64), "all"), 0, "all")
    days = Batch(site, count, source.tables.bookings.shape[1])
    source.draw(picks, days.state)
    days.restart()
    return days


def price_unit_of(days: Batch) -> float:
    """The size of a median day's price differences, in money."""
    return max(float(np.median(days.state.memory["price_unit"])), 1e-6)
