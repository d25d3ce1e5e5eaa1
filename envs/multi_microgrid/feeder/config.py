"""The `feeder` section of a config. A file of lines is read at once, so a stored config needs no file."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, SerializationInfo, ValidationError, model_serializer, model_validator

from v2xgym.config.loading import explain
from v2xgym.config.merging import Keys
from v2xgym.config.schema import Count, NonNegative, Number, Section
from v2xgym.config.series import Series
from v2xgym.config.sources import Texts
from v2xgym.data.problems import Caution
from v2xgym.envs.multi_microgrid.feeder.equivalent import Equivalent, equivalent
from v2xgym.envs.multi_microgrid.feeder.line import MAX_LINES, Line, RatedKv
from v2xgym.envs.multi_microgrid.feeder.tree import branches

PerUnit = Annotated[Number, Field(ge=0.5, le=1.5)]
_WITH_THE_LINES = ("source_shunt_kw", "cautions")  # keys that make no sense beside other lines


class LinesFile(Section):
    """A table of lines, or a pandapower network if the name ends with .json."""

    file: Path
    ignore: Texts = ()  # columns, or pandapower's tables, to leave out


class Feeder(Section):
    """A balanced radial network beneath the microgrids, and the band that its voltages should keep to."""

    kv: RatedKv
    source_bus: Count = 0
    source_pu: PerUnit = 1.0
    min_pu: PerUnit = 0.95
    max_pu: PerUnit = 1.05
    voltage_price: NonNegative = 3000  # per pu beyond a limit, bus and hour
    load_scale: Series = 1.0  # multiplies the lines' loads in each slot
    lines: Annotated[tuple[Line, ...], Field(max_length=MAX_LINES)]
    source_shunt_kw: Number = 0  # drawn at the source at 1 pu, so it moves no voltage and is only a loss
    cautions: tuple[str, ...] = ()  # where the lines differ from the file that they were read from

    @model_serializer(mode="wrap")
    def _without_empty_keys(self, serialize: Any, info: SerializationInfo) -> Any:
        data = {key: value for key, value in serialize(self).items() if value or key not in _WITH_THE_LINES}
        if (
            info.exclude_defaults
        ):  # the dump by which stored results know a config, which no wording may change
            data.pop("cautions", None)
        return data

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
        self.equivalent()
        return self

    def equivalent(self) -> Equivalent:
        """Returns the tree of bare impedances that has this feeder's flow."""
        ends = [(line.from_bus, line.to_bus) for line in self.lines]
        names = [f"lines.{index}" for index in range(len(ends))]
        return equivalent(self.lines, branches(ends, self.source_bus, names), self.kv, names)

    def notes(self) -> list[str]:
        """What a user should know of how the network is played."""
        notes: list[str] = [Caution(f"feeder: {caution}") for caution in self.cautions]
        if any(line.generation_kw or line.generation_kvar for line in self.lines):
            total_kw = sum(line.generation_kw for line in self.lines)
            notes.append(
                f"feeder: its generators and storage give a net {total_kw:,.1f} kW in every slot, "
                "whatever load_scale is"
            )
        return notes

    @property
    def buses(self) -> tuple[int, ...]:
        """The buses' numbers in rising order, which is the order of `info["voltage_pu"]`."""
        return tuple(sorted({bus for line in self.lines for bus in (line.from_bus, line.to_bus)}))


def inherited(below: Keys, above: Keys, default: Keys) -> Keys:
    """Returns the keys of the feeder `below` that still hold when the feeder `above` is merged over it.

    A file of lines is another network, so it takes no voltage or source from the feeder that it replaces.
    """
    own = ("kv", "source_bus", "source_pu") if isinstance(above.get("lines"), dict) else ()
    stale = (*own, *_WITH_THE_LINES) if "lines" in above else ()
    return {key: value for key, value in below.items() if key not in stale}


def _with_table(data: Keys, source: LinesFile) -> Keys:
    from v2xgym.envs.multi_microgrid.feeder.line_table import read_lines  # the readers are slow to import

    lines = read_lines(source.file, source.ignore)
    if isinstance(source_bus := data.get("source_bus", 0), int):  # checked here too, to name the file's row
        branches([(line.from_bus, line.to_bus) for line in lines.values()], source_bus, list(lines))
    return data | {"lines": list(lines.values())}


def _with_network(data: Keys, source: LinesFile) -> Keys:
    from v2xgym.envs.multi_microgrid.feeder.pandapower_file.reading import read_network

    stated = read_network(source.file, source.ignore)
    for key in ("kv", "source_bus"):
        if data.get(key, stated[key]) != stated[key]:
            raise ValueError(f"{key} is {data[key]}, and {source.file} has {stated[key]}; remove the key")
    return stated | data | {"lines": stated["lines"]}
