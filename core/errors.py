"""Errors that a user can mend. The command line prints them without a traceback."""


class InputError(ValueError):
    """Bad input. The message names the file, field or row, and the fix."""


class MissingFileError(InputError, FileNotFoundError):
    """A file that the user named does not exist."""
