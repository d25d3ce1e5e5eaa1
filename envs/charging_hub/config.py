"""The charging hub's config."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from v2xgym.config.base import ContinuousConfig, SeriesField
from v2xgym.config.fleets import Fleet
from v2xgym.config.schema import Count, DumpedIfGiven, NonNegative, Section
from v2xgym.config.series import Series
from v2xgym.config.storage import Battery
from v2xgym.envs.charging_hub.demand import DemandHours, MonthlyPrice, monthly_price_series
from v2xgym.envs.charging_hub.wiring import Circuit, Wiring


class Prices(Section):
    buy: Series
    sell: Series


class ChargingHubConfig(ContinuousConfig):
    episode_days: Annotated[Count, Field(ge=1, le=31)]
    prices: Prices
    load_kw: Series
    pv_kw: Series
    carbon_kg_per_kwh: Series
    carbon_price: NonNegative  # per kg
    connection_kw: Series
    circuits: Annotated[tuple[Circuit, ...], Field(max_length=1000)]
    demand_price: NonNegative  # per kW of the episode's highest import, for each of its days
    peak_floor_kw: NonNegative  # a peak that has been paid for already
    unmet_price: NonNegative
    allow_discharge: bool  # of vehicles; the battery always may
    min_kw: NonNegative  # a charger gives nothing or at least this
    battery: Battery | None
    fleet: Fleet
    wiring: Annotated[Wiring | None, DumpedIfGiven()] = None
    export_kw: Annotated[Series | None, DumpedIfGiven()] = None  # with it, the PV is curtailed
    demand_hours: Annotated[DemandHours | None, DumpedIfGiven()] = None
    monthly_demand_price: Annotated[MonthlyPrice | None, DumpedIfGiven()] = None  # per kW and month

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if (ports := self.fleet.port_count()) is not None:
            self.check_ports(ports)
        for index, circuit in enumerate(self.circuits):
            if circuit.limit_a is not None and self.wiring is None:
                raise ValueError(
                    f"circuits.{index}.limit_a needs the volts and each port's phase; add a key such as "
                    "wiring: {volts: 400, ports: [A, B, C, ABC]}, or give limit_kw"
                )
        if self.demand_price and self.monthly_demand_price is not None:
            raise ValueError(
                "demand_price and monthly_demand_price are two ways to give one charge; set demand_price to 0"
            )
        if self.allow_discharge and getattr(self.fleet, "stated_kwh_ratio", None) is not None:
            raise ValueError(
                "fleet.stated_kwh_ratio rules out discharging, since the chargers cannot read the batteries; "
                "set it to null, or allow_discharge to false"
            )
        return self

    def check_ports(self, count: int) -> None:
        if self.wiring and (given := len(self.wiring.ports)) != count:
            fault = f"port {given} has no phase; add one for each" if given < count else "remove the rest"
            raise ValueError(
                f"wiring.ports lists {given} phases, and the fleet has {count} ports, so {fault}"
            )
        for index, circuit in enumerate(self.circuits):
            if max(circuit.ports) >= count:
                raise ValueError(
                    f"circuits.{index}.ports names port {max(circuit.ports)}, and the fleet has {count} "
                    "ports, counted from 0; remove it, or add ports"
                )

    @classmethod
    def default_beneath(cls, default: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
        if given.get("monthly_demand_price") is not None:
            default = default | {"demand_price": 0}
        if given.get("allow_discharge"):  # a charger that discharges must be able to read the battery
            return default | {"fleet": default["fleet"] | {"stated_kwh_ratio": None}}
        return default

    @property
    def length_days(self) -> int:
        return self.episode_days

    def series(self) -> dict[str, SeriesField]:
        series = {
            "prices.buy": SeriesField(self.prices.buy, "price"),
            "prices.sell": SeriesField(self.prices.sell, "price"),
            "load_kw": SeriesField(self.load_kw, "power"),
            "pv_kw": SeriesField(self.pv_kw, "power"),
            "carbon_kg_per_kwh": SeriesField(self.carbon_kg_per_kwh, "carbon"),
            "connection_kw": SeriesField(self.connection_kw, "limit"),
        }
        if self.export_kw is not None:
            series["export_kw"] = SeriesField(self.export_kw, "limit")
        if self.demand_hours:
            series["demand_hours"] = SeriesField(self.demand_hours.as_series(), "demand", announced=True)
        if self.monthly_demand_price is not None:
            price = monthly_price_series(self.monthly_demand_price)
            series["monthly_demand_price"] = SeriesField(price, "demand", announced=True)
        return series

    def fleets(self) -> dict[str, Fleet]:
        return {"fleet": self.fleet}

    def stationary_battery(self) -> Battery | None:
        return self.battery

    def vehicles_discharge(self) -> bool:
        return self.allow_discharge
