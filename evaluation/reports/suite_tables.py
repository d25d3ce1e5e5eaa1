"""The suite's table: for the terminal, as Markdown and LaTeX, and as the rows of a CSV file."""

import re
from typing import Any

from v2xgym.evaluation.reports.tables import (
    CEILING_LEGEND,
    Sheet,
    count_of_episodes,
    future_legend,
    lead_legend,
    lead_text,
    score_text,
)

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    **{sign: "\\" + sign for sign in "&%$#_{}"},
}


def suite_sheet(results: dict[str, Any]) -> Sheet:
    """A row for each policy on each site, so that the table stays narrow however many enter."""
    against = results["against"]
    rows = []
    for site, found in results["sites"].items():
        is_plain = found.get("episode_days", 1) == 1 and not found.get("folds")
        count = found["days"] if is_plain else count_of_episodes(found, "")
        label = f"{site} ({count})"
        for name, figures in _with_ceiling(found):
            interval = " to ".join(map(score_text, figures["score_interval"] or [None]))
            row = [label, name + "*" * figures["knows_future"], score_text(figures["score"]), interval]
            if against:
                row.append("" if name == against or "lead" not in figures else lead_text(figures))
            rows.append(row)
            label = ""  # only a site's first row names it
    headings = ["Site (test days)", "Policy", "Score", "95% interval"]
    notes = ["Score is the share of the possible saving: 0 is charging on arrival, and 1 the optimum."]
    if against:
        headings.append("Lead")
        notes.append(lead_legend(against))
    notes += future_legend(rows)
    if any("ceiling" in found for found in results["sites"].values()):
        notes.append(f"{CEILING_LEGEND} Only generated sites have one.")
    if any(found.get("resampled") == "weeks" for found in results["sites"].values()):
        notes.append("Where days have dates, intervals resample whole weeks.")
    notes += results.get("notes", [])
    notes += [
        f"On {site} the optimum is a bound on some days, which can only lower a score."
        for site, found in results["sites"].items()
        if found["optimum_is_bound"]
    ]
    title = f"v2xgym {results['v2xgym_version']} suite, seed {results['seed']}"
    return Sheet(title, headings, rows, notes, 2)


def _with_ceiling(found: dict[str, Any]) -> list[tuple[str, Any]]:
    """A site's policies by name, and then its ceiling if it has one."""
    rows = list(found["policies"].items())
    if "ceiling" in found and not found["ceiling"]["why_none"]:
        rows.append(("ceiling", found["ceiling"] | {"knows_future": False}))
    return rows


def suite_rows(results: dict[str, Any]) -> list[dict[str, Any]]:
    """The rows of suite.csv: one for each policy on each site."""
    rows = []
    for site, found in results["sites"].items():
        method = {key: found.get(key) for key in ("folds", "resampled")}
        for name, figures in _with_ceiling(found):
            row = {"site": site, "days": found["days"], "policy": name}
            for key in ("score", "lead"):
                low, high = figures.get(f"{key}_interval") or (None, None)
                row |= {key: figures.get(key), f"{key}_low": low, f"{key}_high": high}
            rows.append(
                row | {"against": results["against"], "knows_future": figures["knows_future"]} | method
            )
    return rows


def as_markdown(sheet: Sheet) -> str:
    def text(words: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", " ".join(words.split()))

    rule = ["---"] * sheet.name_columns + ["---:"] * (len(sheet.headings) - sheet.name_columns)
    lines = ["| " + " | ".join(map(text, row)) + " |" for row in (sheet.headings, rule, *sheet.rows)]
    return "\n\n".join([f"# {sheet.title}", "\n".join(lines), *map(text, sheet.notes)]) + "\n"


def as_latex(sheet: Sheet) -> str:
    """A `tabular` for the booktabs package, with the notes as comments."""

    def line(cells: list[str]) -> str:
        escaped = ["".join(_LATEX.get(sign, sign) for sign in " ".join(cell.split())) for cell in cells]
        figures = [re.sub(r"-(?=\d)", "$-$", cell) for cell in escaped[sheet.name_columns :]]
        return " & ".join(escaped[: sheet.name_columns] + figures) + r" \\"

    columns = "l" * sheet.name_columns + "r" * (len(sheet.headings) - sheet.name_columns)
    lines = [
        f"% {' '.join(note.split())}" for note in (sheet.title, r"Needs \usepackage{booktabs}.", *sheet.notes)
    ]
    lines += [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", line(sheet.headings)]
    for row in sheet.rows:
        if row[0]:  # a new site begins
            lines.append(r"\midrule")
        lines.append(line(row))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])
