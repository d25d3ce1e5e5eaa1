"""The files that a benchmark, a sweep or the suite leaves. A report is one HTML file that needs no other."""

import base64
import importlib.resources
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2

from v2xgym.envs import Trace
from v2xgym.envs.viewer import plot_day, plot_ports
from v2xgym.evaluation.files import as_csv, as_json, as_png
from v2xgym.evaluation.reports.plots import plot_scores, plot_suite, plot_sweep
from v2xgym.evaluation.reports.suite_tables import as_latex, as_markdown, suite_rows, suite_sheet
from v2xgym.evaluation.reports.tables import (
    Sheet,
    benchmark_sheet,
    fold_sheets,
    lead_sheets,
    metrics_sheet,
    sweep_sheet,
)
from v2xgym.paths import write_atomically


def write_benchmark(
    out: Path, results: dict[str, Any], rows: list[dict[str, Any]], first_day: Mapping[str, Trace]
) -> None:
    """Writes a benchmark's files. `rows` go to days.csv, and `first_day` has each policy's trace to draw."""
    # The JSON comes first, as it marks the other files as this run's.
    write_atomically(out / "results.json", as_json(results))
    write_atomically(out / "days.csv", as_csv(rows))
    day = as_png(plot_day(first_day))
    write_atomically(out / "day.png", day)
    images = {
        "Scores": as_png(plot_scores(results["policies"], rows, results["currency"], results.get("ceiling"))),
        "The first day, beside the oracle": day,
        "Each port's power on that day (white is an empty port)": as_png(plot_ports(first_day)),
    }
    beside = [*fold_sheets(results), *lead_sheets(results)]
    page = _html(results, benchmark_sheet(results), images, [metrics_sheet(results)], beside)
    write_atomically(out / "report.html", page)


def write_sweep(
    out: Path, results: dict[str, Any], rows: list[dict[str, Any]], benchmarks: list[dict[str, Any]]
) -> None:
    """Writes a sweep's files. `rows` go to runs.csv, and `benchmarks` has each config's results."""
    write_atomically(out / "results.json", as_json(results))
    nested = ("score_interval", "lead_interval", "metrics", "fold_scores")
    flat_rows = [{key: row[key] for key in row if key not in nested} for row in rows]
    write_atomically(out / "runs.csv", as_csv(flat_rows))
    images = {"Scores": as_png(plot_sweep(results["configs"]))}
    details = [sheet for one in benchmarks for sheet in (benchmark_sheet(one), *fold_sheets(one))]
    write_atomically(out / "report.html", _html(results, sweep_sheet(results), images, details))


def write_suite(out: Path, results: dict[str, Any]) -> None:
    """Writes the suite's results, its table in three formats, and its plot."""
    sheet = suite_sheet(results)
    write_atomically(out / "results.json", as_json(results))
    write_atomically(out / "suite.md", as_markdown(sheet))
    write_atomically(out / "suite.csv", as_csv(suite_rows(results)))
    write_atomically(out / "suite.tex", as_latex(sheet))
    write_atomically(out / "suite.png", as_png(plot_suite(results["sites"])))


def _html(
    results: dict[str, Any],
    summary: Sheet,
    images: dict[str, bytes],
    details: list[Sheet],
    beside: Sequence[Sheet] = (),
) -> str:
    text = (importlib.resources.files(__package__) / "report.html.jinja").read_text("utf-8")
    template = jinja2.Template(text, autoescape=True, undefined=jinja2.StrictUndefined)
    encoded = {title: base64.b64encode(image).decode() for title, image in images.items()}
    return template.render(
        summary=summary,
        images=encoded,
        details=details,
        beside=beside,
        version=results["v2xgym_version"],
        has_intervals=results.get("days", 2) > 1,
        unit=results.get("resampled", "days, or weeks where days have dates"),
    )
