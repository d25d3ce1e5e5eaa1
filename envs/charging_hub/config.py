"""The charging hub's config."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from v2xgym.config.base import ContinuousConfig, SeriesField
from v2xgym.config.fleets import Fleet
from v2xgym.config.schema import Count, NonNegative, Section
from v2xgym.config.series import Series
from v2xgym.config.storage import Battery


class Prices(Section):
    buy: Series
    sell: Series


class Circuit(Section):
    """Any set of ports behind one fuse, such as a phase, a cable or a transformer."""

    ports: Annotated[tuple[Count, ...], Field(min_length=1)]
    limit_kw: NonNegative

    @model_validator(mode="after")
    def _ports_differ(self) -> Self:
        if len(set(self.ports)) < len(self.ports):
            raise ValueError("a port is listed twice; list each once")
        return self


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

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if (ports := self.fleet.port_count()) is not None:
            self.check_ports(ports)
        if self.allow_discharge and getattr(self.fleet, "stated_kwh_ratio", None) is not None:
            raise ValueError(
                "fleet.stated_kwh_ratio rules out discharging, since the chargers cannot read the batteries; "
                "set it to null, or allow_discharge to false"
            )
        return self

    def check_ports(self, count: int) -> None:
        for index, circuit in enumerate(self.circuits):
            if max(circuit.ports) >= count:
                raise ValueError(
                    f"circuits.{index}.ports names port {max(circuit.ports)}, and the fleet has {count} "
                    "ports, counted from 0; remove it, or add ports"
                )

    @classmethod
    def default_beneath(cls, default: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
        if given.get("allow_discharge"):  # a charger that discharges must be able to read the battery
            return default | {"fleet": default["fleet"] | {"stated_kwh_ratio": None}}
        return default

    @property
    def length_days(self) -> int:
        return self.episode_days

    def series(self) -> dict[str, SeriesField]:
        return {
            "prices.buy": SeriesField(self.prices.buy, "price"),
            "prices.sell": SeriesField(self.prices.sell, "price"),
            "load_kw": SeriesField(self.load_kw, "power"),
            "pv_kw": SeriesField(self.pv_kw, "power"),
            "carbon_kg_per_kwh": SeriesField(self.carbon_kg_per_kwh, "carbon"),
            "connection_kw": SeriesField(self.connection_kw, "limit"),
        }

    def fleets(self) -> dict[str, Fleet]:
        return {"fleet": self.fleet}

    def stationary_battery(self) -> Battery | None:
        return self.battery

    def vehicles_discharge(self) -> bool:
        return self.allow_discharge
