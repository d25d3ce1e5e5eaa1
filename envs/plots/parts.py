"""What the plots of a day share: slots as hours, the clock, names, and the panels of the given series."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from v2xgym.envs.episode import Episode
from v2xgym.envs.trace import Trace

_SERIES_COLOURS = ("#332288", "#DDAA33", "#44AA99", "#AA4499", "#999933")
_LONGEST_NAME = 40


def shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"…{name[-_LONGEST_NAME:]}"


def in_slots(trace: Trace, rows: np.ndarray) -> np.ndarray:
    """Without the row of gate closure, which takes no time."""
    return rows[max(-trace.episode.slot, 0) :]


def edges_h(episode: Episode, first_slot: int, slots: int) -> np.ndarray:
    """The start and the end of each slot."""
    return np.repeat(max(first_slot, 0) + np.arange(slots + 1), 2)[1:-1] * episode.config.step_h


def draw_clock(axes: Axes, config: Any) -> None:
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


def draw_series(axes: Axes, episode: Episode, quantities: tuple[str, str], title: str) -> None:
    """Series of one name are summed over microgrids. Carbon or an announced power has its own axis."""
    fields = {name: field for name, field in episode.config.series().items() if field.quantity in quantities}
    labels = {name: name.rpartition(".")[2] for name in fields}
    hours, lines, has_forecast = edges_h(episode, 0, episode.config.slots), [], False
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
    title += " (forecasts dotted)" if has_forecast else ""
    axes.set_title(title, loc="left", fontsize=10, pad=18, parse_math=False)
    draw_key(axes, lines, "left")


def draw_key(axes: Axes, lines: list[Any], side: str) -> None:
    """A small legend just above the panel, at its "left" or its "right"."""
    place: dict[str, Any] = {"loc": f"lower {side}", "bbox_to_anchor": (int(side == "right"), 1)}
    axes.legend(handles=lines, ncols=4, fontsize=8, frameon=False, borderpad=0, **place)
