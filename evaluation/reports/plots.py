"""The plots of a report, other than that of one day."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from v2xgym.evaluation.reports.tables import count_of_episodes

_BLUE = "#0072B2"
_ORANGE = "#D55E00"
_GREY = "0.6"  # for policies that know the future
_LONGEST_NAME = 30
_LOWEST_SCORE = -0.25  # lower ones would squeeze the range that matters


def plot_scores(
    policies: Mapping[str, Any], rows: Sequence[Mapping[str, Any]], currency: str | None, ceiling: Any = None
) -> Figure:
    """Each policy's score, the spread of its days, and its decision time."""
    figure = Figure(figsize=(12, 1.1 + 0.42 * len(policies)), layout="constrained")
    scores, days, times = figure.subplots(1, 3, sharey=True, width_ratios=(5, 4, 3))
    has_folds = any("fold_scores" in figures for figures in policies.values())
    _draw_scores(scores, "Score, with its 95% interval" + " and each fold's as a ring" * has_folds, policies)
    _draw_ceiling(scores, ceiling)
    jitter = np.random.default_rng(0)
    for place, (name, figures) in enumerate(policies.items()):
        members = figures.get("seeds", [name])
        saved = [row["uncontrolled_cost"] - row["cost"] for row in rows if row["policy"] in members]
        heights = place + jitter.uniform(-0.25, 0.25, len(saved))
        days.plot(saved, heights, ".", color=_colour(figures), alpha=0.45)
        times.plot(figures["decision_ms"], place, "o", color=_colour(figures))
    days.axvline(0, color="0.3", linewidth=0.8)
    times.set_xscale("log")
    times.tick_params(which="minor", labelbottom=False)
    low_ms, high_ms = np.log10(times.get_xlim())
    times.set_xlim(10 ** np.floor(low_ms), 10 ** np.ceil(high_ms))
    _finish(days, f"Each episode's saving over uncontrolled{', ' + currency if currency else ''}")
    _finish(times, "Decision time, ms a step")
    return figure


def plot_sweep(configs: Mapping[str, Any]) -> Figure:
    """A panel for each config, with each algorithm's mean score and its range over seeds."""
    heights = [len(config["policies"]) + 1.5 for config in configs.values()]
    figure = Figure(figsize=(12, 0.3 + 0.42 * sum(heights)), layout="constrained")
    panels = figure.subplots(len(configs), 1, squeeze=False, height_ratios=heights).ravel()
    for axes, (label, config) in zip(panels, configs.items(), strict=True):
        _draw_scores(axes, f"{label}: mean score, and its range over seeds", config["policies"])
    return figure


def plot_suite(sites: Mapping[str, Any]) -> Figure:
    """A panel for each site on a scale of its own, since the share that can be saved differs much."""
    columns = min(len(sites), 2)
    policies = max(len(found["policies"]) for found in sites.values())
    rows = math.ceil(len(sites) / columns)
    figure = Figure(figsize=(5.5 * columns, 0.3 + rows * (0.7 + 0.3 * policies)), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes, (site, found) in zip(panels, sites.items(), strict=False):
        _draw_scores(axes, f"{site}, {count_of_episodes(found, 'test ')}", found["policies"], up_to=0.1)
        _draw_ceiling(axes, found.get("ceiling"))
    for axes in panels[len(sites) :]:
        axes.remove()
    figure.supxlabel("Share of the possible saving, with its 95% interval", fontsize=10)
    return figure


def _draw_scores(axes: Axes, title: str, policies: Mapping[str, Any], up_to: float = 1.0) -> None:
    """Draws a bar for each policy's score, on an axis that reaches at least `up_to`.

    A line on the bar shows a benchmark's 95% interval, or a sweep's range over seeds.
    """
    ends = [0.0, up_to]
    for place, figures in enumerate(policies.values()):
        if (score := figures["score"]) is None:
            axes.text(0.02, place, "no score", va="center", color="0.4")
            continue
        span = figures.get("score_interval") or (figures.get("score_min"), figures.get("score_max"))
        low, high = (score, score) if None in span else span
        axes.barh(place, score, 0.6, color=_colour(figures))
        axes.plot([low, high], [place, place], color="black", linewidth=1.2)
        folds = [one for one in figures.get("fold_scores", ()) if one is not None]
        axes.plot(
            folds, [place + 0.2] * len(folds), "o", color="black", markerfacecolor="white", markersize=4
        )
        label = f"{score:z.3f}"
        if score < _LOWEST_SCORE:
            label += " (off the scale)"
        axes.text(max(high, score, 0, *folds), place, f"  {label}", va="center", fontsize=9)
        ends += [low, high, *folds]
    axes.set_xlim(max(min(ends), _LOWEST_SCORE) - 0.01, 1.15 * max(ends))
    axes.axvline(0, color="0.3", linewidth=0.8)
    names = [name if len(name) <= _LONGEST_NAME else f"…{name[-_LONGEST_NAME:]}" for name in policies]
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.set_ylim(len(names) - 0.5, -0.5)
    _finish(axes, title)


def _draw_ceiling(axes: Axes, ceiling: Mapping[str, Any] | None) -> None:
    if not ceiling or (score := ceiling["score"]) is None:
        return
    low, high = ceiling["score_interval"] or (score, score)
    axes.axvspan(low, high, color=_ORANGE, alpha=0.15, linewidth=0)
    axes.axvline(score, color=_ORANGE, linestyle="--", linewidth=1.2)
    axes.text(
        high,
        0.98,
        f" ceiling {score:z.3f}",
        color=_ORANGE,
        fontsize=9,
        va="top",
        transform=axes.get_xaxis_transform(),
    )
    axes.set_xlim(right=max(axes.get_xlim()[1], 1.3 * high))


def _colour(figures: Mapping[str, Any]) -> str:
    return _GREY if figures["knows_future"] else _BLUE


def _finish(axes: Axes, title: str) -> None:
    axes.set_title(title, loc="left", fontsize=10, parse_math=False)
    axes.grid(axis="x", alpha=0.25)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
