"""Scores policies against the oracle."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

import typer

from v2xgym.scripts import options


def benchmark(
    config: Annotated[str, typer.Argument(help="A YAML file, or a shipped config's name.")],
    policies: Annotated[
        str | None,
        typer.Option(
            help="With commas between: uncontrolled, random, rule, mpc, mpc-naive, edf, llf, equal-shares, "
            "oracle, a paper's method, pretrained, a run folder, or module:name.",
            show_default="uncontrolled,random,rule,oracle",
        ),
    ] = None,
    days: options.Days = 100,
    seed: options.DaySeed = 0,
    out: Annotated[Path | None, typer.Option(help="A folder for the report and its data.")] = None,
    as_json: options.AsJson = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a different benchmark in --out.")
    ] = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    time_limit: options.TimeLimit = 60.0,
    against: options.Against = None,
    wrapper: options.Wrapper = None,
) -> None:
    """Score policies against the exact optimum, on days that training never draws."""
    from v2xgym import evaluation
    from v2xgym.evaluation import files
    from v2xgym.evaluation.adapters.policies import DEFAULT_POLICIES
    from v2xgym.evaluation.reports import tables

    with contextlib.redirect_stdout(sys.stderr):  # a user's policy may print
        results = evaluation.benchmark(
            config,
            DEFAULT_POLICIES if policies is None else policies,
            days=days,
            seed=seed,
            out=out,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            time_limit_s=time_limit,
            against=against,
            wrapper=wrapper,
        )
    if as_json:
        print(files.as_json(results), end="")
        return
    for sheet in tables.terminal_sheets(results):
        tables.print_sheet(sheet)
        print()
    print(f"Report: {out / 'report.html'}" if out else "Add --out DIR for a report with plots.")


if __name__ == "__main__":
    from v2xgym.scripts.cli import run

    run(benchmark)
