"""A hub's calendar months as episodes, and the lines of the bill for one of them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from v2xgym.config.base import Config
from v2xgym.config.fleets import LoggedFleet
from v2xgym.config.loading import load_config
from v2xgym.data.days.requests import Month
from v2xgym.data.problems import Caution
from v2xgym.envs import Episode
from v2xgym.envs.charging_hub.demand import MONTHS_A_DAY
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.notes import notes_of
from v2xgym.envs.engine.remainder import real_energy_kwh
from v2xgym.envs.engine.site import Site, source_of
from v2xgym.errors import InputError
from v2xgym.evaluation.bills.patterns import draw_month, lengthened, with_share_of_need
from v2xgym.sampling.day_source import DaySource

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
    source = DaySource(lengthened(config), targets_are_hard=False, by_month=True)
    if not source.months:
        raise InputError(
            "a bill needs dates, and this config has none; set days.only, or take a price, a load or the "
            "sessions from a `file`"
        )
    if isinstance(fleet := config.fleet, LoggedFleet) and not fleet.port_count():
        sessions = fleet.sessions.model_copy(update={"ports": source.ports[0]})  # the most of any month
        config = config.model_copy(update={"fleet": fleet.model_copy(update={"sessions": sessions})})
    site = _site_to_learn_from(config)
    episodes = [
        _episode(site.by_port(), month, draw_month(config, source, month, seed)) for month in source.months
    ]
    notes = [*source.notes, *notes_of(site)[len(site.source.notes) :]]
    notes += _default_prices(config, episodes) + _overloads(episodes)
    return BillMonths(site, source.months, episodes, notes)


def _site_to_learn_from(config: Config) -> Site:
    try:
        return Site.of(config, source_of(config))
    except InputError:  # its dates are too few for one of its own episodes
        config = config.model_copy(update={"episode_days": 1})
        return Site.of(config, source_of(config))


def _default_prices(own: Any, episodes: list[Episode]) -> list[str]:
    """Names the made-up prices that this bill is likely to hold, since its config has left them out."""
    default: Any = load_config(own.env)
    can_export = own.battery or own.allow_discharge or any(_net_load_kw(one).min() < 0 for one in episodes)
    are_default = {
        "prices.buy": own.prices.buy == default.prices.buy,
        "prices.sell (a share of prices.buy)": can_export and own.prices.sell == default.prices.sell,
        f"demand_price ({own.demand_price:g} per kW and day)": own.demand_price == default.demand_price,
    }
    keys = ", ".join(key for key, is_default in are_default.items() if is_default)
    return [Caution(f"the bill uses the default hub's {keys}; set your own, or 0 for none")] * bool(keys)


def _net_load_kw(episode: Episode) -> np.ndarray:
    return episode.series["load_kw"] - episode.series["pv_kw"]


def _overloads(episodes: list[Episode]) -> list[str]:
    load_kw = np.concatenate([_net_load_kw(one) for one in episodes])
    connection_kw = np.concatenate([one.series["connection_kw"] for one in episodes])
    if not (is_over := load_kw > connection_kw + 1e-9).any():
        return []
    note = (
        f"load_kw alone exceeds connection_kw ({connection_kw[is_over].min():g}) for "
        f"{is_over.sum() * episodes[0].config.step_h:g} hours, at up to {load_kw[is_over].max():.4g} kW. "
        "The load is never cut, so a real connection must be larger"
    )
    return [Caution(note)]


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
    if "monthly_demand_price" in series:
        # Each date counts by its second hour, as its first or last may lie in another season.
        price = series["monthly_demand_price"][month.first_slots[:-1] + 60 // config.step_minutes].mean()
        as_paid = np.full(len(is_covered), price / (days * MONTHS_A_DAY))  # an episode pays by its length
        series["monthly_demand_price"] = forecasts["monthly_demand_price"] = as_paid
    changes = {"episode_days": days, "demand_price": config.demand_price * month.days / days}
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
    stays[is_cut] = with_share_of_need(
        cut, (ends[is_cut] - cut["arrival"]) / (cut["departure"] - cut["arrival"])
    )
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
