"""What a study collects: checks, tables and figures."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np
from matplotlib.axes import Axes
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
    """One claim of a paper beside our result. docs/papers.md explains the fields."""

    name: str
    paper: Any  # numbers, or a trend in words
    ours: Any  # numbers
    inputs: Inputs
    agrees: bool  # it matches, and is independent
    basis: Basis
    matches: bool


@dataclass
class Findings:
    """What a study adds to as it runs. Each table becomes a CSV file, and each figure a PNG file.

    `quick` asks the study for a small version, and `progress` takes a few words on the step that begins.
    """

    quick: bool
    progress: Callable[[str], None]
    basis: Basis = "independent"  # of the checks that name none
    checks: list[Check] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tables: dict[str, list[Row]] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)

    def compare(
        self,
        name: str,
        paper: Any,
        ours: Any,
        inputs: Inputs = "generated",
        basis: Basis | None = None,
    ) -> None:
        """Checks our numbers against those that the paper prints. One of ours that is None never matches."""
        matches = np.allclose(np.array(ours, float), paper, rtol=_TOLERANCES[inputs], atol=1e-6)
        self.trend(name, paper, ours, matches, basis, inputs)

    def direction(self, name: str, paper: str, ours: Any, basis: Basis | None = None) -> None:
        """Checks that our values move as the paper's do. `paper` is "rises" or "falls"."""
        self.trend(name, paper, ours, rises(ours) if paper == "rises" else falls(ours), basis)

    def trend(
        self,
        name: str,
        paper: Any,
        ours: Any,
        matches: Any,
        basis: Basis | None = None,
        inputs: Inputs = "generated",
    ) -> None:
        """Records a claim of the paper, our numbers, and the caller's judgement of whether they match."""
        basis = basis or self.basis
        agrees = matches and basis == "independent"
        self.checks.append(Check(name, paper, ours, inputs, bool(agrees), basis, bool(matches)))

    def counts(self) -> dict[str, dict[str, int]]:
        """For each basis, the number of checks and how many of them match the paper."""
        counts = {basis: {"checks": 0, "matches": 0} for basis in get_args(Basis)}
        for check in self.checks:
            counts[check.basis]["checks"] += 1
            counts[check.basis]["matches"] += check.matches
        return counts

    def columns(self, name: str, columns: Mapping[str, Any]) -> None:
        """Adds a table that is given as columns of equal length."""
        rows = zip(*columns.values(), strict=True)
        self.tables[name] = [dict(zip(columns, row, strict=True)) for row in rows]

    def panel(self, name: str, title: str, xlabel: str, ylabel: str) -> Axes:
        """Adds an empty panel to the figure called `name`, which grows to hold three panels in a row."""
        figure = self.figures.setdefault(name, Figure(layout="constrained"))
        axes = figure.add_subplot(title=title, xlabel=xlabel, ylabel=ylabel)
        axes.grid(alpha=0.25)
        columns = min(len(figure.axes), 3)
        rows = math.ceil(len(figure.axes) / 3)
        figure.set_size_inches(1 + 4.8 * columns, 3.9 * rows)
        grid = figure.add_gridspec(rows, columns)
        for place, panel in enumerate(figure.axes):
            panel.set_subplotspec(grid[place])
        return axes

    def draw_day(self, name: str, title: str, unit: str, day: Episode, curves: Mapping[str, Any]) -> None:
        """Adds a panel of curves that have a value for each slot, drawn as steps over the time of day."""
        axes = self.panel(name, title, "", unit)
        edges_h = np.arange(day.config.slots + 1) * day.config.step_h
        widths = np.linspace(2.8, 1.2, len(curves))  # later curves are thinner, so that equal ones both show
        for (label, values), width in zip(curves.items(), widths, strict=True):
            axes.stairs(values, edges_h, baseline=None, label=label, linewidth=width)
        ticks_h = range(0, 25, 4)
        axes.set_xticks(ticks_h, [f"{(day.config.start_hour + hour) % 24:02.0f}:00" for hour in ticks_h])
        axes.legend(fontsize=8)


def rises(values: Any) -> bool:
    """Whether the values never fall and end higher than they began, apart from the solver's noise."""
    noise = 1e-6 * np.abs(values).max() + 1e-3
    return bool((np.diff(values) >= -noise).all() and values[-1] > values[0] + noise)


def falls(values: Any) -> bool:
    return rises(-np.asarray(values))


def column(rows: Sequence[Row], name: str) -> np.ndarray:
    return np.array([row[name] for row in rows])


def study_day(config: ConfigSource, seed: int = 0, **overrides: Any) -> Episode:
    """Draws a day of the config. Studies keep to seed 0, so that no day is picked for its result."""
    batch = DrawnBatch(load_config(config, **overrides), 1)
    batch.reset(seed)
    return batch.episode()


def clock_hours(episode: Episode) -> np.ndarray:
    """The hour of the day at which each slot begins, of shape (slots,)."""
    return (episode.config.start_hour + np.arange(episode.config.slots) * episode.config.step_h) % 24


def draw_lines(axes: Axes, x: Any, lines: Mapping[str, Any]) -> None:
    """Draws each of `lines` over `x`, with a marker of its own. A value of None leaves a gap."""
    for (label, values), marker in zip(lines.items(), "os^vD<>", strict=False):
        points = np.array(values, float)
        if np.isfinite(points).any():  # or the legend would name a line that is not there
            axes.plot(x, points, marker=marker, markersize=4, label=label)
    axes.legend(fontsize=8)
