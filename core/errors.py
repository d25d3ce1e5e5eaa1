"""The errors that v2xgym raises on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the file, field or row, and the fix.

    The command line prints it without a traceback.
    """


class MissingFileError(InputError, FileNotFoundError):
    """A file that the user named does not exist."""


class KeywordError(InputError, TypeError):
    """A keyword that is no key of the config. Libraries that probe for optional ones expect a TypeError."""


class ModelError(RuntimeError):
    """A model's code breaks the contract in docs/extending.md. The message names the duty."""


@contextmanager
def naming(origin: str) -> Iterator[None]:
    """Begins the message of any `InputError` with `origin`, such as a file's name, unless that is empty."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{origin}: {error}" if origin else str(error)) from None
