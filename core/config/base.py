"""The part of the config schema that every model shares."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from v2xgym.config.clock_times import with_hours
from v2xgym.config.fleets import Fleet, ListedFleet
from v2xgym.config.schema import Count, DumpedIfGiven, NonNegative, Number, Section
from v2xgym.config.series import Noisy, Relation, Series, Term, terms_of
from v2xgym.config.sources import Days
from v2xgym.config.storage import Battery, Vehicle

# The training days are those to fit on and those kept apart for validation.
Split = Literal["train", "fit", "validation", "test", "all"]

_NEED_UNMET_PRICE = (
    "taper_soc",
    "stated_departure_h",
    "stated_kwh",
    "stated_departure_error_h",
    "stated_kwh_ratio",
)


@dataclass(frozen=True)
class SeriesField:
    """A series of a model, and what the agent knows of it ahead of time."""

    source: Series
    # A limit is a power that is known ahead. A scale multiplies powers, and is read from a file as one.
    # A demand series says when a peak counts or what it costs, and is never read from a file.
    quantity: Literal["price", "power", "limit", "scale", "carbon", "demand"]
    announced: bool = False  # known exactly for the whole day, whatever its source
    forecast_from: str | None = None  # the series that forecasts it, where a file gives no forecast


class Config(Section):
    """The keys that every model has, which docs/config.md describes.

    A model's subclass adds its own keys, and implements `series` and `fleets`.
    """

    env: str
    step_minutes: Count = 60
    start_hour: Annotated[Number, Field(ge=0, lt=24)] = 0
    control: Literal["ports", "aggregate", "priority"] = "ports"
    observation: Annotated[Literal["full", "summary"], DumpedIfGiven()] = "full"
    split: Split = "train"
    days: Days = Field(default_factory=Days)
    # Only a label for reports.
    currency: Annotated[Annotated[str, Field(max_length=12)] | None, DumpedIfGiven()] = None

    @model_validator(mode="before")
    @classmethod
    def _clock_times_as_hours(cls, data: Any) -> Any:
        try:
            start_hour = float(data.get("start_hour", cls.model_fields["start_hour"].default))
        except (AttributeError, TypeError, ValueError):
            return data  # validation will say what is wrong
        return with_hours(data, start_hour)

    @field_validator("step_minutes")
    @classmethod
    def _divides_an_hour(cls, minutes: int) -> int:
        if minutes < 5 or 60 % minutes:
            raise ValueError("must be 5 or more and divide an hour, such as 60, 30, 15 or 5")
        return minutes

    @model_validator(mode="after")
    def _series_fit(self) -> Self:
        fields = self.series()
        days = "a day" if self.length_days == 1 else f"an episode of {self.length_days} days"
        for name, source, field in self.terms():
            if isinstance(source, tuple) and len(source) != self.slots:
                raise ValueError(
                    f"{name} has a length of {len(source)}, but {days} of {self.step_minutes}-minute slots "
                    f"needs {self.slots} values; change the list or step_minutes"
                )
            if isinstance(source, Relation):
                for other in {source.follows, source.towards} - {None, *fields}:
                    raise ValueError(f"{name} refers to {other!r}; choose from {', '.join(fields)}")
            if field.announced and isinstance(source, Noisy) and (source.error_sd or source.spike_chance):
                raise ValueError(f"{name} is announced ahead, so it takes no error_sd or spike_chance")
        return self

    @model_validator(mode="after")
    def _storage_fits(self) -> Self:
        for path, storage in self._storage():
            if isinstance(storage, Vehicle) and storage.departure_h > 24 * self.length_days:
                raise ValueError(
                    f"{path}.departure_h is {storage.departure_h:g}, and the episode ends at hour "
                    f"{24 * self.length_days}; hours count from its start, which start_hour sets, so an "
                    "overnight stay needs one such as start_hour: 12"
                )
            for key in _NEED_UNMET_PRICE if getattr(self, "unmet_price", None) is None else ():
                if getattr(storage, key, None) is not None:
                    can_price = isinstance(self, ContinuousConfig)
                    fix = "set unmet_price, the cost of each kWh that is missing on leaving"
                    raise ValueError(
                        f"{path}.{key} needs unmet_price, since no target can then be guaranteed; "
                        + (fix if can_price else "this model has none, so remove the key")
                    )
        return self

    def _storage(self) -> Iterator[tuple[str, Section | None]]:
        """Every section that describes storage, with its path in the config."""
        yield "battery", self.stationary_battery()
        for path, fleet in self.fleets().items():
            yield path, fleet
            yield f"{path}.defaults", fleet.defaults
            for index, vehicle in enumerate(fleet.vehicles if isinstance(fleet, ListedFleet) else ()):
                yield f"{path}.vehicles.{index}", vehicle

    @classmethod
    def default_beneath(cls, default: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
        """The model's default, without anything that would contradict the top-level keys that are `given`."""
        return default

    @property
    def length_days(self) -> int:
        """The number of days in an episode."""
        return 1

    @property
    def slots_per_day(self) -> int:
        return 24 * 60 // self.step_minutes

    @property
    def slots(self) -> int:
        """The number of slots in a whole episode."""
        return self.length_days * self.slots_per_day

    @property
    def step_h(self) -> float:
        return self.step_minutes / 60

    def series(self) -> dict[str, SeriesField]:
        """The model's series by their paths in the config, in the order of the kernels' columns."""
        raise NotImplementedError

    def terms(self) -> Iterator[tuple[str, Term, SeriesField]]:
        """Every series that is no sum, and every term of a sum: its path, itself, and its field."""
        for name, field in self.series().items():
            for path, term in terms_of(name, field.source).items():
                yield path, term, field

    def fleets(self) -> dict[str, Fleet]:
        """The fleets by their paths in the config: one for each microgrid, or the site's only one."""
        raise NotImplementedError

    def stationary_battery(self) -> Battery | None:
        return None

    def check_ports(self, count: int) -> None:
        """Raises ValueError if the config names a port beyond the site's `count` of ports.

        This is apart from validation, since a log must be read before its number of ports is known.
        """

    def vehicles_discharge(self) -> bool:
        """False where the shared storage must keep every vehicle from discharging."""
        return True


class ContinuousConfig(Config):
    """The config of a model whose actions are powers. The shared storage adds these two costs."""

    # Per kWh that a vehicle lacks on leaving, or the battery at the end. Without it, targets are hard.
    unmet_price: Annotated[NonNegative | None, DumpedIfGiven()] = None
    wear_price: Annotated[NonNegative, DumpedIfGiven()] = 0  # per kWh discharged, on the grid side
