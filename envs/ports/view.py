"""What one port sees: its own vehicle, the outlook over its own stay, and a summary of the site.

It is worked out from the full observation alone, and its size depends on neither the ports nor the slots.
"""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from v2xgym.compiled.jit import standalone
from v2xgym.envs.engine.site import Site
from v2xgym.envs.engine.state import FEATURE_LIMIT, HOURS_SCALE, PRICE_RANKS
from v2xgym.envs.interfaces.layout import HIGH, HOURS_LEFT, LOW, NEED, PLUGGED, PLUGGED_SHARE, SHARE
from v2xgym.errors import InputError

_WINDOW_ENDS_H = (1, 2, 4, 6, 9, 24)  # after the present slot
_OVER_STAY = ("now", "lowest", "highest", "mean", *(f"to_{hours}_h" for hours in _WINDOW_ENDS_H))
_NOW, _LOWEST, _HIGHEST, _MEAN, _FIRST_WINDOW = range(5)
# The sizes of action over which the power rises from nothing to the target's, and from there to the most.
_RAMPS = ((0.1, 0.4), (0.7, 1.0))
_HOURS_OF_POWER = ("need", "room_up", "room_down")
_MEANS = (HOURS_LEFT, NEED, LOW, HIGH)


class PortView:
    """Turns a site's full observations into one for each port.

    Attributes:
        names: The name of each entry of a port's observation.
    """

    def __init__(self, site: Site) -> None:
        self._layout = layout = site.by_port().layout
        self._modes, self._action_size = len(site.model.modes), site.by_port().action_size
        pairs = [(own, rank) for rank in PRICE_RANKS if rank in layout.port for own in _HOURS_OF_POWER]
        self._pairs = np.array([[layout.port.index(name) for name in pair] for pair in pairs], int).reshape(
            -1, 2
        )
        self.names = (
            "size",
            *layout.port[PLUGGED:],
            "to_target",
            *(f"{own}_less_{rank}" for own, rank in pairs),
            *layout.site,
            *(f"mean_{layout.port[index]}" for index in _MEANS),
            *(f"{row}_{name}" for row in layout.outlook for name in _OVER_STAY),
        )
        self._to_target = self.names.index("to_target")
        edges_h = np.array(layout.edges or range(layout.slots + 1)) * site.config.step_h
        windows = np.searchsorted(_WINDOW_ENDS_H[:-1], edges_h[:-1] - edges_h[1] + 1e-6)
        self._columns = edges_h / HOURS_SCALE, windows

    def observation_space(self) -> gym.spaces.Box:
        return gym.spaces.Box(-FEATURE_LIMIT, FEATURE_LIMIT, (len(self.names),), np.float32)

    def action_space(self) -> gym.Space:
        return gym.spaces.Discrete(self._modes) if self._modes else gym.spaces.Box(-1, 1, (1,), np.float32)

    def is_plugged(self, observations: np.ndarray) -> np.ndarray:
        """Returns (envs, ports) flags, from (envs, full observation size)."""
        return self._layout.split(observations)[2][..., PLUGGED] > 0

    def of_plugged(self, observations: np.ndarray) -> np.ndarray:
        """Returns a row for each true flag of `is_plugged`, in the order in which those flags index."""
        return _view(*self._layout.split(observations), self._pairs, *self._columns)

    def site_actions(self, observations: np.ndarray, act: Callable[[np.ndarray], Any]) -> np.ndarray:
        """Lets each port that is in use choose its own action. Bids are the forecast position.

        Args:
            observations: (envs, full observation size).
            act: From the ports' observations, as (ports, features), to an action for each.

        Returns:
            (envs, action size).
        """
        is_plugged = self.is_plugged(observations)
        actions = np.zeros((len(observations), self._action_size), np.int64 if self._modes else np.float32)
        if count := np.count_nonzero(is_plugged):
            views = self.of_plugged(observations)
            chosen = np.asarray(act(views.copy()))
            if chosen.shape not in ((count,), (count, 1)):
                raise InputError(
                    f"the policy must give one action for each of {count} ports, not the shape {chosen.shape}"
                )
            actions[:, : is_plugged.shape[1]][is_plugged] = self.as_played(chosen.ravel(), views)
        return actions

    def as_played(self, actions: np.ndarray, views: np.ndarray) -> np.ndarray:
        """Turns (ports,) actions into the site's own, given those ports' observations.

        The best power is nearly always nothing, just enough for the target, or all that the battery allows.
        So a whole range of actions gives each of those, and exploring around one costs nothing.
        """
        if self._modes:
            return actions
        if not np.isfinite(actions).all():
            raise InputError("a port's action must be a finite number, and one is NaN or infinite")
        sign = np.sign(actions).astype(float)
        bound = np.maximum(sign * np.where(sign > 0, views[:, HIGH], views[:, LOW]), 0)
        to_target = np.clip(sign * views[:, self._to_target], 0, bound)
        first, second = (np.interp(np.abs(actions), ramp, (0, 1)) for ramp in _RAMPS)
        return sign * (first * to_target + second * (bound - to_target))


@standalone
def _view(features: Any, outlook: Any, rows: Any, pairs: Any, edges: Any, windows: Any) -> np.ndarray:
    first_site = rows.shape[2] + 1 + len(pairs)
    first_mean = first_site + features.shape[1]
    first_outlook = first_mean + len(_MEANS)
    shape = (np.count_nonzero(rows[:, :, PLUGGED]), first_outlook + outlook.shape[1] * len(_OVER_STAY))
    views, done = np.zeros(shape, np.float32), 0
    means, hours = np.zeros(len(_MEANS)), np.zeros(len(_WINDOW_ENDS_H))
    for env in range(len(rows)):
        means[:] = 0.0
        for port in range(rows.shape[1]):
            for index, feature in enumerate(_MEANS):
                means[index] += rows[env, port, PLUGGED] * rows[env, port, SHARE] * rows[env, port, feature]
        for port in range(rows.shape[1]):
            if rows[env, port, PLUGGED] == 0:
                continue
            view = views[done]
            done += 1
            for index in range(rows.shape[2]):
                view[index] = rows[env, port, index]
            view[SHARE] *= features[env, PLUGGED_SHARE] * rows.shape[1]  # its power over the mean port's
            view[rows.shape[2]] = min(max(view[NEED] / edges[1], -1.0), 1.0)
            for index, (own, rank) in enumerate(pairs):
                view[rows.shape[2] + 1 + index] = min(max((view[own] - view[rank]) * HOURS_SCALE, -1.0), 1.0)
            for index in range(features.shape[1]):
                view[first_site + index] = features[env, index]
            for index in range(len(means)):
                view[first_mean + index] = means[index]
            for row in range(outlook.shape[1]):
                first = first_outlook + row * len(_OVER_STAY)
                _over_stay(outlook[env, row], view[HOURS_LEFT], edges, windows, hours, view[first:])
    return np.clip(views, -FEATURE_LIMIT, FEATURE_LIMIT, views)


@standalone
def _over_stay(values: Any, time_left: float, edges: Any, windows: Any, hours: Any, view: Any) -> None:
    """Writes a series' present value, and how far above it the series lies during the rest of the stay."""
    view[_NOW] = values[0]
    for window in range(len(hours)):
        hours[window] = 0.0
    for column in range(1, len(values)):
        length = min(edges[column + 1], time_left) - edges[column]
        if length < 1e-4:
            break
        rise = values[column] - values[0]
        view[_LOWEST] = rise if column == 1 else min(view[_LOWEST], rise)
        view[_HIGHEST] = rise if column == 1 else max(view[_HIGHEST], rise)
        view[_MEAN] += rise * length / (min(time_left, edges[-1]) - edges[1])
        view[_FIRST_WINDOW + windows[column]] += rise * length
        hours[windows[column]] += length
    for window in range(len(hours)):
        view[_FIRST_WINDOW + window] /= max(hours[window], 1e-9)
