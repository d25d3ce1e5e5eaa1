import typer
import yaml
from typer.testing import CliRunner

from v2xgym.config.sources import FileSeries, SessionLog
from v2xgym.errors import InputError
from v2xgym.scripts.inspect_file import inspect


def run(*arguments):
    app = typer.Typer()
    app.command()(inspect)
    return CliRunner().invoke(app, list(map(str, arguments)))


def pasted(result):
    assert result.exception is None
    return yaml.safe_load(result.output.rsplit("\n\n", 1)[1])


def test_series(write):
    rows = [f"2024-01-15 {hour}:00Z,{hour}" for hour in (0, 1, 2, 6)]
    path = write("\n".join(["time,[bold]Price: [/x] [EUR/MWh]", *rows]))
    result = run(path)
    for fact in ("60 min", "2024-01-15 00:00 to 2024-01-15 07:00 UTC", "1, with 3 h absent"):
        assert fact in result.output
    assert "# a guess" not in result.output
    assert FileSeries(**pasted(result)) == FileSeries(
        file=path, column="[bold]Price: [/x] [EUR/MWh]", unit="EUR/MWh"
    )


def test_guesses_are_marked_and_options_replace_them(write):
    path = write(
        "time,area,a,b\n" + "".join(f"01/02/2024 0{h}:00,NO,1,2\n01/02/2024 0{h}:00,SE,3,4\n" for h in (0, 1))
    )
    guessed = run(path)
    marked = {line.split(":")[0] for line in guessed.output.splitlines() if "# a guess" in line}
    assert marked == {"column", "timezone", "where", "day_first"}
    assert pasted(guessed)["where"] == {"area": "NO"}
    told = run(path, "--column", "b", "--timezone", "UTC", "--where", "area=SE", "--month-first")
    assert "# a guess" not in told.output
    assert "2024-01-02 00:00" in told.output and "mean 4" in told.output
    assert isinstance(run(path, "--column", "c").exception, InputError)


def test_log(write):
    path = write("Started,Ended,Energy\n2024-01-15 08:00Z,2024-01-15 11:00Z,7500\n2024-01-15 09:00Z,NA,1\n")
    result = run(path)
    assert "1, and 1 impossible" in result.output
    assert SessionLog(**pasted(result)["fleet"]["sessions"]) == SessionLog(file=path, energy_unit="Wh")


def test_a_meter_with_starts_and_ends_is_a_series(write):
    rows = [f"{hour},2024-01-15 {hour}:00Z,2024-01-15 {hour + 1}:00Z" for hour in range(6)]
    assert pasted(run(write("\n".join(["Consumption (kWh),Start,End", *rows]))))["unit"] == "kWh"
