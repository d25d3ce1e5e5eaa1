"""Better aggregate actions, found by trying changes in the simulator.

A plan for every port loses something when it is summed, since the site splits each sum by its own rule.
"""

import numpy as np

from v2xgym.envs import Episode
from v2xgym.envs.engine.batch import Batch

_TRIALS, _ROUNDS, _COMBINED = 48, 8, 8


def improve(episode: Episode, starts: list[np.ndarray]) -> np.ndarray:
    """Aggregate actions, a row a step, that earn at least as much on `episode` as each plan in `starts`."""
    simulator, random = _Simulator(episode), np.random.default_rng(episode.slot)
    plans = np.resize(starts, (_TRIALS, *starts[0].shape))
    best = plans[simulator.costs(plans).argmin()]
    helpful = np.zeros((0, *best.shape))
    for _ in range(_ROUNDS):
        # No change, then the last round's other good changes added up, then new ones.
        changes = np.concatenate([[0 * best], helpful.cumsum(axis=0), _changes(random, episode)])[:_TRIALS]
        plans = np.clip(best + changes, -1, 1)
        costs = simulator.costs(plans)
        order = np.argsort(costs, kind="stable")
        others = order[1:][(costs[order[1:]] < costs[0]) & (order[1:] > len(helpful))]
        best, helpful = plans[order[0]], changes[others[:_COMBINED]]
    return best


def _changes(random: np.random.Generator, episode: Episode) -> np.ndarray:
    """Random changes to a plan. Each alters one slot, and half also alter another the opposite way."""
    trials, rows = np.arange(_TRIALS), episode.site.layout.rows
    changes = np.zeros((_TRIALS, episode.steps, episode.site.action_size))
    moved = np.where(
        random.random((_TRIALS, 1)) < 0.5, np.eye(rows)[random.integers(rows, size=_TRIALS)], 0.0
    )
    moved[~moved.any(axis=1), : len(episode.site.vehicle_ports)] = 1
    sizes = moved * random.normal(0, 0.3, (_TRIALS, 1))
    changes[trials, (random.random(_TRIALS) ** 1.5 * episode.steps).astype(int), :rows] += sizes
    changes[trials, random.integers(episode.steps, size=_TRIALS), :rows] -= sizes * (trials[:, None] % 2)
    return changes


class _Simulator:
    def __init__(self, episode: Episode) -> None:
        self._batch, self._slot = Batch.of([episode] * _TRIALS)[0], episode.slot
        self._start = [(array, array.copy()) for array in self._batch.state if array is not None]

    def costs(self, plans: np.ndarray) -> np.ndarray:
        for array, start in self._start:
            array[...] = start
        self._batch.slot = self._slot
        return np.sum([self._batch.step(actions)[1][:, 0] for actions in plans.swapaxes(0, 1)], axis=0)
