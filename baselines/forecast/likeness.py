"""How much each training session says about a driver, given what the two have stated.

Real drivers repeat their own statements and habits, so a few very alike sessions tell most. Drawn drivers do
not, so many sessions should count about equally. Which holds is learned from the training sessions.
"""

import itertools

import numpy as np

_NEAREST = 320  # sessions that count at all
_TRIALS = 500
_FIRST_SCALES = np.array([1.0, 1.0, 1.0, 4.0])  # of the differences; they also choose the nearest sessions
_STEPS = (8.0, 2.0)  # factors by which the search changes a scale
_POWERS = (1, 2)
_LOWER = 0.9995  # a change must lower the loss to this share


class Likeness:
    """Weighs sessions by (1 + distance) ** -power, as best foretells the errors of training sessions.

    Args:
        said: (3, sessions): the hour of arrival, the stated hours, and 3 times the log of the stated kWh.
        errors: (kinds, sessions): what is to be foretold.
        days: (sessions,): the number of each one's day. A session never foretells one of its own day.
    """

    def __init__(self, said: np.ndarray, errors: np.ndarray, days: np.ndarray) -> None:
        self._said, self._days, self._scales, self._power = said, days, _FIRST_SCALES / 4, _POWERS[-1]
        if len(days) - np.unique(days, return_counts=True)[1].max(initial=0) >= _NEAREST:
            self._fit(errors / np.maximum(errors.std(axis=1, keepdims=True), 1e-9))

    def nearest(self, said: np.ndarray, day: int) -> tuple[np.ndarray, np.ndarray]:
        """Returns the sessions that count for these statements, and their weights, which sum to 1."""
        sessions, differences = _nearest(self._said, self._days, said, day)
        weights = (1 + self._scales @ differences) ** -self._power
        return sessions, weights / weights.sum()

    def _fit(self, errors: np.ndarray) -> None:
        """Changes one scale at a time, for as long as that lowers the continuous ranked probability score."""
        trials = np.linspace(0, len(self._days) - 1, _TRIALS).astype(int)
        found = [_nearest(self._said, self._days, self._said[:, one], self._days[one]) for one in trials]
        misses = errors[:, [sessions for sessions, _ in found]] - errors[:, trials, None]
        differences, order = np.stack([own for _, own in found], axis=2), misses.argsort(axis=2)
        misses = np.take_along_axis(misses, order, axis=2)

        def loss(scales: np.ndarray, power: int) -> float:
            weights = 1 / (1 + np.einsum("k,knt->tn", scales, differences)) ** power
            chances = np.take_along_axis((weights / weights.sum(axis=1, keepdims=True))[None], order, axis=2)
            return float((chances * ((misses > 0) - chances.cumsum(axis=2) + chances / 2) * misses).sum())

        def search(power: int) -> tuple[float, int, np.ndarray]:
            scales, least = self._scales, loss(self._scales, power)
            for step, changed in itertools.product(_STEPS, (np.ones(len(scales)), *np.eye(len(scales)))):
                for factors in (step**changed, step**-changed):
                    while (tried := loss(scales * factors, power)) < _LOWER * least:
                        scales, least = scales * factors, tried
            return least, power, scales

        _, self._power, self._scales = min(map(search, _POWERS))


def _nearest(
    known: np.ndarray, days: np.ndarray, said: np.ndarray, day: int
) -> tuple[np.ndarray, np.ndarray]:
    """The nearest sessions of other days, and their four differences from what was said.

    Those are the square of each statement's difference, and whether the stated energies differ at all.
    """
    differences = np.empty((4, len(days)))
    np.square(known - said[:, None], out=differences[:3])
    differences[3] = differences[2] > 1e-5
    distances = _FIRST_SCALES @ differences
    distances[days == day] = np.inf
    sessions = np.argpartition(distances, min(_NEAREST, len(days)) - 1)[:_NEAREST]
    sessions = sessions[days[sessions] != day]
    return sessions, differences[:, sessions]
