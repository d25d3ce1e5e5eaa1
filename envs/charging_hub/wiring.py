"""The config of a hub's circuits, and of the lines to which its ports are wired."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from v2xgym.config.schema import Count, DumpedIfGiven, NonNegative, Positive, Section
from v2xgym.envs.physics.phases import PHASES

_SPELLINGS = {frozenset(phase): phase for phase in PHASES}


def _as_phase(value: Any) -> str:
    letters = value.upper() if isinstance(value, str) else ""
    if len(set(letters)) < len(letters) or frozenset(letters) not in _SPELLINGS:
        raise ValueError("is no phase; write A, B or C for one line and neutral, AB, BC or CA, or ABC")
    return _SPELLINGS[frozenset(letters)]


class Wiring(Section):
    volts: Positive  # between two lines
    ports: tuple[Annotated[str, BeforeValidator(_as_phase)], ...]

    @model_validator(mode="before")
    @classmethod
    def _has_volts(cls, data: Any) -> Any:
        if isinstance(data, dict) and "volts" not in data:
            raise ValueError("amps need a voltage; add wiring.volts, between two lines, such as 400 or 208")
        return data


class Circuit(Section):
    """Any set of ports behind one fuse, such as a cable, a panel or a transformer."""

    ports: Annotated[tuple[Count, ...], Field(min_length=1)]
    limit_kw: Annotated[NonNegative | None, DumpedIfGiven()] = None
    limit_a: Annotated[NonNegative | None, DumpedIfGiven()] = None  # on each of its three lines

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if len(set(self.ports)) < len(self.ports):
            raise ValueError("a port is listed twice; list each once")
        if (self.limit_kw is None) == (self.limit_a is None):
            raise ValueError("give one of limit_kw and limit_a; for both, list the circuit twice")
        return self
