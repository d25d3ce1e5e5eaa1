"""A hub's calendar months as episodes, and the lines of the bill for one of them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from v2xgym.config.base import Config
from v2xgym.config.fleets import ListedFleet, LoggedFleet
from v2xgym.data.days.requests import Month
from v2xgym.envs import Episode
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.notes import notes_of
from v2xgym.envs.engine.remainder import real_energy_kwh
from v2xgym.envs.engine.site import Site, source_of
from v2xgym.errors import InputError
from v2xgym.sampling.day_source import DaySource

_LONGEST_DAYS = 32  # 31 days, and the hour that a change of the clock adds
SERVED_SHARE = 0.99  # a driver is served who gets this share of the energy needed


@dataclass(frozen=True)
class BillMonths:
    """All that a bill plays of one config."""

    site: Site  # with the config's own episodes, from which policies learn
    months: tuple[Month, ...]
    episodes: list[Episode]  # one for each month, with an action for each port
    notes: list[str]


def bill_months(config: Any, seed: int) -> BillMonths:
    """Cuts a hub's dates into months. `seed` draws whatever the config generates."""
    if config.env != "charging-hub":
        raise InputError(f"a bill is for env: charging-hub, and this is {config.env}; use benchmark for it")
    longer = _lengthened(config)
    source = DaySource(longer, targets_are_hard=False, by_month=True)
    if not source.months:
        raise InputError(
            "a bill needs dates, and this config has none; take a price, a load or the sessions from a "
            "`file`, or give the price as a `tariff`"
        )
    if isinstance(fleet := config.fleet, LoggedFleet) and not fleet.port_count():
        sessions = fleet.sessions.model_copy(update={"ports": source.ports[0]})  # the most of any month
        config = config.model_copy(update={"fleet": fleet.model_copy(update={"sessions": sessions})})
    site = Site.of(config, source_of(config))
    stream = source.streams(np.array([seed], np.uint64), "all")
    episodes = []
    for month in source.months:
        picks = source.pick(stream, 12 * month.first.year + month.first.month, "all", month.first)
        episodes.append(_episode(site.by_port(), month, source.draw_apart(picks)))
    notes = [*source.notes, *notes_of(site)[len(site.source.notes) :]]
    return BillMonths(site, source.months, episodes, notes)


def _lengthened(config: Any) -> Config:
    """The config with episodes that hold any month. Listed vehicles come again after each of its own."""
    repeats, hours = math.ceil(_LONGEST_DAYS / config.episode_days), 24 * config.episode_days
    changes = {
        "episode_days": repeats * config.episode_days,
        "days": config.days.model_copy(update={"clock_change": "keep"}),
    }
    if isinstance(fleet := config.fleet, ListedFleet):
        vehicles = tuple(
            _later(vehicle, hours * repeat).model_copy(
                update={"port": port, "trips": tuple(_later(trip, hours * repeat) for trip in vehicle.trips)}
            )
            for repeat in range(repeats)
            for port, vehicle in zip(fleet.ports(), fleet.vehicles, strict=True)
        )
        changes["fleet"] = fleet.model_copy(update={"vehicles": vehicles})
    return config.model_copy(update=changes)


def _later(section: Any, hours: int) -> Any:
    times = {key: value + hours for key, value in section if key.endswith("_h") and value is not None}
    return section.model_copy(update=times)


def _episode(site: Site, month: Month, drawn: Any) -> Episode:
    """The month in whole days. Where the files cover nothing, there is no load, PV, connection or vehicle."""
    config: Any = site.config
    days = math.ceil(len(month.is_covered) / config.slots_per_day)
    is_covered = np.zeros(days * config.slots_per_day, bool)
    is_covered[: len(month.is_covered)] = month.is_covered
    fields = config.series()
    series, forecasts = (
        {
            name: values * is_covered if fields[name].quantity in ("power", "limit") else values
            for name, values in zip(fields, table[0, : len(is_covered)].T, strict=True)
        }
        for table in (drawn.series, drawn.forecasts)
    )
    price = config.demand_price * month.days
    if "monthly_demand_price" in series:
        # Each date counts by its second hour, as its first or last may lie in another season.
        first_slots = np.arange(month.days) * config.slots_per_day + 60 // config.step_minutes
        price = float(series.pop("monthly_demand_price")[first_slots].mean())
        del forecasts["monthly_demand_price"]
    changes = {"episode_days": days, "demand_price": price / days, "monthly_demand_price": None}
    site = replace(site, config=config.model_copy(update=changes))
    stays = _within(drawn.stays[0], is_covered)
    return Episode(site, series, forecasts, stays, 0, np.zeros(1), month.first, int(drawn.turned_away[0]))


def _within(stays: np.ndarray, is_covered: np.ndarray) -> np.ndarray:
    """Ends each vehicle's stay with the covered time in which it began, and shares its need by time."""
    slots, gaps = len(is_covered), np.flatnonzero(~np.r_[is_covered, False])
    begins_covered = ~np.isin(np.minimum(stays["arrival"], slots), gaps)
    stays = stays[(stays["port"] >= 0) & (begins_covered | stays["is_battery"])]
    ends = np.where(stays["is_battery"], slots, gaps[np.searchsorted(gaps, stays["arrival"])])
    is_cut = (stays["departure"] > ends) & ~stays["is_battery"]
    cut = stays[is_cut]
    share = (ends[is_cut] - cut["arrival"]) / (cut["departure"] - cut["arrival"])
    for name in ("target_kwh", "requested_kwh"):
        cut[name] -= (1 - share) * np.maximum(cut[name] - cut["arrival_kwh"], 0)
    cut["stated_kwh"] *= share
    stays[is_cut] = cut
    for name in ("departure", "stated_departure"):
        stays[name] = np.minimum(stays[name], ends)
    return stays


def bill_lines(episode: Episode, actions: Any) -> dict[str, Any]:
    """Plays a month's actions, and returns its figures."""
    batch, _ = Batch.of([episode])
    for action in actions:
        batch.step(action)
    totals = dict(zip(episode.site.day_metrics, batch.day_totals()[0].tolist(), strict=True))
    stays = episode.stays
    stored_kwh = real_energy_kwh(stays, batch.state.stays[0]) - stays["arrival_kwh"]
    needed_kwh = stays["requested_kwh"] - stays["arrival_kwh"]
    is_served = needed_kwh - stored_kwh <= (1 - SERVED_SHARE) * np.maximum(needed_kwh, 0) + 1e-3
    return {
        "energy_cost": totals["energy_cost"],
        "demand_cost": totals["demand_cost"],
        "bill": totals["energy_cost"] + totals["demand_cost"],
        "cost": totals["cost"],
        "peak_kw": totals["peak_import_kw"],
        **{
            name: totals.get(name, 0.0) for name in ("import_kwh", "export_kwh", "curtailed_kwh", "unmet_kwh")
        },
        "drivers": int((~stays["is_battery"]).sum()) + episode.turned_away,
        "drivers_served": int((is_served & ~stays["is_battery"]).sum()),
    }
