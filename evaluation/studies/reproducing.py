"""Running a study and writing what it finds."""

import os
import sys
import time
from dataclasses import asdict
from typing import Any

import numpy as np

import v2xgym
from v2xgym.errors import InputError
from v2xgym.evaluation import files
from v2xgym.evaluation.studies import eseye2019, khan2023, mao2018, wang2016
from v2xgym.evaluation.studies.findings import Findings
from v2xgym.paths import user_path, write_atomically

_RUNS = {
    "khan2023": khan2023.run,
    "wang2016": wang2016.run,
    "eseye2019": eseye2019.run,
    "mao2018": mao2018.run,
}
STUDIES = tuple(_RUNS)


def reproduce(
    study: str, out: str | os.PathLike[str], *, quick: bool = False, overwrite: bool = False
) -> dict[str, Any]:
    """Runs one paper's study, and sets the paper's figures and trends beside ours.

    Progress is printed to stderr.

    Args:
        study: `khan2023`, `wang2016`, `eseye2019` or `mao2018`.
        out: The folder for results.json, the tables (`STUDY-*.csv`) and the figures (`STUDY-*.png`).
        quick: Whether to run a small version, whose checks say nothing about the paper.
        overwrite: Whether to replace files in `out` that a different run wrote.

    Returns:
        The content of results.json: the `checks`, their `counts` by basis, `notes` and the names of the
        `files`. docs/papers.md lists the keys of a check.

    Raises:
        InputError: If there is no such study, or `out` cannot be written or holds a different run.
    """
    if study not in _RUNS:
        raise InputError(f"there is no study {study!r}; choose from {', '.join(STUDIES)}")
    folder = user_path(out)
    identity = f"{study}-quick" if quick else study
    start = time.monotonic()
    ours = [path.name for suffix in ("csv", "png") for path in folder.glob(f"{study}-*.{suffix}")]
    files.claim_folder(folder, ["results.json", *ours], identity, overwrite)

    def progress(step: str) -> None:
        print(f"[{time.monotonic() - start:4.0f} s] {study}: {step}", file=sys.stderr, flush=True)

    findings = Findings(quick, progress)
    _RUNS[study](findings)
    contents: dict[str, str | bytes] = {
        f"{study}-{name}.csv": files.as_csv(_rounded(rows)) for name, rows in findings.tables.items()
    }
    for name, figure in findings.figures.items():
        contents[f"{study}-{name}.png"] = files.as_png(figure, dpi=110)
    results = {
        "format_version": files.FORMAT_VERSION,
        "id": identity,
        "study": study,
        "quick": quick,
        "v2xgym": v2xgym.__version__,
        "checks": [_rounded(asdict(check)) for check in findings.checks],
        "counts": findings.counts(),
        "notes": findings.notes,
        "files": list(contents),
    }
    for name, content in {"results.json": files.as_json(results), **contents}.items():
        write_atomically(folder / name, content)
    return results


def _rounded(value: Any) -> Any:
    """Plain values for JSON and CSV, without the solver's noise. What is not finite becomes None."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_rounded(item) for item in value]
    if isinstance(value, float):
        return round(float(value), 4) + 0.0 if np.isfinite(value) else None  # adding 0.0 turns -0.0 into 0.0
    return value.item() if isinstance(value, np.generic) else value
