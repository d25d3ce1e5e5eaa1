"""Config sections that point at files. Nothing here imports pandas."""

from pathlib import Path

from v2xgym.schema import Section


class FileSeries(Section):
    """A column of a timestamped file."""

    file: Path


class SessionLog(Section):
    """A log of charging sessions."""

    file: Path


class Days(Section):
    """How files are cut into days, and which of those are held out."""
