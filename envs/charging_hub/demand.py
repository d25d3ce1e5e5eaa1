"""The config of a hub's demand charge, where that holds in some hours only or is priced by the month."""

from functools import cache
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag

from v2xgym.config.schema import NonNegative, Section, checked_by
from v2xgym.config.sources import Text, Texts, Weekdays
from v2xgym.config.tariff import Period, Tariff
from v2xgym.config.time_ranges import hours_mask, season_mask, spelled_date

MONTHS_A_DAY = 12 / 365


class DemandTimes(Section):
    """When imports count for the peak. A key that is left out holds all of its times."""

    hours: Annotated[Texts, Field(min_length=1), checked_by(hours_mask)] = ("0-24",)
    weekdays: Weekdays = ("Mon-Sun",)
    season: Annotated[Texts, Field(min_length=1), checked_by(season_mask)] = ("Jan-Dec",)

    def as_series(self) -> Tariff:
        """A series that is 1 in these times, and 0 in all others."""
        return _in_times(self)


@cache
def _in_times(times: DemandTimes) -> Tariff:
    return Tariff(tariff={"in": Period(price=1, **dict(times)), "out": Period(price=0, hours=("other",))})


def _as_times(value: Any) -> Any:
    return value if isinstance(value, dict | DemandTimes) else {"hours": value}


def _hold_each_day_once(prices: dict[str, float]) -> None:
    counts = np.sum([season_mask(season.split(",")) for season in prices], axis=0)
    if len(days := np.flatnonzero(counts != 1)):
        raise ValueError(
            f"{counts[days[0]] or 'none'} of its seasons hold {spelled_date(int(days[0]))}; give each day of "
            "the year one price, as in {Jun-Sep: 20, Oct-May: 9}"
        )


DemandHours = Annotated[DemandTimes, BeforeValidator(_as_times)]
MonthlyPrice = Annotated[
    Annotated[NonNegative, Tag("<number>")]
    | Annotated[
        dict[Text, NonNegative], Field(min_length=1), checked_by(_hold_each_day_once), Tag("<by season>")
    ],
    Discriminator(lambda value: "<by season>" if isinstance(value, dict) else "<number>"),
]


def monthly_price_series(price: float | dict[str, float]) -> float | Tariff:
    return _by_season(tuple(price.items())) if isinstance(price, dict) else price


@cache
def _by_season(prices: tuple[tuple[str, float], ...]) -> Tariff:
    return Tariff(tariff={days: Period(price=price, season=tuple(days.split(","))) for days, price in prices})
