"""From what is known now to a `HedgedEpisode`: the next 24 hours, with every vehicle's chances."""

from collections.abc import Callable
from typing import Any

import numpy as np

from v2xgym.baselines.forecast.arrivals import Arrivals, Group, later_by
from v2xgym.baselines.forecast.drivers import Drivers, Futures
from v2xgym.baselines.forecast.later_days import LaterDays
from v2xgym.baselines.forecast.layers import Vehicles, Window, joined, known_vehicles, one_vehicle
from v2xgym.baselines.forecast.training_days import needed_kwh, training_stays
from v2xgym.baselines.solver.cells import HedgedEpisode
from v2xgym.envs import Episode
from v2xgym.envs.engine.site import Site

_MEANS = (
    "max_kw",
    "efficiency",
    "min_kwh",
    "max_kwh",
    "target_kwh",
    "requested_kwh",
    "arrival_kwh",
    "capacity_kwh",
)


class Hedger:
    """With `believes_drivers`, the vehicles that are known do exactly what their drivers have stated.

    `planned_peak_kw` is that of the model's `Methods`.
    """

    def __init__(
        self, site: Site, believes_drivers: bool, planned_peak_kw: Callable[[HedgedEpisode], float] | None
    ) -> None:
        past = training_stays(site)
        self._site, self._believes_drivers = site, believes_drivers
        self._drivers, self._arrivals = Drivers(site, past), Arrivals(site, past)
        hidden = past.stays[past.stays["stated_kwh"] > 0]
        half_slots_kwh = (hidden["efficiency"] * hidden["max_kw"]).sum() * site.config.step_h / 2
        self._unused_share = float(half_slots_kwh / max(needed_kwh(hidden).sum(), half_slots_kwh, 1e-9))
        self._has_fuses = any(limit.price is None for limit in site.limits)
        # For each vehicle that a microgrid expects, by the slot of a training episode and the slots ahead.
        self._groups: dict[tuple[int, int], Vehicles] = {}
        self._past, self._later_days = past, None
        if planned_peak_kw and site.config.length_days > 1 and len(past.series):
            self._later_days = LaterDays(site, past, self._typical_day, planned_peak_kw)
        self.begin_episode()

    def begin_episode(self) -> None:
        self._arrived = np.zeros((len(self._site.vehicle_ports), self._site.config.slots))
        self._drivers.begin_episode()
        if self._site.config.length_days > 1:
            self._groups.clear()

    def hedge(self, known: Episode) -> HedgedEpisode | None:
        """Returns the next 24 hours of an expected day, with chances in place of what drivers state.

        It returns None while no port can take power. Call it in every slot, since it counts the arrivals.
        """
        now, config, stays = known.slot, known.config, known.stays
        slots = min(config.slots - now, config.slots_per_day)
        is_new = (stays["arrival"] == now) & (stays["slots_before"] == 0) & ~stays["is_battery"]
        self._arrived[:, now] = np.bincount(stays["microgrid"][is_new], minlength=len(self._arrived))
        has_stopped = (stays["stated_kwh"] > 0) & (stays["max_kwh"] <= stays["arrival_kwh"])
        stays = stays.compress((stays["arrival"] < stays["departure"]) & ~has_stopped)
        if not (stays["arrival"] == now).any():
            return None
        precedents = self._drivers.precedents(stays, known.date, self._believes_drivers)
        parts = [known_vehicles(stays, precedents, self._window(now, slots))]
        if not self._site.model.announces_stays:
            expected = self._arrivals.expected(now, now + slots, self._arrived, known.date)
            parts.append(self._to_come(now, slots, expected))
        steps = {"peak_steps": self._later_days.peak_steps(known)} if self._later_days else {}
        return _as_episode(known, parts, unused_share=self._unused_share, **steps)

    def _typical_day(self, episode: int, day: int) -> HedgedEpisode:
        """A training day from its start, with typical vehicles that need as much energy as its own did."""
        site, past = (self._site.shorter or self._site).by_port(), self._past
        slots = site.config.slots_per_day
        now, needs_kwh = day * slots, needed_kwh(past.stays)
        is_own = (past.episode == episode) & (past.stays["arrival"] // slots == day)
        count = needs_kwh[is_own].sum() * len(needs_kwh) / max(needs_kwh.sum(), 1e-9)
        batteries = past.batteries.copy()
        batteries["arrival"] = now
        series = dict(zip(site.series_names, past.series[episode].T, strict=True))
        parts = [
            known_vehicles(
                batteries, self._drivers.precedents(batteries, None, True), self._window(now, slots)
            ),
            self._to_come(now, slots, np.array([count])),
        ]
        empty = Episode(site, series, series, batteries, now, np.zeros(1))
        return _as_episode(empty, parts, unused_share=self._unused_share)

    def _window(self, now: int, slots: int) -> Window:
        config = self._site.config
        return Window(now, slots, now + slots < config.slots, config.step_h, self._has_fuses)

    def _to_come(self, now: int, slots: int, expected: np.ndarray) -> Vehicles:
        """Stand-ins for so many vehicles in each microgrid."""
        own = now % self._arrivals.period
        if (own, slots) not in self._groups:
            groups = self._arrivals.groups(own, own + slots)
            self._groups[own, slots] = joined([self._stand_in(one, own, slots) for one in groups], slots)
        stays, presence, is_first = self._groups[own, slots]
        presence = presence * expected[stays["microgrid"], None]
        return Vehicles(later_by(stays, now - own) if now > own else stays, presence, is_first)

    def _stand_in(self, group: Group, now: int, slots: int) -> Vehicles:
        """One vehicle with the group's mean size and median arrival, and its members' stays and needs."""
        members = group.members
        stay = members[len(members) // 2][None].copy()
        for field in _MEANS:
            stay[field] = members[field].mean()
        stay["port"] = -1
        departure = members["departure"] - members["arrival"] + stay["arrival"]
        missing_kwh = needed_kwh(members)
        order = np.argsort(missing_kwh)
        futures = Futures(departure[order].astype(np.int64), missing_kwh[order], np.ones(len(members)))
        is_layered = bool(stay["stated_kwh"][0]) or not self._site.config.vehicles_discharge()
        vehicle = one_vehicle(stay[0], futures, is_layered, self._window(now, slots))
        return vehicle._replace(presence=vehicle.presence * group.per_vehicle)


def _as_episode(known: Episode, parts: list[Vehicles], **further: Any) -> HedgedEpisode:
    stays, presence, is_first = joined(parts, parts[0].presence.shape[1])
    vehicle = np.cumsum(is_first) - 1
    if not (kept := presence.any(axis=1)).all():
        stays, presence, vehicle = stays[kept], presence[kept], vehicle[kept]
    return HedgedEpisode(
        *(known.site, known.series, known.forecasts, stays, known.slot, known.carried, known.date),
        presence=presence,
        vehicle=vehicle,
        **further,
    )
