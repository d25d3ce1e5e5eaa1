"""Least laxity first under one cap on the site's import, which is what many operators run.

The cap is the one that costs least on the training days. Those are played in batches, so the sharing is
compiled. With no cap, it gives the same powers as `priority.LeastLaxity`.
"""

from typing import Any

import numpy as np

from v2xgym.baselines.forecast.training_days import training_picks
from v2xgym.baselines.rules.actions import as_site_actions
from v2xgym.baselines.rules.priority import refuse_modes
from v2xgym.compiled.blocks import BLOCK, one_of
from v2xgym.compiled.jit import standalone
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.site import Site
from v2xgym.envs.engine.state import COST
from v2xgym.envs.engine.typical_days import fleets_that_repeat
from v2xgym.envs.physics.limits import UNLIMITED_KW

_CAPS = 16  # tried in each of two rounds


class CappedLeastLaxity:
    """Where only some hours count for the peak, the cap holds only in those.

    Attributes:
        cap_kw: The fitted cap, once `reset` has been called. It is infinite where no cap pays.
    """

    def reset(self, env: Any) -> None:
        refuse_modes(env.unwrapped)
        self._batch, site = env.unwrapped._batch, env.unwrapped.site
        if getattr(self, "_site", None) is not site:
            self._site, self.cap_kw = site, fitted_cap_kw(site.shorter or site)
        self._sharing = _Sharing(self._batch)

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        return as_site_actions(self._batch.rest_of_day(), self._sharing.actions(self.cap_kw))[0]


def fitted_cap_kw(site: Site) -> float:
    """Tries evenly spaced caps up to the highest import without one, and then those around the best."""
    picks, _ = training_picks(site)
    if not len(picks):
        return np.inf
    batch = Batch(site.by_port(), len(picks), site.source.tables.bookings.shape[1])
    site.source.draw(picks, batch.state)
    stays = batch.state.real_stays[batch.state.real_stays["port"] >= 0]
    hides = (stays["stated_departure"] > 0) | (stays["stated_kwh"] > 0)
    if fleets_that_repeat(site)[stays["microgrid"][hides]].any():
        return np.inf  # these very stays will come, so a cap fitted on them would know what they hide
    sharing = _Sharing(batch)

    def cost(cap_kw: float) -> float:
        batch.restart()
        steps = range(batch.slot, batch.slots)
        return sum(batch.step(sharing.actions(cap_kw))[1][:, COST].sum() for _ in steps)

    costs = {np.inf: cost(np.inf)}
    low_kw, high_kw = 0.0, sharing.highest_kw
    for _ in range(2):
        caps_kw, apart_kw = np.linspace(low_kw, high_kw, _CAPS, retstep=True)
        costs |= {float(cap_kw): cost(cap_kw) for cap_kw in caps_kw}
        best_kw = min(caps_kw, key=costs.__getitem__)
        low_kw, high_kw = max(best_kw - apart_kw, 0.0), best_kw + apart_kw
    return min(costs, key=costs.__getitem__)


class _Sharing:
    """Shares out the power in each environment of a batch. It reads only the present slot of each series."""

    def __init__(self, batch: Batch) -> None:
        site, self._batch = batch.site, batch
        series = dict(zip(site.series_names, batch.state.series.transpose(2, 0, 1), strict=True))
        idle = np.zeros(batch.state.series.shape[:2])
        pairs = dict.fromkeys(pair for limit in site.limits for pair in limit.net_loads)
        self._net_load_kw = sum((series[load] - series[generation] for load, generation in pairs), idle)
        prices = site.model.peak(site.config).prices(series)
        self._is_capped = (prices > 0) | ~prices.any(axis=1, keepdims=True)
        # The cap is the last row of each.
        self._weights = np.array([*(limit.by_port(site.ports) for limit in site.limits), np.ones(site.ports)])
        rooms_kw = [
            (series[limit.import_kw] if isinstance(limit.import_kw, str) else limit.import_kw)
            - limit.net_load_kw(series)
            for limit in site.limits
        ]
        self._rooms_kw = np.stack([*rooms_kw, idle], axis=2)
        self.highest_kw = 0.0  # of the imports that have been asked for

    def actions(self, cap_kw: float) -> np.ndarray:
        """Returns (envs, action size), with an entry for each port."""
        state, slot, site = self._batch.state, self._batch.slot, self._batch.site
        actions = np.zeros((self._batch.size, site.by_port().action_size))
        if slot < 0:
            return actions
        rooms_kw, load_kw = self._rooms_kw[:, slot].copy(), self._net_load_kw[:, slot]
        rooms_kw[:, -1] = np.where(
            self._is_capped[:, slot], min(cap_kw, UNLIMITED_KW) - load_kw, UNLIMITED_KW
        )
        times = (slot, site.config.slots, site.config.step_h)
        counts = state.memory["plugged"].copy()
        totals_kw = _serve(state.present, counts, times, site.min_kw, self._weights, rooms_kw, actions)
        self.highest_kw = max(self.highest_kw, float((load_kw + totals_kw).max()))
        return actions


@standalone
def _serve(
    present: np.ndarray,
    counts: np.ndarray,
    times: tuple[int, int, float],
    min_kw: float,
    weights: np.ndarray,
    rooms_kw: np.ndarray,
    actions: np.ndarray,
) -> np.ndarray:
    """Writes the actions, uses up the rooms, and returns each environment's total power."""
    (slot, slots, step_h), totals_kw = times, np.zeros(len(present))
    laxities_h = np.zeros(present.shape[1] * BLOCK)
    for env in range(len(present)):
        for place in range(counts[env]):
            stay = one_of(present[env, place // BLOCK], place % BLOCK)
            charging_h = max(stay.target_kwh - stay.energy_kwh, 0.0) / (stay.efficiency * stay.max_kw)
            # Of two equals, the stay in the earlier row is served first.
            laxities_h[place] = (
                min(max(stay.departure, slot + 1), slots) * step_h - charging_h + 1e-11 * stay.row
            )
        for _ in range(counts[env]):
            place = int(laxities_h[: counts[env]].argmin())
            stay, laxities_h[place] = one_of(present[env, place // BLOCK], place % BLOCK), np.inf
            missing_kwh = (stay.max_kwh if stay.hides_need else stay.target_kwh) - stay.energy_kwh
            if stay.is_battery or missing_kwh <= 1e-5 * stay.efficiency * step_h:
                continue
            power_kw, least_kw = missing_kwh / (stay.efficiency * step_h), min(min_kw, stay.max_kw)
            power_kw = min(max(power_kw, least_kw), stay.max_kw)
            if stay.taper_kw_per_kwh > 0:
                power_kw = min(power_kw, stay.taper_kw_per_kwh * (stay.capacity_kwh - stay.energy_kwh))
            least_kw = min(least_kw, power_kw)
            for row in range(len(weights)):
                if weights[row, stay.port] > 0:
                    power_kw = min(power_kw, max(rooms_kw[env, row], 0.0) / weights[row, stay.port])
            if power_kw >= least_kw:
                actions[env, stay.port] = power_kw / stay.max_kw
                totals_kw[env] += power_kw
                for row in range(len(weights)):
                    rooms_kw[env, row] -= weights[row, stay.port] * power_kw
    return totals_kw
