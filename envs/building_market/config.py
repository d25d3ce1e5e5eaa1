"""The building market's config (Eseye et al. 2019)."""

from typing import Annotated

from v2xgym.config.base import ContinuousConfig, SeriesField
from v2xgym.config.fleets import Fleet
from v2xgym.config.schema import DumpedIfGiven, NonNegative, Positive, Section, Share
from v2xgym.config.series import Series
from v2xgym.config.storage import Battery


class Prices(Section):
    day_ahead: Series
    real_time: Series


class Costs(Section):
    """Each is per kWh."""

    imbalance: NonNegative
    curtailment: NonNegative
    voluntary_shed: NonNegative
    involuntary_shed: NonNegative
    pv_om: NonNegative
    battery_om: NonNegative
    battery_degradation: NonNegative
    station_om: NonNegative


class BuildingMarketConfig(ContinuousConfig):
    prices: Prices
    load_kw: Series
    pv_kw: Series
    grid_limit_kw: Positive
    overload_price: NonNegative
    voluntary_share: Share
    involuntary_share: Share
    costs: Costs
    battery: Battery | None
    fleet: Fleet
    # The share of `grid_limit_kw` by which an action of 1 moves a bid. Without it, 1 bids the whole limit.
    bid_scale: Annotated[Positive | None, DumpedIfGiven()] = None

    def series(self) -> dict[str, SeriesField]:
        return {
            "prices.day_ahead": SeriesField(self.prices.day_ahead, "price", announced=True),
            "prices.real_time": SeriesField(self.prices.real_time, "price", forecast_from="prices.day_ahead"),
            "load_kw": SeriesField(self.load_kw, "power"),
            "pv_kw": SeriesField(self.pv_kw, "power"),
        }

    def fleets(self) -> dict[str, Fleet]:
        return {"fleet": self.fleet}

    def stationary_battery(self) -> Battery | None:
        return self.battery
