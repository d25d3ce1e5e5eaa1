"""A config's feeder as arrays, and its flows and their slopes for many slots at once."""

from typing import Any, NamedTuple

import numpy as np

from v2xgym.compiled.jit import standalone
from v2xgym.envs.multi_microgrid.feeder import flow as ac
from v2xgym.envs.multi_microgrid.feeder.flow import PARENT, R, X, at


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
        branches = feeder.branches()
        base_ohm = 1000 * feeder.kv**2
        buses = [feeder.source_bus, *(branch.bus for branch in branches)]
        row_of = {bus: row for row, bus in enumerate(buses)}
        grid = np.zeros((len(buses), ac.PLACE + 1))
        for row, branch in enumerate(branches, 1):
            line = feeder.lines[branch.line]
            grid[row, : X + 1] = row_of[branch.parent], line.r_ohm / base_ohm, line.x_ohm / base_ohm
            grid[row_of[line.to_bus], ac.LOAD_KW : ac.PLACE] += line.load_kw, line.load_kvar
        grid[sorted(range(len(buses)), key=buses.__getitem__), ac.PLACE] = np.arange(len(buses))
        return cls(grid, np.array([row_of[one.bus] for one in config.microgrids]), feeder.source_pu**2)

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
        """Returns the constant derivatives of u, as (buses, microgrids). They equal v's at zero load."""
        return self.slopes(np.zeros(1), np.zeros((1, len(self.rows))))[0]

    def always_solves(self, most_scale: np.ndarray, most_kw: np.ndarray) -> np.ndarray:
        """For each row, whether any scale and exchanges of at most these sizes are sure to have a flow.

        No flow has larger currents or lower voltages than the one in which every power is drawn in full.
        """
        return self._replace(grid=np.abs(self.grid)).flows(most_scale, most_kw).is_solved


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
            flow[at(row, ac.DRAWN_KW)] += exchange_kw[slot, microgrid]
        is_solved[slot] = ac.solve_flow(grid, network.source_v, flow, ac.EXACT)
        for bus in range(buses):
            v[slot, bus], u[slot, bus] = flow[at(bus, ac.V)], flow[at(bus, ac.U)]
        if is_solved[slot]:
            for microgrid in range(slope_count):
                _differentiate(grid, flow, network.rows[microgrid], slopes[slot, :, microgrid])
    return is_solved, v, u, slopes


@standalone
def _differentiate(grid: np.ndarray, flow: np.ndarray, row: int, dv: np.ndarray) -> None:
    """Fills `dv` with each bus's derivative of v by the power that is drawn at the bus in `row`.

    It runs the backward and forward sweeps of flow.py on the derivatives of that file's equations.
    """
    dp, dq, dl = np.zeros(len(grid)), np.zeros(len(grid)), np.zeros(len(grid))
    for _ in range(2 * ac.MOST_SWEEPS):
        dp[:], dq[:] = 0.0, 0.0
        dp[row] = 1.0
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
            return
