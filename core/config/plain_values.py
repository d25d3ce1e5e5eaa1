"""Configs and keywords as plain dicts, lists and scalars, with the paths of their files made absolute."""

import os
from collections.abc import Mapping
from datetime import date, tzinfo
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from v2xgym.config.yaml_file import MAX_DEPTH
from v2xgym.errors import InputError
from v2xgym.paths import user_path


def as_json_values(value: Any) -> Any:
    """A copy of configs or keywords that JSON can hold. Paths become absolute, and arrays become lists."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, os.PathLike):
        return str(user_path(value).resolve())
    if isinstance(value, Mapping):
        return {
            key: _file_paths(item, None) if key == "file" and value.get("fetched") else as_json_values(item)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [as_json_values(item) for item in value]
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    if isinstance(value, Enum):
        return value.value
    return str(value) if isinstance(value, date | tzinfo) else value


def as_plain_values(value: Any, folder: Path, depth: int = 0) -> Any:
    """A copy made only of dicts, lists and scalars, with every `file` path made absolute from `folder`."""
    if depth > MAX_DEPTH:
        raise InputError(f"the config is nested more than {MAX_DEPTH} levels deep")
    if isinstance(value, BaseModel):
        value = value.model_dump(mode="json")
    if isinstance(value, Mapping):
        return {
            key: _file_paths(item, None if value.get("fetched") else folder)
            if key == "file"
            else as_plain_values(item, folder, depth + 1)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [as_plain_values(item, folder, depth + 1) for item in value]
    return np.asarray(value).tolist() if hasattr(value, "__array__") else value


def _file_paths(value: Any, folder: Path | None) -> Any:
    """The path or paths of a `file`. Those in a fetched data set have no `folder`, and stay portable."""

    def text(path: Any) -> Any:
        if not isinstance(path, str | os.PathLike):
            return path  # the schema says what is wrong
        return str((folder / user_path(path)).resolve()) if folder else os.fspath(path)

    return list(map(text, value)) if isinstance(value, list | tuple) else text(value)
