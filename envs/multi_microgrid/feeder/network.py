"""A config's feeder as arrays, and its flows and their slopes for many slots at once."""

from typing import Any, NamedTuple

import numpy as np

from v2xgym.compiled.jit import standalone
from v2xgym.envs.multi_microgrid.feeder import flow as ac
from v2xgym.envs.multi_microgrid.feeder.flow import PARENT, R, X, at


class Flows(NamedTuple):
    """Squared voltages as (slots, buses), with buses in the order of `Network.grid`."""

    is_solved: np.ndarray  # (slots,)
    v: np.ndarray
    u: np.ndarray  # of the lossless flow


class Network(NamedTuple):
    grid: np.ndarray  # as flow.py describes it
    rows: np.ndarray  # each microgrid's row of `grid`
    source_v: float

    @classmethod
    def of(cls, config: Any) -> "Network":
        feeder = config.feeder
        branches, base_ohm = feeder.branches(), 1000 * feeder.kv**2
        buses = [feeder.source_bus, *(branch.bus for branch in branches)]
        row_of, grid = {bus: row for row, bus in enumerate(buses)}, np.zeros((len(buses), ac.PLACE + 1))
        for row, branch in enumerate(branches, 1):
            line = feeder.lines[branch.line]
            grid[row, : X + 1] = row_of[branch.parent], line.r_ohm / base_ohm, line.x_ohm / base_ohm
            grid[row_of[line.to_bus], ac.LOAD_KW : ac.PLACE] += line.load_kw, line.load_kvar
        grid[sorted(range(len(buses)), key=buses.__getitem__), ac.PLACE] = np.arange(len(buses))
        return cls(grid, np.array([row_of[one.bus] for one in config.microgrids]), feeder.source_pu**2)

    def flows(self, load_scale: np.ndarray, exchange_kw: np.ndarray) -> Flows:
        """From a scale for each slot, and exchanges as (slots, microgrids)."""
        return Flows(*_flows(self, _own(load_scale), _own(exchange_kw)))

    def slopes(self, load_scale: np.ndarray, exchange_kw: np.ndarray) -> np.ndarray:
        """The derivatives of v by each microgrid's kW, as (slots, buses, microgrids); 0 without a flow."""
        return _slopes(self, _own(load_scale), _own(exchange_kw))

    def lossless_slopes(self) -> np.ndarray:
        """Those of u, as (buses, microgrids). They are v's where nothing flows."""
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
def _solve(network: Network, load_scale: float, exchange_kw: np.ndarray, flow: np.ndarray) -> bool:
    ac.set_loads(network.grid, load_scale, flow)
    for microgrid in range(len(exchange_kw)):
        flow[at(network.rows[microgrid], ac.DRAWN_KW)] += exchange_kw[microgrid]
    return ac.solve_flow(network.grid, network.source_v, flow, ac.EXACT)


@standalone
def _flows(
    network: Network, load_scale: np.ndarray, exchange_kw: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    slots, buses = len(load_scale), len(network.grid)
    is_solved, v, u = np.zeros(slots, np.bool_), np.zeros((slots, buses)), np.zeros((slots, buses))
    flow = np.zeros(buses * ac.WIDTH)
    for slot in range(slots):
        is_solved[slot] = _solve(network, load_scale[slot], exchange_kw[slot], flow)
        for bus in range(buses):
            v[slot, bus], u[slot, bus] = flow[at(bus, ac.V)], flow[at(bus, ac.U)]
    return is_solved, v, u


@standalone
def _slopes(network: Network, load_scale: np.ndarray, exchange_kw: np.ndarray) -> np.ndarray:
    slots, microgrids = exchange_kw.shape
    slopes, flow = np.zeros((slots, len(network.grid), microgrids)), np.zeros(len(network.grid) * ac.WIDTH)
    for slot in range(slots):
        if _solve(network, load_scale[slot], exchange_kw[slot], flow):
            for microgrid in range(microgrids):
                _differentiate(network.grid, flow, network.rows[microgrid], slopes[slot, :, microgrid])
    return slopes


@standalone
def _differentiate(grid: np.ndarray, flow: np.ndarray, row: int, dv: np.ndarray) -> None:
    """The same sweeps, on the derivatives of the equations by the kW that are drawn at `row`."""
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
            change, size = max(change, abs(slope - dv[bus])), max(size, abs(slope))
            dv[bus] = slope
        if change <= ac.EXACT * size:
            return
