"""Writing results so that an interruption leaves no half file, and nothing is replaced unasked."""

import contextlib
import csv
import io
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from v2xgym.errors import InputError

FORMAT_VERSION = 1
JOURNAL = ".unfinished"


def read_json(path: Path) -> dict[str, Any]:
    """Empty where the file is missing or holds anything else."""
    with contextlib.suppress(OSError, ValueError):
        if isinstance(content := json.loads(path.read_bytes()), dict):
            return content
    return {}


def as_json(results: Mapping[str, Any]) -> str:
    return json.dumps(results, indent=2, allow_nan=False) + "\n"


def as_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows({column: _inert(value) for column, value in row.items()} for row in rows)
    return text.getvalue()


def _inert(value: Any) -> Any:
    """A spreadsheet would run such text as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def claim_folder(
    out: Path,
    files: Iterable[str],
    identity: str,
    overwrite: bool,
    is_same_run: Callable[[dict[str, Any]], bool] = lambda stored: False,
) -> str:
    """Checks that a command may write `files` into the folder `out`, and returns the id of its results.

    Files may be replaced by the command that wrote them, or with `overwrite`. That command is known by the
    `id` in results.json, which is `identity`. Another processor or release may have hashed the same command
    differently, so `is_same_run` is then asked about the content of results.json, and the stored id is kept.
    """
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file; give a folder for the results")
    found, stored = [name for name in files if (out / name).exists()], read_json(out / "results.json")
    if found and not overwrite and stored.get("id") != identity:
        with contextlib.suppress(LookupError, TypeError):  # another tool's results.json
            identity = stored["id"] if is_same_run(stored) else identity
        if stored.get("id") != identity:
            raise InputError(
                f"{out} holds {', '.join(found)} of a different run; "
                "choose another folder, or pass --overwrite"
            )
    out.mkdir(parents=True, exist_ok=True)
    if not os.access(out, os.W_OK):
        raise InputError(f"{out} is not writable; choose another folder for the results")
    return identity


class Journal:
    """Finished days, a file for each policy and a line for each day, kept until the command is done."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._names = folder, set[str]()

    def read(self, name: str) -> dict[int, Any]:
        self._names.add(name)
        records = {}
        with contextlib.suppress(OSError):
            for line in (self._folder / name).read_bytes().splitlines():
                with contextlib.suppress(LookupError, TypeError, ValueError):  # a line cut short
                    entry = json.loads(line)
                    if entry["format_version"] == FORMAT_VERSION:
                        records[entry["day"]] = entry["record"]
        return records

    def add(self, name: str, day: int, record: Any) -> None:
        line = json.dumps({"format_version": FORMAT_VERSION, "day": day, "record": record})
        with contextlib.suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            with (self._folder / name).open("a") as file:
                file.write(f"\n{line}")  # the break comes first, to end a line that a killed run left open

    def remove(self) -> None:
        """What other commands have left unfinished stays."""
        with contextlib.suppress(OSError):
            for name in self._names:
                (self._folder / name).unlink(missing_ok=True)
            self._folder.rmdir()
