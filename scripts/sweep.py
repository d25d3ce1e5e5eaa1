"""Trains and scores configs x algorithms x seeds."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from v2xgym.scripts import shared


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
    days: shared.Days = None,
    seed: shared.DaySeed = 0,
    as_json: shared.AsJson = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace reports and runs in --out that differ.")
    ] = False,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    time_limit: shared.TimeLimit = 60.0,
    against: shared.Against = None,
    folds: shared.Folds = None,
) -> None:
    """Train every algorithm with every seed on every config, and gather the scores in one report."""
    from v2xgym import InputError, evaluation
    from v2xgym.evaluation.reports.tables import sweep_sheet

    if not all(part.isdecimal() for part in shared.parts(seeds)):
        raise InputError(f"--seeds takes whole numbers with commas between, such as 0,1,2, not {seeds!r}")
    compute = partial(
        evaluation.sweep,
        [name for one in configs for name in ([one] if Path(one).exists() else shared.parts(one))],
        shared.parts(algorithms),
        map(int, shared.parts(seeds)),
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
        folds=folds,
    )
    last_line = f"Report: {out / 'report.html'}"
    shared.print_results(compute, as_json, lambda results: [sweep_sheet(results)], last_line)


if __name__ == "__main__":
    shared.run(sweep)
