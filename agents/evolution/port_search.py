"""The output layers of a trained shared-port network, as a space for evolution to search."""

import numpy as np

from v2xgym.agents.network import NUMPY, PREFIX, PortNetwork, likeliest_actions, port_weights
from v2xgym.agents.runs.days import Act
from v2xgym.envs.engine.site import Site

_LAYERS = ("propose", "trust", "revise")  # these can take different weights in each environment
_SCALE = 0.05  # these layers have more inputs than the planner's, and larger ones


class PortSearch:
    """A `Search` whose offset is one flat vector, added to the output layers of the `saved` policy."""

    def __init__(self, site: Site, width: int, saved: dict[str, np.ndarray]) -> None:
        self._site, self._saved = site, saved
        self._start = port_weights(site, width, saved)
        self._names = [name for name in self._start if name.removesuffix("_bias") in _LAYERS]
        self._ends = np.cumsum([self._start[name].size for name in self._names])
        self.shape: tuple[int, ...] = (int(self._ends[-1]),)

    def _moved(self, offsets: np.ndarray) -> dict[str, np.ndarray]:
        """Returns each searched layer at each offset, as (offsets, inputs, outputs). A bias has one input."""
        parts = np.split(np.float32(_SCALE) * np.atleast_2d(offsets), self._ends[:-1], axis=1)
        return {
            name: self._start[name] + part.reshape(len(part), -1, self._start[name].shape[-1])
            for name, part in zip(self._names, parts, strict=True)
        }

    def acting(self, offsets: np.ndarray) -> Act:
        network = PortNetwork(self._site, self._start | self._moved(offsets), NUMPY)
        return lambda observations, batch: likeliest_actions(
            network.decide(observations)[0], batch.state.masks if self._site.model.modes else None
        )

    def weights(self, offset: np.ndarray) -> dict[str, np.ndarray]:
        moved = self._moved(offset)
        return self._saved | {PREFIX + name: moved[name].reshape(self._start[name].shape) for name in moved}
