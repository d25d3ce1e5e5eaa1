"""A chart of ports against time, for each policy."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from v2xgym.envs.plots.parts import draw_clock, in_slots, shortened
from v2xgym.envs.trace import Trace

_MOST_CHARTS = 6


def plot_ports(traces: Mapping[str, Trace]) -> Figure:
    """Returns a matplotlib figure with a row for each port: its power as a colour, and white when empty.

    Args:
        traces: Each policy's `Trace` of the same day, by its name. The first six get a chart each.
    """
    shown = dict(list(traces.items())[:_MOST_CHARTS])
    site, rows = next(iter(shown.values())).episode.site, -(-len(shown) // 2)
    figure = Figure(figsize=(12, 0.4 + rows * min(1.4 + 0.05 * site.ports, 3.2)), layout="constrained")
    panels = figure.subplots(rows, min(len(shown), 2), sharey=True, squeeze=False).ravel()
    ends = colormaps["RdBu"]([0.05, 0.95])
    colours = LinearSegmentedColormap.from_list("power", [ends[0], "0.87", ends[1]])
    for axes, (name, trace) in zip(panels, shown.items(), strict=False):
        episode, rated_kw = trace.episode, np.full((site.config.slots, site.ports), np.nan)
        for stay in episode.stays:
            rated_kw[stay["arrival"] : stay["departure"], stay["port"]] = stay["max_kw"]
        power_kw = in_slots(trace, trace.power_kw)
        slots = max(episode.slot, 0) + np.arange(len(power_kw) + 1)
        shares = 100 * power_kw / rated_kw[slots[:-1]]
        edges = (slots * site.config.step_h, np.arange(site.ports + 1) - 0.5)
        mesh = axes.pcolormesh(*edges, shares.T, cmap=colours, norm=Normalize(-100, 100), rasterized=True)
        axes.set_title(shortened(name), loc="left", fontsize=10, parse_math=False)
        axes.set_ylim(site.ports - 0.5, -0.5)
        axes.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
        axes.tick_params(labelsize=9)
        draw_clock(axes, site.config)
    for axes in panels[len(shown) :]:
        axes.remove()
    figure.supylabel(
        "Port" + " (the last is the battery)" * (site.ports > sum(site.vehicle_ports)), fontsize=9
    )
    figure.colorbar(
        mesh, ax=panels[: len(shown)], label="% of rated power (charging is positive)", aspect=30, pad=0.01
    )
    return figure
