"""The vehicle-to-anything config (Mao et al. 2018)."""

from typing import Literal, Self

from pydantic import model_validator

from v2xgym.config.base import Config, SeriesField
from v2xgym.config.fleets import DrawnFleet, Fleet, ListedFleet
from v2xgym.config.schema import NonNegative, Section
from v2xgym.config.series import Series


class Prices(Section):
    load: Series
    v2g: Series


class VehicleToAnythingConfig(Config):
    site: Literal["home", "building", "station"]
    allow_discharge: bool
    shortfall_penalty: NonNegative  # per squared kWh either side of the target
    switching_penalty: NonNegative  # per squared change of state
    prices: Prices
    load_kw: Series
    fleet: Fleet

    @model_validator(mode="after")
    def _fits_discrete_modes(self) -> Self:
        if self.control != "ports":
            raise ValueError(
                f"control: {self.control} needs continuous powers, and these vehicles have modes; remove it"
            )
        listed = isinstance(self.fleet, ListedFleet) and any(vehicle.trips for vehicle in self.fleet.vehicles)
        if listed or (isinstance(self.fleet, DrawnFleet) and self.fleet.errand):
            raise ValueError(
                "fleet: trips and errands need a vehicle to leave full, which this model does not enforce; "
                "list each stay as a vehicle with the same port"
            )
        return self

    def series(self) -> dict[str, SeriesField]:
        return {
            "prices.load": SeriesField(self.prices.load, "price"),
            "prices.v2g": SeriesField(self.prices.v2g, "price"),
            "load_kw": SeriesField(self.load_kw, "power"),
        }

    def fleets(self) -> dict[str, Fleet]:
        return {"fleet": self.fleet}
