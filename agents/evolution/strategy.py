"""Evolution strategies on the true cost (Salimans et al. 2017).

Each pair of opposite changes to the weights plays the same day. The difference between their costs is then
free of all that differs between days, which is what drowns a policy gradient.
"""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from v2xgym.agents.evolution.mixing import mixed_days
from v2xgym.agents.runs import recipe
from v2xgym.agents.runs.days import Act, play
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.site import Site
from v2xgym.sampling.day_source import DaySource

_MOMENTUM = 0.8
_LARGEST_DIFFERENCE = 4.0  # in a generation's standard deviations
_LAST_RATE_SHARE = 0.1


class Search(Protocol):
    """A network's weights, as offsets from where they start."""

    shape: tuple[int, ...]

    def acting(self, offsets: np.ndarray) -> Act: ...

    def weights(self, offset: np.ndarray) -> dict[str, np.ndarray]: ...


class PairedDays:
    """A batch whose two halves hold the same training days."""

    def __init__(self, site: Site, source: DaySource, pairs: int, mixing: float) -> None:
        self._source, self._pairs, self._mixing = source, pairs, mixing
        self.batch = Batch(site, 2 * pairs, source.tables.bookings.shape[1])

    def draw(self, random: np.random.Generator) -> Batch:
        state, days = (
            self.batch.state,
            mixed_days(self.batch.site, self._source, self._pairs, self._mixing, random),
        )
        for ours, drawn in zip((state.series, state.forecasts, state.real_stays), days, strict=False):
            # As bytes, since NumPy copies records field by field.
            ours.view(np.uint8).reshape(2, drawn.nbytes)[:] = drawn.view(np.uint8).ravel()
        return self.batch


class Evolution:
    """Steps down the estimated gradient with momentum. Its result is a running mean of the weights."""

    def __init__(
        self, search: Search, days: Sequence[PairedDays], settings: recipe.Evolution, generations: int
    ) -> None:
        self.search, self._days, self._settings, self._generations = search, days, settings, generations
        self.state = {name: np.zeros(search.shape, np.float32) for name in ("offset", "mean", "momentum")}

    def run(self, generations: range, random: np.random.Generator, advance: Callable[[float], None]) -> int:
        """Returns the steps of the environment that it has played."""
        steps = 0
        for generation in generations:
            batch = self._days[generation % len(self._days)].draw(random)
            self._update(self._gradient(batch, generation / self._generations, random), generation)
            steps += batch.size * (batch.slots - batch.site.first_slot)
            advance(1 / len(generations))
        return steps

    def _gradient(self, batch: Batch, done: float, random: np.random.Generator) -> np.ndarray:
        """The direction in which the cost rises. Its size does not depend on the site's size or currency."""
        pairs, settings = batch.size // 2, self._settings
        noise = settings.noise * (settings.last_noise / settings.noise) ** done
        signs = np.unpackbits(
            random.integers(256, size=pairs * self.state["offset"].size // 8 + 1, dtype=np.uint8)
        )
        changes = signs[: pairs * self.state["offset"].size].reshape(pairs, *self.search.shape) * np.float32(
            2 * noise
        )
        changes -= np.float32(noise)
        costs = play(batch, self.search.acting(self.state["offset"] + np.concatenate([changes, -changes])))
        differences = costs[:pairs] - costs[pairs:]
        differences /= np.sqrt(np.mean(differences**2)) + 1e-12
        weights = differences.clip(-_LARGEST_DIFFERENCE, _LARGEST_DIFFERENCE).astype(np.float32)
        return np.einsum("p,p...->...", weights, changes) / np.float32(noise * pairs**0.5)

    def _update(self, gradient: np.ndarray, generation: int) -> None:
        state, settings = self.state, self._settings
        rate = settings.learning_rate * (1 - (1 - _LAST_RATE_SHARE) * generation / self._generations)
        state["momentum"] += (1 - _MOMENTUM) * (gradient - state["momentum"])
        state["offset"] -= rate * state["momentum"]
        state["mean"] += (state["offset"] - state["mean"]) / min(generation + 1, 1 + self._generations / 20)
