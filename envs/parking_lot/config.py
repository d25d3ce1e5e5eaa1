"""The parking lot's config (Khan et al. 2023)."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from v2xgym.config.base import ContinuousConfig, SeriesField
from v2xgym.config.fleets import Fleet
from v2xgym.config.schema import NonNegative, Number, Section, Share
from v2xgym.config.series import Series
from v2xgym.config.storage import Battery


class Prices(Section):
    grid_buy: Series
    grid_sell: Series
    internal_buy: Series
    internal_sell: Series


class Generator(Section):
    min_kw: NonNegative = 0
    max_kw: NonNegative
    cost: Number  # per kWh

    @model_validator(mode="after")
    def _range_is_ordered(self) -> Self:
        if self.min_kw > self.max_kw:
            raise ValueError(f"min_kw {self.min_kw:g} is above max_kw {self.max_kw:g}")
        return self


class ParkingLotConfig(ContinuousConfig):
    microgrid_weight: Share
    prices: Prices
    dso_demand_kw: Series
    dso_peak_kw: Number
    load_kw: Series
    pv_kw: Series
    generators: Annotated[tuple[Generator, ...], Field(max_length=100)]
    battery: Battery | None
    fleet: Fleet

    def series(self) -> dict[str, SeriesField]:
        return {
            **{f"prices.{name}": SeriesField(source, "price") for name, source in self.prices},
            # The incentive price depends on the whole day's demand, so that must be known ahead.
            "dso_demand_kw": SeriesField(self.dso_demand_kw, "power", announced=True),
            "load_kw": SeriesField(self.load_kw, "power"),
            "pv_kw": SeriesField(self.pv_kw, "power"),
        }

    def fleets(self) -> dict[str, Fleet]:
        return {"fleet": self.fleet}

    def stationary_battery(self) -> Battery | None:
        return self.battery
