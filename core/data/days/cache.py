"""Parses each of a site's files once, for all its columns, all later uses and all processes."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock

from v2xgym.config.sources import LogFile, SeriesFile, TableFile
from v2xgym.data.days import disk_cache
from v2xgym.data.parsing.formats.parts import parts_of
from v2xgym.data.parsing.formats.store import sha256_of
from v2xgym.data.parsing.joining import join_logs, join_readings
from v2xgym.data.parsing.reading import Reading
from v2xgym.data.parsing.table import Table, read_table
from v2xgym.data.series_reader import parse_series
from v2xgym.data.session_reader import parse_sessions

_LEAST_BYTES_ON_DISK = 20_000  # a smaller file is parsed as fast as it is looked up
_LONGEST_WAIT_S = 120  # for another process that is parsing


class ParsedFiles(ExitStack):
    """Reads files through a cache in memory and one on disk. Use it in a `with` block."""

    def __init__(self) -> None:
        super().__init__()
        self._has_waited = False
        self._sha256_of = cache(sha256_of)
        # A table of text is many times the size of its file, so only the latest two are kept.
        self._table_of = lru_cache(maxsize=2)(_read_table)
        self.callback(self._table_of.cache_clear)

    def series(self, source: SeriesFile) -> Reading:
        return self._joined(source, SeriesFile, parse_series, join_readings)

    def sessions(self, source: LogFile, statements: tuple[str, ...]) -> pd.DataFrame:
        parse = partial(parse_sessions, statements=statements)
        chargers = [getattr(source, key, None) for key in ("chargers", "charger_column")]
        return self._joined(source, LogFile, parse, join_logs, statements, chargers)

    def _joined(
        self, source: TableFile, section: type[TableFile], parse: Callable, join: Callable, *choices: object
    ) -> Any:
        parts = parts_of(source)
        # Only the reader's own options are part of the key, so a change of `scale` needs no new parse.
        keys = sorted(set(section.model_fields) - {"file", "fetched"})
        options = [repr((choices, [(key, getattr(part, key)) for key in keys])) for part in parts]
        memory = _memory_for(tuple(options), tuple(_stamps(part.path) for part in parts))
        if not memory:
            pairs = zip(parts, options, strict=True)
            memory.append(join({part.label: self._parsed(part, own, parse) for part, own in pairs}))
        return memory[0]

    def _parsed(self, part: TableFile, options: str, parse: Callable) -> disk_cache.Parsed:
        stamps = _stamps(part.path)
        entry = None
        if part.path.stat().st_size >= _LEAST_BYTES_ON_DISK:
            entry = disk_cache.entry_path(self._sha256_of(part.path), options)
            if not entry.exists():
                self._wait_for_other_processes()
            if (stored := disk_cache.load(entry)) is not None:
                return stored
        table = self._table_of(
            part.model_dump_json(include=set(TableFile.model_fields)), isinstance(part, LogFile)
        )
        parsed = parse(table.read_as(part), part)
        if entry and _stamps(part.path) == stamps:
            disk_cache.save(entry, parsed)
        return parsed

    def _wait_for_other_processes(self) -> None:
        """Takes a lock until the block ends, so that of workers that start together only one parses."""
        if not self._has_waited:
            self._has_waited = True
            with suppress(OSError, NotImplementedError):  # a time-out, or a folder that takes no lock
                disk_cache.cache_folder().mkdir(parents=True, exist_ok=True)
                self.enter_context(FileLock(disk_cache.cache_folder() / ".lock", timeout=_LONGEST_WAIT_S))


def _read_table(options: str, is_log: bool) -> Table:
    return read_table((LogFile if is_log else TableFile).model_validate_json(options))


def _stamps(path: Path) -> tuple[object, ...]:
    status = path.stat()
    return path.resolve(), status.st_size, status.st_mtime_ns


@lru_cache(maxsize=32)
def _memory_for(options: tuple[str, ...], stamps: tuple[object, ...]) -> list[disk_cache.Parsed]:
    """A list that holds the result for these options and files, once there is one."""
    return []
