"""The classic rules for scarce power: earliest deadline first, least laxity first and equal shares.

Each charges as fast as the site's limits allow, believes what drivers state, ignores prices, and never
discharges. A battery idles. Laxity is the time until the stated departure less the time needed to charge.
"""

from typing import Any

import numpy as np

from v2xgym.baselines.rules.actions import as_site_actions
from v2xgym.baselines.rules.sharing import share_behind
from v2xgym.envs import Episode
from v2xgym.errors import InputError


class _Sharing:
    def reset(self, env: Any) -> None:
        self._env = env.unwrapped
        if self._env.site.model.modes:
            raise InputError(f"it shares out power, and {self._env.config.env} has modes; use rule")

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        known = self._env.rest_of_day()
        stays, now, step_h = known.stays, known.slot, known.config.step_h
        wanted_kw = np.clip(
            (stays["target_kwh"] - stays["arrival_kwh"]) / (stays["efficiency"] * step_h), 0, None
        )
        least_kw = np.minimum(getattr(known.config, "min_kw", 0), stays["max_kw"])
        most_kw = np.minimum(stays["max_kw"], _tapered_kw(stays))
        is_charging = (
            (stays["arrival"] <= now) & (now < stays["departure"]) & ~stays["is_battery"] & (wanted_kw > 1e-5)
        )
        wanted_kw = is_charging * np.minimum(np.maximum(wanted_kw, least_kw), most_kw)
        limits = known.site.limits(known.series)
        behind = np.reshape([share_behind(known, limit.ports) for limit in limits], (len(limits), len(stays)))
        room_kw = np.array(
            [one.limit_kw[now] - (0 if one.base_kw is None else one.base_kw[now]) for one in limits]
        )
        power_kw = self._share(
            known, wanted_kw, np.minimum(least_kw, wanted_kw), behind > 0, room_kw.clip(min=0)
        )
        action = np.zeros((1, known.site.by_port().action_size))
        action[0, stays["port"][is_charging]] = (power_kw / stays["max_kw"])[is_charging]
        return as_site_actions(known, action)[0]

    def _share(
        self,
        known: Episode,
        wanted_kw: np.ndarray,
        least_kw: np.ndarray,
        behind: np.ndarray,
        room_kw: np.ndarray,
    ) -> np.ndarray:
        """Each stay's power. `behind` has the stays that each limit covers, and `room_kw` their power."""
        power_kw = np.zeros(len(wanted_kw))
        for index in np.argsort(self._rank(known), kind="stable"):
            granted_kw = room_kw[behind[:, index]].min(initial=wanted_kw[index])
            power_kw[index] = granted_kw if granted_kw >= least_kw[index] else 0
            room_kw = room_kw - behind[:, index] * power_kw[index]
        return power_kw

    def _rank(self, known: Episode) -> np.ndarray:
        raise NotImplementedError


def _tapered_kw(stays: np.ndarray) -> np.ndarray:
    room = 1 - stays["arrival_kwh"] / stays["capacity_kwh"]
    return stays["max_kw"] * np.divide(
        room, stays["taper_span"], out=np.ones(len(stays)), where=stays["taper_span"] > 0
    )


class EarliestDeadline(_Sharing):
    def _rank(self, known: Episode) -> np.ndarray:
        return known.stays["departure"]


class LeastLaxity(_Sharing):
    def _rank(self, known: Episode) -> np.ndarray:
        stays = known.stays
        missing_kwh = np.maximum(
            np.minimum(stays["requested_kwh"], stays["target_kwh"]) - stays["arrival_kwh"], 0
        )
        return stays["departure"] * known.config.step_h - missing_kwh / (
            stays["efficiency"] * stays["max_kw"]
        )


class EqualShares(_Sharing):
    def _share(
        self,
        known: Episode,
        wanted_kw: np.ndarray,
        least_kw: np.ndarray,
        behind: np.ndarray,
        room_kw: np.ndarray,
    ) -> np.ndarray:
        """All rise together until each is satisfied or behind a full limit.

        Where the shares fall below the minimum power, the latest arrivals wait.
        """
        is_served, arrival = wanted_kw > 0, known.stays["arrival"] - known.stays["slots_before"]
        while True:
            power_kw, is_rising = np.zeros(len(wanted_kw)), is_served.copy()
            while is_rising.any():
                left_kw, counts = room_kw - behind @ power_kw, (behind & is_rising).sum(axis=1)
                rise_kw = (left_kw[counts > 0] / counts[counts > 0]).min(
                    initial=(wanted_kw - power_kw)[is_rising].min()
                )
                power_kw += is_rising * rise_kw
                is_rising &= (power_kw < wanted_kw - 1e-9) & ~behind[room_kw - behind @ power_kw < 1e-9].any(
                    axis=0
                )
            if not len(short := np.flatnonzero(is_served & (power_kw < least_kw - 1e-9))):
                return power_kw
            is_served[short[arrival[short].argmax()]] = False
