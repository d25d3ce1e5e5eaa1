"""What a study collects: checks, tables and figures."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from matplotlib.figure import Figure

from v2xgym.config.loading import ConfigSource, load_config
from v2xgym.envs import Episode
from v2xgym.envs.common.drawn_batch import DrawnBatch

Inputs = Literal["paper", "generated"]
Row = dict[str, Any]

# How far each number may be from the paper's, as a share of it.
_TOLERANCES = {"paper": 0.001, "generated": 0.1}


@dataclass(frozen=True)
class Check:
    name: str
    paper: Any  # numbers, or a trend in words
    ours: Any  # numbers
    inputs: Inputs
    agrees: bool


@dataclass
class Findings:
    quick: bool
    progress: Callable[[str], None]
    checks: list[Check] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tables: dict[str, list[Row]] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)

    def compare(self, name: str, paper: Any, ours: Any, inputs: Inputs = "generated") -> None:
        """Numbers that the paper prints. One that we cannot compute is None, and disagrees."""
        agrees = np.allclose(np.array(ours, float), paper, rtol=_TOLERANCES[inputs], atol=1e-6)
        self.checks.append(Check(name, rounded(paper), rounded(ours), inputs, bool(agrees)))

    def trend(self, name: str, paper: str, ours: Any, agrees: Any, inputs: Inputs = "generated") -> None:
        """What the paper says in words or shows in a plot."""
        self.checks.append(Check(name, paper, rounded(ours), inputs, bool(agrees)))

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
        axes.plot(x, np.array(values, float), marker=marker, markersize=4, label=label)
    axes.legend(fontsize=8)
