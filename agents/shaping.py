"""Rewards for training only. Over a day they differ from the true ones by a scale and a constant."""

import numpy as np

from v2xgym.envs.batch import Batch
from v2xgym.envs.state import COST


class RewardShaper:
    """Takes out what the day would cost with no storage, and values missing energy at the day's mean price.

    The first does not depend on the actions and the second is a potential, so the best policy is unchanged.
    """

    def __init__(self, batch: Batch) -> None:
        self._batch, self._bare = batch, Batch(batch.site, batch.size, stay_rows=0)
        self._scale = 0.0

    def begin_day(self) -> None:
        batch, state = self._batch, self._batch.state
        self._bare.begin_like(batch)
        stays = state.stays
        self._price = state.memory["price_mean"].copy()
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
        stays = self._batch.state.stays
        missing_kwh = (stays["target_kwh"] - stays["energy_kwh"]) * (stays["departure"] > self._batch.slot)
        return -self._price * (missing_kwh * self._kwh_bought).sum(axis=1)
