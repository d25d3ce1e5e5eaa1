"""The feeder's part of the oracle: the cost of voltages beyond their limits, by tangents.

Variables, in money for each bus j and slot t, with w = voltage_price h / 2 and the exchanges x:
    a[j] >= 0   the cost of a low voltage,    a[j] >= w (min_pu^2 - T[j](x)) for every tangent T[j] of v[j]
    b[j] >= 0   the cost of a high voltage,   b[j] >= w (u[j](x) - max_pu^2), as u is linear

v is concave, so no tangent lies below it: any set of tangents gives a relaxation, whose bound holds. Tangents
are added at each solution until the cost there is the AC flow's.

A slot whose voltage collapses costs a fixed sum, which far enough out is less than the tangents say. So each
slot in which the vehicles might cause that has a binary, which pays the sum and lifts the slot's tangents.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from v2xgym.baselines.multi_microgrid.feeder_day import FeederDay
from v2xgym.baselines.solver.formulation import Formulation


class Planes(NamedTuple):
    """Linear costs, `constant` + `slopes` x, each of one bus in one slot."""

    slot: np.ndarray
    bus: np.ndarray
    constant: np.ndarray
    slopes: np.ndarray  # (planes, microgrids), per kW

    def at(self, exchange_kw: np.ndarray) -> np.ndarray:
        return self.constant + (self.slopes * exchange_kw[self.slot]).sum(axis=1)

    def where(self, kept: np.ndarray) -> "Planes":
        return Planes(*(field[kept] for field in self))


class VoltageCosts:
    """The tangents that have been found for one episode. They outlast any one programme."""

    def __init__(self, day: FeederDay) -> None:
        feeder, network = day.feeder, day.network
        self._day, self._weight = day, feeder.voltage_price * day.step_h / 2
        self._shape = (len(day.load_scale), len(network.grid))
        self._may_collapse = ~network.always_solves(
            np.abs(day.load_scale), np.abs(day.net_load_kw) + day.plugged_kw
        )
        # Only a bus that the vehicles can take beyond a limit needs a row at first.
        idle_kw, flows = day.net_load_kw, day.flows(day.net_load_kw)
        slopes = np.broadcast_to(network.lossless_slopes(), (*self._shape, len(network.rows)))
        high = self._planes(flows.u - feeder.max_pu**2, slopes, idle_kw, np.ones(self._shape, bool))
        low = self._tangents(idle_kw, np.ones(self._shape, bool))
        self._high, self._low = high.where(self._most(high) > 0), [low.where(self._most(low) > 0)]

    def added_to(self, formulation: Formulation, exchange_kw: Any) -> Formulation:
        """`exchange_kw` is the programme's variable, with one microgrid's slots after another's."""
        size, risky = int(np.prod(self._shape)), np.flatnonzero(self._may_collapse)
        low, high = (cp.Variable(size, name=f"{side}_voltage_cost", nonneg=True) for side in ("low", "high"))
        cost, collapses = cp.sum(low) + cp.sum(high), None
        if len(risky):
            collapses = cp.Variable(len(risky), name="collapses", boolean=True)
            min_v = self._day.feeder.min_pu**2
            short_v = (self._shape[1] - 1) * min_v + max(min_v - self._day.network.source_v, 0)
            cost += self._weight * short_v * cp.sum(collapses)

        def tangent_rows(first: int) -> dict[str, Any]:
            return {
                f"low_voltage_{index}": self._rows(planes, low, exchange_kw, collapses)
                for index, planes in enumerate(self._low[first:], first)
                if len(planes.slot)
            }

        def cuts(slack: float) -> dict[str, Any]:
            known = len(self._low)
            self._add_tangents(exchange_kw.value.reshape(-1, self._shape[0]).T, slack)
            return tangent_rows(known)

        limits = {"high_voltage": self._rows(self._high, high, exchange_kw)} if len(self._high.slot) else {}
        return replace(
            formulation,
            reward=formulation.reward - cost,
            constraints=formulation.constraints | limits | tangent_rows(0),
            cuts=cuts,
            # No tangent is steep enough to keep a plan from the brink if voltages are cheap.
            is_exact=not len(risky),
        )

    def _add_tangents(self, exchange_kw: np.ndarray, slack: float) -> None:
        """Adds those that matter, if the known ones understate this plan's cost by more than `slack`."""
        exchange_kw = self._day.nearest_solved(exchange_kw)
        flows, known = self._day.flows(exchange_kw), np.zeros(self._shape)
        for planes in self._low:
            np.maximum.at(known, (planes.slot, planes.bus), planes.at(exchange_kw))
        true = self._weight * (self._day.feeder.min_pu**2 - flows.v)
        missing = np.maximum(true - known, 0) * flows.is_solved[:, None]
        if missing.sum() > slack:
            self._low.append(self._tangents(exchange_kw, missing > slack / np.count_nonzero(missing) / 2))

    def _tangents(self, exchange_kw: np.ndarray, wanted: np.ndarray) -> Planes:
        day, flows = self._day, self._day.flows(exchange_kw)
        slopes, wanted = day.network.slopes(day.load_scale, exchange_kw), wanted & flows.is_solved[:, None]
        return self._planes(day.feeder.min_pu**2 - flows.v, -slopes, exchange_kw, wanted)

    def _planes(
        self, beyond_v: np.ndarray, slopes: np.ndarray, exchange_kw: np.ndarray, wanted: np.ndarray
    ) -> Planes:
        slot, bus = np.nonzero(wanted)
        constant = beyond_v[wanted] - (slopes[wanted] * exchange_kw[slot]).sum(axis=1)
        return Planes(slot, bus, self._weight * constant, self._weight * slopes[wanted])

    def _most(self, planes: Planes) -> np.ndarray:
        """The highest value that the vehicles can give each plane."""
        reach = (np.abs(planes.slopes) * self._day.plugged_kw[planes.slot]).sum(axis=1)
        return planes.at(self._day.net_load_kw) + reach

    def _rows(self, planes: Planes, cost: Any, exchange_kw: Any, collapses: Any = None) -> Any:
        """cost >= each plane, unless its slot collapses."""
        (count, microgrids), (slots, buses) = planes.slopes.shape, self._shape
        columns = planes.slot[:, None] + slots * np.arange(microgrids)
        total = _product(-planes.slopes, columns, exchange_kw)
        total += _product(np.ones((count, 1)), (planes.slot * buses + planes.bus)[:, None], cost)
        if collapses is not None:
            lift = np.maximum(self._most(planes), 0) * self._may_collapse[planes.slot]
            binary = np.maximum(np.cumsum(self._may_collapse) - 1, 0)[planes.slot]
            total += _product(lift[:, None], binary[:, None], collapses)
        return total >= planes.constant


def _product(weights: np.ndarray, columns: np.ndarray, variable: Any) -> Any:
    """An expression whose row i is the sum of weights[i] * variable[columns[i]]."""
    rows, kept = np.indices(weights.shape)[0], weights != 0
    matrix = sparse.csc_array((weights[kept], (rows[kept], columns[kept])), (len(weights), variable.size))
    return matrix @ variable
