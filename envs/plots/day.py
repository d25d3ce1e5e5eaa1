"""A picture of one day: what was given, and what each policy did about it."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from v2xgym.envs.engine.meanings import currency_of
from v2xgym.envs.episode import Episode
from v2xgym.envs.interfaces.uncontrolled import uncontrolled_costs
from v2xgym.envs.physics.limits import SIGNS, Limit
from v2xgym.envs.physics.phases import Line
from v2xgym.envs.plots.parts import draw_clock, draw_key, draw_series, edges_h, in_slots, shortened
from v2xgym.envs.plots.voltages import MOST_MAPS, draw_maps
from v2xgym.envs.trace import Trace
from v2xgym.errors import InputError

Curve = tuple[np.ndarray, np.ndarray]  # hours from the day's start, and values

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_POLICY_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_EXCHANGE = "Grid exchange, kW (import is positive)"
_FULLEST = "Fullest circuit or line, % of its limit"
_VEHICLES = "Vehicles' power, kW (charging is positive; limit dashed)"
_BATTERY_POWER = "Battery's power, kW (limits dashed)"
_BATTERY_ENERGY = "Energy in the battery, kWh (limits dashed)"
_UNMET = "Unmet energy so far, kWh"
_VOLTAGES = "Lowest and highest voltage, pu (limits dashed)"
_MOST_LINES = 18  # that get a panel
_LIMIT_STYLE: dict[str, Any] = {"color": "0.15", "linewidth": 1, "linestyle": "--", "zorder": 3}
_STORAGE_LIMIT_STYLE: dict[str, Any] = _LIMIT_STYLE | {"color": "0.5", "zorder": 1.9}


def plot_day(traces: Mapping[str, Trace]) -> Figure:
    """Returns a matplotlib figure of one day's prices, powers, limits and savings.

    Args:
        traces: Each policy's `Trace` of the same day, by its name. One named `oracle` is drawn as a wide grey
            band beneath the others.
    """
    if not traces:
        raise InputError("there is nothing to plot: give at least one trace")
    first = next(iter(traces.values()))
    episode, config = first.episode, first.episode.config
    if any(trace.episode.by_port() != episode.by_port() for trace in traces.values()):
        raise InputError("the traces are of different days; plot each day by itself")
    currency, reference = currency_of(episode.site), uncontrolled_costs(episode)
    panels, styles = _panels(first, reference, currency), policy_styles(list(traces))
    lines = {
        f"Current on line {line.letter} of {line.circuit.replace('_', ' ')}, A (limit dashed)": line
        for line in episode.site.model.lines(config)[:_MOST_LINES]
    }
    panels |= {title: partial(_current, line) for title, line in lines.items()}
    voltages = episode.site.model.voltages
    count = len(panels) + (min(len(traces), MOST_MAPS) if voltages else 0)
    rows = 1 + -(-count // 2)
    figure = Figure(figsize=(12, 1.2 + 2 * rows), layout="constrained")
    prices, powers, *others = figure.subplots(rows, 2, sharex=True).ravel()
    if len(others) > count:
        others.pop().remove()
        others[-2].tick_params(labelbottom=True)
    draw_series(prices, episode, ("price", "carbon"), f"Prices, {currency + ' ' if currency else ''}per kWh")
    draw_series(powers, episode, ("power", "limit"), "Load and generation, kW")
    for axes, (title, curve) in zip(others, panels.items(), strict=False):
        for name, trace in traces.items():
            axes.plot(*curve(trace), **styles[name])
        axes.set_title(title, loc="left", fontsize=10, parse_math=False)
        if title == _EXCHANGE:
            _draw_connection(axes, episode)
        elif title in (_VEHICLES, _BATTERY_POWER, _BATTERY_ENERGY):
            _draw_storage_limits(axes, title, episode)
        elif title == _FULLEST:
            axes.axhline(100, **_LIMIT_STYLE)
        elif title in lines:
            axes.axhline(lines[title].limit_a, **_LIMIT_STYLE)
        elif title == _UNMET:  # so that rounding errors do not fill the panel
            axes.set_ylim(-0.05 * (top := max(axes.get_ylim()[1], 1)), top)
        elif title == _VOLTAGES and voltages:
            axes.hlines([voltages.min_pu, voltages.max_pu], 0, 24 * config.length_days, **_LIMIT_STYLE)
    if voltages:
        draw_maps(others[len(panels) :], traces, voltages)
    for axes in (prices, powers, *others):
        draw_clock(axes, config)
        axes.grid(alpha=0.25)
        axes.tick_params(labelsize=9)
        axes.spines[["top", "right"]].set_visible(False)
    _draw_legend(figure, traces, styles, reference)
    figure.suptitle(config.env + (f", {episode.date}" if episode.date else ""), x=0.01, ha="left")
    return figure


def save_day(traces: Mapping[str, Trace], path: str | os.PathLike[str]) -> None:
    """Writes the figure of `plot_day` to an image file.

    Args:
        traces: As in `plot_day`.
        path: The file. Its ending, such as .png, .svg or .pdf, chooses the format.
    """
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


def _panels(first: Trace, reference: np.ndarray, currency: str | None) -> dict[str, Callable[[Trace], Curve]]:
    site, step_h = first.episode.site, first.episode.config.step_h
    vehicles = slice(sum(site.vehicle_ports))
    panels: dict[str, Callable[[Trace], Curve]] = {
        _VEHICLES: lambda t: _stairs(t, t.metrics["vehicles_kwh"] / step_h),
        "Energy in plugged-in vehicles, kWh": lambda t: _stored(t, vehicles),
    }
    if site.ports > vehicles.stop:
        panels[_BATTERY_POWER] = lambda t: _stairs(t, t.metrics["battery_kwh"] / step_h)
        panels[_BATTERY_ENERGY] = lambda t: _stored(t, slice(-1, None))
    panels[_EXCHANGE] = lambda t: _stairs(t, t.metrics["grid_kwh"] / step_h)
    if bidding := site.model.bidding:
        panels["Day-ahead bid, kW (import is positive)"] = lambda t: _stairs(
            t, -t.metrics[bidding.bid_kwh] / step_h
        )
    if len(_at_meter(first.episode)) < len(site.limits):
        panels[_FULLEST] = _fullest
    if site.is_priced:
        panels[_UNMET] = lambda t: _so_far(t, t.metrics["unmet_kwh"])
    if site.model.voltages:
        panels[_VOLTAGES] = _voltage_range
    saving = "Saving over uncontrolled so far" + (f", {currency}" if currency else "")
    panels[saving] = lambda t: _so_far(t, _savings(t, reference))
    return panels


def _stairs(trace: Trace, rows: np.ndarray) -> Curve:
    values = in_slots(trace, rows)
    return edges_h(trace.episode, trace.episode.slot, len(values)), np.repeat(values, 2)


def _so_far(trace: Trace, rows: np.ndarray) -> Curve:
    return _stairs(trace, rows)[0], np.repeat(np.cumsum([0, *in_slots(trace, rows)]), 2)[1:-1]


def _savings(trace: Trace, reference: np.ndarray) -> np.ndarray:
    return reference[: len(trace.power_kw)] - trace.metrics["cost"]


def _draw_storage_limits(axes: Axes, title: str, episode: Episode) -> None:
    stays, hours = episode.stays, edges_h(episode, 0, episode.config.slots)
    if title == _VEHICLES:
        slots, vehicles = np.arange(episode.config.slots)[:, None], stays[~stays["is_battery"]]
        plugged_kw = ((vehicles["arrival"] <= slots) & (slots < vehicles["departure"])) @ vehicles["max_kw"]
        for sign in (1, -1)[: 1 + episode.config.vehicles_discharge()]:
            axes.plot(hours, sign * np.repeat(plugged_kw, 2), **_STORAGE_LIMIT_STYLE)
    for battery in stays[stays["is_battery"]] if title != _VEHICLES else ():
        is_power = title == _BATTERY_POWER
        limits = (
            (-battery["max_kw"], battery["max_kw"]) if is_power else (battery["min_kwh"], battery["max_kwh"])
        )
        axes.hlines(limits, 0, hours[-1], **_STORAGE_LIMIT_STYLE)


def _voltage_range(trace: Trace) -> Curve:
    """Two lines, with a gap between them."""
    voltage_pu = trace.metrics["voltage_pu"]
    (hours, lowest), (_, highest) = (_stairs(trace, pick(voltage_pu, axis=1)) for pick in (np.min, np.max))
    return np.r_[hours, np.nan, hours], np.r_[lowest, np.nan, highest]


def _current(line: Line, trace: Trace) -> Curve:
    return _stairs(trace, line.current_a(trace.power_kw))


def _at_meter(episode: Episode) -> list[Limit]:
    """The connection, and any other limit on the same flow."""
    limits = episode.site.limits
    flows = [(list(one.ports), one.net_loads) for one in limits if one.is_connection]
    return [one for one in limits if one.is_net and (list(one.ports), one.net_loads) in flows]


def _fullest(trace: Trace) -> Curve:
    episode, power_kw = trace.episode, np.nan_to_num(in_slots(trace, trace.power_kw))
    span, shares = slice(max(episode.slot, 0), max(episode.slot, 0) + len(power_kw)), []
    for limit in (one for one in episode.site.limits if one not in _at_meter(episode)):
        weighted_kw = power_kw * limit.by_port(episode.site.ports) * SIGNS[..., None]
        used_kw = (weighted_kw if limit.is_net else weighted_kw.clip(min=0)).sum(axis=2)
        used_kw += SIGNS * limit.net_load_kw(episode.series)[span]
        bounds_kw = limit.bounds_kw(episode.series)[:, span]
        shares += list(np.divide(used_kw, bounds_kw, out=0 * used_kw, where=bounds_kw > 0))
    return edges_h(episode, episode.slot, len(power_kw)), np.repeat(100 * np.max(shares, axis=0), 2)


def _draw_connection(axes: Axes, episode: Episode) -> None:
    """Draws the limit in each direction that the exchange comes anywhere near."""
    hours, reach_kw = edges_h(episode, 0, episode.config.slots), axes.get_ylim()
    if limits := _at_meter(episode):
        bounds_kw = np.min([limit.bounds_kw(episode.series) for limit in limits], axis=0)
        for sign, bound_kw, furthest_kw in zip((1, -1), bounds_kw, reach_kw[::-1], strict=True):
            if sign * furthest_kw > 0.3 * bound_kw.min():
                lines = axes.plot(hours, sign * np.repeat(bound_kw, 2), label="limit", **_LIMIT_STYLE)
                draw_key(axes, lines, "right")


def _stored(trace: Trace, ports: slice) -> Curve:
    """The energy stored at these ports, which slopes within a slot and jumps as vehicles come and go."""
    episode, after_kwh = trace.episode, in_slots(trace, trace.energy_kwh)
    before_kwh, rows = np.roll(after_kwh, 1, axis=0), episode.stays["arrival"] - max(episode.slot, 0)
    begun = (rows < len(after_kwh)) & (episode.stays["arrival"] < episode.stays["departure"])
    before_kwh[rows[begun], episode.stays["port"][begun]] = episode.stays["arrival_kwh"][begun]
    before_kwh[np.isnan(after_kwh)] = np.nan
    totals_kwh = np.column_stack([np.nansum(table[:, ports], axis=1) for table in (before_kwh, after_kwh)])
    return edges_h(episode, episode.slot, len(after_kwh)), totals_kwh.ravel()


def policy_styles(names: list[str]) -> dict[str, dict]:
    styles: dict[str, dict] = {"oracle": {"color": "0.72", "linewidth": 4, "zorder": 1.8}}
    for index, name in enumerate(name for name in names if name != "oracle"):
        turn, colour = divmod(index, len(_POLICY_COLOURS))
        dashes = ("-", "--", ":")[turn % 3]
        styles[name] = {"color": _POLICY_COLOURS[colour], "linewidth": 1.3, "linestyle": dashes}
    return styles


def _draw_legend(
    figure: Figure, traces: Mapping[str, Trace], styles: dict[str, dict], reference: np.ndarray
) -> None:
    handles = [Line2D([], [], **styles[name]) for name in traces]
    legend = figure.legend(handles, ["-"] * len(handles), loc="outside lower center", ncols=3, frameon=False)
    # Set afterwards, since a legend skips labels that begin with an underscore and reads $ as mathematics.
    for text, (name, trace) in zip(legend.get_texts(), traces.items(), strict=True):
        saving = f"saves {_savings(trace, reference).sum():z,.2f}"
        so_far = " so far" * (len(trace.power_kw) < trace.episode.steps)
        text.set(text=f"{shortened(name)}: {saving}{so_far}", parse_math=False, usetex=False, size=9)
