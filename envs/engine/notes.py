"""What a user should know of how their site was read, and the warnings that every way in gives of it."""

import contextlib
import warnings
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from v2xgym.config.base import Config
from v2xgym.config.loading import load_config
from v2xgym.config.series import Relation
from v2xgym.data.problems import Caution, DataWarning
from v2xgym.envs.engine.site import Site, source_of
from v2xgym.registry import MODELS, shipped_configs
from v2xgym.sampling.day_source import DaySource

_OUT_OF_SCALE = 4.0  # a price level so many times higher or lower suggests another currency
_DAYS = 16


def notes_of(site: Site) -> list[str]:
    """What was assumed, changed or left out. Those that matter much are of the class `Caution`."""
    own: list[str] = getattr(site.config, "notes", list)()  # a model's config may have some
    return [*site.source.notes, *own, *_inherited_prices(site), *_ports_that_never_charge(site)]


def warn_of_cautions(site: Site) -> None:
    for note in notes_of(site):
        if isinstance(note, Caution):
            warnings.warn(str(note), DataWarning, stacklevel=3)


@contextlib.contextmanager
def without_cautions() -> Iterator[None]:
    """For the further environments of a site whose cautions have been given."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        yield


def _ports_that_never_charge(site: Site) -> list[Caution]:
    """Names the ports at which `min_kw` alone would exceed a circuit."""
    ports: set[int] = set()
    for limit in site.limits if site.min_kw else ():
        if limit.price is None and not (limit.net_loads or isinstance(limit.import_kw, str)):
            least_kw = limit.by_port(site.ports)[: sum(site.vehicle_ports)] * site.min_kw
            ports.update(np.flatnonzero(least_kw > np.max(limit.import_kw) + 1e-9).tolist())
    shown = ", ".join(map(str, sorted(ports)))
    note = (
        f"min_kw ({site.min_kw:g}) is more than a circuit can carry at port {shown}, where "
        "vehicles will hardly ever charge. It holds at every port; 6 A on one phase at 230 V is 1.4 kW"
    )
    return [Caution(note)] * bool(ports)


def _inherited_prices(site: Site) -> list[Caution]:
    """Names the prices that are those of a shipped site, if the site's own energy price is far from its."""
    config, own = site.config, _prices(site.config)
    main, shipped = (
        _main_price(config),
        {name: _shipped_prices(name) for name in _generated_sites(config.env)},
    )
    if any(own.get(main) == theirs[main] for theirs in shipped.values()):
        return []
    same = {
        name: [key for key, value in own.items() if value and value == theirs.get(key)]
        for name, theirs in shipped.items()
    }
    name = max(same, key=lambda one: len(same[one]))
    level, their_level = _level(config, site.source), _shipped_level(name)
    if not (same[name] and level) or 1 / _OUT_OF_SCALE <= level / their_level <= _OUT_OF_SCALE:
        return []
    shown = (f"{key} ({own[key]:g})" if np.isscalar(own[key]) else key for key in same[name])
    note = (
        f"{main} averages {level:.3g} per kWh here and {their_level:.3g} in {name}, but these prices are "
        f"still that site's: {', '.join(shown)}. Set them in your own currency, which would make them "
        f"about {level / their_level:.2g} times as much"
    )
    return [Caution(note)]


@cache
def _generated_sites(model: str) -> list[str]:
    names = MODELS[model].values()
    return [name for name in names if "fetched:" not in shipped_configs()[name].read_text("utf-8")]


@cache
def _shipped_prices(name: str) -> dict[str, Any]:
    return _prices(load_config(name))


@cache
def _shipped_level(name: str) -> float:
    config = load_config(name)
    return _level(config, source_of(config))


def _main_price(config: Config) -> str:
    return next(name for name, field in config.series().items() if field.quantity == "price")


def _level(config: Config, source: DaySource) -> float:
    """The mean size of the main price."""
    places = np.arange(_DAYS, dtype=np.uint64)
    picks = np.column_stack([0 * places, places, places * len(source.dates) // _DAYS])
    series = source.draw_apart(picks, with_stays=False).series
    return float(np.abs(series[..., list(config.series()).index(_main_price(config))]).mean())


def _prices(config: Config) -> dict[str, Any]:
    """Every amount of money in a config, by its path. A series that follows another is none."""
    series = {name: field.source for name, field in config.series().items() if field.quantity == "price"}
    prices = {name: source for name, source in series.items() if not isinstance(source, Relation)}
    return prices | dict(_amounts(config, ""))


def _amounts(value: Any, path: str) -> Iterator[tuple[str, float]]:
    if isinstance(value, int | float):
        if path.endswith(("_price", "_penalty", ".cost")) or path.startswith("costs."):
            yield path, value
    elif not path or path.partition(".")[0] in ("costs", "generators", "feeder"):
        parts = enumerate(value) if isinstance(value, tuple) else getattr(value, "__dict__", {}).items()
        for key, part in parts:
            if key != "lines":
                yield from _amounts(part, f"{path}.{key}".lstrip("."))
