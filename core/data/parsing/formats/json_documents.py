"""Parses JSON, also where it has a record a line or breaks off."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic_core import from_json

from v2xgym.data.parsing.formats.limits import MAX_CELLS, MAX_ELEMENTS, check_count
from v2xgym.errors import InputError


def parse_json(path: Path, text: str) -> tuple[Any, bool]:
    """The document, and whether it breaks off, as the downloads of ACN-Data often do."""
    check_count(path, text.count("{") + text.count("["), MAX_ELEMENTS, "objects and lists")
    check_count(path, text.count(",") + text.count("\n"), MAX_CELLS, "cells")
    try:
        return json.loads(text), False
    except (ValueError, RecursionError) as error:
        with suppress(ValueError, RecursionError):  # a record a line
            return [json.loads(line) for line in text.split("\n") if line.strip()], False
        # A fault with records after it is damage, and must not pass for the end.
        if isinstance(error, json.JSONDecodeError) and "{" not in text[error.pos :]:
            with suppress(ValueError):
                return from_json(text[: error.pos], allow_partial=True), True
        raise InputError(f"{path}: not valid JSON ({error}); mend it, or download it again") from None
