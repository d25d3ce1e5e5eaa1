"""A series in a config: a number, a list, a profile, a relation, a tariff, a file or a sum."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from v2xgym.config.schema import NonNegative, Number, Positive, Section, Share
from v2xgym.config.sources import FileSeries
from v2xgym.config.tariff import Tariff
from v2xgym.config.turbine import Turbine


class Peak(Section):
    """A bell curve over the clock."""

    hour: Annotated[Number, Field(ge=0, le=24)]
    height: Number
    width_h: Positive


class Noisy(Section):
    """What forecasts miss. Standard deviations are shares of the series' own size."""

    error_sd: NonNegative = 0
    persistence: Annotated[Number, Field(ge=0, lt=1)] = 0.7  # correlation of noise one hour apart
    spike_chance: Share = 0  # in each hour
    spike_size: NonNegative = 0  # the mean size of a spike, up or down


class Profile(Noisy):
    """A generated day: `base` plus `peaks` plus `hourly`, varied from day to day."""

    base: Number = 0
    peaks: tuple[Peak, ...] = ()
    hourly: Annotated[tuple[Number, ...], Field(min_length=24, max_length=24)] | None = None  # from midnight
    level_sd: NonNegative = 0  # the whole day
    swing_sd: NonNegative = 0  # the distance from the day's mean
    shift_sd_h: NonNegative = 0
    ripple_sd: NonNegative = 0  # slot by slot, and in the forecast too
    min: Number | None = None
    max: Number | None = None
    turbine: Turbine | None = None  # the profile is then a wind speed in m/s

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not self.model_fields_set & {"base", "peaks", "hourly"}:
            raise ValueError("give one of base, peaks or hourly (a profile), follows, tariff, file or sum")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max")
        return self

    def shape(self, clock_h: np.ndarray) -> np.ndarray:
        values = np.full(len(clock_h), float(self.base))
        for peak in self.peaks:
            distance_h = (clock_h - peak.hour + 12) % 24 - 12
            values += peak.height * np.exp(-0.5 * (distance_h / peak.width_h) ** 2)
        if self.hourly is not None:
            values += np.asarray(self.hourly)[clock_h.astype(int) % 24]
        return values


class Relation(Noisy):
    """Another series `a`, moved by `share` of the way to `b`: a + share (b - a) + margin |a| + offset."""

    follows: str
    towards: str | None = None
    share: Share = 0.5
    margin: Number = 0
    offset: Number = 0


def _form(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "<list>"
    keys = set(value) if isinstance(value, dict) else set()
    if isinstance(value, Sum) or "sum" in keys:
        return "<sum>"
    if isinstance(value, FileSeries) or keys & {"file", "fetched", "column"}:
        return "<file>"
    if isinstance(value, Tariff) or "tariff" in keys:
        return "<tariff>"
    if isinstance(value, Relation) or "follows" in keys:
        return "<relation>"
    return "<profile>" if isinstance(value, Profile | dict) else "<number>"


def _tariff_file_as_file(value: Any) -> Any:
    """`{tariff: {file: PATH}}` is another way to write `{file: PATH}`."""
    inner = value.get("tariff") if isinstance(value, dict) and len(value) == 1 else None
    return inner if isinstance(inner, dict) and isinstance(inner.get("file"), str) else value


def _refuse_sum(value: Any) -> Any:
    if _form(value) == "<sum>":
        raise ValueError("a sum cannot hold another; list all terms in one")
    return _tariff_file_as_file(value)


_Forms = (
    Annotated[Number, Tag("<number>")]
    | Annotated[tuple[Number, ...], Tag("<list>")]
    | Annotated[Profile, Tag("<profile>")]
    | Annotated[Relation, Tag("<relation>")]
    | Annotated[Tariff, Tag("<tariff>")]
    | Annotated[FileSeries, Tag("<file>")]
)
Term = Annotated[_Forms, Discriminator(_form), BeforeValidator(_refuse_sum)]


class Sum(Section):
    """Series that add up, such as a spot price and a grid fee."""

    sum: Annotated[tuple[Term, ...], Field(min_length=1, max_length=100)]

    @model_validator(mode="after")
    def _draws_one_term(self) -> Self:
        if len([term for term in self.sum if isinstance(term, Noisy)]) > 1:
            raise ValueError("only one term may be a profile or follow another series; merge them")
        return self


Series = Annotated[
    _Forms | Annotated[Sum, Tag("<sum>")], Discriminator(_form), BeforeValidator(_tariff_file_as_file)
]


def terms_of(name: str, series: Series) -> dict[str, Term]:
    """The terms of a sum by their paths, with any that is drawn first. Any other series is its only term."""
    if not isinstance(series, Sum):
        return {name: series}
    terms = sorted(enumerate(series.sum), key=lambda pair: not isinstance(pair[1], Noisy))
    return {f"{name}.sum.{index}": term for index, term in terms}
