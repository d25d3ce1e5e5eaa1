"""A picture of one day: what was given, and what each policy did about it."""

import os
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from v2xgym.envs.common.voltage_plots import MOST_MAPS, draw_maps
from v2xgym.envs.episode import Episode
from v2xgym.envs.trace import Trace
from v2xgym.errors import InputError

__all__ = ["plot_day", "save_day"]

Curve = tuple[np.ndarray, np.ndarray]  # hours from the day's start, and values

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_POLICY_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_SERIES_COLOURS = ("#332288", "#DDAA33", "#44AA99", "#AA4499", "#999933")
_LONGEST_NAME = 40
_EXCHANGE = "Grid exchange, kW (import is positive)"
_FULLEST = "Fullest circuit or line, % of its limit"
_UNMET = "Unmet energy so far, kWh"
_VOLTAGES = "Lowest and highest voltage, pu (limits dashed)"
_LIMIT_STYLE: dict[str, Any] = {"color": "0.15", "linewidth": 1, "linestyle": "--", "zorder": 3}


def plot_day(traces: Mapping[str, Trace]) -> Figure:
    """Returns a matplotlib figure of one day, from a mapping of policies' names to their traces.

    A trace named `oracle` is drawn as a wide grey band beneath the others.
    """
    if not traces:
        raise InputError("there is nothing to plot: give at least one trace")
    first = next(iter(traces.values()))
    episode, config = first.episode, first.episode.config
    if any(trace.episode.by_port() != episode.by_port() for trace in traces.values()):
        raise InputError("the traces are of different days; plot each day by itself")
    panels, styles = _panels(first), _styles(list(traces))
    voltages = episode.site.model.voltages
    count = len(panels) + (min(len(traces), MOST_MAPS) if voltages else 0)
    rows = 1 + -(-count // 2)
    figure = Figure(figsize=(12, 1.2 + 2 * rows), layout="constrained")
    prices, powers, *others = figure.subplots(rows, 2, sharex=True).ravel()
    if len(others) > count:
        others.pop().remove()
        others[-2].tick_params(labelbottom=True)
    _draw_series(prices, episode, ("price", "carbon"), "Prices, per kWh")
    _draw_series(powers, episode, ("power", "limit"), "Load and generation, kW")
    for axes, (title, curve) in zip(others, panels.items(), strict=False):
        for name, trace in traces.items():
            axes.plot(*curve(trace), **styles[name])
        axes.set_title(title, loc="left", fontsize=10)
        if title == _EXCHANGE:
            _draw_connection(axes, episode)
        elif title == _FULLEST:
            axes.axhline(100, **_LIMIT_STYLE)
        elif title == _UNMET:  # so that rounding errors do not fill the panel
            axes.set_ylim(-0.05 * (top := max(axes.get_ylim()[1], 1)), top)
        elif title == _VOLTAGES and voltages:
            axes.hlines([voltages.min_pu, voltages.max_pu], 0, 24 * config.length_days, **_LIMIT_STYLE)
    if voltages:
        draw_maps(others[len(panels) :], traces, voltages)
    for axes in (prices, powers, *others):
        _draw_clock(axes, config)
        axes.grid(alpha=0.25)
        axes.tick_params(labelsize=9)
        axes.spines[["top", "right"]].set_visible(False)
    _draw_legend(figure, traces, styles)
    figure.suptitle(config.env + (f", {episode.date}" if episode.date else ""), x=0.01, ha="left")
    return figure


def save_day(traces: Mapping[str, Trace], path: str | os.PathLike[str]) -> None:
    """Writes `plot_day` to an image file, in the format that its name ends with."""
    path, formats = Path(path), FigureCanvasAgg.get_supported_filetypes()
    if path.suffix[1:].lower() not in formats:
        raise InputError(f"{path}: end the plot's name with .png, .svg or .pdf")
    figure = plot_day(traces)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def day_frame(traces: Mapping[str, Trace]) -> np.ndarray:
    """`plot_day` as (height, width, 3) bytes. Both sides are even, as video codecs need."""
    figure = plot_day(traces)
    figure.set(dpi=80, layout_engine=None)
    # Fixed margins keep the axes still from frame to frame, and are quicker than fitted ones.
    figure.subplots_adjust(left=0.06, right=0.95, bottom=0.09, top=0.88, wspace=0.17, hspace=0.25)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def _panels(first: Trace) -> dict[str, Callable[[Trace], Curve]]:
    site, step_h = first.episode.site, first.episode.config.step_h
    vehicles = slice(sum(site.vehicle_ports))
    panels: dict[str, Callable[[Trace], Curve]] = {
        "Vehicles' power, kW (charging is positive)": lambda t: _stairs(
            t, t.metrics["vehicles_kwh"] / step_h
        ),
        "Energy in plugged-in vehicles, kWh": lambda t: _stored(t, vehicles),
    }
    if site.ports > vehicles.stop:
        panels["Battery's power, kW"] = lambda t: _stairs(t, t.metrics["battery_kwh"] / step_h)
        panels["Energy in the battery, kWh"] = lambda t: _stored(t, slice(-1, None))
    panels[_EXCHANGE] = lambda t: _stairs(t, t.metrics["grid_kwh"] / step_h)
    if bidding := site.model.bidding:
        panels["Day-ahead bid, kW (import is positive)"] = lambda t: _stairs(
            t, -t.metrics[bidding.bid_kwh] / step_h
        )
    else:
        panels["Cost so far"] = lambda t: _so_far(t, "cost")
    if any(not limit.is_connection for limit in site.limits(first.episode.series)):
        panels[_FULLEST] = _fullest
    if site.is_priced:
        panels[_UNMET] = lambda t: _so_far(t, "unmet_kwh")
    if site.model.voltages:
        panels[_VOLTAGES] = _voltage_range
    return panels


def _in_slots(trace: Trace, rows: np.ndarray) -> np.ndarray:
    """Without the row of gate closure, which takes no time."""
    return rows[max(-trace.episode.slot, 0) :]


def _edges_h(episode: Episode, first_slot: int, slots: int) -> np.ndarray:
    """The start and the end of each slot."""
    return np.repeat(max(first_slot, 0) + np.arange(slots + 1), 2)[1:-1] * episode.config.step_h


def _stairs(trace: Trace, rows: np.ndarray) -> Curve:
    values = _in_slots(trace, rows)
    return _edges_h(trace.episode, trace.episode.slot, len(values)), np.repeat(values, 2)


def _so_far(trace: Trace, metric: str) -> Curve:
    hours, _ = _stairs(trace, trace.metrics[metric])
    return hours, np.repeat(np.cumsum([0, *_in_slots(trace, trace.metrics[metric])]), 2)[1:-1]


def _voltage_range(trace: Trace) -> Curve:
    """Two lines, with a gap between them."""
    voltage_pu = trace.metrics["voltage_pu"]
    (hours, lowest), (_, highest) = (_stairs(trace, pick(voltage_pu, axis=1)) for pick in (np.min, np.max))
    return np.r_[hours, np.nan, hours], np.r_[lowest, np.nan, highest]


def _fullest(trace: Trace) -> Curve:
    episode, power_kw = trace.episode, np.nan_to_num(_in_slots(trace, trace.power_kw))
    span, shares = slice(max(episode.slot, 0), max(episode.slot, 0) + len(power_kw)), []
    for limit in (one for one in episode.site.limits(episode.series) if not one.is_connection):
        own_kw = power_kw[:, limit.ports]
        if limit.base_kw is None:
            used_kw = np.maximum(own_kw.clip(min=0).sum(axis=1), -own_kw.clip(max=0).sum(axis=1))
        else:
            used_kw = np.abs(limit.base_kw[span] + own_kw.sum(axis=1))
        shares.append(
            np.divide(used_kw, limit.limit_kw[span], out=0 * used_kw, where=limit.limit_kw[span] > 0)
        )
    return _edges_h(episode, episode.slot, len(power_kw)), np.repeat(100 * np.max(shares, axis=0), 2)


def _draw_connection(axes: Axes, episode: Episode) -> None:
    """Draws the limit in each direction that the exchange comes anywhere near."""
    hours, reach_kw = _edges_h(episode, 0, episode.config.slots), axes.get_ylim()
    for limit in (one for one in episode.site.limits(episode.series) if one.is_connection):
        for sign, furthest_kw in ((1, reach_kw[1]), (-1, -reach_kw[0])):
            if furthest_kw > 0.3 * limit.limit_kw.min():
                (line,) = axes.plot(hours, sign * np.repeat(limit.limit_kw, 2), label="limit", **_LIMIT_STYLE)
                axes.legend(
                    handles=[line],
                    loc="lower right",
                    bbox_to_anchor=(1, 1),
                    fontsize=8,
                    frameon=False,
                    borderpad=0,
                )


def _draw_clock(axes: Axes, config: Any) -> None:
    """Clock times for one day. A longer episode is marked at midnights, with the day that begins there."""
    days = config.length_days
    if days == 1:
        ticks_h = np.arange(0, 25, 3) + -config.start_hour % 1
        labels = [f"{round(config.start_hour + hour) % 24:02}:00" for hour in ticks_h]
    else:
        ticks_h = np.arange(0, days + 1, -(-days // 8)) * 24 + -config.start_hour % 24
        labels = [f"day {round(config.start_hour + hour) // 24 + 1}" for hour in ticks_h]
    axes.set_xticks(ticks_h, labels)
    axes.set_xlim(0, 24 * days)


def _stored(trace: Trace, ports: slice) -> Curve:
    """The energy stored at these ports, which slopes within a slot and jumps as vehicles come and go."""
    episode, after_kwh = trace.episode, _in_slots(trace, trace.energy_kwh)
    before_kwh, rows = np.roll(after_kwh, 1, axis=0), episode.stays["arrival"] - max(episode.slot, 0)
    begun = (rows < len(after_kwh)) & (episode.stays["arrival"] < episode.stays["departure"])
    before_kwh[rows[begun], episode.stays["port"][begun]] = episode.stays["arrival_kwh"][begun]
    before_kwh[np.isnan(after_kwh)] = np.nan
    totals_kwh = np.column_stack([np.nansum(table[:, ports], axis=1) for table in (before_kwh, after_kwh)])
    return _edges_h(episode, episode.slot, len(after_kwh)), totals_kwh.ravel()


def _draw_series(axes: Axes, episode: Episode, quantities: tuple[str, str], title: str) -> None:
    """Series of one name are summed over microgrids. Carbon or an announced power has its own axis."""
    fields = {name: field for name, field in episode.config.series().items() if field.quantity in quantities}
    labels = {name: name.rpartition(".")[2] for name in fields}
    hours, lines, has_forecast = _edges_h(episode, 0, episode.config.slots), [], False
    for index, (label, count) in enumerate(Counter(labels.values()).items()):
        names = [name for name in fields if labels[name] == label]
        realised, forecast = (
            np.repeat(np.sum([table[name] for name in names], axis=0), 2)
            for table in (episode.series, episode.forecasts)
        )
        target, colour = axes, _SERIES_COLOURS[index % len(_SERIES_COLOURS)]
        label = label.removesuffix("_kw") + (f" (sum of {count})" if count > 1 else "")
        field = fields[names[0]]
        if field.quantity == "carbon" or (field.quantity == "power" and field.announced):
            target, colour, label = axes.twinx(), "0.7", f"{label} (right axis)"
            target.tick_params(labelsize=9, colors="0.45")
            target.spines[:].set_visible(False)
        lines += target.plot(hours, realised, color=colour, linewidth=1.3, label=label)
        if not np.array_equal(realised, forecast):
            target.plot(hours, forecast, color=colour, linewidth=1, linestyle=":")
            has_forecast = True
    axes.set_title(title + (" (forecasts dotted)" if has_forecast else ""), loc="left", fontsize=10, pad=18)
    axes.legend(
        handles=lines,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=4,
        fontsize=8,
        frameon=False,
        borderpad=0,
    )


def _styles(names: list[str]) -> dict[str, dict]:
    styles: dict[str, dict] = {"oracle": {"color": "0.72", "linewidth": 4, "zorder": 1.8}}
    for index, name in enumerate(name for name in names if name != "oracle"):
        turn, colour = divmod(index, len(_POLICY_COLOURS))
        dashes = ("-", "--", ":")[turn % 3]
        styles[name] = {"color": _POLICY_COLOURS[colour], "linewidth": 1.3, "linestyle": dashes}
    return styles


def _draw_legend(figure: Figure, traces: Mapping[str, Trace], styles: dict[str, dict]) -> None:
    handles = [Line2D([], [], **styles[name]) for name in traces]
    legend = figure.legend(handles, ["-"] * len(handles), loc="outside lower center", ncols=3, frameon=False)
    # Set afterwards, since a legend skips labels that begin with an underscore and reads $ as mathematics.
    for text, (name, trace) in zip(legend.get_texts(), traces.items(), strict=True):
        short = name if len(name) <= _LONGEST_NAME else f"…{name[-_LONGEST_NAME:]}"
        earned = "reward" if len(trace.power_kw) == trace.episode.steps else "reward so far"
        text.set(text=f"{short}: {earned} {trace.total_reward:z,.2f}", parse_math=False, usetex=False, size=9)
