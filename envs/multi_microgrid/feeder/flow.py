"""The AC power flow of a balanced radial feeder, by a backward and forward sweep.

With P + jQ the power that a line delivers to its bus, l its squared current, and v the squared voltage:
    l = (P^2 + Q^2) / v
    P = the bus's load + the sum of (P + r l) over the lines that leave it, and Q likewise with x
    v = v[parent] - 2 (r P + x Q) - (r^2 + x^2) l
These are exact on a tree. With l = 0 they are the lossless flow, whose squared voltage u is never below v.
Voltages are per unit and the base power is 1 kVA, so powers are in kW.

Shunts and transformers never enter the sweep. It runs on the bare tree of equivalent.py, and
`restore_voltages` turns the result into the real feeder's.
"""

from typing import Any

from v2xgym.compiled.jit import kernel, unsigned

# The columns of `grid`. It has a row for each bus: the source first, and every other after its parent.
PARENT, R, X, LOAD_KW, LOAD_KVAR, PLACE = range(6)  # PLACE is the bus's rank by its number
# Only a feeder with shunts, ratios or generation has these further columns. FIXED is drawn in every slot, a
# real kW at the bus counts as COS + j SIN, GAIN is |N|^2, and only the source has a NO_LOAD_KW.
FIXED_KW, FIXED_KVAR, COS, SIN, GAIN, NO_LOAD_KW = range(6, 12)
BARE_COLUMNS, ALL_COLUMNS = 6, 12
# The entries of `flow`, which has WIDTH for each bus. The caller fills in the first two.
DRAWN_KW, DRAWN_KVAR, P, Q, L, V, U, SPARE = range(8)
WIDTH = 8

EXACT = 1e-12  # the change of any v at which a sweep has settled
# Sweeps settle ever more slowly towards the largest load that has a solution. This many reach 99.9% of it.
MOST_SWEEPS = 500
_LEAST_V, _MOST_L = 1e-4, 1e100  # a flow that runs away is stopped before it overflows


@kernel
def at(bus: Any, entry: int) -> Any:
    return unsigned(unsigned(bus) * WIDTH + entry)


@kernel
def is_bare(grid: Any) -> bool:
    return grid.shape[1] == BARE_COLUMNS


@kernel
def set_loads(grid: Any, load_scale: float, flow: Any) -> None:
    for bus in range(len(grid)):
        flow[at(bus, DRAWN_KW)] = load_scale * grid[bus, LOAD_KW]
        flow[at(bus, DRAWN_KVAR)] = load_scale * grid[bus, LOAD_KVAR]
    if not is_bare(grid):
        for bus in range(len(grid)):
            flow[at(bus, DRAWN_KW)] += grid[bus, FIXED_KW]
            flow[at(bus, DRAWN_KVAR)] += grid[bus, FIXED_KVAR]


@kernel
def draw(grid: Any, flow: Any, bus: Any, power_kw: float) -> None:
    """Adds a load at unity power factor."""
    if is_bare(grid):
        flow[at(bus, DRAWN_KW)] += power_kw
    else:
        flow[at(bus, DRAWN_KW)] += power_kw * grid[unsigned(bus), COS]
        flow[at(bus, DRAWN_KVAR)] += power_kw * grid[unsigned(bus), SIN]


@kernel
def _sweep(grid: Any, flow: Any, has_losses: bool) -> tuple[float, float]:
    """Sums powers towards the source, then drops voltages away from it. Returns v's change and its least."""
    count = len(grid)
    for bus in range(count):
        flow[at(bus, P)], flow[at(bus, Q)] = flow[at(bus, DRAWN_KW)], flow[at(bus, DRAWN_KVAR)]
    for bus in range(count - 1, 0, -1):
        line, p, q = grid[unsigned(bus)], flow[at(bus, P)], flow[at(bus, Q)]
        current = min((p * p + q * q) / flow[at(bus, V)], _MOST_L) if has_losses else 0.0
        flow[at(bus, L)] = current
        flow[at(line[PARENT], P)] += p + line[R] * current
        flow[at(line[PARENT], Q)] += q + line[X] * current
    change, least = 0.0, flow[V]
    for bus in range(1, count):
        line = grid[unsigned(bus)]
        r, x = line[R], line[X]
        drop = 2 * (r * flow[at(bus, P)] + x * flow[at(bus, Q)]) + (r * r + x * x) * flow[at(bus, L)]
        v = flow[at(line[PARENT], V)] - drop
        change, least = max(change, abs(v - flow[at(bus, V)])), min(least, v)
        flow[at(bus, V)] = v
    return change, least


@kernel
def solve_flow(grid: Any, source_v: float, flow: Any, tolerance: float) -> bool:
    """Writes the flow of the drawn powers, and returns whether there is one.

    Without one the voltage has collapsed: v is 0 at every bus but the source, and no current flows.
    """
    flow[V], flow[L] = source_v, 0.0
    for bus in range(1, len(grid)):
        flow[at(bus, V)] = source_v
    _, least = _sweep(grid, flow, False)
    for bus in range(len(grid)):
        flow[at(bus, U)] = flow[at(bus, V)]
    for _ in range(MOST_SWEEPS):
        if least < _LEAST_V:
            break
        change, least = _sweep(grid, flow, True)
        if change <= tolerance and least >= _LEAST_V:
            return True
    for bus in range(1, len(grid)):
        flow[at(bus, V)] = flow[at(bus, L)] = 0.0
    return False


@kernel
def restore_voltages(grid: Any, flow: Any) -> None:
    """Turns the bare tree's v and u into the feeder's."""
    if not is_bare(grid):
        for bus in range(1, len(grid)):
            flow[at(bus, V)] *= grid[bus, GAIN]
            flow[at(bus, U)] *= grid[bus, GAIN]


@kernel
def further_losses_kw(grid: Any, flow: Any) -> float:
    """A solved feeder's losses less its bare tree's. Each is the source's power less what the buses take."""
    if is_bare(grid):
        return 0.0
    total_kw = grid[0, NO_LOAD_KW] * flow[V]
    for bus in range(1, len(grid)):
        p, q = flow[at(bus, DRAWN_KW)], flow[at(bus, DRAWN_KVAR)]
        total_kw += p - (p * grid[bus, COS] + q * grid[bus, SIN])
    return total_kw
