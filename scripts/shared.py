"""What the commands share: their common options, printing results, and running as a program."""

import contextlib
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.text import Text

from v2xgym.errors import InputError

Config = Annotated[str, typer.Argument(help="A YAML file, or a shipped config's name.")]
Days = Annotated[
    int | None,
    typer.Option(
        min=1, help="How many test days, in all folds together.", show_default="100, or with folds all"
    ),
]
Ceiling = Annotated[bool, typer.Option("--ceiling", help="Bound what a policy without foresight can score.")]
Folds = Annotated[
    int | None,
    typer.Option(help="Test every date once, in so many folds of whole weeks, and pool the scores."),
]
DaySeed = Annotated[int, typer.Option(min=0, help="Which test days.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of a table.")]
Workers = Annotated[
    int | None, typer.Option(min=1, help="Local processes.", show_default="every core, if it pays")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
TimeLimit = Annotated[float, typer.Option(help="The oracle's seconds for each day.")]
Wrapper = Annotated[
    str | None,
    typer.Option(metavar="MODULE:NAME", help="A function that wraps the environment for your own policies."),
]
Against = Annotated[
    str | None,
    typer.Option(help="A policy, such as mpc. Each other's lead over it is given, with an interval."),
]


def parts(text: str) -> list[str]:
    """The entries of a list that has commas between."""
    return [part.strip() for part in text.split(",") if part.strip()]


def print_results(compute: Callable, as_json: bool, sheets_of: Callable, last_line: str) -> None:
    """Calls `compute`, and prints its results: as JSON, or as `sheets_of(results)` and then `last_line`."""
    from v2xgym.evaluation.files import as_json as json_text
    from v2xgym.evaluation.reports.tables import print_sheet

    with contextlib.redirect_stdout(sys.stderr):  # a user's policy may print
        results = compute()
    if as_json:
        print(json_text(results), end="")
        return
    for sheet in sheets_of(results):
        print_sheet(sheet)
        print()
    print(last_line)


def run(*commands: Callable[..., None], **settings: Any) -> None:
    """Runs the command line, and prints a user's mistake as one message with no traceback.

    Args:
        *commands: One function, which is then the whole program, or several. Each of several is a
            sub-command, named after the first word of its function.
        **settings: Further arguments of `typer.Typer`.
    """
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, **settings)
    for command in commands:
        app.command(command.__name__.partition("_")[0])(command)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *where, **more: _print("Warning: ", "bold yellow", message)
            app()
    except (InputError, OSError, MemoryError) as error:
        _print("Error: ", "bold red", error)
        sys.exit(1)


def _print(label: str, style: str, message: object) -> None:
    Console(stderr=True, soft_wrap=True).print(Text.assemble((label, style), str(message)))
