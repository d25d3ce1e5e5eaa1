"""Laying one config over another. The schema decides what merges, and docs/config.md states the result.

A field that holds one kind of section merges key by key. Anything else, such as a list or a series with its
several forms, is replaced whole, unless the field is annotated with one of the markers below.
"""

from collections.abc import Callable
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from v2xgym.config.schema import Section

Keys = dict[str, Any]


@dataclass(frozen=True)
class MergedByKey:
    """Marks a field with several forms that still merges key by key.

    `inherited(below, above, default)` returns those keys of the lower layer that the upper one inherits.
    """

    inherited: Callable[[Keys, Keys, Keys], Keys] = lambda below, above, default: below


class MergedByEntry:
    """Marks a list of sections whose entry i is merged over entry i of the list below, taken in turn."""


class ReplacedWhole:
    """Marks a section that inherits nothing from the layer below."""


def merge(fields: dict[str, FieldInfo], base: Keys, layer: Keys, default: Keys) -> Keys:
    """Lays `layer` over `base`, as a section's `fields` say. `default` fills in what `base` has removed."""
    merged = base | layer
    for key in fields.keys() & layer.keys():
        usual = default.get(key) or {}
        merged[key] = _merge_value(fields[key], base.get(key) or usual, layer[key], usual)
    return merged


def _merge_value(field: FieldInfo, below: Any, above: Any, default: Any) -> Any:
    markers = {type(marker): marker for marker in field.metadata}
    forms = _forms(field.annotation)
    if MergedByEntry in markers and all(isinstance(one, list) and one for one in (above, below, default)):
        fields = get_args(forms[0])[0].model_fields
        return [
            merge(fields, below[index % len(below)], entry, default[index % len(default)])
            if isinstance(entry, dict) and isinstance(below[index % len(below)], dict)
            else entry
            for index, entry in enumerate(above)
        ]
    is_section = len(forms) == 1 and isinstance(forms[0], type) and issubclass(forms[0], Section)
    merges = (is_section or MergedByKey in markers) and ReplacedWhole not in markers
    if not (merges and isinstance(above, dict) and isinstance(below, dict)):
        return above
    fields = {name: one for form in forms for name, one in form.model_fields.items()}
    inherited = markers[MergedByKey].inherited(below, above, default) if MergedByKey in markers else below
    return merge(fields, inherited, above, default)


def _forms(annotation: Any) -> list[Any]:
    """The types that a field may hold, other than None."""
    if get_origin(annotation) is Annotated:
        return _forms(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [form for option in get_args(annotation) for form in _forms(option)]
    return [] if annotation is NoneType else [annotation]
