"""Writes a config to start from."""

from pathlib import Path
from typing import Annotated

import typer

from v2xgym.errors import InputError
from v2xgym.registry import IDS, MODELS, shipped_configs
from v2xgym.scripts import shared

_GUIDE = """
# Delete any key to keep its default. A series may also be a number, a list with a value for each slot,
# or a column of a file. `v2xgym inspect FILE` prints the lines for yours. Paths are relative to this file.
#   load_kw: {file: meter.csv, column: Load, timezone: Europe/Oslo, unit: kW}
#
# A fleet may also be a list of vehicles, or a log of charging sessions.
#   fleet: {vehicles: [{arrival_h: 8, departure_h: 17, soc_arrival: 0.4, soc_target: 0.8}]}
#   fleet: {sessions: {file: sessions.csv, timezone: Europe/Oslo, ports: 20}}
#
# With files, every fourth week is held out for `v2xgym benchmark`, unless you choose the dates.
#   days: {timezone: Europe/Oslo, test: [2023-10-01, 2023-12-31]}
"""


def init(
    env: Annotated[str, typer.Argument(help="A shipped config's name, or an environment's id.")],
    out: Annotated[Path | None, typer.Option(help="The file to write; by default, ENV.yaml.")] = None,
) -> None:
    """Write a commented config to start from."""
    first_of_model = {model: next(iter(ids.values())) for model, ids in MODELS.items()}
    shipped = shipped_configs()
    name = (IDS | first_of_model).get(env, env)
    if name not in shipped:
        raise InputError(f"{env} is not a shipped config; choose from {', '.join(shipped)}")
    path = out or Path(f"{name}.yaml")
    if path.exists():
        raise InputError(f"{path} already exists; choose another file with --out")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(shipped[name].read_text("utf-8") + _GUIDE, "utf-8")
    typer.echo(f"Wrote {path}. Edit it, then try: v2xgym solve {path}")


if __name__ == "__main__":
    shared.run(init)
