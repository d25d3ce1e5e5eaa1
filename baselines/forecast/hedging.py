"""From what is known now to a `HedgedEpisode`: the next 24 hours, with every vehicle's chances."""

from typing import NamedTuple

import numpy as np

from v2xgym.baselines.forecast.arrivals import Arrivals, Group, later_by
from v2xgym.baselines.forecast.drivers import Drivers, Futures, chance_of_staying, layers_of_need
from v2xgym.baselines.forecast.training_days import needed_kwh, training_stays
from v2xgym.baselines.solver.cells import HedgedEpisode
from v2xgym.envs import Episode
from v2xgym.envs.engine.site import Site
from v2xgym.sampling.stays import STAY_FACTS

_LEAST_CHANCE = 0.02  # a stay ends where its chance falls below this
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


class _Vehicle(NamedTuple):
    stays: np.ndarray  # the one stay, or a stay for each layer of its need
    presence: np.ndarray  # (stays, slots from now)


class Hedger:
    """With `believes_drivers`, the vehicles that are known do exactly what their drivers have stated."""

    def __init__(self, site: Site, believes_drivers: bool = False) -> None:
        past = training_stays(site)
        self._site, self._believes_drivers = site, believes_drivers
        self._drivers, self._arrivals = Drivers(site, past), Arrivals(site, past)
        # For each vehicle that a microgrid expects, by the slot of a training episode and the slots ahead.
        self._groups: dict[tuple[int, int], list[_Vehicle]] = {}
        self.begin_episode()

    def begin_episode(self) -> None:
        self._arrived = np.zeros((len(self._site.vehicle_ports), self._site.config.slots))
        self._drivers.begin_episode()
        if self._site.config.length_days > 1:
            self._groups.clear()

    def hedge(self, known: Episode) -> HedgedEpisode:
        """Returns the next 24 hours of an expected day, with chances in place of what drivers state.

        Call it in every slot, since it counts the vehicles that have arrived.
        """
        now, config, stays = known.slot, known.config, known.stays
        slots = min(config.slots - now, config.slots_per_day)
        is_new = (stays["arrival"] == now) & (stays["slots_before"] == 0) & ~stays["is_battery"]
        self._arrived[:, now] = np.bincount(stays["microgrid"][is_new], minlength=len(self._arrived))
        has_stopped = (stays["stated_kwh"] > 0) & (stays["max_kwh"] <= stays["arrival_kwh"])
        rows = np.flatnonzero((stays["arrival"] < stays["departure"]) & ~has_stopped)
        vehicles = [self._known(stays[row : row + 1], now, slots) for row in rows]
        if not self._site.model.announces_stays:
            vehicles += self._to_come(known, slots)
        empty = _Vehicle(np.zeros(0, STAY_FACTS), np.zeros((0, slots)))
        records, chances = zip(empty, *vehicles, strict=True)
        # Without the type, NumPy would compare all fields of each part to find a common one.
        stays, presence = np.concatenate(records, dtype=STAY_FACTS), np.concatenate(chances)
        vehicle = np.repeat(np.arange(len(vehicles)), [len(one.stays) for one in vehicles])
        stays["departure"] = now + slots - (presence > 0)[:, ::-1].argmax(axis=1)
        kept = presence.any(axis=1)
        return HedgedEpisode(
            *(known.site, known.series, known.forecasts, stays[kept], now, known.carried, known.date),
            presence=presence[kept],
            vehicle=vehicle[kept],
        )

    def _known(self, stay: np.ndarray, now: int, slots: int) -> _Vehicle:
        facts, lead = stay[0], now + np.arange(slots)
        if self._believes_drivers or not (facts["stated_departure"] or facts["stated_kwh"]):
            return _Vehicle(stay, 1.0 * ((facts["arrival"] <= lead) & (lead < facts["departure"]))[None])
        futures = self._drivers.futures(facts, now)
        if not facts["stated_kwh"]:
            return _with_chances(stay, chance_of_staying(futures, now, slots)[None], now)
        slot_kwh = facts["efficiency"] * facts["max_kw"] * self._site.config.step_h
        sizes_kwh, chances = layers_of_need(futures, now, slots, slot_kwh)
        # All power in this slot goes to the first layer, and counts in full against the limits.
        layers = _as_layers(stay, sizes_kwh)
        layers["arrival"][1:] += 1
        chances[0] /= chances[0, 0]
        return _with_chances(layers, chances, now)

    def _to_come(self, known: Episode, slots: int) -> list[_Vehicle]:
        now, own = known.slot, known.slot % self._arrivals.period
        if (own, slots) not in self._groups:
            groups = self._arrivals.groups(own, own + slots)
            self._groups[own, slots] = [self._stand_in(one, own, slots) for one in groups]
        expected = self._arrivals.expected(now, now + slots, self._arrived, known.date)
        return [
            _Vehicle(
                later_by(one.stays, now - own) if now > own else one.stays,
                one.presence * expected[one.stays["microgrid"][0]],
            )
            for one in self._groups[own, slots]
        ]

    def _stand_in(self, group: Group, now: int, slots: int) -> _Vehicle:
        """One vehicle with the group's mean size and median arrival, and its members' stays and needs."""
        members = group.members
        stay = members[len(members) // 2][None].copy()
        for field in _MEANS:
            stay[field] = members[field].mean()
        stay["port"] = -1
        departure = members["departure"] - members["arrival"] + stay["arrival"]
        futures = Futures(departure.astype(np.int64), needed_kwh(members), np.ones(len(members)))
        if stay["stated_kwh"][0] or not self._site.config.vehicles_discharge():
            sizes_kwh, chances = layers_of_need(futures, now, slots, 0.0)
            vehicle = _with_chances(_as_layers(stay, sizes_kwh), chances, now)
        else:
            vehicle = _with_chances(stay, chance_of_staying(futures, now, slots)[None], now)
        return _Vehicle(vehicle.stays, vehicle.presence * group.per_vehicle)


def _as_layers(stay: np.ndarray, sizes_kwh: np.ndarray) -> np.ndarray:
    """A charge-only stay for each layer, which starts empty and wants all of it."""
    layers = np.repeat(stay, len(sizes_kwh))
    layers["arrival_kwh"] = layers["min_kwh"] = layers["taper_span"] = 0
    layers["max_kwh"] = layers["target_kwh"] = layers["requested_kwh"] = sizes_kwh
    layers["stated_kwh"] = 1
    return layers


def _with_chances(stays: np.ndarray, chances: np.ndarray, now: int) -> _Vehicle:
    has_arrived = stays["arrival"][:, None] <= now + np.arange(chances.shape[1])
    return _Vehicle(
        stays, chances * (has_arrived & (chances >= _LEAST_CHANCE) & (stays["max_kwh"] > 1e-6)[:, None])
    )
