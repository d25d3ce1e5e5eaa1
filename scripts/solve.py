"""Solves one day with the oracle."""

import json
import math
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table

from v2xgym.errors import InputError
from v2xgym.paths import write_atomically
from v2xgym.scripts import shared


def solve(
    config: shared.Config,
    seed: Annotated[int, typer.Option(min=0, help="The day, as env.reset(seed=...) draws it.")] = 0,
    date: Annotated[str | None, typer.Option(help="For series from files: the date, as YYYY-MM-DD.")] = None,
    time_limit: Annotated[float, typer.Option(help="Seconds.")] = 60.0,
    plot: Annotated[Path | None, typer.Option(help="Draw the day to this image file.")] = None,
    csv: Annotated[Path | None, typer.Option(help="Write the schedule, a row a slot, to this file.")] = None,
    solver: Annotated[str, typer.Option(help="Any solver that cvxpy has installed.")] = "HIGHS",
    mps: Annotated[Path | None, typer.Option(help="Write the problem to this MPS file.")] = None,
    as_json: shared.AsJson = False,
) -> None:
    """Find the most that can be earned on one day."""
    import v2xgym
    from v2xgym import baselines
    from v2xgym.baselines.rules.actions import uncontrolled_actions
    from v2xgym.envs import simulate
    from v2xgym.envs.engine.notes import notes_of

    if csv and csv.exists() and not _is_schedule(csv):
        raise InputError(f"{csv} exists and is not a schedule from this command; choose another file")
    env = v2xgym.make(config)
    env.reset(seed=seed, options={"date": date})
    if mps:
        baselines.programme(env).write_mps(mps)
    plan = baselines.solve(env, time_limit_s=time_limit, solver=solver)
    episode = env.get_wrapper_attr("episode")
    traces = {
        "oracle": simulate(episode, plan.actions),
        "uncontrolled": simulate(episode.by_port(), uncontrolled_actions(episode)),
    }
    if plot:
        from v2xgym.envs.viewer import save_day

        save_day(traces, plot)
    if csv:
        csv.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(csv, traces["oracle"].to_frame().round(6).add(0.0).to_csv(lineterminator="\n"))
    notes = notes_of(episode.site)
    if as_json:
        bound = plan.bound if math.isfinite(plan.bound) else None
        day = episode.date and episode.date.isoformat()
        summary = {"total_reward": plan.total_reward, "bound": bound, "status": plan.status}
        print(json.dumps({**summary, "seed": seed, "date": day, "day": traces["oracle"].day, "notes": notes}))
        return
    table = Table("", *traces, box=None)
    for column in table.columns[1:]:
        column.justify = "right"
    for name in traces["oracle"].day:
        table.add_row(name, *(f"{trace.day[name]:z,.2f}" for trace in traces.values()))
    console = Console(highlight=False)
    console.print(table)
    console.print(f"\nTotal reward {plan.total_reward:,.4f}, bound {plan.bound:,.4f}, status {plan.status}")
    if notes:
        print("", *notes, sep="\n")


def _is_schedule(path: Path) -> bool:
    """Whether this command wrote the file. A site's data is in CSV files too, and must not be lost."""
    with path.open("rb") as file:
        header = file.readline()
    return not header or (header.startswith(b"time,") and b",throughput_kwh," in header)


if __name__ == "__main__":
    shared.run(solve)
