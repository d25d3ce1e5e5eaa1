"""What a batch of observations says about prices and limits, in terms that are the same for every model.

The planner network starts from these and learns to correct them, so they may be rough. Prices are per kWh,
in the day's price unit. Powers are shares of the site's rated power, with charging positive.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from v2xgym.envs.interfaces.layout import Layout


class PowerLimit(NamedTuple):
    """The groups' powers, each times its weight, may sum to `room` at most.

    The groups are each microgrid's vehicles, and then the stationary battery. Negative weights make it a
    limit on discharging.
    """

    weights: Any  # broadcasts to (envs, groups)
    room: Any  # (envs,)
    is_estimate: bool = False  # the network may then move it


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
    # At a total power of `balance` the present price jumps: `fall` lower below it, and `rise` higher above.
    balance: Any = 0.0
    least_balance: Any = -100.0  # what is paid for already, such as the peak so far
    fall: Any = 0.0
    rise: Any = 0.0
    limits: Sequence[PowerLimit] = ()
    bid_change: Any = 0.0  # (envs, columns): at gate closure, the export to bid beyond the storage's plan
    modes: ModeSignals | None = None


class Seen:
    """A batch of observations, whose features are read by name."""

    def __init__(self, site: Any, observations: np.ndarray, per_money: float) -> None:
        self.site, self.config = site, site.config
        self.layout: Layout = site.layout
        self.per_money: Any = per_money  # one over the price unit of a typical training day
        self._features, self._outlook, self._rows = site.layout.split(observations)

    def feature(self, name: str) -> np.ndarray:
        return self._features[:, self.site.layout.site.index(name)]

    def outlook(self, name: str) -> np.ndarray:
        return self._outlook[:, self.site.layout.outlook.index(name)]

    def price(self, name: str) -> np.ndarray:
        """A scaled price of the outlook, with the day's mean price added back."""
        return self.outlook(name) + 4 * self.feature("price_level")[:, None]

    def by_microgrid(self, *names: str) -> list[np.ndarray]:
        """Each microgrid's plugged-in power and the named features of its rows, as (envs, microgrids)."""
        site, columns = self.site, self.site.layout.port
        counts = np.ones(len(site.vehicle_ports), int) if site.is_aggregate else np.array(site.vehicle_ports)
        found = np.zeros((1 + len(names), len(self._rows), len(counts)), np.float32)
        shares, envs = self._rows[..., columns.index("share")].copy(), np.arange(len(self._rows))
        for microgrid, (end, count) in enumerate(zip(counts.cumsum(), counts, strict=True)):
            if count:
                own = shares[:, end - count : end]
                found[0, :, microgrid] = own.sum(axis=1) * self.feature("plugged_share")
                in_use = self._rows[envs, end - count + own.argmax(axis=1)]
                found[1:, :, microgrid] = in_use[:, [columns.index(name) for name in names]].T
        return list(found)
