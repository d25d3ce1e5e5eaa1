"""Runs one paper's study."""

from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from v2xgym.scripts import shared


def reproduce(
    study: Annotated[str, typer.Argument(help="khan2023, wang2016, eseye2019 or mao2018.")],
    out: Annotated[Path, typer.Option(help="A folder for the tables, figures and results.json.")],
    quick: Annotated[bool, typer.Option("--quick", help="Run a small version, to try the command.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a different run in --out.")] = False,
    as_json: shared.AsJson = False,
) -> None:
    """Run a paper's study, and set its figures beside ours."""
    from v2xgym.evaluation import files, studies

    results = studies.reproduce(study, out, quick=quick, overwrite=overwrite)
    if as_json:
        print(files.as_json(results), end="")
        return
    table = Table("Check", "Paper", "Ours", "Inputs", "Agrees", show_lines=True)
    for check in results["checks"]:
        cells = [_shown(check[key]) for key in ("name", "paper", "ours", "inputs")]
        table.add_row(*map(Text, cells), _verdict(check))
    lines = list(results["notes"])
    if quick:
        lines.append("This small version says nothing about the paper.")
    lines += _tally(results["counts"])
    lines.append(f"Tables and figures are in {out}")
    Console(highlight=False).print(table, *map(Text, lines), sep="\n")


def _verdict(check: dict[str, Any]) -> str:
    if check["basis"] == "independent":
        return "yes" if check["agrees"] else "no"
    return check["basis"] + ("" if check["matches"] else ", and differs")


def _tally(counts: dict[str, dict[str, int]]) -> list[str]:
    independent = counts["independent"]
    agreeing = f"{independent['matches']} of {independent['checks']} independent checks agree."
    lines = [
        agreeing if independent["checks"] else "No check is independent, so none counts as an agreement."
    ]
    for basis, reason in (
        ("calibrated", "with an input inferred from the paper's results"),
        ("by construction", "as the result follows from the model or from exact optimisation"),
    ):
        if checks := counts[basis]["checks"]:
            differing = checks - counts[basis]["matches"]
            lines.append(f"Not counted: {checks} {basis}, {reason}; {differing} of them differ.")
    return lines


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value)) or "none"
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return "undefined" if value is None else str(value)


if __name__ == "__main__":
    shared.run(reproduce)
