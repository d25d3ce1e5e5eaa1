"""Turns a config's series into the specs and tables that the drawing kernel reads."""

import graphlib

import numpy as np

from v2xgym.config.base import Config, SeriesField
from v2xgym.config.schema import Section
from v2xgym.config.series import Noisy, Profile, Relation, terms_of
from v2xgym.config.sources import FileSeries
from v2xgym.config.tariff import Tariff
from v2xgym.data.days.requests import FileDays
from v2xgym.errors import InputError
from v2xgym.sampling.tables import ADDS, SERIES_SPEC


def series_tables(config: Config, files: FileDays | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The specs, the rows of values and the rows of forecasts."""
    fields = config.series()
    columns = {name: column for column, name in enumerate(fields)}
    clock_h = (config.start_hour + (np.arange(config.slots_per_day) + 0.5) * config.step_h) % 24
    terms = [
        (name, path, source, place > 0)
        for name in _in_dependency_order(fields)
        for place, (path, source) in enumerate(terms_of(name, fields[name].source).items())
    ]
    specs = np.zeros(len(terms), SERIES_SPEC)
    specs["follows"] = specs["forecast_from"] = -1
    specs["low"], specs["high"] = -1e300, 1e300
    values: list[np.ndarray] = []
    forecasts: list[np.ndarray] = []
    uncertain: set[str] = set()
    for spec, (name, path, source, adds) in zip(specs, terms, strict=True):
        field = fields[name]
        spec["follows"] = ADDS if adds else -1
        spec["column"] = columns[name]
        spec["row"] = sum(map(len, values))
        if isinstance(source, Noisy):
            _copy_shared_keys(source, spec)
            spec["persistence"] = source.persistence**config.step_h
            if source.error_sd or source.spike_chance:
                uncertain.add(name)
        if isinstance(source, Relation):
            spec["follows"] = columns[source.follows]
            spec["towards"] = columns[source.towards or source.follows]
            if {source.follows, source.towards} & uncertain:
                uncertain.add(name)
        elif files and path in files.values:
            spec["dated"] = spec["by_day"] = True
            if path not in files.forecasts and field.forecast_from:
                spec["forecast_from"] = columns[field.forecast_from]
            values.append(files.values[path])
            forecasts.append(files.forecasts.get(path, files.values[path]))
            if not np.array_equal(values[-1], forecasts[-1]):
                uncertain.add(name)
        else:
            if isinstance(source, Tariff):  # it is the same on every day, or the site would have dates
                source = source.one_day(config.start_hour, config.step_minutes)
            shape = source.shape(clock_h) if isinstance(source, Profile) else np.asarray(source, float)
            days = np.reshape(shape, (-1, len(clock_h))) if shape.ndim else np.full((1, len(clock_h)), shape)
            spec["by_day"] = len(days) > 1
            if len(days) > 1:  # a bill's months are longer than a list, which then repeats
                days = np.resize(days, (config.length_days, len(clock_h)))
            values.append(days)
            forecasts.append(days)
            if isinstance(source, Profile):
                _describe_profile(source, spec, shape, config.step_h)
        if field.announced and name in uncertain:
            raise InputError(
                f"{name} is announced ahead, so its forecast must be exact; remove its forecast or error"
            )
    return specs, np.concatenate(values, dtype=float), np.concatenate(forecasts, dtype=float)


def _copy_shared_keys(section: Section, spec: np.void) -> None:
    """Copies each of the section's numbers that the spec has under the same name."""
    for key, value in section:
        if key in (SERIES_SPEC.names or ()) and isinstance(value, int | float):
            spec[key] = value


def _describe_profile(profile: Profile, spec: np.void, shape: np.ndarray, step_h: float) -> None:
    spec["varies"] = True
    spec["mean"] = shape.mean()
    spec["shift_sd_slots"] = profile.shift_sd_h / step_h
    if profile.min is not None:
        spec["low"] = profile.min
    if profile.max is not None:
        spec["high"] = profile.max
    if profile.turbine:
        _copy_shared_keys(profile.turbine, spec)


def _in_dependency_order(fields: dict[str, SeriesField]) -> list[str]:
    order: graphlib.TopologicalSorter[str] = graphlib.TopologicalSorter()
    for name, field in fields.items():
        order.add(name)
        for source in terms_of(name, field.source).values():
            if isinstance(source, Relation):
                order.add(name, *filter(None, (source.follows, source.towards)))
        if isinstance(field.source, FileSeries) and field.forecast_from:
            order.add(name, field.forecast_from)
    try:
        return list(order.static_order())
    except graphlib.CycleError as error:
        circle = " and ".join(dict.fromkeys(error.args[1]))
        raise InputError(
            f"{circle} follow each other in a circle; give one of them values of its own"
        ) from None
