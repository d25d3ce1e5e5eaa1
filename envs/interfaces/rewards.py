"""Rewards that are easier to learn from than the true one. None changes which policy is best."""

from typing import Any

import numpy as np

from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.site import Site
from v2xgym.envs.engine.state import COST
from v2xgym.envs.engine.typical_days import price_unit_of, typical_days
from v2xgym.envs.interfaces.stay_values import stay_values
from v2xgym.envs.interfaces.uncontrolled import charge_on_arrival
from v2xgym.errors import InputError

_MEASURED_CELLS = 100_000  # ports times slots, which bounds the time that finding a site's scale takes
COPIES = 8  # of each day under the relative reward, by default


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

    Args:
        batch: The days to pay for.
        scale: What a unit of money counts. By default, 99 in 100 steps of random actions get at most ±1.
    """

    def __init__(self, batch: Batch, scale: float | None = None) -> None:
        self._batch, self._bare = batch, Batch(batch.site.by_port(), batch.size, 0)
        self._scale = scale or _measured_scale(batch.site)

    @property
    def scale(self) -> float:
        return self._scale

    def begin_day(self) -> None:
        self._bare.begin_like(self._batch)
        self._value = self._values()[1]

    def of(self, costs: np.ndarray) -> np.ndarray:
        # A vehicle's value on arrival is none of the agent's doing, so it is left out.
        before, (after, self._value) = self._value, self._values()
        return self.scale * (self._bare.step(0)[1][:, COST] - costs + after - before)

    def _values(self) -> np.ndarray:
        batch, model = self._batch, self._batch.site.model
        miss_price = float(model.squared_miss_price(batch.site.config))
        return stay_values(batch.state, batch.slot, miss_price, bool(model.modes))


def _measured_scale(site: Site) -> float:
    """Plays a few fixed days at random. Steps that pay nothing, as while no port is in use, do not count."""
    days = typical_days(site, min(max(_MEASURED_CELLS // (site.ports * site.config.slots), 2), 32))
    in_money, random, sizes = Shaped(days, 1.0), np.random.default_rng(0), []
    shape, modes = (days.size, site.action_size), len(site.model.modes)
    in_money.begin_day()
    while days.slot < days.slots:
        actions = random.integers(modes, size=shape) if modes else random.uniform(-1, 1, shape)
        sizes += np.abs(in_money.of(days.step(actions)[1][:, COST])).tolist()
    paid = [size for size in sizes if size > 1e-9]
    return 1 / float(np.quantile(paid, 0.99)) if paid else 1.0


class Relative:
    """The mean cost of the other environments that play the same day, less the agent's, in the site's scale.

    The others meet the same prices and drivers, so their cost is a baseline that cancels the day's luck. It
    does not depend on this environment's actions.
    """

    def __init__(self, batch: Batch, copies: int) -> None:
        self._copies, self._scale = copies, reward_scale(batch.site)

    def begin_day(self) -> None:
        """It keeps nothing from step to step."""

    def of(self, costs: np.ndarray) -> np.ndarray:
        return -self._scale * less_other_copies(costs, self._copies)


def less_other_copies(values: np.ndarray, copies: int) -> np.ndarray:
    """Takes from each row the mean of the other rows in its block of `copies` neighbours."""
    blocks = values.reshape(len(values) // copies, copies, -1)
    return ((blocks - blocks.mean(axis=1, keepdims=True)) * copies / (copies - 1)).reshape(values.shape)


def checked_copies(reward: Any, copies: Any, count: Any) -> int:
    """How many of `count` environments or sites play each day. That is 1 unless the reward is relative."""
    if reward != "relative":
        if copies is not None:
            raise InputError(f'copies is for reward="relative", and the reward is {reward!r}; remove it')
        return 1
    copies = COPIES if copies is None else copies
    if not (isinstance(copies, int | np.integer) and copies >= 2 and count % copies == 0):
        raise InputError(
            f'reward="relative" compares copies of each day, so copies ({copies}) must be 2 or more and '
            f"divide the number of sites ({count})"
        )
    return int(copies)


def reward_scale(site: Site) -> float:
    """One over the money that prices put at stake in a typical step, estimated without playing."""
    price = price_unit_of(typical_days(site)) + 0.1 * (site.unmet_price or 0)
    return float(1 / (0.25 * site.rated_kw * site.config.step_h**0.5 * price))


def reward_for(name: Any, batch: Batch) -> Saving | Shaped | None:
    """None stands for the true reward."""
    if not isinstance(name, str) or name not in ("true", "saving", "shaped"):
        fix = "; that one needs a SiteVecEnv or PortVecEnv" * (name == "relative")
        raise InputError(f'reward must be "true", "saving" or "shaped", not {name!r}{fix}')
    return None if name == "true" else Saving(batch) if name == "saving" else Shaped(batch)
