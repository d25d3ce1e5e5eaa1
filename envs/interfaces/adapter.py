"""Priority control, the summary observation and narrower bids, around the interface that the kernels have.

All three are worked out from the full observation. So they give away nothing of the future, and a saved agent
can bring them along to an environment that lacks them.
"""

import numpy as np

from v2xgym.envs.engine.site import Site
from v2xgym.envs.interfaces import priority
from v2xgym.envs.interfaces.packing import pack
from v2xgym.envs.interfaces.signals import Seen
from v2xgym.envs.interfaces.summary import summarise
from v2xgym.errors import InputError


class Adapter:
    """Translates between a site's own observations and actions, and those of `site.played`.

    Args:
        site: With the interface that its agent has.
        is_packed: Whether the observations that it gets are packed already, which only the summary allows.

    Raises:
        InputError: The site asks for priority control, and its ports have nothing to share.
    """

    def __init__(self, site: Site, is_packed: bool = False) -> None:
        self._site, self._layout, self._is_packed = site, site.played.layout, is_packed
        self._bid_scale = site.interface.get("bid_scale")
        self._sharing = None
        if site.config.control == "priority":
            if not (site.limits or site.model.peak(site.config).price):
                raise InputError(
                    f"control: priority shares out a limit or a peak, and {site.config.env} has neither; "
                    "remove it, or train each port by itself with PortVecEnv"
                )
            facts = priority.Facts(
                site.rated_kw,
                site.min_kw,
                site.config.step_h,
                site.config.slots,
                site.config.vehicles_discharge(),
                site.ports > sum(site.vehicle_ports),
            )
            weights = np.reshape([limit.by_port(site.ports) for limit in site.limits], (-1, site.ports))
            self._sharing = priority.Sharing(self._layout, facts, site.limit_table, weights)

    def observations(self, full: np.ndarray) -> np.ndarray:
        """Returns what the agent sees, as a new array, from (envs, full observation size)."""
        if "observation" not in self._site.interface:
            return full.copy()
        return summarise(self._layout, self._site.layout, self._packed(full))

    def actions(
        self,
        actions: np.ndarray,
        full: np.ndarray,
        series: np.ndarray | None = None,
        out: np.ndarray | None = None,
    ) -> np.ndarray:
        """Returns the actions of `site.played`.

        Args:
            actions: (envs, action size), as the agent gave them.
            full: (envs, full observation size), of the step that is to be played.
            series: (envs, slots, series), of which the present values give the limits' room. Without them,
                those are read from the observations.
            out: An array of float64 in C order, for the result.
        """
        out = np.empty((len(actions), self._site.played.action_size)) if out is None else out
        powers, bids = self._parts(actions)
        if self._sharing:
            series = self._observed_series(full) if series is None else series
            self._sharing.share_out(powers, self._packed(full), series, out)
        else:
            out[:, : powers.shape[1]] = powers
        if self._bid_scale:
            position = self._forecast_position(full)
            change = self._bid_scale * np.clip(bids, -1, 1)
            bids = change / np.maximum(1 - np.sign(change) * position, 1e-9)
        self._parts(out)[1][:] = bids
        return out

    def nearest_actions(self, actions: np.ndarray, full: np.ndarray, series: np.ndarray) -> np.ndarray:
        """The reverse of `actions`, as far as there is one: the same total power, and the nearest bids."""
        powers, bids = self._parts(actions)
        if self._sharing:
            powers = self._sharing.matching(powers, self._packed(full), series)
        if self._bid_scale:
            bids = (bids - np.abs(bids) * self._forecast_position(full)) / self._bid_scale
        return np.clip(np.hstack([powers, bids]), -1, 1)

    def _packed(self, full: np.ndarray) -> np.ndarray:
        return full if self._is_packed else pack(self._layout, full)

    def _observed_series(self, full: np.ndarray) -> np.ndarray:
        site = self._site
        known = site.model.signals(
            Seen(site.config, self._layout, site.vehicle_rows, site.rated_kw, 1.0, full)
        ).series_kw
        for limit in site.limits:
            if unseen := limit.series_outside(known):
                raise InputError(
                    f"the limit {limit.name} depends on {unseen[0]}, which observations do not hold; "
                    "make the environment with the interface that the agent was trained on"
                )
        return np.column_stack([known.get(name, np.zeros(len(full))) for name in site.series_names])[:, None]

    def _parts(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first_bid = actions.shape[1] - (self._site.config.slots if self._site.model.bidding else 0)
        return actions[:, :first_bid], actions[:, first_bid:]

    def _forecast_position(self, full: np.ndarray) -> np.ndarray:
        """(envs, slots): what an action of 0 bids, as a share of the largest bid."""
        assert self._site.model.bidding
        return self._layout.split(full)[1][:, self._layout.outlook.index(self._site.model.bidding.position)]
