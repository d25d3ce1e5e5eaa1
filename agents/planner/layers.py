"""The learned layers. All weights lie in one table with a row for each input and 16 outputs in each row.

One hidden layer is shared by the ports, and one by the outlook's columns. Their means feed the site's
context, which in turn feeds both. The outputs correct what the plans and the clearing start from.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from v2xgym.agents.planner.work import HOURS_LEFT, IS_BATTERY, PLUGGED_SHARE, PROGRESS, SHARE, Work
from v2xgym.compiled.jit import kernel, unsigned
from v2xgym.compiled.lanes import LANES, load, spread, store
from v2xgym.envs.interfaces.layout import Layout

# Layers whose inputs are hidden values. Each layer's first row is its bias.
HIDDEN_LAYERS = ("from_ports", "from_columns", "to_ports", "to_columns")
OUTPUT_LAYERS = ("port_out", "column_out", "site_out")
_FROM_PORTS, _FROM_COLUMNS, _TO_PORTS, _TO_COLUMNS, _PORT_OUT, _COLUMN_OUT, _SITE_OUT, _PORT = range(
    0, 8 * (LANES + 1), LANES + 1
)
FIRST_PORT_INPUT = IS_BATTERY  # a row's `share` and `plugged` say nothing of the stay itself
LEAD_INPUTS = 2


def layer_rows(layout: Layout) -> dict[str, slice]:
    """Each layer's rows in the table. None depends on the number of ports or slots."""
    inputs = dict.fromkeys(HIDDEN_LAYERS + OUTPUT_LAYERS, LANES) | {
        "port": len(layout.port) - FIRST_PORT_INPUT,
        "column": len(layout.outlook) + LEAD_INPUTS,
        "site": len(layout.site) + len(layout.outlook),
    }
    ends = np.cumsum([count + 1 for count in inputs.values()]).tolist()
    return {name: slice(end - inputs[name] - 1, end) for name, end in zip(inputs, ends, strict=True)}


def table_of(layout: Layout, weights: Mapping[str, np.ndarray]) -> np.ndarray:
    """Joins saved layers. Raises KeyError or ValueError if they are not this layout's."""
    layers = [
        weights[name].reshape(rows.stop - rows.start, LANES) for name, rows in layer_rows(layout).items()
    ]
    return np.concatenate(layers, dtype=np.float32)


@kernel
def _activate(values: Any) -> Any:
    """Centred and bounded, so that an input far beyond those of training cannot do much harm."""
    return min(max(values, -1.0), 1.0)


@kernel
def _add(total: Any, weights: Any, row: int, inputs: Any, start: int, stride: int, count: int) -> Any:
    """Adds `count` inputs, each times its row of weights."""
    for index in range(count):
        total = total + load(weights, (row + index) * LANES) * inputs[unsigned(start + index * stride)]
    return total


@kernel
def _layer(work: Work, weights: Any, row: int, hidden: Any) -> Any:
    store(work.lanes, 0, hidden)
    even, odd = load(weights, row * LANES), spread(0.0)  # two sums run side by side
    for index in range(0, LANES, 2):
        even = even + load(weights, (row + 1 + index) * LANES) * work.lanes[0, index]
        odd = odd + load(weights, (row + 2 + index) * LANES) * work.lanes[0, index + 1]
    return even + odd


@kernel
def whole(value: float, most: int) -> int:
    """Rounds down into [0, most]. Every index that comes from an observation passes through here."""
    return min(max(int(value), 0), most)


@kernel
def row_start(work: Work, place: int) -> Any:
    return unsigned(work.facts[0].ports_start + work.used[place] * work.facts[0].row_size)


@kernel
def rated_share(work: Work, observation: Any, place: int) -> float:
    """The rated power of the stay at that place of `work.used`, as a share of the whole site's."""
    return observation[row_start(work, place) :][SHARE] * observation[PLUGGED_SHARE]


@kernel
def slot_of(work: Work, observation: Any) -> int:
    return max(round(observation[PROGRESS] * work.facts[0].length / work.facts[0].step), 0)


@kernel
def find_stays(work: Work, observation: Any) -> int:
    """Lists the rows that hold a stay in `work.used`, and returns their number."""
    facts, count = work.facts[0], 0
    for row in range(facts.rows):
        work.used[unsigned(count)] = row
        count += observation[unsigned(facts.ports_start + row * facts.row_size + SHARE)] > 0
    return count


@kernel
def run_layers(work: Work, weights: Any, observation: Any, count: int) -> tuple[Any, int]:
    """Writes the outputs of the ports and columns. Returns the site's, and the columns that stays reach."""
    facts, ports, longest = work.facts[0], spread(0.0), 0.0
    port_inputs, rows, stride = facts.row_size - FIRST_PORT_INPUT, facts.outlook_rows, facts.columns
    for place in range(count):
        row = observation[row_start(work, place) :]
        own = _add(load(weights, _PORT * LANES), weights, _PORT + 1, row, FIRST_PORT_INPUT, 1, port_inputs)
        store(work.by_port, place * LANES, own)
        ports, longest = ports + _activate(own) * row[SHARE], max(longest, row[HOURS_LEFT])
    # A vehicle may stay longer than its driver said, and bids are made for every slot.
    is_open_ended = facts.departure_spread > 0 or (facts.at_gate >= 0 and observation[facts.at_gate] > 0)
    if is_open_ended:
        longest = facts.length * (1 - observation[PROGRESS])
    first, reached, columns = _PORT + 1 + port_inputs, 0, spread(0.0)
    while reached < facts.columns and work.edges[reached] < longest - 0.01 * facts.step:
        own = load(weights, first * LANES)
        own = _add(own, weights, first + 1, observation, facts.site_size + reached, stride, rows)
        own = _add(own, weights, first + 1 + rows, work.leads[reached], 0, 1, LEAD_INPUTS)
        store(work.by_column, reached * LANES, own)
        columns = columns + _activate(own) * (work.edges[reached + 1] - work.edges[reached])
        reached += 1

    first += 1 + rows + LEAD_INPUTS
    context = _add(load(weights, first * LANES), weights, first + 1, observation, 0, 1, facts.site_size)
    context = _add(context, weights, first + 1 + facts.site_size, observation, facts.site_size, stride, rows)
    context = context + _layer(work, weights, _FROM_PORTS, ports * (2 * observation[PLUGGED_SHARE]))
    context = context + _layer(work, weights, _FROM_COLUMNS, columns * (1 / max(work.edges[reached], 1e-6)))
    context = _activate(context)
    _finish(work, weights, work.by_port, count, _layer(work, weights, _TO_PORTS, context), _PORT_OUT)
    _finish(work, weights, work.by_column, reached, _layer(work, weights, _TO_COLUMNS, context), _COLUMN_OUT)
    return _layer(work, weights, _SITE_OUT, context), reached


@kernel
def _finish(work: Work, weights: Any, table: Any, count: int, context: Any, output_row: int) -> None:
    for index in range(count):
        hidden = _activate(load(table, index * LANES) + context)
        store(table, index * LANES, _layer(work, weights, output_row, hidden))
