"""The multi-microgrid system's config (Wang et al. 2016)."""

from typing import Annotated

from pydantic import Field

from v2xgym.config.base import ContinuousConfig, SeriesField
from v2xgym.config.fleets import Fleet
from v2xgym.config.merging import MergedByEntry
from v2xgym.config.schema import NonNegative, Section
from v2xgym.config.series import Series

MAX_MICROGRIDS = 1000


class Microgrid(Section):
    load_kw: Series
    wind_kw: Series
    line_limit_kw: NonNegative
    fleet: Fleet


class MultiMicrogridConfig(ContinuousConfig):
    price: Series
    capacity_price: NonNegative  # per kW of the day's peak
    overload_price: NonNegative  # per kWh beyond a line's limit
    microgrids: Annotated[
        tuple[Microgrid, ...], Field(min_length=1, max_length=MAX_MICROGRIDS), MergedByEntry()
    ]

    def series(self) -> dict[str, SeriesField]:
        fields = {"price": SeriesField(self.price, "price")}
        for index, microgrid in enumerate(self.microgrids):
            fields[f"microgrids.{index}.load_kw"] = SeriesField(microgrid.load_kw, "power")
            fields[f"microgrids.{index}.wind_kw"] = SeriesField(microgrid.wind_kw, "power")
        return fields

    def fleets(self) -> dict[str, Fleet]:
        return {
            f"microgrids.{index}.fleet": microgrid.fleet for index, microgrid in enumerate(self.microgrids)
        }
