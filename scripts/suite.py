"""Scores policies on every hard or real site."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

import typer

from v2xgym.registry import SUITE
from v2xgym.scripts import options


def suite(
    out: Annotated[Path, typer.Option(help="A folder for the table and each site's report.")],
    policies: Annotated[
        str,
        typer.Option(
            help="Your own, as in benchmark. {site} stands for each site's name, as in runs/{site}."
        ),
    ] = "",
    baselines: Annotated[
        str, typer.Option(help="The policies to score beside them.")
    ] = "rule,mpc,pretrained",
    sites: Annotated[
        str, typer.Option(help=f"With commas between, some of {', '.join(SUITE)}.", show_default="all")
    ] = ",".join(SUITE),
    against: options.Against = "mpc",
    days: Annotated[
        int | None, typer.Option(min=1, help="At most so many test days.", show_default="each site's own")
    ] = None,
    seed: options.DaySeed = 0,
    as_json: options.AsJson = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace different results in --out.")
    ] = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    time_limit: options.TimeLimit = 60.0,
    wrapper: options.Wrapper = None,
) -> None:
    """Score policies on the hard and real sites, and write one table as Markdown, CSV and LaTeX."""
    from v2xgym import evaluation
    from v2xgym.evaluation import files
    from v2xgym.evaluation.reports import suite_tables, tables

    with contextlib.redirect_stdout(sys.stderr):  # a user's policy may print
        results = evaluation.suite(
            policies,
            out=out,
            baselines=baselines,
            sites=options.parts(sites),
            against=against,
            wrapper=wrapper,
            days=days,
            seed=seed,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            time_limit_s=time_limit,
        )
    if as_json:
        print(files.as_json(results), end="")
        return
    tables.print_sheet(suite_tables.suite_sheet(results))
    print(f"\nTable: {out / 'suite.md'}, and beside it suite.csv and suite.tex")


if __name__ == "__main__":
    from v2xgym.scripts.cli import run

    run(suite)
