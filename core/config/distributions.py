"""Distributions of a drawn fleet. Each becomes a table of quantiles, which is all that a kernel needs."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from v2xgym.config.schema import NonNegative, Number, Positive, Section

QUANTILES = 1024
_CELLS = 8192


class _Density(Section):
    """A density, truncated to `[min, max]` where those are given."""

    min: Number | None = None
    max: Number | None = None

    def support(self) -> tuple[float, float]:
        """The range outside which the density is negligible, whatever `min` and `max` say."""
        return -math.inf, math.inf

    def log_density(self, values: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def limits(self) -> tuple[float, float]:
        low, high = self.support()
        return (
            low if self.min is None else max(low, self.min),
            high if self.max is None else min(high, self.max),
        )

    @model_validator(mode="after")
    def _has_mass(self) -> Self:
        low, high = self.limits()
        if low > high:
            raise ValueError("no value lies between min and max; widen them")
        return self


class Uniform(_Density):
    distribution: Literal["uniform"]
    min: Number
    max: Number

    def log_density(self, values: np.ndarray) -> np.ndarray:
        return np.zeros_like(values)


class Normal(_Density):
    distribution: Literal["normal"]
    mean: Number
    sd: NonNegative

    def support(self) -> tuple[float, float]:
        return self.mean - 6 * self.sd, self.mean + 6 * self.sd

    def log_density(self, values: np.ndarray) -> np.ndarray:
        return -0.5 * ((values - self.mean) / self.sd) ** 2


class LogNormal(_Density):
    distribution: Literal["log-normal"]
    median: Positive
    log_sd: Annotated[Number, Field(gt=0, le=1.5)]

    def support(self) -> tuple[float, float]:
        return 0, self.median * math.exp(4 * self.log_sd)

    def log_density(self, values: np.ndarray) -> np.ndarray:
        return -0.5 * (np.log(values / self.median) / self.log_sd) ** 2 - np.log(values)


class ChiSquare(_Density):
    """`shift + scale * X`, with X chi-square (Wang et al. 2016, equation 1)."""

    distribution: Literal["chi-square"]
    dof: Annotated[Number, Field(ge=2)]
    scale: Positive = 1
    shift: Number = 0

    def support(self) -> tuple[float, float]:
        return self.shift, self.shift + self.scale * (self.dof + 10 * math.sqrt(2 * self.dof))

    def log_density(self, values: np.ndarray) -> np.ndarray:
        scaled = (values - self.shift) / self.scale
        return (self.dof / 2 - 1) * np.log(scaled) - scaled / 2


class PowerLaw(_Density):
    """The sum of 1 + Poisson trips, each with density (offset + d)^-exponent exp(-d / cutoff).

    Wang et al. 2016, equation 3.
    """

    distribution: Literal["power-law"]
    exponent: NonNegative
    offset: Positive
    cutoff: Positive
    mean_trips: Annotated[Number, Field(ge=1, le=20)] = 1

    def support(self) -> tuple[float, float]:
        return 0, self.cutoff * (10 + 2 * self.mean_trips)

    def log_density(self, values: np.ndarray) -> np.ndarray:
        cell = self.support()[1] / _CELLS
        grid = (np.arange(2 * _CELLS) + 0.5) * cell
        one_trip = (self.offset + grid) ** -self.exponent * np.exp(-grid / self.cutoff)
        transform = np.fft.rfft(one_trip / one_trip.sum())
        all_trips = np.fft.irfft(transform * np.exp((self.mean_trips - 1) * (transform - 1)))
        return np.log(np.maximum(np.interp(values, grid, all_trips), 1e-300))


class Histogram(_Density):
    """Bins of equal width from `min` to `max`, each as likely as its weight."""

    distribution: Literal["histogram"]
    min: Number
    max: Number
    weights: Annotated[tuple[NonNegative, ...], Field(min_length=1, max_length=QUANTILES)]

    @model_validator(mode="after")
    def _has_weight(self) -> Self:
        if not any(self.weights):
            raise ValueError("all weights are 0; give one above 0")
        return self

    def log_density(self, values: np.ndarray) -> np.ndarray:
        bins = ((values - self.min) / (self.max - self.min) * len(self.weights)).astype(int)
        return np.log(np.maximum(self.weights, 1e-300))[bins]


def _form(value: Any) -> str | None:
    if isinstance(value, dict):
        return f"<{value.get('distribution')}>"
    return f"<{getattr(value, 'distribution', 'number')}>"


Distribution = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[Uniform, Tag("<uniform>")]
    | Annotated[Normal, Tag("<normal>")]
    | Annotated[LogNormal, Tag("<log-normal>")]
    | Annotated[ChiSquare, Tag("<chi-square>")]
    | Annotated[PowerLaw, Tag("<power-law>")]
    | Annotated[Histogram, Tag("<histogram>")],
    Discriminator(
        _form,
        custom_error_type="distribution",
        custom_error_message="set `distribution` to uniform, normal, log-normal, chi-square, power-law "
        "or histogram",
    ),
]


def quantiles(distribution: Distribution) -> np.ndarray:
    """The values at `QUANTILES` equally likely ranks, in rising order. A number is all of them."""
    if not isinstance(distribution, _Density):
        return np.full(QUANTILES, float(distribution))
    low, high = distribution.limits()
    if low == high:
        return quantiles(low)
    edges = np.linspace(low, high, _CELLS + 1)
    logs = distribution.log_density((edges[1:] + edges[:-1]) / 2)
    cumulative = np.concatenate([[0], np.cumsum(np.exp(logs - logs.max()))])
    return np.interp((np.arange(QUANTILES) + 0.5) / QUANTILES, cumulative / cumulative[-1], edges)
