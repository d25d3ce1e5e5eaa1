"""How much each training session says about a driver, given what the two have stated.

Real drivers repeat their own statements and habits, so a few very alike sessions tell most. Drawn drivers do
not, so many sessions should count about equally. Which holds is learned from the training sessions.
"""

import numpy as np

_NEAREST = 320  # sessions that count at all
_TRIALS = 500
_FIRST_SCALES = np.array([1.0, 1.0, 1.0, 4.0])  # of `_differences`; they also choose the nearest sessions
_STEPS = (8.0, 2.0)  # factors by which the search changes a scale


class Likeness:
    """Weighs sessions by (1 + distance) ** -1.5, with the distance that best foretells the training errors.

    Args:
        said: (3, sessions): the hour of arrival, the stated hours, and 3 times the log of the stated kWh.
        errors: (kinds, sessions): what is to be foretold.
        episode: (sessions,): each one's episode. Those of a session's own episode never foretell it.
    """

    def __init__(self, said: np.ndarray, errors: np.ndarray, episode: np.ndarray) -> None:
        self._said, self._scales = said, _FIRST_SCALES / 4
        if len(episode) and len(episode) - np.bincount(episode).max() >= _NEAREST:
            self._fit(errors / np.maximum(errors.std(axis=1, keepdims=True), 1e-9), episode)

    def nearest(self, said: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the sessions that count for these statements, and their weights, which sum to 1."""
        sessions, differences = self._nearest(said, False)
        weights = _weights(self._scales, differences)
        return sessions, weights / weights.sum()

    def _nearest(self, said: np.ndarray, is_barred: np.ndarray | bool) -> tuple[np.ndarray, np.ndarray]:
        differences = _differences(self._said, said)
        distances = _FIRST_SCALES @ differences + 1e9 * is_barred
        sessions = np.argpartition(distances, min(_NEAREST, len(distances)) - 1)[:_NEAREST]
        return sessions, differences[:, sessions]

    def _fit(self, errors: np.ndarray, episode: np.ndarray) -> None:
        """Changes one scale at a time, for as long as that lowers the continuous ranked probability score."""
        trials = np.linspace(0, len(episode) - 1, _TRIALS).astype(int)
        found = [self._nearest(self._said[:, trial], episode == episode[trial]) for trial in trials]
        misses = errors[:, [sessions for sessions, _ in found]] - errors[:, trials, None]
        differences, order = np.stack([own for _, own in found], axis=1), misses.argsort(axis=2)
        misses = np.take_along_axis(misses, order, axis=2)

        def loss(scales: np.ndarray) -> float:
            weights = _weights(scales, differences)
            chances = np.take_along_axis((weights / weights.sum(axis=1, keepdims=True))[None], order, axis=2)
            return float((chances * ((misses > 0) - chances.cumsum(axis=2) + chances / 2) * misses).sum())

        least, count = loss(self._scales), len(self._scales)
        for step in _STEPS:
            for changed in (np.ones(count), *np.eye(count)):
                for factors in (step**changed, step**-changed):
                    while (tried := loss(self._scales * factors)) < 0.9995 * least:
                        self._scales, least = self._scales * factors, tried


def _differences(known: np.ndarray, said: np.ndarray) -> np.ndarray:
    """The square of each statement's difference, and whether the stated energies differ at all."""
    differences = np.empty((4, known.shape[1]))
    np.square(known - said[:, None], out=differences[:3])
    differences[3] = differences[2] > 1e-5
    return differences


def _weights(scales: np.ndarray, differences: np.ndarray) -> np.ndarray:
    distances = 1 + np.tensordot(scales, differences, 1)
    return 1 / (distances * np.sqrt(distances))
