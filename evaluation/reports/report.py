"""The files that a benchmark, a sweep or the suite leaves. A report is one HTML file that needs no other."""

import base64
import importlib.resources
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from v2xgym.envs import Trace
from v2xgym.envs.viewer import plot_day, plot_ports
from v2xgym.evaluation.files import as_csv, as_json
from v2xgym.evaluation.reports.plots import plot_scores, plot_suite, plot_sweep
from v2xgym.evaluation.reports.suite_tables import as_latex, as_markdown, suite_rows, suite_sheet
from v2xgym.evaluation.reports.tables import Sheet, benchmark_sheet, lead_sheets, metrics_sheet, sweep_sheet
from v2xgym.paths import write_atomically


def write_benchmark(
    out: Path, results: dict[str, Any], rows: list[dict[str, Any]], first_day: Mapping[str, Trace]
) -> None:
    # The JSON comes first, as it marks the other files as this run's.
    write_atomically(out / "results.json", as_json(results))
    write_atomically(out / "days.csv", as_csv(rows))
    day = _png(plot_day(first_day))
    write_atomically(out / "day.png", day)
    images = {
        "Scores": _png(plot_scores(results["policies"], rows, results["currency"])),
        "The first day, beside the oracle": day,
        "Each port's power on that day (white is an empty port)": _png(plot_ports(first_day)),
    }
    page = _html(results, benchmark_sheet(results), images, [metrics_sheet(results)], lead_sheets(results))
    write_atomically(out / "report.html", page)


def write_sweep(
    out: Path, results: dict[str, Any], rows: list[dict[str, Any]], benchmarks: list[dict[str, Any]]
) -> None:
    write_atomically(out / "results.json", as_json(results))
    write_atomically(out / "runs.csv", as_csv(rows))
    images, details = {"Scores": _png(plot_sweep(results["configs"]))}, list(map(benchmark_sheet, benchmarks))
    write_atomically(out / "report.html", _html(results, sweep_sheet(results), images, details))


def write_suite(out: Path, results: dict[str, Any]) -> None:
    sheet = suite_sheet(results)
    write_atomically(out / "results.json", as_json(results))
    write_atomically(out / "suite.md", as_markdown(sheet))
    write_atomically(out / "suite.csv", as_csv(suite_rows(results)))
    write_atomically(out / "suite.tex", as_latex(sheet))
    write_atomically(out / "suite.png", _png(plot_suite(results["sites"])))


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=120)
    return image.getvalue()


def _html(
    results: dict[str, Any],
    summary: Sheet,
    images: dict[str, bytes],
    details: list[Sheet],
    leads: Sequence[Sheet] = (),
) -> str:
    text = (importlib.resources.files("v2xgym.evaluation.reports") / "report.html.jinja").read_text("utf-8")
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(text)
    encoded = {title: base64.b64encode(image).decode() for title, image in images.items()}
    return template.render(
        summary=summary,
        images=encoded,
        details=details,
        leads=leads,
        version=results["v2xgym_version"],
        has_intervals=results.get("days", 2) > 1,
    )
