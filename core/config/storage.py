"""Batteries in a config: what all storage has, the stationary battery, and a listed vehicle."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from v2xgym.config.schema import (
    Count,
    DumpedIfGiven,
    Efficiency,
    NonNegative,
    Positive,
    Section,
    Share,
)

MAX_PORTS = 20_000


class Storage(Section):
    """What every battery has. States of charge (soc) are shares of `capacity_kwh`."""

    capacity_kwh: Positive
    max_kw: Positive
    efficiency: Efficiency
    soc_min: Share
    soc_max: Share
    # Above this state, the most charging power falls in a straight line to 0 at a full battery.
    taper_soc: Annotated[Share | None, DumpedIfGiven()] = None

    @model_validator(mode="after")
    def _range_is_ordered(self) -> Self:
        if self.soc_min > self.soc_max:
            raise ValueError(f"soc_min {self.soc_min:g} is above soc_max {self.soc_max:g}")
        return self


class Battery(Storage):
    """The site's stationary battery, with its state at the episode's start and its target at the end."""

    soc_initial: Share
    soc_final: Share

    @model_validator(mode="before")
    @classmethod
    def _usual_values(cls, data: Any) -> Any:
        """These are filled in, and are no fields' defaults, so that a stored config always states them."""
        if not isinstance(data, dict):
            return data
        data = {"efficiency": 0.95, "soc_min": 0.1, "soc_max": 0.9} | data
        ends = data["soc_min"], data["soc_max"]
        halfway = sum(ends) / 2 if all(isinstance(end, int | float) for end in ends) else 0.5
        return {"soc_initial": halfway, "soc_final": data.get("soc_initial", halfway)} | data


class Trip(Section):
    """The vehicle leaves as full as it can, and returns less `energy_kwh`."""

    leave_h: NonNegative
    return_h: NonNegative
    energy_kwh: NonNegative


class Vehicle(Storage):
    """One listed vehicle. Its times are hours from the episode's start."""

    arrival_h: NonNegative
    departure_h: NonNegative
    soc_arrival: Share
    soc_target: Share
    trips: tuple[Trip, ...] = ()
    port: Annotated[Count, Field(lt=MAX_PORTS)] | None = None  # by default, one of its own
    # What the driver says on arrival. A policy sees these in place of the real departure and need.
    stated_departure_h: Annotated[Positive | None, DumpedIfGiven()] = None
    stated_kwh: Annotated[Positive | None, DumpedIfGiven()] = None

    @model_validator(mode="after")
    def _times_rise(self) -> Self:
        if self.departure_h <= self.arrival_h:
            raise ValueError(
                f"departure_h {self.departure_h:g} must come after arrival_h {self.arrival_h:g}; "
                "both count hours from the episode's start, so set start_hour for an overnight stay"
            )
        trip_times = [hour for trip in self.trips for hour in (trip.leave_h, trip.return_h)]
        times = [self.arrival_h, *trip_times, self.departure_h]
        if times != sorted(times):
            raise ValueError("trips must be in order, and lie between arrival_h and departure_h")
        if self.stated_departure_h is not None and self.stated_departure_h < self.arrival_h:
            raise ValueError(
                f"stated_departure_h {self.stated_departure_h:g} is before arrival_h {self.arrival_h:g}; "
                "it counts hours from the episode's start too"
            )
        if self.stated_kwh is not None and self.trips:
            raise ValueError("stated_kwh is for one stay; list each stay between trips as a vehicle")
        if any(trip.energy_kwh > self.capacity_kwh for trip in self.trips):
            raise ValueError("a trip's energy_kwh is above capacity_kwh")
        return self
