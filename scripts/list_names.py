"""Lists what can be named on the command line."""

import json
import re
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from v2xgym.config.data_sets import DATA_SETS
from v2xgym.errors import InputError
from v2xgym.registry import IDS, shipped_configs
from v2xgym.scripts import shared


def list_names(
    kind: Annotated[
        str | None, typer.Argument(help="sites, policies, recipes or data.", show_default="all four")
    ] = None,
    as_json: shared.AsJson = False,
) -> None:
    """List the shipped sites, policies, training recipes and data sets."""
    makers = {"sites": _sites, "policies": _policies, "recipes": _recipes, "data": _data_sets}
    kind = "data" if kind in ("datasets", "data-sets") else kind
    if kind not in (None, *makers):
        raise InputError(f"{kind} cannot be listed; choose from {', '.join(makers)}")
    lists = {name: make() for name, make in makers.items() if kind in (None, name)}
    if as_json:
        print(json.dumps(lists, indent=2))
        return
    for title, entries in lists.items():
        table = Table(
            box=None,
            show_header=False,
            title=title.capitalize(),
            title_justify="left",
            title_style="bold",
        )
        table.add_column(no_wrap=True)
        for name, description in entries.items():
            table.add_row(Text(name), Text(description))
        Console(highlight=False).print(table, "")


def _sites() -> dict[str, str]:
    ids = {name: env_id for env_id, name in IDS.items()}
    sites = {}
    for name, path in shipped_configs().items():
        sites[name] = _summary(path)
        if name in ids:
            sites[name] += f" Its id is {ids[name]}."
        if "fetched:" in path.read_text("utf-8"):
            sites[name] += " It needs `v2xgym fetch`."
    return sites


def _policies() -> dict[str, str]:
    from v2xgym.evaluation.adapters.policies import DESCRIPTIONS

    return DESCRIPTIONS


def _recipes() -> dict[str, str]:
    from v2xgym.agents.runs.recipe import shipped_recipes

    return {name: _summary(path) for name, path in shipped_recipes().items()}


def _data_sets() -> dict[str, str]:
    return {name: f"{one.contents}. A download of {one.wheel_mb} MB." for name, one in DATA_SETS.items()}


def _summary(path: Path) -> str:
    """The first sentence of the comment with which the file begins."""
    lines = path.read_text("utf-8").splitlines()
    comment = " ".join(line.removeprefix("#").strip() for line in lines[:3] if line.startswith("#"))
    return re.split(r"(?<!et al)\. ", comment)[0].removesuffix(".") + "."


if __name__ == "__main__":
    shared.run(list_names)
