"""Evolution strategies on the true cost (Salimans et al. 2017).

Each pair of opposite changes to the weights plays the same day. The difference between their costs is then
free of all that differs between days, which is what drowns a policy gradient.
"""

from typing import Protocol

import numpy as np

from v2xgym.agents.runs.days import Act, play
from v2xgym.agents.runs.mixing import mixed_days
from v2xgym.envs.engine.batch import Batch
from v2xgym.envs.engine.site import Site
from v2xgym.sampling.day_source import DaySource

_LARGEST_DIFFERENCE = 4.0  # in a generation's standard deviations


class Search(Protocol):
    """A network's weights, as offsets from where they start."""

    shape: tuple[int, ...]

    def acting(self, offsets: np.ndarray) -> Act:
        """Returns a policy that plays each environment with its own offset, from (environments, *shape)."""

    def weights(self, offset: np.ndarray) -> dict[str, np.ndarray]:
        """Returns the weights at one offset, as a run folder stores them."""


class PairedDays:
    """A batch whose two halves hold the same training days."""

    def __init__(self, site: Site, source: DaySource, pairs: int, mixing: float) -> None:
        self._source, self._pairs, self._mixing = source, pairs, mixing
        self.batch = Batch(site, 2 * pairs, source.tables.bookings.shape[1])

    def draw(self, random: np.random.Generator) -> Batch:
        """Fills the batch with new days, and returns it."""
        state = self.batch.state
        days = mixed_days(self.batch.site, self._source, self._pairs, self._mixing, random)
        for ours, drawn in zip((state.series, state.forecasts, state.real_stays), days, strict=False):
            # As bytes, since NumPy copies records field by field.
            ours.view(np.uint8).reshape(2, drawn.nbytes)[:] = drawn.view(np.uint8).ravel()
        return self.batch


def cost_gradient(
    search: Search, offset: np.ndarray, noise: float, batch: Batch, random: np.random.Generator
) -> np.ndarray:
    """Plays one generation on paired days, and returns the direction in which the cost rises from `offset`.

    Each pair moves every weight by `noise`, up or down at random. The differences in cost are standardised,
    so the result does not depend on the site's size or currency.
    """
    pairs = batch.size // 2
    bits = np.unpackbits(random.integers(256, size=pairs * offset.size // 8 + 1, dtype=np.uint8))
    changes = bits[: pairs * offset.size].reshape(pairs, *offset.shape) * np.float32(2 * noise)
    changes -= np.float32(noise)
    costs = play(batch, search.acting(offset + np.concatenate([changes, -changes])))
    differences = costs[:pairs] - costs[pairs:]
    differences /= np.sqrt(np.mean(differences**2)) + 1e-12
    weights = differences.clip(-_LARGEST_DIFFERENCE, _LARGEST_DIFFERENCE).astype(np.float32)
    return np.einsum("p,p...->...", weights, changes) / np.float32(noise * pairs**0.5)
