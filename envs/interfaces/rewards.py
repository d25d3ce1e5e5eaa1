"""Rewards that are easier to learn from than the true one. Neither changes which policy is best."""

from typing import Any

import numpy as np

from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.state import COST
from v2xgym.envs.engine.typical_days import price_unit_of, typical_days
from v2xgym.envs.interfaces.stay_values import stay_values
from v2xgym.envs.interfaces.uncontrolled import charge_on_arrival
from v2xgym.errors import InputError


class Saving:
    """The cost of `uncontrolled` in the same slot of the same day, less the agent's."""

    def __init__(self, batch: Batch) -> None:
        self._batch, self._twin = batch, Batch(batch.site.by_port(), batch.size, 0)

    def begin_day(self) -> None:
        self._twin.begin_like(self._batch, with_stays=True)

    def of(self, costs: np.ndarray) -> np.ndarray:
        return self._twin.step(charge_on_arrival(self._twin))[1][:, COST] - costs


class Shaped:
    """The cost of the slot with no storage, less the agent's, plus the change in the stays' values.

    The first does not depend on the actions. The values are a potential, whose changes over a day sum to a
    constant. One scale for the whole site then brings a step's reward to about 1.
    """

    def __init__(self, batch: Batch) -> None:
        self._batch, self._bare = batch, Batch(batch.site, batch.size, 0)
        site = batch.site
        price = price_unit_of(typical_days(site)) + 0.1 * (site.unmet_price or 0)
        self._scale = 1 / (0.25 * site.rated_kw * site.config.step_h**0.5 * price)

    def begin_day(self) -> None:
        self._bare.begin_like(self._batch)
        self._value = self._values()[1]

    def of(self, costs: np.ndarray) -> np.ndarray:
        # A vehicle's value on arrival is none of the agent's doing, so it is left out.
        before, (after, self._value) = self._value, self._values()
        return self._scale * (self._bare.step(0)[1][:, COST] - costs + after - before)

    def _values(self) -> np.ndarray:
        batch, model = self._batch, self._batch.site.model
        miss_price = float(model.squared_miss_price(batch.site.config))
        return stay_values(batch.state, batch.slot, miss_price, bool(model.modes))


def reward_for(name: Any, batch: Batch) -> Saving | Shaped | None:
    """None stands for the true reward."""
    if not isinstance(name, str) or name not in ("true", "saving", "shaped"):
        raise InputError(f'reward must be "true", "saving" or "shaped", not {name!r}')
    return None if name == "true" else Saving(batch) if name == "saving" else Shaped(batch)
