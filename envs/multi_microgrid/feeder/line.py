"""One line of a feeder, as a config or a file gives it."""

from typing import Any

from pydantic import Field, ValidationError, model_serializer

from v2xgym.config.loading import explain
from v2xgym.config.schema import Count, NonNegative, Number, Section
from v2xgym.errors import InputError

MAX_LINES = 10_000


class Line(Section):
    """A series impedance per phase, and the three-phase load at its `to` bus."""

    from_bus: Count = Field(alias="from")
    to_bus: Count = Field(alias="to")
    r_ohm: NonNegative
    x_ohm: NonNegative
    load_kw: Number = 0
    load_kvar: Number = 0

    @model_serializer(mode="wrap")
    def _with_users_keys(self, serialize: Any) -> Any:
        return {key.removesuffix("_bus"): value for key, value in serialize(self).items()}


def checked_line(values: dict[str, Any], place: str) -> Line:
    """Makes a line from its keys. If they are invalid, the InputError names `place`: the file and row."""
    try:
        return Line.model_validate(values)
    except ValidationError as error:
        raise InputError(f"{place}: {explain(error, Line)}") from None
