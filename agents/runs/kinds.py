"""Which shipped site a config is most like. That picks a recipe's settings and the pretrained agent."""

import json
from datetime import date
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
    is_long: bool  # whether an episode has several days
    fetched: set[tuple]  # the data set, file and column of each public series or log that it reads


def kinds_of(config: Config) -> list[str]:
    """Returns the names of the config's default, and then of any closer shipped sites, the closest last.

    The closest site has the same variant if any has, then shares the most real data, then prices its targets
    as the config does. Of several that are equally close, it is the first. For long episodes, one that has
    those too comes after it.
    """
    own = _traits(config)
    ranks = {
        name: (site.variant == own.variant, len(site.fetched), site.is_priced == own.is_priced)
        for name in MODELS[config.env].values()
        if _can_stand_for(site := _shipped_traits(name), own)
    }
    closest = max(ranks, key=ranks.__getitem__, default=own.default)
    longer = [
        name for name, rank in ranks.items() if rank == ranks[closest] and _shipped_traits(name).is_long
    ]
    return list(dict.fromkeys([own.default, closest, *longer[: own.is_long]]))


def _can_stand_for(site: _Traits, own: _Traits) -> bool:
    """A site on real data needs a config that reads the same data, with the same slots and kind of target."""
    is_alike = site.step_minutes == own.step_minutes and site.is_priced == own.is_priced
    data_fits = not site.fetched or (site.fetched <= own.fetched and is_alike)
    return site.default == own.default and site.variant in (None, own.variant) and data_fits


def pretrained_folder(config: Config) -> Path:
    """Returns the run folder of the shipped agent for this config, or raises InputError if there is none."""
    folder = _PRETRAINED / kinds_of(config)[-1]
    if not folder.is_dir():
        raise InputError(f"no pretrained agent is shipped for {folder.name}; train one with `v2xgym train`")
    return folder


def pretrained_dates(config: Config) -> frozenset[date]:
    """The dates on which the shipped agent for this config was trained, if there is one."""
    folder = _PRETRAINED / kinds_of(config)[-1]
    if not folder.is_dir():
        return frozenset()
    # Not through `read_record`, which needs the recipes that need this module.
    return frozenset(
        map(date.fromisoformat, json.loads((folder / "run.json").read_bytes())["training_dates"])
    )


@cache
def _shipped_traits(name: str) -> _Traits:
    return _traits(load_config(name))


def _traits(config: Config) -> _Traits:
    model = find_model(config.env)
    sources: list[Any] = [term for _, term, field in config.terms() if field.quantity != "carbon"]
    sources += [getattr(fleet, "sessions", None) for fleet in config.fleets().values()]
    fetched = [source for source in sources if getattr(source, "fetched", None)]
    return _Traits(
        model.default_config(dict(config)),
        model.for_config(model, config).variant,
        getattr(config, "unmet_price", None) is not None,
        config.step_minutes,
        config.length_days > 1,
        {(source.fetched, source.file, getattr(source, "column", None)) for source in fetched},
    )
