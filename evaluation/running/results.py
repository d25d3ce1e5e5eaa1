"""A finished benchmark, as the summary in results.json and the rows of days.csv."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from v2xgym.envs import Episode
from v2xgym.envs.engine.meanings import currency_of, metric_meanings
from v2xgym.evaluation.files import header
from v2xgym.evaluation.running.held_out import BenchmarkDays
from v2xgym.evaluation.running.playing import Record
from v2xgym.evaluation.running.scores import Yardstick

_DAYS_NAMED_IN_A_NOTE = 10


@dataclass(frozen=True)
class Outcome:
    """Everything that a finished benchmark has recorded."""

    identity: str
    config_label: str
    seed: int
    days: BenchmarkDays
    references: dict[str, list[Record]]  # uncontrolled and oracle
    records: dict[str, list[Record]]  # for each policy, a record a day
    knows_future: dict[str, bool]
    against: str | None
    # Each row's name, and where it stands for several training seeds, their names in `records`.
    rows: dict[str, list[str] | None]

    def runs(self, row: str) -> list[list[Record]]:
        """The records of each of a row's seeds."""
        return [self.records[name] for name in self.rows[row] or [row]]

    @cached_property
    def yardstick(self) -> Yardstick:
        # The calendar's first day is a Monday.
        weeks = [(one.date.toordinal() - 1) // 7 for one in self.days.episodes if one.date]
        return Yardstick(self.references["uncontrolled"], self.references["oracle"], weeks)

    @cached_property
    def folds(self) -> list[slice]:
        """The days of each fold, where several are pooled."""
        numbers = [one.config.days.fold for one in self.days.episodes]
        edges = [day for day, fold in enumerate(numbers) if not day or fold != numbers[day - 1]]
        return list(map(slice, edges, [*edges[1:], len(numbers)])) if len(edges) > 1 else []

    def fold_scores(self, runs: list[list[Record]]) -> dict[str, list[float | None]]:
        """The key `fold_scores`, where folds are pooled: the score on each one's days alone."""
        scores = [
            Yardstick(self.references["uncontrolled"][days], self.references["oracle"][days]).score(
                [records[days] for records in runs]
            )[0]
            for days in self.folds
        ]
        return {"fold_scores": scores} if scores else {}

    def date(self, day: int) -> str | None:
        date = self.days.episodes[day].date
        return date.isoformat() if date else None


def fold_keys(episodes: list[Episode]) -> dict[str, int | None]:
    """Into how many folds the weeks are divided, if any, and the fold's number if only one is played."""
    first, last = episodes[0].config.days, episodes[-1].config.days
    return {
        "folds": None if first.fold is None else first.folds,
        "fold": first.fold if first.fold == last.fold else None,
    }


def summarise(outcome: Outcome) -> dict[str, Any]:
    """The content of a benchmark's results.json, whose keys docs/benchmark.md lists."""
    yardstick = outcome.yardstick
    site = outcome.days.episodes[0].site
    unproven = [
        {
            "day": day,
            "date": outcome.date(day),
            "cost": one["day"]["cost"],
            "status": one["status"],
            "least_cost": one["least_cost"],
        }
        for day, one in enumerate(outcome.references["oracle"])
        if one["status"] != "optimal"
    ]
    by_fold = {
        "fold_days": [days.stop - days.start for days in outcome.folds],
        "untested_dates": [day.isoformat() for day in outcome.days.untested_dates],
    }
    return {
        **header(outcome.identity),
        "config": outcome.config_label,
        "model": site.model.name,
        "model_version": site.model.version,
        "days": len(outcome.days.episodes),
        "episode_days": site.config.length_days,
        **fold_keys(outcome.days.episodes),
        **(by_fold if outcome.folds else {}),
        "resampled": "weeks" if yardstick.by_week else "days" if site.config.length_days == 1 else "episodes",
        "weeks": yardstick.weeks,
        "seed": outcome.seed,
        "held_out": outcome.days.is_held_out,
        "uncontrolled_cost": float(yardstick.uncontrolled_cost.mean()),
        "oracle_cost": float(yardstick.found_cost.mean()),
        "split": site.config.split,
        "interface": site.interface,
        "optimum_is_bound": site.narrows_actions or bool(unproven),
        "unproven_days": unproven,
        "days_with_nothing_to_save": int(yardstick.has_nothing_to_save.sum()),
        "why_no_score": yardstick.why_no_score,
        "against": outcome.against,
        "currency": currency_of(site),
        "cost_note": site.model.cost_note(site.config),
        "targets_are_hard": site.targets_are_hard,
        "metric_meanings": {
            name: text for name, text in metric_meanings(site).items() if name in site.day_metrics
        },
        "references": {
            name: yardstick.figures([records])
            | {"knows_future": name == "oracle"}
            | outcome.fold_scores([records])
            for name, records in outcome.references.items()
        },
        "notes": _notes(outcome, unproven),
        "policies": {row: _row(outcome, row) for row in outcome.rows},
    }


def _row(outcome: Outcome, row: str) -> dict[str, Any]:
    yardstick, runs, seeds = outcome.yardstick, outcome.runs(row), outcome.rows[row]
    figures = yardstick.figures(runs) | {
        "knows_future": any(outcome.knows_future[name] for name in seeds or [row])
    }
    figures |= outcome.fold_scores(runs)
    if seeds:
        scores = {name: yardstick.score([outcome.records[name]])[0] for name in seeds}
        weakest = min((score for score in scores.values() if score is not None), default=None)
        figures |= {"score_min": weakest, "seeds": scores}
    return figures | (yardstick.lead(runs, outcome.runs(outcome.against)) if outcome.against else {})


def _notes(outcome: Outcome, unproven: list[dict[str, Any]]) -> list[str]:
    yardstick = outcome.yardstick
    count = len(outcome.days.episodes)
    notes = list(outcome.days.notes)
    site = outcome.days.episodes[0].site
    if site.narrows_actions and site.played is not site:
        keys = ", ".join(f"{key}: {value}" for key, value in site.interface.items())
        notes.append(
            f"Your own policies and random play with {keys}. The built-in ones do not, and the optimum is a "
            "bound that such actions may not reach."
        )
    if site.is_aggregate:
        notes.append(
            "Control is aggregate, but uncontrolled and oracle act on every port. "
            "So the optimum is a bound, which aggregate actions may not reach."
        )
    if unproven:
        named = [f"{one['date'] or 'day ' + str(one['day'])} ({one['status']})" for one in unproven]
        more = ", and more in the JSON" if len(named) > _DAYS_NAMED_IN_A_NOTE else ""
        notes.append(
            f"The optimum is unproven on {len(named)} of {count} days: "
            f"{', '.join(named[:_DAYS_NAMED_IN_A_NOTE])}{more}. "
            "The solver's bound stands in for it, which can only lower a score."
        )
    if yardstick.why_no_score:
        return [*notes, f"No score: {yardstick.why_no_score}."]
    if unbounded := int((~yardstick.is_bounded).sum()):
        notes.append(f"Scores and gaps leave out {unbounded} of those days, which have no bound either.")
    if idle := int(yardstick.has_nothing_to_save.sum()):
        notes.append(f"There is nothing to save on {idle} of {count} days. A loss on them still counts.")
    return notes


def day_rows(outcome: Outcome) -> list[dict[str, Any]]:
    """The rows of days.csv: one for each policy on each day."""
    yardstick = outcome.yardstick
    rows = []
    for name, records in outcome.records.items():
        for day, (record, oracle) in enumerate(zip(records, outcome.references["oracle"], strict=True)):
            cost = record["day"]["cost"]
            zero = float(yardstick.uncontrolled_cost[day])  # the cost that scores 0
            saving = float(yardstick.saving[day])
            rows.append(
                {
                    "policy": name,
                    "day": day,
                    "date": outcome.date(day),
                    **({"fold": outcome.days.episodes[day].config.days.fold} if outcome.folds else {}),
                    "score": (zero - cost) / saving if saving > 0 else None,
                    "cost": cost,
                    "uncontrolled_cost": zero,
                    "least_cost": oracle["least_cost"],
                    "oracle_status": oracle["status"],
                    "decision_ms": 1000 * record["decision_s"],
                    **record["day"],
                }
            )
    return rows
