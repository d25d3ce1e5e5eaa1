"""Writing results so that an interruption leaves no half file, and nothing is replaced unasked."""

import contextlib
import csv
import io
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import v2xgym
from v2xgym.errors import InputError

FORMAT_VERSION = 1


def header(identity: str) -> dict[str, Any]:
    """The keys with which the results.json of a benchmark, a suite or a sweep begins."""
    return {"format_version": FORMAT_VERSION, "v2xgym_version": v2xgym.__version__, "id": identity}


def read_json(path: Path) -> dict[str, Any]:
    """The JSON object in a file, or an empty one if the file is missing or holds anything else."""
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


def as_png(figure: Any, dpi: int = 120) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=dpi)
    return image.getvalue()


def _inert(value: Any) -> Any:
    """Puts a quote before text that a spreadsheet would otherwise run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def claim_folder(
    out: Path,
    files: Iterable[str],
    identity: str,
    overwrite: bool,
    is_same_run: Callable[[dict[str, Any]], bool] = lambda stored: False,
) -> str:
    """Makes the folder `out`, and checks that this run may write into it.

    Args:
        out: The folder for the results.
        files: The names of the files that the run will write.
        identity: The run's id. A run may replace the files of one whose results.json has the same `id`.
        overwrite: Whether the files of any other run may be replaced too.
        is_same_run: Says from the content of a results.json whether it is of this run. It is asked when the
            ids differ, since another processor or release may have hashed the same run differently.

    Returns:
        The id for the results: the stored one if `is_same_run` recognised it, and otherwise `identity`.

    Raises:
        InputError: If `out` is a file, cannot be written, or holds another run's files.
    """
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file; give a folder for the results")
    found = [name for name in files if (out / name).exists()]
    stored = read_json(out / "results.json")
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
    """The days that are finished so far, kept under `out` so that an interrupted command can resume.

    It has a file for each policy, with a line of JSON for each day. Failing to write it is not an error.
    """

    def __init__(self, out: Path) -> None:
        self._folder = out / ".unfinished"
        self._names: set[str] = set()

    def read(self, name: str) -> dict[int, Any]:
        """The records in the file `name`, by the number of their day."""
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
        """Deletes the files that this command has read. Those of other unfinished commands stay."""
        with contextlib.suppress(OSError):
            for name in self._names:
                (self._folder / name).unlink(missing_ok=True)
            self._folder.rmdir()
