"""Running a study and writing what it finds."""

import io
import os
import sys
import time
from dataclasses import asdict
from typing import Any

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
    """Writes the study's tables, figures and results.json to `out`, and returns the content of the last.

    `quick` runs a small version, whose checks say nothing about the paper. Progress goes to stderr.
    """
    if study not in _RUNS:
        raise InputError(f"there is no study {study!r}; choose from {', '.join(STUDIES)}")
    folder, identity, start = user_path(out), study + "-quick" * quick, time.monotonic()
    ours = [path.name for suffix in ("csv", "png") for path in folder.glob(f"{study}-*.{suffix}")]
    files.claim_folder(folder, ["results.json", *ours], identity, overwrite)

    def progress(step: str) -> None:
        print(f"[{time.monotonic() - start:4.0f} s] {study}: {step}", file=sys.stderr, flush=True)

    findings = Findings(quick, progress)
    _RUNS[study](findings)
    contents: dict[str, str | bytes] = {
        f"{study}-{name}.csv": files.as_csv(rows) for name, rows in findings.tables.items()
    }
    for name, figure in findings.figures.items():
        figure.savefig(image := io.BytesIO(), format="png", dpi=110)
        contents[f"{study}-{name}.png"] = image.getvalue()
    results = {
        "format_version": files.FORMAT_VERSION,
        "id": identity,
        "study": study,
        "quick": quick,
        "v2xgym": v2xgym.__version__,
        "checks": [asdict(check) for check in findings.checks],
        "counts": findings.counts(),
        "notes": findings.notes,
        "files": list(contents),
    }
    for name, content in {"results.json": files.as_json(results), **contents}.items():
        write_atomically(folder / name, content)
    return results
