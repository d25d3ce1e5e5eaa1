"""The base of every config section, and the number types that sections share."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_serializer


def _refuse_booleans(value: Any) -> Any:
    # YAML reads "yes" and "on" as True, which would otherwise pass as 1.
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false")
    return value


def _refuse_huge(value: float) -> float:
    if abs(value) > 1e12:
        raise ValueError("must lie within ±1e12, for the solver to keep its precision")
    return value


def _refuse_tiny(value: float) -> float:
    if value < 1e-12:
        raise ValueError("must be at least 1e-12, since it is divided by")
    return value


def checked_by(parse: Callable[[Any], object]) -> AfterValidator:
    """A validator that keeps a value as it was written, provided that `parse` raises no error for it."""

    def check(value: Any) -> Any:
        parse(value)
        return value

    return AfterValidator(check)


Number = Annotated[float, BeforeValidator(_refuse_booleans), AfterValidator(_refuse_huge)]
Count = Annotated[int, BeforeValidator(_refuse_booleans), Field(ge=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0), AfterValidator(_refuse_tiny)]
Share = Annotated[Number, Field(ge=0, le=1)]
Efficiency = Annotated[Number, Field(gt=0, le=1), AfterValidator(_refuse_tiny)]


class DumpedIfGiven:
    """Marks a key that is left out of a dumped config unless it was given.

    That keeps the keys of optional features out of the configs that runs and datasets store.
    """


class Section(BaseModel):
    """A frozen part of a config that refuses unknown keys and non-finite numbers."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_serializer(mode="wrap")
    def _without_keys_not_given(self, serialize: Any) -> Any:
        data = serialize(self)
        for name in _dumped_if_given(type(self)) - self.model_fields_set:
            data.pop(name, None)
        return data

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An object that was saved before a key existed gets that key's default.
        fields = type(self).model_fields
        defaults = {name: field.default for name, field in fields.items() if not field.is_required()}
        values = defaults | state["__dict__"]
        super().__setstate__(state | {"__dict__": {name: values[name] for name in fields}})


@cache
def _dumped_if_given(section: type[Section]) -> set[str]:
    fields = section.model_fields.items()
    return {name for name, field in fields if any(isinstance(one, DumpedIfGiven) for one in field.metadata)}
