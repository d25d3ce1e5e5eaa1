"""The planner network's weights as a space to search, in which every input has the same spread."""

from collections.abc import Sequence

import numpy as np

from v2xgym.agents.planner.actor import Planner, column_times
from v2xgym.agents.planner.layers import FIRST_PORT_INPUT, HIDDEN_LAYERS, OUTPUT_LAYERS, layer_rows, table_of
from v2xgym.agents.planner.work import HOURS_LEFT, SHARE
from v2xgym.agents.runs.days import Act, play
from v2xgym.compiled.lanes import LANES
from v2xgym.envs.engine.batch import Batch

_LEAST_SPREAD = 0.05
_MOST_SAMPLES = 2000  # of each kind of input, in each step


class PlannerSearch:
    """A `Search` over all the planner's weights.

    Args:
        days: A batch of days for each site. They are played once, to measure each input's mean and spread.
        start: The saved weights to start from. If it is empty, the hidden layers start at random.
        random: The generator for that random start.
    """

    def __init__(
        self, days: Sequence[Batch], start: dict[str, np.ndarray], random: np.random.Generator
    ) -> None:
        self._planners = {id(batch.site): Planner(batch.site) for batch in days}
        self._rows = layer_rows(days[0].site.layout)
        self.shape: tuple[int, ...] = (self._rows["site"].stop, LANES)
        self._start = table_of(days[0].site.layout, start) if start else np.zeros(self.shape, np.float32)
        self._scales = np.ones((self.shape[0], 1), np.float32)
        self._means = {}
        for name, inputs in self._sample_inputs(days).items():
            spread = inputs.std(axis=0)
            rows = self._rows[name]
            # An input that never changes here gets no weight, since that would act untested on another site.
            self._scales[rows][1:, 0] = (spread > 1e-4) / np.maximum(spread, _LEAST_SPREAD)
            self._means[name] = inputs.mean(axis=0)
        for name in OUTPUT_LAYERS + HIDDEN_LAYERS:
            self._scales[self._rows[name]] = 0.25 if name in OUTPUT_LAYERS else 0.5
        if not start:
            offset = random.standard_normal(self.shape, np.float32)
            for name, rows in self._rows.items():
                offset[rows] *= 0 if name in OUTPUT_LAYERS else (rows.stop - rows.start) ** -0.5
            self._start = self._table(offset)

    def _sample_inputs(self, days: Sequence[Batch]) -> dict[str, np.ndarray]:
        """Returns the inputs that the starting weights meet, as (samples, inputs) for each first layer."""
        found: dict[str, list[np.ndarray]] = {"port": [], "column": [], "site": []}
        starting = self.acting(np.zeros(self.shape, np.float32))

        def act(observations: np.ndarray, batch: Batch) -> np.ndarray:
            edges, leads = column_times(batch.site)
            features, outlook, rows = batch.site.layout.split(observations)
            # Only the outlook's columns that some stay still reaches count as inputs.
            env, column = np.nonzero(edges[:-1] < rows[..., HOURS_LEFT].max(axis=1, keepdims=True) - 1e-4)
            samples = {
                "port": rows[rows[..., SHARE] > 0][:, FIRST_PORT_INPUT:],
                "column": np.hstack([outlook[env, :, column], leads[column]]),
                "site": np.hstack([features, outlook[..., 0]])[env[column == 0]],
            }
            for name, values in samples.items():
                found[name].append(values[:: 1 + len(values) // _MOST_SAMPLES])
            return starting(observations, batch)

        for batch in days:
            play(batch, act)
        joined = {name: np.concatenate(parts) for name, parts in found.items()}
        return {name: inputs for name, inputs in joined.items() if len(inputs)}

    def _table(self, offsets: np.ndarray) -> np.ndarray:
        """Turns offsets, which act on standardised inputs, into weights that act on the raw ones."""
        table = offsets * self._scales
        for name, means in self._means.items():
            layer = table[..., self._rows[name], :]
            layer[..., 0, :] -= means @ layer[..., 1:, :]
        table += self._start
        return table

    def acting(self, offsets: np.ndarray) -> Act:
        table = self._table(offsets)
        return lambda observations, batch: self._planners[id(batch.site)](observations, table)

    def weights(self, offset: np.ndarray) -> dict[str, np.ndarray]:
        table = self._table(offset)
        return {name: table[rows].copy() for name, rows in self._rows.items()}
