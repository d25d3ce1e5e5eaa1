"""The forms of a fleet in a config: listed, drawn with a port each, drawn with shared ports, or logged."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_serializer, model_validator

from v2xgym.config.distributions import QUANTILES, Distribution, quantiles
from v2xgym.config.merging import Keys, MergedByKey, ReplacedWhole
from v2xgym.config.schema import (
    Count,
    DumpedIfGiven,
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
)
from v2xgym.config.sources import SessionLog
from v2xgym.config.storage import MAX_PORTS, Battery, Storage, Trip, Vehicle  # noqa: F401  (saved objects look for them here)


class ListedFleet(Section):
    """Vehicles that are given one by one. Each takes the keys that it leaves out from `defaults`."""

    defaults: Storage
    vehicles: Annotated[tuple[Vehicle, ...], Field(max_length=MAX_PORTS)]

    @model_validator(mode="before")
    @classmethod
    def _fill_from_defaults(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not isinstance(data.get("defaults"), dict):
            return data
        defaults = data["defaults"]
        vehicles = data.get("vehicles")
        if not isinstance(vehicles, list | tuple):
            return data
        shared = {key: value for key, value in defaults.items() if key in Vehicle.model_fields}
        # Keys such as `arrival_h` go only to the vehicles. An unknown key stays, to be refused.
        kept = {key: defaults[key] for key in defaults if key in Storage.model_fields or key not in shared}
        vehicles = [shared | vehicle if isinstance(vehicle, dict) else vehicle for vehicle in vehicles]
        return data | {"defaults": kept, "vehicles": vehicles}

    @model_validator(mode="after")
    def _one_vehicle_a_port(self) -> Self:
        free_from_h: dict[int, float] = {}
        placed = zip(self.ports(), self.vehicles, strict=True)
        for port, vehicle in sorted(placed, key=lambda pair: pair[1].arrival_h):
            if vehicle.arrival_h < free_from_h.get(port, 0):
                raise ValueError(
                    f"two vehicles are at port {port} at hour {vehicle.arrival_h:g}; give one another port"
                )
            free_from_h[port] = vehicle.departure_h
        return self

    @model_serializer(mode="wrap")
    def _without_defaults(self, serialize: Any) -> Any:
        """Leaves out what a vehicle has from `defaults`, so that overriding those still changes it."""
        data = serialize(self)
        for vehicle in data["vehicles"]:
            for key, default in data["defaults"].items():
                if key in vehicle and vehicle[key] == default:
                    del vehicle[key]
        return data

    def port_count(self) -> int:
        return max(self.ports(), default=-1) + 1

    def ports(self) -> list[int]:
        """Each vehicle's port: the one that it names, or else the next one that no vehicle names."""
        named = {vehicle.port for vehicle in self.vehicles}
        unnamed = (port for port in range(2 * MAX_PORTS) if port not in named)
        return [next(unnamed) if vehicle.port is None else vehicle.port for vehicle in self.vehicles]


class VehicleModel(Section):
    capacity_kwh: Positive
    range_km: Positive
    name: str = ""


class Errand(Section):
    """A round trip during the stay, made by `share` of the vehicles where it fits."""

    share: Share
    leave_h: Distribution
    duration_h: Distribution
    distance_km: Distribution


class _UncertainDrivers(Section):
    """What drawn drivers say. Where a key is left out or null, the truth is known on arrival."""

    stated_departure_error_h: Annotated[Distribution | None, DumpedIfGiven()] = None  # stated minus real
    stated_kwh_ratio: Annotated[Distribution | None, DumpedIfGiven()] = None  # stated divided by needed


def _check_medians(fleet: Section, highest: dict[str, float]) -> dict[str, float]:
    """Returns the median of each distribution that is given, which must lie from 0 to its highest value."""
    medians = {}
    for name, limit in highest.items():
        if (distribution := getattr(fleet, name)) is not None:
            medians[name] = quantiles(distribution)[QUANTILES // 2]
            if not 0 <= medians[name] <= limit:
                raise ValueError(f"{name} is typically {medians[name]:g}, but must lie in [0, {limit}]")
    return medians


class DrawnFleet(_UncertainDrivers):
    """Each of `count` vehicles has a port of its own, and comes once a day."""

    defaults: Storage
    count: Annotated[Count, Field(le=MAX_PORTS)]
    arrival_h: Distribution
    departure_h: Distribution
    # Hours of later arrival for each hour that departure is later than its mean.
    arrival_per_departure: Number = 0
    soc_arrival: Distribution | None  # null: soc_target less the drive that ends on arrival
    soc_target: Distribution | None  # null: soc_min plus the drive that starts on departure
    distance_km: Distribution = 0
    km_per_kwh: Positive = 6  # unless `models` gives ranges
    models: Annotated[tuple[VehicleModel, ...], Field(max_length=QUANTILES)] = ()
    errand: Annotated[Errand | None, ReplacedWhole()] = None

    @model_validator(mode="after")
    def _draws_make_sense(self) -> Self:
        if self.soc_arrival is None and self.soc_target is None:
            raise ValueError("soc_arrival and soc_target are both null; give at least one")
        if self.distance_km != 0 and self.soc_arrival is not None and self.soc_target is not None:
            raise ValueError("distance_km has no effect unless soc_arrival or soc_target is null; set one so")
        hours = {"arrival_h": 24, "departure_h": 24}
        states = {"soc_arrival": 1, "soc_target": 1}
        medians = _check_medians(self, {**states, **hours, "distance_km": 10_000, "stated_kwh_ratio": 100})
        if medians["departure_h"] <= medians["arrival_h"]:
            raise ValueError(
                "departure_h must typically come after arrival_h within one episode; both count from "
                "start_hour, so an overnight fleet needs one such as start_hour: 12"
            )
        return self

    def port_count(self) -> int:
        return self.count


DailyMean = Annotated[NonNegative, Field(le=100_000)]


class ArrivingFleet(_UncertainDrivers):
    """Vehicles arrive at random through each day and share the ports. One that finds none free leaves."""

    defaults: Storage
    ports: Annotated[Count, Field(ge=1, le=MAX_PORTS)]
    # The mean number of arrivals in a day, in one of two ways. A list gives the episode's days in turn.
    arrivals_per_port: Annotated[NonNegative, Field(le=100)] | None = None
    arrivals_per_day: DailyMean | Annotated[tuple[DailyMean, ...], Field(min_length=1)] | None = None
    arrival_h: Distribution  # from the start of each day of the episode
    stay_h: Distribution
    stay_per_arrival: Number = 0  # hours of longer stay for each hour that arrival is later than its mean
    energy_kwh: Distribution  # what the battery lacks of its target on arrival
    soc_target: Distribution = 1  # at most soc_max

    @model_validator(mode="after")
    def _draws_make_sense(self) -> Self:
        if (self.arrivals_per_port is None) == (self.arrivals_per_day is None):
            raise ValueError("give one of arrivals_per_port and arrivals_per_day")
        highest = {"arrival_h": 24, "stay_h": 744, "soc_target": 1, "stated_kwh_ratio": 100}
        medians = _check_medians(self, {**highest, "energy_kwh": 1e6})
        room_kwh = min(medians["soc_target"], self.defaults.soc_max) * self.defaults.capacity_kwh
        if medians["energy_kwh"] > room_kwh:
            raise ValueError(
                f"energy_kwh is typically {medians['energy_kwh']:g}, and a battery holds {room_kwh:g} kWh at "
                "its target; raise defaults.capacity_kwh"
            )
        return self

    def port_count(self) -> int:
        return self.ports

    def daily_arrivals(self, days: int) -> list[float]:
        means = self.arrivals_per_day or self.ports * (self.arrivals_per_port or 0)
        return [means[day % len(means)] if isinstance(means, tuple) else means for day in range(days)]


class LoggedFleet(Section):
    """Vehicles that come from a log of charging sessions, with the batteries of `defaults`."""

    defaults: Storage
    sessions: Annotated[SessionLog, ReplacedWhole()]  # one file's options would misread another

    def port_count(self) -> int | None:
        """The number of ports, or None if it is known only once the log has been read."""
        return self.sessions.port_count


def _form(value: Any) -> str:
    for form, key, tag in (
        (ListedFleet, "vehicles", "<listed>"),
        (LoggedFleet, "sessions", "<logged>"),
        (ArrivingFleet, "ports", "<arriving>"),
    ):
        if isinstance(value, form) or (isinstance(value, dict) and key in value):
            return tag
    return "<drawn>"


def _inherited(below: Keys, above: Keys, default: Keys) -> Keys:
    """The keys that a fleet takes from the layer below, without those that would overrule its own."""
    # A fleet of another form than the one below starts from the model's default, and keeps only `defaults`.
    form = {"vehicles", "sessions", "count", "ports"} & set(above)
    if not form <= set(below):
        below = {**(default if form <= set(default) else {}), "defaults": below.get("defaults", {})}
    states_capacity = isinstance(above.get("defaults"), dict) and "capacity_kwh" in above["defaults"]
    is_dropped = {
        "models": states_capacity or "km_per_kwh" in above,
        "arrival_per_departure": "arrival_h" in above,
        "distance_km": all({**below, **above}.get(key) is not None for key in ("soc_arrival", "soc_target")),
    }
    inherited = {key: value for key, value in below.items() if not is_dropped.get(key)}
    # These are switched off and not dropped, so that a dumped config does not inherit them again.
    for key, overruled_by, off in (
        ("arrivals_per_port", "arrivals_per_day", None),
        ("arrivals_per_day", "arrivals_per_port", None),
        ("stay_per_arrival", "stay_h", 0),
    ):
        if key in inherited and above.get(overruled_by) is not None:
            inherited[key] = off
    return inherited


Fleet = Annotated[
    Annotated[ListedFleet, Tag("<listed>")]
    | Annotated[DrawnFleet, Tag("<drawn>")]
    | Annotated[ArrivingFleet, Tag("<arriving>")]
    | Annotated[LoggedFleet, Tag("<logged>")],
    Discriminator(_form),
    MergedByKey(_inherited),
]
