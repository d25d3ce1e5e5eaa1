"""Results as rows of text, for the terminal and the HTML report alike."""

import math
from dataclasses import dataclass
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


@dataclass(frozen=True)
class Sheet:
    title: str
    headings: list[str]
    rows: list[list[str]]
    notes: list[str]


def number(value: float | None, like: float | None = None, digits: int = 3) -> str:
    """With the decimals that give `like`, or else the value itself, so many significant digits."""
    if value is None:
        return "-"
    size = abs(value if like is None else like)
    decimals = digits - 1 - math.floor(math.log10(size)) if size > 1e-6 else 0
    return f"{value:z,.{min(max(decimals, 0), 4)}f}"


def _score(value: float | None) -> str:
    return "-" if value is None else f"{value:z.3f}"


def benchmark_sheet(results: dict[str, Any]) -> Sheet:
    policies = results["policies"]
    columns = {"cost": "Cost", "gap": "Gap", "unmet_kwh": "Unmet\nkWh", "peak_kw": "Peak\nkW"}
    columns["throughput_kwh"] = "Cycled\nkWh"
    sizes = {key: max(abs(figures[key] or 0) for figures in policies.values()) for key in columns}
    # Costs differ only by their gaps, so they need the same decimals.
    sizes["cost"] = sizes["gap"] = abs(results["uncontrolled_cost"] - results["oracle_cost"]) or sizes["cost"]
    rows = [
        [
            name + "*" * figures["knows_future"],
            _score(figures["score"]),
            "{:z.2f}, {:z.2f}".format(*figures["score_interval"]) if figures["score_interval"] else "-",
            *(number(figures[key], sizes[key], 2 if key == "unmet_kwh" else 3) for key in columns),
            number(figures["decision_ms"], digits=2),
        ]
        for name, figures in policies.items()
    ]
    legend = (
        "Score is the share of the possible saving: 0 is uncontrolled and 1 the optimum. The rest are means "
        "a day; Gap is the cost above the optimum, and Cycled the energy into and out of all batteries."
    )
    labelled = ["* Knows the future."] * any(figures["knows_future"] for figures in policies.values())
    days = f"{results['days']} {'held-out ' * results['held_out']}day{'s' * (results['days'] != 1)}"
    return Sheet(
        f"{results['config']}: {days}, seed {results['seed']}",
        ["Policy", "Score", "95%\ninterval", *columns.values(), "ms a\nstep"],
        rows,
        [legend, *labelled, *results["notes"]],
    )


def print_sheet(sheet: Sheet) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=0)
    table.add_column(sheet.headings[0], overflow="fold")
    for heading in sheet.headings[1:]:
        table.add_column(heading, justify="right", no_wrap=True)
    for row in sheet.rows:
        table.add_row(*map(Text, row))
    console = Console(highlight=False)
    # Names may fold, but a figure is never cut short.
    widths = [
        max(len(line) for cell in column for line in cell.split("\n"))
        for column in zip(sheet.headings, *sheet.rows, strict=True)
    ]
    console.width = max(console.width, min(widths[0], 12) + sum(widths[1:]) + len(widths) - 1)
    if sum(widths) + 2 * len(widths) <= console.width:
        table.padding = (0, 0, 0, 1)
        table.pad_edge = False
    console.print(Text(sheet.title, "bold"), table, "", sep="\n")
    for note in sheet.notes:
        console.print(Text(note))
