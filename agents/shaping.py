"""Rewards for training only. Over a day they differ from the true ones by a scale and a constant."""

import numpy as np

from v2xgym.envs.common.batch import Batch
from v2xgym.envs.common.state import COST


class RewardShaper:
    """Subtracts the cost of the same day with no storage, and adds a potential for energy still missing.

    The first does not depend on the actions and the second is a potential, so the best policy is unchanged.
    """

    def __init__(self, batch: Batch) -> None:
        self._batch, self._bare = batch, Batch(batch.site, batch.size, stay_rows=0)
        self._scale = 0.0

    def begin_day(self) -> None:
        batch, state = self._batch, self._batch.state
        self._bare.begin_like(batch)
        stays = state.stays
        self._price_sums = np.pad(state.prices.mean(axis=1).cumsum(axis=1), ((0, 0), (1, 0)))
        self._kwh_bought = np.divide(
            1, stays["efficiency"], out=np.zeros(stays.shape), where=stays["port"] >= 0
        )
        self._potential = self._value_of_state()
        if not self._scale:
            typical_kwh = 0.25 * batch.site.rated_kw * batch.site.config.step_h**0.5
            self._scale = 1 / (typical_kwh * max(state.memory["price_unit"].mean(), 1e-6))

    def shape(self, rewards: np.ndarray) -> np.ndarray:
        bare_costs = self._bare.step(0)[1][:, COST]
        before, self._potential = self._potential, self._value_of_state()
        return self._scale * (rewards + bare_costs + self._potential - before)

    def _value_of_state(self) -> np.ndarray:
        """Minus each stay's missing energy, at the mean expected price over the rest of that stay."""
        stays, rows = self._batch.state.stays, np.arange(self._batch.size)[:, None]
        end = stays["departure"]
        start = np.clip(self._batch.slot, stays["arrival"], end)
        price = (self._price_sums[rows, end] - self._price_sums[rows, start]) / np.maximum(end - start, 1)
        return -(price * (stays["target_kwh"] - stays["energy_kwh"]) * self._kwh_bought).sum(axis=1)
