"""One line of a feeder, as a config or a file gives it."""

from typing import Annotated, Any

from pydantic import Field, ValidationError, model_serializer

from v2xgym.config.loading import explain
from v2xgym.config.schema import Count, NonNegative, Number, Positive, Section
from v2xgym.errors import InputError

MAX_LINES = 10_000
# A dumped line has these only where they were given, so that they change no stored config without them.
FURTHER_KEYS = ("kv", "voltage_ratio", "shunt_kw", "shunt_kvar", "generation_kw", "generation_kvar")

RatedKv = Annotated[Positive, Field(ge=0.1, le=1000)]  # line to line


class Line(Section):
    """An ideal transformer at `from`, then a series impedance per phase, and three-phase powers at `to`."""

    from_bus: Count = Field(alias="from")
    to_bus: Count = Field(alias="to")
    r_ohm: NonNegative
    x_ohm: NonNegative
    load_kw: Number = 0
    load_kvar: Number = 0
    kv: RatedKv | None = None  # of the `to` bus, where the ohms are measured; by default the feeder's
    voltage_ratio: Annotated[Number, Field(ge=0.25, le=4)] = 1  # multiplies the per-unit voltage at `from`
    shunt_kw: Number = 0  # drawn at 1 pu, and in proportion to the squared voltage
    shunt_kvar: Number = 0
    generation_kw: Number = 0  # the same in every slot
    generation_kvar: Number = 0

    @model_serializer(mode="wrap")
    def _with_users_keys(self, serialize: Any) -> Any:
        return {
            key.removesuffix("_bus"): value
            for key, value in serialize(self).items()
            if key not in FURTHER_KEYS or key in self.model_fields_set
        }


def checked_line(values: dict[str, Any], place: str) -> Line:
    """Makes a line from its keys. If they are invalid, the InputError names `place`: the file and row."""
    try:
        return Line.model_validate(values)
    except ValidationError as error:
        raise InputError(f"{place}: {explain(error, Line)}") from None
