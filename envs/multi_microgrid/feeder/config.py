"""The `feeder` section of a config. A file of lines is read at once, so a stored config needs no file."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, model_validator

from v2xgym.config.loading import explain
from v2xgym.config.merging import Keys
from v2xgym.config.schema import Count, NonNegative, Number, Positive, Section
from v2xgym.config.series import Series
from v2xgym.config.sources import Texts
from v2xgym.envs.multi_microgrid.feeder.line import MAX_LINES, Line
from v2xgym.envs.multi_microgrid.feeder.tree import Branch, branches

PerUnit = Annotated[Number, Field(ge=0.5, le=1.5)]


class LinesFile(Section):
    """A table of lines, or a pandapower network if the name ends with .json."""

    file: Path
    ignore: Texts = ()  # columns, or pandapower's tables, to leave out where they would be refused


class Feeder(Section):
    """A balanced radial network beneath the microgrids, and the band that its voltages should keep to."""

    kv: Annotated[Positive, Field(ge=0.1, le=1000)]  # line to line
    source_bus: Count = 0
    source_pu: PerUnit = 1.0
    min_pu: PerUnit = 0.95
    max_pu: PerUnit = 1.05
    voltage_price: NonNegative = 3000  # per pu beyond a limit, bus and hour
    load_scale: Series = 1.0  # multiplies the lines' loads in each slot
    lines: Annotated[tuple[Line, ...], Field(max_length=MAX_LINES)]

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not isinstance(data.get("lines"), dict | str):
            return data
        try:
            source = LinesFile.model_validate(data["lines"])
        except ValidationError as error:
            problem = explain(error, LinesFile) if isinstance(data["lines"], dict) else "it is text"
            raise ValueError(f"lines must be a list, or {{file: PATH}} ({problem})") from None
        return (_with_network if source.file.suffix.lower() == ".json" else _with_table)(data, source)

    @model_validator(mode="after")
    def _is_radial_with_a_band(self) -> Self:
        if self.min_pu >= self.max_pu:
            raise ValueError(f"min_pu ({self.min_pu:g}) must be below max_pu ({self.max_pu:g})")
        self.branches()
        return self

    def branches(self) -> list[Branch]:
        """Returns every bus but the source, each after its parent, with the line between the two."""
        ends = [(line.from_bus, line.to_bus) for line in self.lines]
        return branches(ends, self.source_bus, [f"lines.{index}" for index in range(len(ends))])

    @property
    def buses(self) -> tuple[int, ...]:
        """The buses' numbers in rising order, which is the order of `info["voltage_pu"]`."""
        return tuple(sorted({bus for line in self.lines for bus in (line.from_bus, line.to_bus)}))


def inherited(below: Keys, above: Keys, default: Keys) -> Keys:
    """Returns the keys of the feeder `below` that still hold when the feeder `above` is merged over it.

    A file of lines is another network, so it takes no voltage or source from the feeder that it replaces.
    """
    own = ("kv", "source_bus", "source_pu") if isinstance(above.get("lines"), dict) else ()
    return {key: value for key, value in below.items() if key not in own}


def _with_table(data: Keys, source: LinesFile) -> Keys:
    from v2xgym.envs.multi_microgrid.feeder.line_table import read_lines  # the readers are slow to import

    lines = read_lines(source.file, source.ignore)
    if isinstance(source_bus := data.get("source_bus", 0), int):  # checked here too, to name the file's row
        branches([(line.from_bus, line.to_bus) for line in lines.values()], source_bus, list(lines))
    return data | {"lines": list(lines.values())}


def _with_network(data: Keys, source: LinesFile) -> Keys:
    from v2xgym.envs.multi_microgrid.feeder.pandapower_file import read_network

    stated = read_network(source.file, source.ignore)
    for key in ("kv", "source_bus"):
        if data.get(key, stated[key]) != stated[key]:
            raise ValueError(f"{key} is {data[key]}, and {source.file} has {stated[key]}; remove the key")
    return stated | data | {"lines": stated["lines"]}
