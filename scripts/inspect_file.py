"""Show what is understood of a series file or a charging log."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from v2xgym.errors import InputError
from v2xgym.scripts import shared


def inspect(
    file: Annotated[
        Path, typer.Argument(help="A CSV, xlsx, JSON, XML, EPW or NEM12 file, or a .gz or .zip of one.")
    ],
    column: Annotated[str | None, Option(help="The column of values, or a unique part of its name.")] = None,
    timezone: Annotated[str | None, Option(help="The zone of times that mark none.")] = None,
    where: Annotated[list[str] | None, Option(help="COLUMN=VALUE picks rows. May be repeated.")] = None,
    time_column: Annotated[list[str] | None, Option(help="The times; twice for a date and an hour.")] = None,
    stamps: Annotated[
        str | None, Option(help="The stamps' place in an interval: start, middle, end.")
    ] = None,
    day_first: Annotated[bool | None, Option("--day-first/--month-first", help="Of 01/02/2024.")] = None,
    year: Annotated[int | None, Option(help="The year of dates with none, or of a typical year.")] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark.")] = None,
    missing: Annotated[list[str] | None, Option(help="Another spelling of an empty cell.")] = None,
    encoding: Annotated[str | None, Option(help="The code page, such as cp1252.")] = None,
    sheet: Annotated[
        list[str] | None, Option(help="A sheet, or a list in JSON or XML. May be repeated.")
    ] = None,
    member: Annotated[str | None, Option(help="The file to read within a zip file.")] = None,
    arrival_column: Annotated[list[str] | None, Option(help="Arrivals; twice for a date and a time.")] = None,
    departure_column: Annotated[list[str] | None, Option(help="Departures; likewise.")] = None,
    energy_column: Annotated[
        list[str] | None, Option(help="The energy; twice for a meter before and after.")
    ] = None,
    energy_unit: Annotated[str | None, Option(help="Its unit: Wh, kWh or MWh.")] = None,
    stated_departure_column: Annotated[str | None, Option(help="The departures that drivers stated.")] = None,
    stated_energy_column: Annotated[str | None, Option(help="The energy that drivers asked for.")] = None,
    claimed_column: Annotated[str | None, Option(help="It is false where a driver stated nothing.")] = None,
    log: Annotated[bool | None, Option("--log/--series", help="The file's kind, if it is mistaken.")] = None,
) -> None:
    """Show what is understood of a series file or a charging log, and print config lines to paste."""
    options = {key: value for key, value in locals().items() if value not in (None, [])}
    from v2xgym.data.survey import survey  # pandas is slow to import

    if where:
        if not all("=" in pair for pair in where):
            raise InputError("--where: write COLUMN=VALUE, such as Name=N.Y.C.")
        options["where"] = dict(pair.split("=", 1) for pair in where)
    options |= {key: options[key][0] for key in ("sheet", "energy_column") if len(options.get(key, ())) == 1}
    found = survey(options.pop("file"), options, options.pop("log", None))

    width = max(10, *map(len, found.facts))
    lines = [str(file), *(f"  {name:<{width}} {fact}" for name, fact in found.facts.items())]
    if found.notes:
        lines += ["", "Notes:", *(f"  {note}" for note in found.notes)]
    if found.questions:
        lines += ["", "The file leaves this open, so the above rests on the guesses marked below:"]
        lines += [f"  {question.removeprefix(f'{file}: ')}" for question in found.questions]
    lines += ["", "For a config, where `file` is relative to the config's folder:", "", found.config]
    # A file's text must not reach the terminal as control codes.
    typer.echo("".join(char if char.isprintable() or char == "\n" else "?" for char in "\n".join(lines)))


if __name__ == "__main__":
    shared.run(inspect)
