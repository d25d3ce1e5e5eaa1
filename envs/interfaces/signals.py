"""What a batch of observations says about prices and limits, in terms that are the same for every model.

The planner network starts from these and learns to correct them, so they may be rough. Prices are per kWh,
in the day's price unit. Powers are shares of the site's rated power, with charging positive.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from v2xgym.envs.interfaces.layout import Layout


class ModeSignals(NamedTuple):
    """For ports that idle, charge, discharge locally or discharge to the grid, at rated power."""

    local_price: np.ndarray  # (envs, columns); `Signals.sell` is the grid's
    local_chance: np.ndarray  # (envs, columns): that a vehicle finds room to discharge locally
    local_room: np.ndarray  # (envs,): the present load
    needs_taker: bool  # each local discharge needs a vehicle that charges
    switching_price: np.ndarray  # (envs,): over one slot's energy at a mean port, like the next
    squared_miss_price: np.ndarray  # (envs,): for missing the target by that energy
    discharges: bool


class Signals(NamedTuple):
    buy: Any = 0.0  # (envs, columns): what a vehicle pays in each column of the outlook
    sell: Any = 0.0  # and what it earns, before wear
    battery: Any = None  # the stationary battery's two prices, where it has its own
    wear: tuple[float, float] = (0.0, 0.0)  # a vehicle's and the battery's own cost per kWh, in money
    per_money: Any = None  # (envs,): one over the price unit, where the observation tells it
    # The present price jumps where the ports' total power passes `threshold`, as at a bid or at the peak.
    threshold: Any = 0.0  # (envs,), like the next three
    least_threshold: Any = -100.0  # the network may move the threshold, but not below this
    discount_below: Any = 0.0  # how much less a kWh costs while the total is below the threshold
    surcharge_above: Any = 0.0  # how much more it costs while the total is above
    # (envs,) each: the present values, in kW, of the series that the table of limits may name. Where only a
    # load less its generation is observed, that difference is given as the load.
    series_kw: Mapping[str, Any] = {}
    # A linear estimate of a voltage limit, which the network may move: the microgrids' powers, each times its
    # weight, may sum to the room at most.
    voltage_weights: Any = None  # (envs, microgrids)
    voltage_room: Any = 0.0  # (envs,)
    bid_change: Any = 0.0  # (envs, columns): at gate closure, the export to bid beyond the storage's plan
    modes: ModeSignals | None = None


@dataclass
class Seen:
    """A batch of observations of one site, whose features are read by name."""

    config: Any
    layout: Layout
    vehicle_rows: tuple[int, ...]  # how many of the observation's rows each microgrid has
    rated_kw: float  # of all ports together
    per_money: float  # one over the price unit of a typical training day
    observations: np.ndarray  # (envs, layout.size)

    def __post_init__(self) -> None:
        self._features, self._outlook, self._rows = self.layout.split(self.observations)

    def feature(self, name: str) -> np.ndarray:
        """Returns a site feature, as (envs,)."""
        return self._features[:, self.layout.site.index(name)]

    def outlook(self, name: str) -> np.ndarray:
        """Returns a row of the outlook, as (envs, columns)."""
        return self._outlook[:, self.layout.outlook.index(name)]

    def price(self, name: str) -> np.ndarray:
        """Returns a scaled price of the outlook, with the day's mean price added back."""
        return self.outlook(name) + 4 * self.feature("price_level")[:, None]

    def by_microgrid(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Returns the plugged-in power, and a feature that all its ports share, as (envs, microgrids)."""
        plugged, values = np.zeros((2, len(self._rows), len(self.vehicle_rows)), np.float32)
        shares, envs = self._rows[..., self.layout.port.index("share")].copy(), np.arange(len(self._rows))
        for microgrid, (end, count) in enumerate(
            zip(np.cumsum(self.vehicle_rows), self.vehicle_rows, strict=True)
        ):
            if count:
                own = shares[:, end - count : end]
                plugged[:, microgrid] = own.sum(axis=1) * self.feature("plugged_share")
                values[:, microgrid] = self._rows[
                    envs, end - count + own.argmax(axis=1), self.layout.port.index(name)
                ]
        return plugged, values
