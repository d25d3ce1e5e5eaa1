"""Scores policies against the oracle."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from v2xgym.scripts import shared


def benchmark(
    config: shared.Config,
    policies: Annotated[
        str | None,
        typer.Option(
            help="With commas between: uncontrolled, random, rule, mpc, mpc-naive, edf, llf, llf-capped, "
            "equal-shares, oracle, a paper's method, planner-untrained, pretrained, a run folder, or "
            "module:name. A pattern such as 'runs/seed-*', or the module:name of a list, gives several "
            "seeds one row. {fold} stands for each fold's number.",
            show_default="uncontrolled,random,rule,oracle",
        ),
    ] = None,
    days: shared.Days = None,
    seed: shared.DaySeed = 0,
    out: Annotated[Path | None, typer.Option(help="A folder for the report and its data.")] = None,
    as_json: shared.AsJson = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a different benchmark in --out.")
    ] = False,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    time_limit: shared.TimeLimit = 60.0,
    against: shared.Against = None,
    wrapper: shared.Wrapper = None,
    split: Annotated[
        str | None, typer.Option(help="validation plays the days for choosing settings.", show_default="test")
    ] = None,
    folds: shared.Folds = None,
    fold: Annotated[int | None, typer.Option(help="Play only this fold, from 0, of --folds or of 4.")] = None,
    ceiling: shared.Ceiling = False,
) -> None:
    """Score policies against the exact optimum, on days that training never draws."""
    from v2xgym import evaluation
    from v2xgym.evaluation.adapters.policies import DEFAULT_POLICIES
    from v2xgym.evaluation.reports.tables import terminal_sheets

    compute = partial(
        evaluation.benchmark,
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
        split=split,
        folds=folds,
        fold=fold,
        ceiling=ceiling,
    )
    last_line = f"Report: {out / 'report.html'}" if out else "Add --out DIR for a report with plots."
    shared.print_results(compute, as_json, terminal_sheets, last_line)


if __name__ == "__main__":
    shared.run(benchmark)
