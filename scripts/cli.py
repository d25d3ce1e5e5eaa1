"""The `v2xgym` command, which gathers the commands that the files beside this one define."""

from pkgutil import resolve_name
from typing import Annotated

import typer

import v2xgym
from v2xgym.scripts import shared

# Each command's file and function, in the order of the help.
_COMMANDS = (
    "list_names:list_names",
    "init:init",
    "solve:solve",
    "train:train",
    "benchmark:benchmark",
    "bill:bill",
    "suite:suite",
    "sweep:sweep",
    "reproduce:reproduce",
    "dataset:dataset",
    "fetch:fetch",
    "inspect_file:inspect",
)


def main() -> None:
    """Runs the command that `sys.argv` names, and exits."""
    commands = [resolve_name(f"v2xgym.scripts.{address}") for address in _COMMANDS]
    shared.run(*commands, callback=_program, no_args_is_help=True)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"v2xgym {v2xgym.__version__}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Electric-vehicle charging environments with exact oracles."""
