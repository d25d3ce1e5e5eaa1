"""Scores policies on every hard or real site."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from v2xgym.registry import SUITE
from v2xgym.scripts import shared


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
    against: shared.Against = "mpc",
    days: Annotated[
        int | None, typer.Option(min=1, help="At most so many test days.", show_default="each site's own")
    ] = None,
    seed: shared.DaySeed = 0,
    as_json: shared.AsJson = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace different results in --out.")
    ] = False,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    time_limit: shared.TimeLimit = 60.0,
    wrapper: shared.Wrapper = None,
    folds: shared.Folds = None,
    ceiling: shared.Ceiling = False,
) -> None:
    """Score policies on the hard and real sites, and write one table as Markdown, CSV and LaTeX."""
    from v2xgym import evaluation
    from v2xgym.evaluation.reports.suite_tables import suite_sheet

    compute = partial(
        evaluation.suite,
        policies,
        out=out,
        baselines=baselines,
        sites=shared.parts(sites),
        against=against,
        wrapper=wrapper,
        folds=folds,
        ceiling=ceiling,
        days=days,
        seed=seed,
        overwrite=overwrite,
        workers=workers,
        scheduler=scheduler,
        time_limit_s=time_limit,
    )
    last_line = f"Table: {out / 'suite.md'}, and beside it suite.csv and suite.tex"
    shared.print_results(compute, as_json, lambda results: [suite_sheet(results)], last_line)


if __name__ == "__main__":
    shared.run(suite)
