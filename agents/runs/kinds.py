"""Which shipped site a config is most like. That picks a recipe's settings and the pretrained agent."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from v2xgym.config.base import Config
from v2xgym.config.loading import load_config
from v2xgym.errors import InputError
from v2xgym.registry import MODELS, find_model

_PRETRAINED = Path(__file__).parents[1] / "pretrained"


class _Traits(NamedTuple):
    default: str  # the shipped config that fills in what this one leaves out
    variant: str | None
    is_priced: bool
    step_minutes: int
    fetched: frozenset[str]  # the series and logs that it reads from the public data sets


def kinds_of(config: Config) -> list[str]:
    """The config's default, and then the closest shipped site if that is another.

    A site on real data counts only if the config reads the same data, in slots of the same length.
    """
    own = _traits(config)
    shipped = {name: _shipped_traits(name) for name in MODELS[config.env].values()}
    fitting = {
        name: (one.variant == own.variant, len(one.fetched), one.is_priced == own.is_priced)
        for name, one in shipped.items()
        if one.default == own.default
        and one.variant in (None, own.variant)
        and (not one.fetched or (one.fetched <= own.fetched and one[2:4] == own[2:4]))
    }
    return list(dict.fromkeys([own.default, max(fitting, key=fitting.__getitem__, default=own.default)]))


def pretrained_folder(config: Config) -> Path:
    folder = _PRETRAINED / kinds_of(config)[-1]
    if not folder.is_dir():
        raise InputError(f"no pretrained agent is shipped for {folder.name}; train one with `v2xgym train`")
    return folder


@cache
def _shipped_traits(name: str) -> _Traits:
    return _traits(load_config(name))


def _traits(config: Config) -> _Traits:
    model = find_model(config.env)
    sources: list[Any] = [field.source for field in config.series().values() if field.quantity != "carbon"]
    sources += [getattr(fleet, "sessions", None) for fleet in config.fleets().values()]
    return _Traits(
        model.default_config(dict(config)),
        model.for_config(model, config).variant,
        getattr(config, "unmet_price", None) is not None,
        config.step_minutes,
        frozenset(_fetched(sources)),
    )


def _fetched(sources: list[Any]) -> Iterator[str]:
    for source in sources:
        if getattr(source, "fetched", None):
            yield f"{source.fetched} {source.file} {getattr(source, 'column', None)}"
