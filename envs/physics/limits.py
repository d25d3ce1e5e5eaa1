"""A limit on power, as a row of the one table that a model declares in `Model.limits`.

The step, the oracle, MPC, the rules, the planner network and the plots all read that table.
"""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

UNLIMITED_KW = 1e9
SIGNS = np.array([[1], [-1]])  # of import and of export, in arrays that have a row for each

Bound = float | str | np.ndarray  # a number, the name of a series, or a value for each slot of the episode


@dataclass(frozen=True, eq=False)
class Limit:
    """In each slot, `-export_kw <= net loads + the sum of weight * port's power <= import_kw`.

    Attributes:
        name: Names the oracle's constraints. Neighbouring rows of one name share those.
        ports: The ports behind the limit, counted from 0. The stationary battery's is the site's last.
        import_kw: The most that may flow towards the ports.
        export_kw: The most that may flow away from them.
        weights: How much a kW counts at each of `ports`, or at all of them. None may be negative.
        net_loads: Pairs of series, a load and the generation beside it, whose difference flows through too.
        is_net: False where charging and discharging count apart, so that neither relieves the other.
        price: The cost of each kWh beyond a bound, as a number or one for each slot. Without it the limit is
            hard: the step scales the ports' powers down to it, but never cuts a load or generation.
        is_connection: Whether the flow is the site's whole exchange with the grid, as the slot has settled
            it. The model's oracle then gives its own expression for that flow.
    """

    name: str
    ports: Any
    import_kw: Bound = UNLIMITED_KW
    export_kw: Bound = UNLIMITED_KW
    weights: Any = 1.0
    net_loads: Sequence[tuple[str, str]] = ()
    is_net: bool = True
    price: float | np.ndarray | None = None
    is_connection: bool = False

    def by_port(self, count: int) -> np.ndarray:
        """Returns the weight of each of a site's `count` ports, with 0 for those that are not behind it."""
        weights = np.zeros(count)
        weights[np.asarray(self.ports, int)] = self.weights
        return weights

    def series_outside(self, known: Container[str]) -> list[str]:
        """Returns the names of its bounds and loads that are not `known`. A load stands for its pair."""
        names = [self.import_kw, self.export_kw, *(load for load, _ in self.net_loads)]
        return [name for name in names if isinstance(name, str) and name not in known]

    def net_load_kw(self, series: Mapping[str, np.ndarray]) -> np.ndarray:
        """Returns what flows in each slot while the ports idle, from an episode's series."""
        idle_kw = np.zeros_like(next(iter(series.values())))
        return sum((series[load] - series[generation] for load, generation in self.net_loads), idle_kw)

    def bounds_kw(self, series: Mapping[str, np.ndarray]) -> np.ndarray:
        """Returns the most import and the most export in each slot, as (2, slots)."""
        bounds_kw = np.empty((2, len(next(iter(series.values())))))
        for side, bound in enumerate((self.import_kw, self.export_kw)):
            bounds_kw[side] = series[bound] if isinstance(bound, str) else bound
        return bounds_kw

    def room_kw(self, series: Mapping[str, np.ndarray]) -> np.ndarray:
        """Returns what the net loads leave for the ports' charging and for their discharging, as (2, slots).

        A hard limit that the net loads exceed by themselves leaves no room, and asks for no relief.
        """
        room_kw = self.bounds_kw(series) - SIGNS * self.net_load_kw(series)
        return np.maximum(room_kw, 0) if self.price is None else room_kw
