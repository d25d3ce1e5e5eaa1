"""A config's feeder as arrays, and its flows and their slopes for many slots at once."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from v2xgym.compiled.jit import standalone
from v2xgym.envs.multi_microgrid.feeder import flow as ac
from v2xgym.envs.multi_microgrid.feeder.equivalent import Equivalent
from v2xgym.envs.multi_microgrid.feeder.flow import PARENT, R, X, at
from v2xgym.envs.multi_microgrid.feeder.line import Line

_WITHOUT_EFFECT = (0, 0, 1, 0, 1, 0)  # values of the grid's further columns


class Flows(NamedTuple):
    """The power flow of each slot. Buses are in the order of the rows of `Network.grid`."""

    is_solved: np.ndarray  # (slots,): false where the voltage collapses, and v is then 0 beyond the source
    v: np.ndarray  # (slots, buses): squared voltages, in pu^2
    u: np.ndarray  # the same for the lossless flow


class Network(NamedTuple):
    """A feeder as arrays that compiled code can read."""

    grid: np.ndarray  # as flow.py describes it
    rows: np.ndarray  # each microgrid's row of `grid`
    source_v: float  # the source's squared voltage, in pu^2

    @classmethod
    def of(cls, config: Any) -> "Network":
        """Builds the network of a multi-microgrid config that has a feeder."""
        feeder = config.feeder
        bare = feeder.equivalent()
        grid = grid_of(bare, *powers_kva(feeder.lines, bare.row_of))
        grid[0, ac.NO_LOAD_KW] += feeder.source_shunt_kw
        if (grid[:, ac.BARE_COLUMNS :] == _WITHOUT_EFFECT).all():
            grid = grid[:, : ac.BARE_COLUMNS].copy()
        return cls(grid, np.array([bare.row_of[one.bus] for one in config.microgrids]), feeder.source_pu**2)

    def flows(self, load_scale: np.ndarray, exchange_kw: np.ndarray) -> Flows:
        """Solves the AC power flow of each slot.

        Args:
            load_scale: (slots,): the factor on the feeder's own loads.
            exchange_kw: (slots, microgrids): the power that each microgrid draws from its bus.

        Returns:
            The squared voltages, and which slots have a solution.
        """
        return Flows(*_solve(self, _own(load_scale), _own(exchange_kw), 0)[:3])

    def slopes(self, load_scale: np.ndarray, exchange_kw: np.ndarray) -> np.ndarray:
        """Returns the derivatives of v by each microgrid's power, as (slots, buses, microgrids) in pu^2/kW.

        The arguments are those of `flows`. A slot that has no flow gets zeros.
        """
        return _solve(self, _own(load_scale), _own(exchange_kw), len(self.rows))[3]

    def lossless_slopes(self) -> np.ndarray:
        """Returns the constant derivatives of u, as (buses, microgrids). They equal v's at zero power."""
        grid = self.grid.copy()
        grid[:, ac.FIXED_KW : ac.COS] = 0
        return self._replace(grid=grid).slopes(np.zeros(1), np.zeros((1, len(self.rows))))[0]

    def always_solves(self, most_scale: np.ndarray, most_kw: np.ndarray) -> np.ndarray:
        """For each row, whether any scale and exchanges of at most these sizes are sure to have a flow.

        No flow has larger currents or lower voltages than the one in which every power is drawn in full.
        """
        return self._replace(grid=np.abs(self.grid)).flows(most_scale, most_kw).is_solved


def powers_kva(lines: Sequence[Line], row_of: dict[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Returns the complex load and generation at each row."""
    load, generation = [0j] * len(row_of), [0j] * len(row_of)
    for line in lines:
        load[row_of[line.to_bus]] += complex(line.load_kw, line.load_kvar)
        generation[row_of[line.to_bus]] += complex(line.generation_kw, line.generation_kvar)
    return np.array(load), np.array(generation)


def grid_of(bare: Equivalent, load_kva: np.ndarray, generation_kva: np.ndarray) -> np.ndarray:
    """Returns flow.py's grid with all of its columns. The powers are complex, and by row."""
    no_load = np.array(bare.no_load)
    grid, turn = np.zeros((len(no_load), ac.ALL_COLUMNS)), no_load.conj() / no_load
    for column, values in {
        R: np.array(bare.impedances),
        ac.LOAD_KW: load_kva * turn,
        ac.FIXED_KW: -generation_kva * turn,
        ac.COS: turn,
    }.items():
        grid[:, column], grid[:, column + 1] = values.real, values.imag
    grid[:, PARENT], grid[:, ac.GAIN], grid[0, ac.NO_LOAD_KW] = (
        bare.parents,
        abs(no_load) ** 2,
        bare.no_load_kw,
    )
    grid[[bare.row_of[bus] for bus in sorted(bare.row_of)], ac.PLACE] = np.arange(len(grid))
    return grid


def _own(values: np.ndarray) -> np.ndarray:
    """A plain copy, since Numba would compile again for a read-only or strided array."""
    return np.array(values, float, order="C")


@standalone
def _solve(network: Network, load_scale: np.ndarray, exchange_kw: np.ndarray, slope_count: int) -> Any:
    """Returns the three arrays of `Flows`, and then the slopes by the first `slope_count` microgrids."""
    grid = network.grid
    slots = len(load_scale)
    buses = len(network.grid)
    is_solved, v, u = np.zeros(slots, np.bool_), np.zeros((slots, buses)), np.zeros((slots, buses))
    flow = np.zeros(buses * ac.WIDTH)
    slopes = np.zeros((slots, buses, slope_count))
    for slot in range(slots):
        ac.set_loads(grid, load_scale[slot], flow)
        for microgrid, row in enumerate(network.rows):
            ac.draw(grid, flow, row, exchange_kw[slot, microgrid])
        is_solved[slot] = ac.solve_flow(grid, network.source_v, flow, ac.EXACT)
        if is_solved[slot]:
            for microgrid in range(slope_count):
                _differentiate(grid, flow, network.rows[microgrid], slopes[slot, :, microgrid])
        ac.restore_voltages(grid, flow)
        for bus in range(buses):
            v[slot, bus], u[slot, bus] = flow[at(bus, ac.V)], flow[at(bus, ac.U)]
    return is_solved, v, u, slopes


@standalone
def _differentiate(grid: np.ndarray, flow: np.ndarray, row: int, dv: np.ndarray) -> None:
    """Fills `dv` with each bus's derivative of v by the power that is drawn at the bus in `row`.

    It runs the backward and forward sweeps of flow.py on the derivatives of that file's equations, so
    `flow` must still be the bare tree's.
    """
    dp, dq, dl = np.zeros(len(grid)), np.zeros(len(grid)), np.zeros(len(grid))
    for _ in range(2 * ac.MOST_SWEEPS):
        dp[:], dq[:] = 0.0, 0.0
        dp[row], dq[row] = (1.0, 0.0) if ac.is_bare(grid) else (grid[row, ac.COS], grid[row, ac.SIN])
        for bus in range(len(grid) - 1, 0, -1):
            rise = 2 * (flow[at(bus, ac.P)] * dp[bus] + flow[at(bus, ac.Q)] * dq[bus])
            dl[bus] = (rise - flow[at(bus, ac.L)] * dv[bus]) / flow[at(bus, ac.V)]
            dp[int(grid[bus, PARENT])] += dp[bus] + grid[bus, R] * dl[bus]
            dq[int(grid[bus, PARENT])] += dq[bus] + grid[bus, X] * dl[bus]
        change = size = 0.0
        for bus in range(1, len(grid)):
            r, x = grid[bus, R], grid[bus, X]
            slope = dv[int(grid[bus, PARENT])] - 2 * (r * dp[bus] + x * dq[bus]) - (r * r + x * x) * dl[bus]
            change = max(change, abs(slope - dv[bus]))
            size = max(size, abs(slope))
            dv[bus] = slope
        if change <= ac.EXACT * size:
            break
    if not ac.is_bare(grid):
        for bus in range(len(grid)):
            dv[bus] *= grid[bus, ac.GAIN]
