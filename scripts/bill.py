"""Works out a hub's bill, month by month."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
import yaml

from v2xgym.errors import InputError
from v2xgym.scripts import shared


def bill(
    config: shared.Config,
    policies: Annotated[
        str, typer.Option(help="With commas between, as for benchmark. The oracle is always added.")
    ] = "uncontrolled,rule",
    vary: Annotated[
        str | None,
        typer.Option(
            metavar="KEY=A,B,C", help="Repeat the bill for each value, as in connection_kw=50,75,100."
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="A folder for the plot, the CSV and the JSON.")] = None,
    as_json: shared.AsJson = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a different bill in --out.")
    ] = False,
    seed: Annotated[int, typer.Option(min=0, help="Draws whatever the config generates.")] = 0,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    time_limit: Annotated[float, typer.Option(help="The oracle's seconds for each month.")] = 60.0,
    wrapper: shared.Wrapper = None,
) -> None:
    """Work out a hub's bill for each calendar month, under each policy and at the optimum."""
    from v2xgym import evaluation
    from v2xgym.evaluation.bills.report import bill_sheets

    compute = partial(
        evaluation.bill,
        config,
        policies,
        vary=None if vary is None else _key_and_values(vary),
        seed=seed,
        out=out,
        overwrite=overwrite,
        workers=workers,
        scheduler=scheduler,
        time_limit_s=time_limit,
        wrapper=wrapper,
    )
    last_line = f"Plot: {out / 'bill.png'}" if out else "Add --out DIR for a plot, CSV and JSON."
    shared.print_results(compute, as_json, bill_sheets, last_line)


def _key_and_values(text: str) -> dict[str, list[Any]]:
    key, _, listed = text.partition("=")
    try:
        values = yaml.safe_load(f"[{listed}]")
    except (yaml.YAMLError, ValueError, RecursionError):
        values = None
    if not (key.strip() and values and isinstance(values, list)):
        raise InputError(f"--vary: write a key and its values, such as connection_kw=50,75,100, not {text!r}")
    return {key.strip(): values}


if __name__ == "__main__":
    shared.run(bill)
