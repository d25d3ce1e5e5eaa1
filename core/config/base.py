"""The part of the config schema that every model shares."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from v2xgym.config.fleets import Battery, Fleet
from v2xgym.config.schema import Count, Number, Section
from v2xgym.config.series import Profile, Relation, Series
from v2xgym.config.sources import Days

Split = Literal["train", "test", "all"]


@dataclass(frozen=True)
class SeriesField:
    """A series of a model, and what the agent knows of it ahead of time."""

    source: Series
    quantity: Literal["price", "power"]
    announced: bool = False  # known exactly for the whole day, whatever its source
    forecast_from: str | None = None  # the series that forecasts it, where a file gives no forecast


class Config(Section):
    env: str
    step_minutes: Count = 60
    start_hour: Annotated[Number, Field(ge=0, lt=24)] = 0
    control: Literal["ports", "aggregate"] = "ports"
    split: Split = "train"
    days: Days = Field(default_factory=Days)

    @field_validator("step_minutes")
    @classmethod
    def _divides_an_hour(cls, minutes: int) -> int:
        if minutes < 5 or 60 % minutes:
            raise ValueError("must be 5 or more and divide an hour, such as 60, 30, 15 or 5")
        return minutes

    @model_validator(mode="after")
    def _series_fit(self) -> Self:
        fields = self.series()
        for name, field in fields.items():
            source = field.source
            if isinstance(source, tuple) and len(source) != self.slots:
                raise ValueError(
                    f"{name} has a length of {len(source)}, but a day of {self.step_minutes}-minute slots "
                    f"needs {self.slots} values; change the list or step_minutes"
                )
            if isinstance(source, Relation):
                for other in {source.follows, source.towards} - {None, *fields}:
                    raise ValueError(f"{name} refers to {other!r}; choose from {', '.join(fields)}")
            if (
                field.announced
                and isinstance(source, Profile | Relation)
                and (source.error_sd or source.spike_chance)
            ):
                raise ValueError(f"{name} is announced ahead, so it takes no error_sd or spike_chance")
        return self

    @property
    def slots(self) -> int:
        return 24 * 60 // self.step_minutes

    @property
    def step_h(self) -> float:
        return self.step_minutes / 60

    def series(self) -> dict[str, SeriesField]:
        """The model's series by their paths in the config, in the order of the kernels' columns."""
        raise NotImplementedError

    def fleets(self) -> dict[str, Fleet]:
        """The fleets by their paths in the config: one for each microgrid, or the site's only one."""
        raise NotImplementedError

    def stationary_battery(self) -> Battery | None:
        return None
