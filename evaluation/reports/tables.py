"""Results as rows of text, for the terminal and the HTML report alike."""

import math
from dataclasses import dataclass
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from v2xgym.envs.engine.meanings import per_episode

_FOLDED_NAME = 8  # the fewest characters of width that a column of names gets
CEILING_LEGEND = "The ceiling bounds the expected score of every policy that does not know the future."
_FEW_WEEKS = 5


@dataclass(frozen=True)
class Sheet:
    """A table of text with its title and notes, ready to be printed in any format."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    notes: list[str]
    name_columns: int = 1  # how many columns on the left hold names; the rest hold figures


def number(value: float | None, like: float | None = None, digits: int = 3) -> str:
    """Formats a value to `digits` significant digits, or with the decimals that `like` needs for them."""
    if value is None:
        return "-"
    size = abs(value if like is None else like)
    decimals = digits - 1 - math.floor(math.log10(size)) if size > 1e-6 else 0
    return f"{value:z,.{min(max(decimals, 0), 4)}f}"


def score_text(value: float | None) -> str:
    return "-" if value is None else f"{value:z.3f}"


def _interval(ends: list[float] | None) -> str:
    # Minus signs take the third decimal's place, so that the table fits 80 columns.
    return ", ".join(f"{end:z.{3 if ends[0] >= 0 else 2}f}" for end in ends) if ends else "-"


def lead_text(figures: dict[str, Any]) -> str:
    if figures["lead"] is None:
        return "-"
    ends = figures["lead_interval"]
    return f"{figures['lead']:+z.3f}" + (f" ({ends[0]:+z.3f} to {ends[1]:+z.3f})" if ends else "")


def lead_legend(against: str) -> str:
    return f"Lead is the score less that of {against} on the same days, with its 95% interval."


def future_legend(rows: list[list[str]]) -> list[str]:
    """The note that explains the star, if any policy in the second column has one."""
    return ["* Knows the future."] if any(row[1].endswith("*") for row in rows) else []


def lead_sheets(results: dict[str, Any]) -> list[Sheet]:
    """A table of a benchmark's leads, if it was asked for any."""
    against = results.get("against")
    others = [name for name in results["policies"] if name != against]
    if not against or not others:
        return []
    rows = [[name, lead_text(results["policies"][name])] for name in others]
    title = f"{results['config']}: leads over {against}"
    return [Sheet(title, ["Policy", "Lead"], rows, [lead_legend(against)])]


def fold_sheets(results: dict[str, Any]) -> list[Sheet]:
    """A table of each fold's own scores, if a benchmark has pooled several."""
    counts = results.get("fold_days")
    if not counts:
        return []
    rows = [
        [name + "*" * figures["knows_future"], *map(score_text, [figures["score"], *figures["fold_scores"]])]
        for name, figures in results["policies"].items()
    ]
    headings = [f"Fold {fold}\n({count})" for fold, count in enumerate(counts)]
    note = (
        "Each fold is tested with the others as its training days. The pooled score is that of all their "
        "episodes together, whose numbers are in brackets."
    )
    title = f"{results['config']}: scores by fold"
    return [Sheet(title, ["Policy", f"Pooled\n({results['days']})", *headings], rows, [note])]


def count_of_episodes(results: dict[str, Any], kind: str) -> str:
    """Such as "50 test days", or "9 test episodes of 7 days". `kind` ends with a space, or is empty."""
    count, days = results["days"], results.get("episode_days", 1)
    plural = "s" * (count != 1)
    text = f"{count} {kind}" + (f"day{plural}" if days == 1 else f"episode{plural} of {days} days")
    if not (folds := results.get("folds")):
        return text
    return (
        f"{text} in {folds} folds"
        if results["fold"] is None
        else f"{text} in fold {results['fold']} of {folds}"
    )


def _with_references(results: dict[str, Any]) -> dict[str, Any]:
    """Each policy's figures, with those of `uncontrolled` first and those of `oracle` last."""
    policies = results["references"] | results["policies"]
    oracle = policies.pop("oracle")
    return policies | {"oracle": oracle}


def benchmark_sheet(results: dict[str, Any]) -> Sheet:
    """The main table of a benchmark's results: each policy's score and its means over the episodes."""
    policies = {name: figures | figures["metrics"] for name, figures in _with_references(results).items()}
    money = f"\n{results['currency']}" if results["currency"] else ""
    columns = {
        "cost": f"Cost{money}",
        "gap": f"Gap{money}",
        "unmet_kwh": "Unmet\nkWh",
        "overload_kwh": "Overload\nkWh",
        "peak_import_kw"
        if all("peak_import_kw" in one for one in policies.values())
        else "peak_kw": "Peak\nkW",
        "throughput_kwh": "Cycled\nkWh",
    }
    sizes = {key: max(abs(figures.get(key) or 0) for figures in policies.values()) for key in columns}
    if "overload_kwh" not in policies["oracle"]:
        del columns["overload_kwh"]
    if sizes["unmet_kwh"] < 1e-6:
        del columns["unmet_kwh"]
    # Costs differ only by their gaps, so they need the same decimals.
    sizes["cost"] = sizes["gap"] = abs(results["uncontrolled_cost"] - results["oracle_cost"]) or sizes["cost"]
    seeds = {name: len(figures["seeds"]) for name, figures in policies.items() if "seeds" in figures}
    rows = [
        [
            name + "*" * figures["knows_future"],
            score_text(figures["score"]),
            _interval(figures["score_interval"]),
            *[score_text(figures.get("score_min"))] * bool(seeds),
            *(number(figures[key], sizes[key], 2 if key == "unmet_kwh" else 3) for key in columns),
            number(figures["decision_ms"], digits=2),
        ]
        for name, figures in policies.items()
    ]
    if (ceiling := results.get("ceiling")) and not ceiling["why_none"]:
        row = ["ceiling", score_text(ceiling["score"]), _interval(ceiling["score_interval"])]
        rows.insert(-1, row + [""] * (len(rows[0]) - len(row)))
    kind = "validation " if results.get("split") == "validation" else "held-out " * results["held_out"]
    unit = results.get("resampled", "days")
    seed_notes = [
        f"{name} is the mean of {count} seed{'s' * (count > 1)}. Its interval is over seeds and {unit}."
        for name, count in seeds.items()
    ]
    return Sheet(
        f"{results['config']}: {count_of_episodes(results, kind)}, seed {results['seed']}",
        [
            "Policy",
            "Score",
            "95%\ninterval",
            *["Weakest\nseed"] * bool(seeds),
            *columns.values(),
            "ms a\nstep",
        ],
        rows,
        [*_legend(results, columns), *seed_notes, *_ceiling_notes(results), *results["notes"]],
    )


def _ceiling_notes(results: dict[str, Any]) -> list[str]:
    if not (ceiling := results.get("ceiling")):
        return []
    if ceiling["why_none"]:
        return [f"This site has no ceiling: {ceiling['why_none']}."]
    return [f"{CEILING_LEGEND} Here it is from {ceiling['method']}."]


def terminal_sheets(results: dict[str, Any]) -> list[Sheet]:
    """The scores, any folds and any leads. Notes on the data can fill a screen, so they come last."""
    notes = results["notes"]
    *earlier, last = benchmark_sheet(results | {"notes": []}), *fold_sheets(results), *lead_sheets(results)
    if notes:
        last.notes.extend(["", *notes])
    return [*earlier, last]


def _weeks_legend(results: dict[str, Any]) -> str:
    weeks = results.get("weeks")
    if not weeks or results["days"] == 1:
        return ""
    if weeks == 1:
        return " All dates lie in one week, so intervals resample days and say nothing of other weeks."
    return f" Intervals resample {weeks} calendar weeks{', which are few' * (weeks < _FEW_WEEKS)}."


def _legend(results: dict[str, Any], columns: dict[str, str]) -> list[str]:
    unmet = "Unmet is the requested energy that vehicles lack when they leave."
    if results["targets_are_hard"]:
        unmet += " This site forces charging in time, so it is the same for all: nobody can deliver it."
    peak = "import from" if "peak_import_kw" in columns else "exchange with"
    sentences = [
        f"The other figures are means {per_episode(results.get('episode_days', 1))}.",
        None if results["currency"] else "Costs are in the currency of the config's prices.",
        results["cost_note"],
        "Gap is the cost above the optimum.",
        unmet if "unmet_kwh" in columns else None,
        "Overload is exchange beyond a line's limit." if "overload_kwh" in columns else None,
        f"Peak is the highest {peak} the grid, and Cycled the energy into and out of all batteries.",
    ]
    return [
        "Score is the share of the possible saving: 0 is uncontrolled, which charges on arrival, and 1 is "
        f"the oracle's optimum. * marks a policy that knows the future.{_weeks_legend(results)}",
        " ".join(filter(None, sentences)),
    ]


def metrics_sheet(results: dict[str, Any]) -> Sheet:
    """The metrics that are not 0 for every policy."""
    policies = _with_references(results)
    meanings = results["metric_meanings"]
    metrics = [figures["metrics"] for figures in policies.values()]
    sizes = {key: max(abs(one[key]) for one in metrics) for key in metrics[0]}
    rows = [
        [key, meanings.get(key, ""), *(number(one[key], size, 4) for one in metrics)]
        for key, size in sizes.items()
        if size > 1e-6
    ]
    title = f"The other metrics, as means {per_episode(results.get('episode_days', 1))}"
    return Sheet(title, ["Metric", "Meaning", *policies], rows, [], 2)


def sweep_sheet(results: dict[str, Any]) -> Sheet:
    """The table of a sweep's results: a row for each algorithm or policy on each config."""
    against = results["against"]
    rows = []
    notes = []
    for label, config in results["configs"].items():
        if any("fold_scores" in figures for figures in config["policies"].values()):
            notes.append(f"{label}: each score pools {config['folds']} folds, with a run for each.")
        notes += [f"{label}: {note}" for note in config["notes"]]
        for name, figures in config["policies"].items():
            row = [label, name + "*" * figures["knows_future"]]
            row += [score_text(figures[key]) for key in ("score", "score_sd", "score_min", "score_max")]
            row.append(number(figures["decision_ms"], digits=2))
            if against:
                row.append(lead_text(figures))
            rows.append(row)
    headings = ["Config", "Policy", "Score", "SD", "Least", "Most", "ms a step"]
    legend = (
        "Score is the share of the possible saving, as the mean over training seeds. "
        "SD, Least and Most are its spread over those seeds."
    )
    if against:
        headings.append("Lead")
        legend += f" {lead_legend(against)} It is the weakest seed's."
    notes = [legend, *future_legend(rows), *notes]
    seeds = f"over training seeds {', '.join(map(str, results['seeds']))}"
    if len(results["configs"]) > 1:
        return Sheet(f"Sweep {seeds}", headings, rows, notes, 2)
    # A single config is named in the title, which leaves room for the leads.
    return Sheet(f"Sweep of {label} {seeds}", headings[1:], [row[1:] for row in rows], notes)


def print_sheet(sheet: Sheet) -> None:
    """Prints a sheet to stdout, with less space between the columns if the terminal is narrow."""
    console = Console(highlight=False)
    names = sheet.name_columns
    widths = [
        max(len(line) for cell in column for line in cell.split("\n"))
        for column in zip(sheet.headings, *sheet.rows, strict=True)
    ]
    is_roomy = sum(widths) + 2 * (len(widths) - 1) <= console.width
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, int(is_roomy)), pad_edge=False)
    for index, heading in enumerate(sheet.headings):
        table.add_column(
            Text(heading),
            justify="left" if index < names else "right",
            overflow="fold",
            no_wrap=index >= names,
        )
    for row in sheet.rows:
        table.add_row(*map(Text, row))
    # Names may fold, but a figure is never cut short.
    console.width = max(console.width, _FOLDED_NAME * names + sum(widths[names:]) + len(widths) - 1)
    for part in (Text(sheet.title, "bold"), table, "", *map(Text, sheet.notes)):
        console.print(part)
