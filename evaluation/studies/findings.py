"""What a study collects: checks, tables and figures."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np
from matplotlib.figure import Figure

from v2xgym.config.loading import ConfigSource, load_config
from v2xgym.envs import Episode
from v2xgym.envs.engine.drawn_batch import DrawnBatch

Inputs = Literal["paper", "generated"]
# A calibrated check uses an input that was inferred from the paper's results. A check by construction follows
# from the model's definition or from exact optimisation. Only an independent one is evidence for the model.
Basis = Literal["independent", "calibrated", "by construction"]
Row = dict[str, Any]

# How far each number may be from the paper's, as a share of it.
_TOLERANCES = {"paper": 0.001, "generated": 0.1}


@dataclass(frozen=True)
class Check:
    name: str
    paper: Any  # numbers, or a trend in words
    ours: Any  # numbers
    inputs: Inputs
    agrees: bool  # it matches, and is independent
    basis: Basis
    matches: bool


@dataclass
class Findings:
    quick: bool
    progress: Callable[[str], None]
    basis: Basis = "independent"  # of the checks that name none
    checks: list[Check] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tables: dict[str, list[Row]] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)

    def compare(
        self, name: str, paper: Any, ours: Any, inputs: Inputs = "generated", basis: Basis | None = None
    ) -> None:
        """Numbers that the paper prints. One that we cannot compute is None, and disagrees."""
        matches = np.allclose(np.array(ours, float), paper, rtol=_TOLERANCES[inputs], atol=1e-6)
        self._add(name, rounded(paper), ours, inputs, basis or self.basis, bool(matches))

    def trend(self, name: str, paper: str, ours: Any, matches: Any, basis: Basis | None = None) -> None:
        """What the paper says in words or shows in a plot."""
        self._add(name, paper, ours, "generated", basis or self.basis, bool(matches))

    def _add(self, name: str, paper: Any, ours: Any, inputs: Inputs, basis: Basis, matches: bool) -> None:
        agrees = matches and basis == "independent"
        self.checks.append(Check(name, paper, rounded(ours), inputs, agrees, basis, matches))

    def counts(self) -> dict[str, dict[str, int]]:
        """For each basis, the number of checks and how many of them match the paper."""
        counts = {basis: {"checks": 0, "matches": 0} for basis in get_args(Basis)}
        for check in self.checks:
            counts[check.basis]["checks"] += 1
            counts[check.basis]["matches"] += check.matches
        return counts

    def table(self, name: str, rows: Iterable[Mapping[str, Any]]) -> None:
        self.tables[name] = [{column: rounded(value) for column, value in row.items()} for row in rows]

    def columns(self, name: str, columns: Mapping[str, Any]) -> None:
        self.table(
            name, (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        )

    def panels(self, name: str, *labels: tuple[str, str, str]) -> list[Any]:
        """A new figure's axes, three to a row: one for each (title, x label, y label)."""
        columns, rows = min(len(labels), 3), -(-len(labels) // 3)
        self.figures[name] = figure = Figure(figsize=(1 + 4.8 * columns, 3.9 * rows), layout="constrained")
        for place, (title, xlabel, ylabel) in enumerate(labels, 1):
            figure.add_subplot(rows, columns, place, title=title, xlabel=xlabel, ylabel=ylabel).grid(
                alpha=0.25
            )
        return figure.axes


def rounded(value: Any) -> Any:
    """Plain values for JSON and CSV, without the solver's noise. What is not finite becomes None."""
    if isinstance(value, list | tuple | np.ndarray):
        return [rounded(item) for item in value]
    if isinstance(value, float):
        return round(float(value), 4) + 0.0 if np.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value


def rises(values: Any) -> bool:
    """It never falls, and ends higher than it began."""
    noise = 1e-6 * np.abs(values).max() + 1e-3
    return bool((np.diff(values) >= -noise).all() and values[-1] > values[0] + noise)


def falls(values: Any) -> bool:
    return rises(-np.asarray(values))


def column(rows: Sequence[Row], name: str) -> np.ndarray:
    return np.array([row[name] for row in rows])


def study_day(config: ConfigSource, seed: int = 0, **overrides: Any) -> Episode:
    """The studies take the training day of seed 0, so that no day is picked for its result."""
    batch = DrawnBatch(load_config(config, **overrides), 1)
    batch.reset(seed)
    return batch.episode()


def clock_hours(episode: Episode) -> np.ndarray:
    """When each slot begins."""
    return (episode.config.start_hour + np.arange(episode.config.slots) * episode.config.step_h) % 24


def draw_day(axes: Any, episode: Episode, curves: Mapping[str, Any]) -> None:
    """A value a slot as steps over the clock. Later curves are thinner, so that equal ones both show."""
    edges_h = np.arange(episode.config.slots + 1) * episode.config.step_h
    for (label, values), width in zip(curves.items(), np.linspace(2.8, 1.2, len(curves)), strict=True):
        axes.stairs(values, edges_h, baseline=None, label=label, linewidth=width)
    ticks_h = range(0, 25, 4)
    axes.set_xticks(ticks_h, [f"{(episode.config.start_hour + hour) % 24:02.0f}:00" for hour in ticks_h])
    axes.legend(fontsize=8)


def draw_lines(axes: Any, x: Any, lines: Mapping[str, Any]) -> None:
    for (label, values), marker in zip(lines.items(), "os^vD<>", strict=False):
        points = np.array(values, float)
        if np.isfinite(points).any():  # or the legend would name a line that is not there
            axes.plot(x, points, marker=marker, markersize=4, label=label)
    axes.legend(fontsize=8)
