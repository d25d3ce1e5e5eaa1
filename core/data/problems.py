"""How the readers ask for an option, and report what they assumed."""

import warnings
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from v2xgym.config.sources import TableFile
from v2xgym.errors import InputError

Options = TypeVar("Options", bound=TableFile)


class DataWarning(UserWarning):
    """A reader left rows out, or made an assumption that the user should know of."""


class OpenQuestionError(InputError):
    """The file can be read in several ways, and `option` picks one. `example` is a likely value."""

    def __init__(self, message: str, option: str = "", example: Any = None) -> None:
        super().__init__(message)
        self.option = option
        self.example = example


class Caution(str):
    """A note on something that changes the user's data by much. It is also issued as a `DataWarning`."""


class Notes(list[str]):
    """Sentences that tell the user what was assumed, changed or left out."""

    def add_count(self, remark: str, count: int | np.integer, among: int | None = None) -> None:
        """Adds "remark: count", unless the count is 0. It is a `Caution` if that is a tenth of `among`."""
        if count:
            self.append((Caution if among and count >= among / 10 else str)(f"{remark}: {count}"))

    def add_for(self, field: str, notes: Iterable[str]) -> None:
        """Adds the notes, each preceded by the config field that it concerns."""
        self.extend(type(note)(f"{field}: {note}") for note in notes)


def checked_options(section: type[Options], **options: Any) -> Options:
    try:
        return section(**options)
    except ValidationError as error:
        first = error.errors()[0]
        reason = first["msg"].removeprefix("Value error, ")
        option = f"`{first['loc'][0]}`: " if first["loc"] else ""
        raise InputError(f"{options['file']}: {option}{reason}") from None


def warn_of(notes: Iterable[str], source: TableFile) -> None:
    for note in notes:
        warnings.warn(f"{source.label}: {note}", DataWarning, stacklevel=3)


def listed(names: Iterable[str], limit: int = 20) -> str:
    quoted = [repr(name if len(name) <= 100 else f"{name[:97]}...") for name in names]
    text = ", ".join(quoted[:limit])
    if len(quoted) > limit:
        text += f" and {len(quoted) - limit} more"
    return text
