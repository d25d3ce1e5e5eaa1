"""From a path, a name or a mapping to a validated config."""

import copy
import difflib
import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from v2xgym.config.base import Config
from v2xgym.config.merging import merge
from v2xgym.config.plain_values import as_plain_values
from v2xgym.config.yaml_file import read_yaml
from v2xgym.errors import InputError, KeywordError, MissingFileError, naming
from v2xgym.paths import user_path
from v2xgym.registry import IDS, find_model, shipped_configs

ConfigSource = str | os.PathLike[str] | Mapping[str, Any] | Config


def load_config(source: ConfigSource, /, **overrides: Any) -> Config:
    """Loads and validates a config. Its model's default fills in whatever it leaves out.

    Args:
        source: The path of a YAML file, a shipped config's name or id, a mapping, or a loaded config.
        **overrides: Top-level keys to lay over the source. A section is merged key by key.

    Returns:
        A frozen instance of the model's own `Config` class.

    Raises:
        InputError: If the source is missing or invalid. The message names the key and the fix.
    """
    return _load_layers([source], overrides)


def load_for_id(
    registered: ConfigSource | None, config: ConfigSource | None, overrides: Mapping[str, Any]
) -> Config:
    """Loads the config for `gym.make(id, config=..., **overrides)`.

    Args:
        registered: The config that the id was registered with.
        config: A config to lay over that one.
        overrides: Top-level keys to lay over both.

    Returns:
        The validated config.

    Raises:
        InputError: If a layer is invalid, or the layers name different models.
    """
    sources = [source for source in (registered, config) if source is not None]
    is_shipped = isinstance(registered, str) and registered in IDS.values()
    is_default = is_shipped and default_of(str(registered), {}) == registered
    return _load_layers(sources or [{}], overrides, is_default)


def in_fold(config: Config, fold: int | None, folds: int | None) -> Config:
    """The config with these as `days.fold` and `days.folds`. None leaves a key as it is."""
    keys = {key: value for key, value in {"fold": fold, "folds": folds}.items() if value is not None}
    return load_config(config, days=keys) if keys else config


def default_of(source: ConfigSource, overrides: Mapping[str, Any]) -> str:
    """The name of the shipped config that fills in what this one leaves out."""
    own = _read(source)
    with naming(_origin(source)):
        return find_model(own.get("env", overrides.get("env"))).default_config({**own, **overrides})


def _load_layers(
    sources: list[ConfigSource], overrides: Mapping[str, Any], first_is_default: bool = False
) -> Config:
    """Lays each source over the one before, and all of them over the model's default.

    A model may have several defaults, and the sources' keys choose one. If the first source is itself a
    default, it takes part in that choice and is then left out, so that two defaults are never mixed.
    """
    if isinstance(sources[-1], Config) and len(sources) == 1 and not overrides:
        return sources[-1]
    layers = [*(_read(source) for source in sources), as_plain_values(overrides, Path.cwd())]
    with naming("" if first_is_default and len(sources) == 1 else _origin(sources[-1])):
        names = list(dict.fromkeys(str(layer["env"]) for layer in layers if "env" in layer))
        if len(names) > 1:
            raise InputError(
                f"env is {names[1]}, but this environment is {names[0]}; use v2xgym.make(config)"
            )
        model = find_model(names[0] if names else None)
        given = {key: layer[key] for layer in layers for key in layer}
        default_name = model.default_config(given)
        for index, source in reversed(list(enumerate(sources))):
            if (first_is_default and index == 0) or _shipped_name(source) == default_name:
                del layers[index]
        own = {key: layer[key] for layer in layers for key in layer}
        data = default = model.config_class.default_beneath(_read(default_name), own)
        for layer in layers:
            data = merge(model.config_class.model_fields, data, layer, default)
        try:
            return model.config_class.model_validate(data)
        except ValidationError as error:
            message = explain(error, model.config_class)
            for keyword in (key for key in overrides if key not in model.config_class.model_fields):
                raise KeywordError(f"unexpected keyword argument {keyword!r}\n{message}") from None
            raise InputError(message) from None


def _origin(source: ConfigSource) -> str:
    """What a message calls the source. A mapping has no name."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else ""


def explain(error: ValidationError, schema: type[BaseModel]) -> str:
    """Rewrites pydantic's findings for a user.

    Args:
        error: What validation raised.
        schema: The class that was validated. Its keys are offered for misspelt ones.

    Returns:
        A line of the form `path.to.key: what is wrong` for each of the first five problems.
    """
    lines = []
    problems = error.errors()
    for problem in problems:
        place = problem["loc"]
        given = problem["input"]
        if problem["type"] == "too_short" and any(
            one["loc"][:-1][: len(place)] == place for one in problems if one is not problem
        ):
            continue  # a list is short only because an entry of it was refused
        # A part such as <drawn> is the tag of a form, and no key.
        path = ".".join(str(part) for part in place if not str(part).startswith("<"))
        message = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "extra_forbidden":
            close = difflib.get_close_matches(str(place[-1]).lower(), _keys(schema), n=1)
            wanted = close and close[0] != place[-1]
            message = f"unknown key; did you mean {close[0]}?" if wanted else "unknown key here; remove it"
        elif problem["type"] in ("model_type", "model_attributes_type"):
            if given is None:
                message = "is empty; give it keys, or remove it"
            else:
                message = f"must hold keys, not {str(given)[:60]!r}"
        elif problem["type"] == "missing":
            message = "is required; add it"
        elif not isinstance(given, dict | list | tuple):
            message += f" (got {str(given)[:60]!r})"
        lines.append(f"{path}: {message}" if path else message)
    if len(lines) > 5:
        lines[5:] = [f"and {len(lines) - 5} more"]
    return "\n".join(lines)


def _keys(schema: type[BaseModel]) -> list[str]:
    described = schema.model_json_schema()
    sections = [described, *described.get("$defs", {}).values()]
    return [key for section in sections for key in section.get("properties", {})]


def _read(source: ConfigSource) -> dict[str, Any]:
    if isinstance(source, Config | Mapping):
        return as_plain_values(source, Path.cwd())
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a config is a path, a shipped config's name or a mapping, not {type(source).__name__}"
        )
    if name := _shipped_name(source):
        return copy.deepcopy(_shipped(name))
    path = user_path(source)
    if not path.is_file():
        raise MissingFileError(
            f"{path}: no such file, and no shipped config ({', '.join(shipped_configs())})"
        )
    return as_plain_values(read_yaml(path), path.parent)


def _shipped_name(source: ConfigSource) -> str | None:
    name = IDS.get(source, source) if isinstance(source, str) else None
    return name if name in shipped_configs() else None


@cache
def _shipped(name: str) -> dict[str, Any]:
    return read_yaml(shipped_configs()[name])
