"""Turns a config's series into the specs and tables that the drawing kernel reads."""

import graphlib

import numpy as np

from v2xgym.config.base import Config, SeriesField
from v2xgym.config.series import Noisy, Profile, Relation
from v2xgym.config.sources import FileSeries
from v2xgym.config.tariff import Tariff
from v2xgym.data.days.requests import FileDays
from v2xgym.errors import InputError
from v2xgym.sampling.tables import SERIES_SPEC


def series_tables(config: Config, files: FileDays | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The specs, the rows of values and the rows of forecasts."""
    fields = config.series()
    columns = {name: column for column, name in enumerate(fields)}
    clock_h = (config.start_hour + (np.arange(config.slots_per_day) + 0.5) * config.step_h) % 24
    specs = np.zeros(len(fields), SERIES_SPEC)
    values: list[np.ndarray] = []
    forecasts: list[np.ndarray] = []
    uncertain: set[str] = set()
    for spec, name in zip(specs, _in_dependency_order(fields), strict=True):
        field, source = fields[name], fields[name].source
        settings: dict[str, float] = {"column": columns[name], "row": sum(map(len, values))}
        settings |= {"follows": -1, "forecast_from": -1, "low": -1e300, "high": 1e300}
        if isinstance(source, Noisy):
            settings |= source.model_dump(include={"error_sd", "spike_chance", "spike_size"})
            settings["persistence"] = source.persistence**config.step_h
            if source.error_sd or source.spike_chance:
                uncertain.add(name)
        if isinstance(source, Relation):
            settings |= source.model_dump(include={"share", "margin", "offset"})
            settings |= {
                "follows": columns[source.follows],
                "towards": columns[source.towards or source.follows],
            }
            if {source.follows, source.towards} & uncertain:
                uncertain.add(name)
        elif isinstance(source, FileSeries | Tariff):
            assert files is not None
            settings["dated"] = settings["by_day"] = True
            if name not in files.forecasts and field.forecast_from:
                settings["forecast_from"] = columns[field.forecast_from]
            values.append(files.values[name])
            forecasts.append(files.forecasts.get(name, files.values[name]))
            if not np.array_equal(values[-1], forecasts[-1]):
                uncertain.add(name)
        else:
            shape = source.shape(clock_h) if isinstance(source, Profile) else np.asarray(source, float)
            days = np.reshape(shape, (-1, len(clock_h))) if shape.ndim else np.full((1, len(clock_h)), shape)
            settings["by_day"] = len(days) > 1
            values.append(days)
            forecasts.append(days)
            if isinstance(source, Profile):
                settings |= _profile_settings(source, config.step_h) | {"mean": shape.mean()}
        if field.announced and name in uncertain:
            raise InputError(
                f"{name} is announced ahead, so its forecast must be exact; remove its forecast or error"
            )
        for key, value in settings.items():
            spec[key] = value
    return specs, np.concatenate(values, dtype=float), np.concatenate(forecasts, dtype=float)


def _profile_settings(profile: Profile, step_h: float) -> dict[str, float]:
    settings = profile.model_dump(include={"level_sd", "swing_sd", "ripple_sd"})
    settings |= {"varies": True, "shift_sd_slots": profile.shift_sd_h / step_h}
    settings |= {
        key: limit for key, limit in (("low", profile.min), ("high", profile.max)) if limit is not None
    }
    return settings | (profile.turbine.model_dump() if profile.turbine else {})


def _in_dependency_order(fields: dict[str, SeriesField]) -> list[str]:
    needs = {
        name: [field.source.follows, field.source.towards] if isinstance(field.source, Relation) else []
        for name, field in fields.items()
    }
    for name, field in fields.items():
        if isinstance(field.source, FileSeries):
            needs[name].append(field.forecast_from)
    try:
        return list(
            graphlib.TopologicalSorter(
                {name: filter(None, others) for name, others in needs.items()}
            ).static_order()
        )
    except graphlib.CycleError as error:
        circle = " and ".join(dict.fromkeys(error.args[1]))
        raise InputError(
            f"{circle} follow each other in a circle; give one of them values of its own"
        ) from None
