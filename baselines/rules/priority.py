"""The classic rules for scarce power: earliest deadline first, least laxity first and equal shares.

Each charges as fast as the site's limits allow, believes what drivers state, ignores prices, and never
discharges. A battery idles. Laxity is the time until the stated departure less the time needed to charge.
"""

from typing import Any, NamedTuple

import numpy as np

from v2xgym.baselines.rules.actions import as_site_actions
from v2xgym.baselines.solver.cells import stay_weights
from v2xgym.envs import Episode
from v2xgym.errors import InputError


class _Demand(NamedTuple):
    """What the stays ask for in the present slot, and what the limits leave for them."""

    wanted_kw: np.ndarray  # (stays,)
    least_kw: np.ndarray  # (stays,): each takes nothing or at least this
    weights: np.ndarray  # (limits, stays)
    room_kw: np.ndarray  # (limits,)


def refuse_modes(env: Any) -> None:
    if env.site.model.modes:
        raise InputError(f"it shares out power, and {env.config.env} has modes; use rule")


class _Sharing:
    def reset(self, env: Any) -> None:
        self._env = env.unwrapped
        refuse_modes(self._env)

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        known = self._env.rest_of_day()
        site, stays, now = known.site, known.stays, known.slot
        missing_kw = (stays["target_kwh"] - stays["arrival_kwh"]) / (stays["efficiency"] * site.config.step_h)
        least_kw = np.minimum(site.min_kw, stays["max_kw"])
        most_kw = np.minimum(stays["max_kw"], _tapered_kw(stays))
        is_plugged = (stays["arrival"] <= now) & (now < stays["departure"])
        is_charging = is_plugged & ~stays["is_battery"] & (missing_kw > 1e-5)
        wanted_kw = is_charging * np.minimum(np.maximum(missing_kw, least_kw), most_kw)
        weights = np.reshape(
            [stay_weights(known, one) for one in site.limits], (len(site.limits), len(stays))
        )
        room_kw = np.array([max(one.room_kw(known.series)[0, now], 0) for one in site.limits])
        power_kw = self._share(known, _Demand(wanted_kw, np.minimum(least_kw, wanted_kw), weights, room_kw))
        action = np.zeros((1, site.by_port().action_size))
        action[0, stays["port"][is_charging]] = (power_kw / stays["max_kw"])[is_charging]
        return as_site_actions(known, action)[0]

    def _share(self, known: Episode, demand: _Demand) -> np.ndarray:
        """Each stay's power, as they are served in the order of their rank."""
        power_kw, room_kw = np.zeros(len(known.stays)), demand.room_kw
        for index in np.argsort(self._rank(known), kind="stable"):
            weights = demand.weights[:, index]
            granted_kw = (room_kw[weights > 0] / weights[weights > 0]).min(initial=demand.wanted_kw[index])
            power_kw[index] = granted_kw if granted_kw >= demand.least_kw[index] else 0
            room_kw = room_kw - weights * power_kw[index]
        return power_kw

    def _rank(self, known: Episode) -> np.ndarray:
        raise NotImplementedError


def _tapered_kw(stays: np.ndarray) -> np.ndarray:
    room, span = 1 - stays["arrival_kwh"] / stays["capacity_kwh"], stays["taper_span"]
    return stays["max_kw"] * np.divide(room, span, out=np.ones(len(stays)), where=span > 0)


class EarliestDeadline(_Sharing):
    def _rank(self, known: Episode) -> np.ndarray:
        return known.stays["departure"]


class LeastLaxity(_Sharing):
    def _rank(self, known: Episode) -> np.ndarray:
        stays = known.stays
        missing_kwh = np.minimum(stays["requested_kwh"], stays["target_kwh"]) - stays["arrival_kwh"]
        charging_h = np.maximum(missing_kwh, 0) / (stays["efficiency"] * stays["max_kw"])
        return stays["departure"] * known.config.step_h - charging_h


class EqualShares(_Sharing):
    def _share(self, known: Episode, demand: _Demand) -> np.ndarray:
        """All rise together until each is satisfied or behind a full limit.

        Where the shares fall below the minimum power, the latest arrivals wait.
        """
        wanted_kw, least_kw, weights, room_kw = demand
        is_served, arrival = wanted_kw > 0, known.stays["arrival"] - known.stays["slots_before"]
        while True:
            power_kw, is_rising = np.zeros(len(wanted_kw)), is_served.copy()
            while is_rising.any():
                left_kw, rates = room_kw - weights @ power_kw, weights @ is_rising
                until_satisfied_kw = (wanted_kw - power_kw)[is_rising].min()
                power_kw += is_rising * (left_kw[rates > 0] / rates[rates > 0]).min(
                    initial=until_satisfied_kw
                )
                is_blocked = weights[room_kw - weights @ power_kw < 1e-9].any(axis=0)
                is_rising &= (power_kw < wanted_kw - 1e-9) & ~is_blocked
            if not len(short := np.flatnonzero(is_served & (power_kw < least_kw - 1e-9))):
                return power_kw
            is_served[short[arrival[short].argmax()]] = False
