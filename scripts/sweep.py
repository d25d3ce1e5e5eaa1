"""Trains and scores configs x algorithms x seeds."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

import typer

from v2xgym.scripts import options


def sweep(
    configs: Annotated[list[str], typer.Argument(help="YAML files, or shipped configs' names.")],
    out: Annotated[Path, typer.Option(help="A folder for the runs and the report.")],
    algorithms: Annotated[str, typer.Option(help="Recipes' names or files, with commas between.")] = "ppo",
    seeds: Annotated[str, typer.Option(help="Each training seed, with commas between.")] = "0,1,2",
    policies: Annotated[
        str, typer.Option(help="Others to score beside the agents, as in benchmark.")
    ] = "rule",
    steps: Annotated[
        int | None, typer.Option(min=1, help="Steps of each training phase.", show_default="the recipe's")
    ] = None,
    days: options.Days = 100,
    seed: options.DaySeed = 0,
    as_json: options.AsJson = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace reports and runs in --out that differ.")
    ] = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    time_limit: options.TimeLimit = 60.0,
    against: options.Against = None,
) -> None:
    """Train every algorithm with every seed on every config, and gather the scores in one report."""
    from v2xgym import InputError, evaluation
    from v2xgym.evaluation import files
    from v2xgym.evaluation.reports import tables

    if not all(part.isdecimal() for part in options.parts(seeds)):
        raise InputError(f"--seeds takes whole numbers with commas between, such as 0,1,2, not {seeds!r}")
    with contextlib.redirect_stdout(sys.stderr):  # a user's policy may print
        results = evaluation.sweep(
            [name for one in configs for name in ([one] if Path(one).exists() else options.parts(one))],
            options.parts(algorithms),
            map(int, options.parts(seeds)),
            out=out,
            policies=policies,
            steps=steps,
            days=days,
            seed=seed,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            time_limit_s=time_limit,
            against=against,
        )
    if as_json:
        print(files.as_json(results), end="")
        return
    tables.print_sheet(tables.sweep_sheet(results))
    print(f"\nReport: {out / 'report.html'}")


if __name__ == "__main__":
    from v2xgym.scripts.cli import run

    run(sweep)
