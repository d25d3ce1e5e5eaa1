"""The multi-microgrid system's config (Wang et al. 2016)."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from v2xgym.config.base import ContinuousConfig, SeriesField
from v2xgym.config.fleets import Fleet
from v2xgym.config.merging import MergedByEntry, MergedByKey
from v2xgym.config.schema import Count, DumpedIfGiven, NonNegative, Section
from v2xgym.config.series import Series
from v2xgym.envs.multi_microgrid.feeder.config import Feeder, inherited
from v2xgym.envs.multi_microgrid.feeder.tree import listed

MAX_MICROGRIDS = 1000
MAX_SLOPES = 20_000_000  # planners hold each voltage's slope by each microgrid's power, in each slot


class Microgrid(Section):
    load_kw: Series
    wind_kw: Series
    line_limit_kw: NonNegative
    fleet: Fleet
    bus: Annotated[Count | None, DumpedIfGiven()] = None  # of the feeder


class MultiMicrogridConfig(ContinuousConfig):
    price: Series
    capacity_price: NonNegative  # per kW of the day's peak
    overload_price: NonNegative  # per kWh beyond a line's limit
    microgrids: Annotated[
        tuple[Microgrid, ...], Field(min_length=1, max_length=MAX_MICROGRIDS), MergedByEntry()
    ]
    feeder: Annotated[Feeder | None, DumpedIfGiven(), MergedByKey(inherited)] = None

    @model_validator(mode="after")
    def _microgrids_are_on_the_feeder(self) -> Self:
        buses = self.feeder.buses if self.feeder else ()
        for index, microgrid in enumerate(self.microgrids):
            field, bus = f"microgrids.{index}.bus", microgrid.bus
            if self.feeder and bus not in buses:
                problem = "is required with a feeder" if bus is None else f"is {bus}, which the feeder lacks"
                raise ValueError(f"{field} {problem}; choose from its buses {listed(buses)}")
            if bus is not None and "feeder" not in self.model_fields_set:
                raise ValueError(f"{field} needs a feeder; add one, or set `feeder: null` to go without")
        if len(buses) * len(self.microgrids) * self.slots > MAX_SLOPES:
            raise ValueError(
                f"the feeder's buses times the microgrids times the slots may be at most {MAX_SLOPES:,}; "
                "merge some buses or microgrids, or raise step_minutes"
            )
        return self

    def series(self) -> dict[str, SeriesField]:
        fields = {"price": SeriesField(self.price, "price")}
        for index, microgrid in enumerate(self.microgrids):
            fields[f"microgrids.{index}.load_kw"] = SeriesField(microgrid.load_kw, "power")
            fields[f"microgrids.{index}.wind_kw"] = SeriesField(microgrid.wind_kw, "power")
        if self.feeder:
            fields["feeder.load_scale"] = SeriesField(self.feeder.load_scale, "scale")
        return fields

    def notes(self) -> list[str]:
        return self.feeder.notes() if self.feeder else []

    def fleets(self) -> dict[str, Fleet]:
        return {
            f"microgrids.{index}.fleet": microgrid.fleet for index, microgrid in enumerate(self.microgrids)
        }
