"""A time-of-use tariff: prices by season, weekday and hour."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from v2xgym.config.schema import Number, Section, checked_by
from v2xgym.config.sources import Text, Texts, Weekdays
from v2xgym.config.time_ranges import (
    TICK_MINUTES,
    TICKS_PER_DAY,
    WEEKDAYS,
    hours_mask,
    season_mask,
    spelled_clock,
    spelled_date,
    weekday_mask,
)

_OTHER = ("other",)


def _possible_hours(hours: tuple[str, ...]) -> np.ndarray:
    return np.ones(TICKS_PER_DAY, bool) if hours == _OTHER else hours_mask(hours)


class Period(Section):
    """A price, and when it applies. A key that is left out holds all of its times."""

    price: Number  # per kWh
    season: Annotated[Texts, Field(min_length=1), checked_by(season_mask)] = ("Jan-Dec",)
    weekdays: Weekdays = ("Mon-Sun",)
    # "other" is every time in the period's season and weekdays that no period with hours of its own holds.
    hours: Annotated[Texts, Field(min_length=1), checked_by(_possible_hours)] = ("0-24",)

    def mask(self) -> np.ndarray:
        """When the period may apply, as (days of a leap year, weekdays, ticks of a day)."""
        hours = _possible_hours(self.hours)
        return season_mask(self.season)[:, None, None] & weekday_mask(self.weekdays)[:, None] & hours


class Tariff(Section):
    """Named periods, which together hold every time of the year exactly once."""

    tariff: Annotated[dict[Text, Period], Field(min_length=1, max_length=1000)]

    @model_validator(mode="after")
    def _periods_fit_together(self) -> Self:
        self._period_at()
        return self

    def prices(self) -> np.ndarray:
        """The price per kWh, as (days of a leap year, weekdays, ticks of a day)."""
        return np.array([period.price for period in self.tariff.values()])[self._period_at()]

    @property
    def is_same_every_day(self) -> bool:
        periods = self.tariff.values()
        return all(season_mask(one.season).all() and weekday_mask(one.weekdays).all() for one in periods)

    def one_day(self, start_hour: float, step_minutes: int) -> tuple[float, ...]:
        """The mean price in each slot of 24 hours, for a tariff that is the same on every day."""
        minutes = (round(60 * start_hour) + np.arange(24 * 60)) % (24 * 60)
        return tuple(self.prices()[0, 0, minutes // TICK_MINUTES].reshape(-1, step_minutes).mean(axis=1))

    def _period_at(self) -> np.ndarray:
        names = list(self.tariff)
        periods = list(self.tariff.values())
        period_at = np.full((366, 7, TICKS_PER_DAY), -1, np.int16)
        for takes_other_hours in (False, True):
            is_open = period_at < 0
            for index, period in enumerate(periods):
                if (period.hours == _OTHER) == takes_other_hours:
                    holds = period.mask() & is_open
                    if (clash := holds & (period_at >= 0)).any():
                        raise ValueError(
                            f"the tariff's periods {names[period_at[clash][0]]!r} and {names[index]!r} "
                            f"overlap {_first_time(clash)}; narrow one, or give it `hours: other`"
                        )
                    period_at[holds] = index
        if (gap := period_at < 0).any():
            raise ValueError(
                f"none of the tariff's periods ({', '.join(names)}) gives a price {_first_time(gap)}; "
                "widen one, or add one with `hours: other`"
            )
        return period_at


def _first_time(mask: np.ndarray) -> str:
    day, weekday, first = map(int, np.unravel_index(mask.argmax(), mask.shape))
    stop = first + int(np.append(mask[day, weekday, first:], False).argmin())
    start = spelled_clock(first * TICK_MINUTES)
    end = spelled_clock(stop * TICK_MINUTES)
    return f"from {start} to {end} on {WEEKDAYS[weekday]}s, first on {spelled_date(day)}"
