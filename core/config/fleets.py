"""Storage in a config: a stationary battery, and a fleet that is listed, drawn or logged."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_serializer, model_validator

from v2xgym.config.distributions import QUANTILES, Distribution, quantiles
from v2xgym.config.merging import Keys, MergedByKey, ReplacedWhole
from v2xgym.config.schema import Count, Efficiency, NonNegative, Number, Positive, Section, Share
from v2xgym.config.sources import SessionLog

MAX_PORTS = 20_000
Hour = Annotated[Number, Field(ge=0, le=24)]


class Storage(Section):
    capacity_kwh: Positive
    max_kw: Positive
    efficiency: Efficiency
    soc_min: Share
    soc_max: Share

    @model_validator(mode="after")
    def _range_is_ordered(self) -> Self:
        if self.soc_min > self.soc_max:
            raise ValueError(f"soc_min {self.soc_min:g} is above soc_max {self.soc_max:g}")
        return self


class Battery(Storage):
    soc_initial: Share
    soc_final: Share


class Trip(Section):
    """The vehicle leaves as full as it can, and returns less `energy_kwh`."""

    leave_h: Hour
    return_h: Hour
    energy_kwh: NonNegative


class Vehicle(Storage):
    arrival_h: Hour
    departure_h: Hour
    soc_arrival: Share
    soc_target: Share
    trips: tuple[Trip, ...] = ()
    port: Annotated[Count, Field(lt=MAX_PORTS)] | None = None  # by default, one of its own

    @model_validator(mode="after")
    def _times_rise(self) -> Self:
        if self.departure_h <= self.arrival_h:
            raise ValueError(
                f"departure_h {self.departure_h:g} must come after arrival_h {self.arrival_h:g}; "
                "both count hours from the episode's start, so set start_hour for an overnight stay"
            )
        times = [
            self.arrival_h,
            *(hour for trip in self.trips for hour in (trip.leave_h, trip.return_h)),
            self.departure_h,
        ]
        if times != sorted(times):
            raise ValueError("trips must be in order, and lie between arrival_h and departure_h")
        if any(trip.energy_kwh > self.capacity_kwh for trip in self.trips):
            raise ValueError("a trip's energy_kwh is above capacity_kwh")
        return self


class ListedFleet(Section):
    defaults: Storage
    vehicles: Annotated[tuple[Vehicle, ...], Field(max_length=MAX_PORTS)]

    @model_validator(mode="before")
    @classmethod
    def _fill_from_defaults(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not isinstance(data.get("defaults"), dict):
            return data
        defaults, vehicles = data["defaults"], data.get("vehicles")
        if not isinstance(vehicles, list | tuple):
            return data
        shared = {key: value for key, value in defaults.items() if key in Vehicle.model_fields}
        return {
            **data,
            "defaults": {
                key: value
                for key, value in defaults.items()
                if key in Storage.model_fields or key not in shared
            },
            "vehicles": [
                {**shared, **vehicle} if isinstance(vehicle, dict) else vehicle for vehicle in vehicles
            ],
        }

    @model_validator(mode="after")
    def _one_vehicle_a_port(self) -> Self:
        free_from_h: dict[int, float] = {}
        for port, vehicle in sorted(
            zip(self.ports(), self.vehicles, strict=True), key=lambda pair: pair[1].arrival_h
        ):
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
        data["vehicles"] = [
            {
                key: value
                for key, value in vehicle.items()
                if key not in data["defaults"] or value != data["defaults"][key]
            }
            for vehicle in data["vehicles"]
        ]
        return data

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


class DrawnFleet(Section):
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
        ranges = {
            "soc_arrival": 1,
            "soc_target": 1,
            "arrival_h": 24,
            "departure_h": 24,
            "distance_km": 10_000,
        }
        medians = {}
        for name, highest in ranges.items():
            if (distribution := getattr(self, name)) is not None:
                medians[name] = quantiles(distribution)[QUANTILES // 2]
                if not 0 <= medians[name] <= highest:
                    raise ValueError(f"{name} is typically {medians[name]:g}, but must lie in [0, {highest}]")
        if medians["departure_h"] <= medians["arrival_h"]:
            raise ValueError(
                "departure_h must typically come after arrival_h; both count hours from the episode's start"
            )
        return self


class LoggedFleet(Section):
    defaults: Storage
    sessions: Annotated[SessionLog, ReplacedWhole()]  # one file's options would misread another


def _form(value: Any) -> str:
    if isinstance(value, ListedFleet) or (isinstance(value, dict) and "vehicles" in value):
        return "<listed>"
    if isinstance(value, LoggedFleet) or (isinstance(value, dict) and "sessions" in value):
        return "<logged>"
    return "<drawn>"


def _inherited(below: Keys, above: Keys, default: Keys) -> Keys:
    """The keys that a fleet takes from the layer below: none that would overrule what it states itself."""
    form = {"vehicles", "sessions", "count"} & set(above)
    if not form <= set(below):
        below = {**(default if form <= set(default) else {}), "defaults": below.get("defaults", {})}
    states_capacity = isinstance(above.get("defaults"), dict) and "capacity_kwh" in above["defaults"]
    is_dropped = {
        "models": states_capacity or "km_per_kwh" in above,
        "arrival_per_departure": "arrival_h" in above,
        "distance_km": all({**below, **above}.get(key) is not None for key in ("soc_arrival", "soc_target")),
    }
    return {key: value for key, value in below.items() if not is_dropped.get(key)}


Fleet = Annotated[
    Annotated[ListedFleet, Tag("<listed>")]
    | Annotated[DrawnFleet, Tag("<drawn>")]
    | Annotated[LoggedFleet, Tag("<logged>")],
    Discriminator(_form),
    MergedByKey(_inherited),
]
