"""The files that a benchmark leaves."""

from pathlib import Path
from typing import Any

from v2xgym.evaluation.files import as_csv, as_json, write_atomically


def write_benchmark(out: Path, results: dict[str, Any], rows: Any, traces: Any, config: Any) -> None:
    write_atomically(out / "results.json", as_json(results))
    write_atomically(out / "days.csv", as_csv(rows))
