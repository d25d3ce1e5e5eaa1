"""The panels of a day's picture that show a feeder's voltages, with their limits."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator

from v2xgym.envs.engine.model import Voltages
from v2xgym.envs.trace import Trace

MOST_MAPS = 6
_BEYOND = 0.3  # how far the colours reach beyond each limit, as a share of the band


def draw_maps(panels: Sequence[Axes], traces: Mapping[str, Trace], voltages: Voltages) -> None:
    """A map of buses and time for each trace: grey within the limits, red below them and blue above."""
    margin_pu, edge = _BEYOND * (voltages.max_pu - voltages.min_pu), _BEYOND / (1 + 2 * _BEYOND)
    stops = (0, edge, edge, 1 - edge, 1 - edge, 1)
    shades = ("#7F0000", "#FDAE61", "0.6", "0.98", "#9ECAE1", "#08306B")
    colours = LinearSegmentedColormap.from_list("voltage", list(zip(stops, shades, strict=True)), 1024)
    scale = Normalize(voltages.min_pu - margin_pu, voltages.max_pu + margin_pu)
    names = dict(enumerate(map(str, voltages.buses)))
    for axes, (name, trace) in zip(panels, traces.items(), strict=False):
        voltage_pu, episode = trace.metrics["voltage_pu"], trace.episode
        hours = (episode.slot + np.arange(len(voltage_pu) + 1)) * episode.config.step_h
        # A voltage that is held at a limit is drawn as within it.
        inside_pu = np.clip(voltage_pu, voltages.min_pu + margin_pu / 200, voltages.max_pu - margin_pu / 200)
        shown_pu = np.where(np.abs(voltage_pu - inside_pu) < margin_pu / 100, inside_pu, voltage_pu)
        if len(voltage_pu):
            rows = np.arange(len(names) + 1) - 0.5
            axes.pcolormesh(hours, rows, shown_pu.T, cmap=colours, norm=scale, rasterized=True)
        axes.set_ylim(-0.5, len(names) - 0.5)
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda row, _: names.get(round(row), "")))
        title = f"Voltage by bus, pu: {name if len(name) <= 24 else '…' + name[-24:]}"
        axes.set_title(title, loc="left", fontsize=10, y=1, parse_math=False)
        _draw_key(axes, colours, scale, voltages)


def _draw_key(axes: Axes, colours: Any, scale: Any, voltages: Voltages) -> None:
    key = axes.inset_axes((0.7, 1.03, 0.3, 0.05))
    key.imshow([np.linspace(0, 1, 512)], colours, extent=(scale.vmin, scale.vmax, 0, 1), aspect="auto")
    key.set_xticks(
        [voltages.min_pu, voltages.max_pu], [f"min {voltages.min_pu:g}", f"max {voltages.max_pu:g}"]
    )
    key.set_yticks([])
    key.tick_params(top=True, labeltop=True, bottom=False, labelbottom=False, labelsize=8, length=2, pad=1)
