"""Keeps parsed files in memory, as one command builds the same site several times."""

from functools import lru_cache
from typing import Any

import pandas as pd

from v2xgym.config.sources import LogFile, SeriesFile, TableFile
from v2xgym.data.parsing.table import read_table
from v2xgym.data.series_reader import Reading, parse_series
from v2xgym.data.session_reader import parse_sessions


def cached_series(source: SeriesFile) -> Reading:
    return _parse(SeriesFile, *_key(SeriesFile, source))


def cached_sessions(source: LogFile) -> pd.DataFrame:
    return _parse(LogFile, *_key(LogFile, source))


def _key(section: type[TableFile], source: TableFile) -> tuple[str, tuple[object, ...]]:
    options = source.model_dump_json(include=set(section.model_fields))
    try:
        status = source.file.stat()
    except (OSError, ValueError):
        return options, ()  # the reader says what is wrong
    return options, (source.file.resolve(), status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=32)
def _parse(section: type[SeriesFile] | type[LogFile], options: str, version: tuple[object, ...]) -> Any:
    source = section.model_validate_json(options)
    table = read_table(source)
    return parse_series(table, source) if isinstance(source, SeriesFile) else parse_sessions(table, source)
