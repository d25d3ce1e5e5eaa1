"""What the trainer needs of a way of learning."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

Arrays = dict[str, np.ndarray]
Advance = Callable[[float], None]  # moves the progress bar on by a share of the present stage

LAST_RATE_SHARE = 0.1  # a learning rate falls linearly to this share of the recipe's
_MOST_STAGES = 20  # in one phase


class Stage(NamedTuple):
    """The work between two checkpoints."""

    phase: str  # as the learning curve names it
    learner: "Learner"
    # It takes the first of a block of seeds that no other stage or run uses, and returns the steps played.
    run: Callable[[int, Advance], int]


class Learner(Protocol):
    """A way of learning, split into stages."""

    def stages(self) -> list[Stage]:
        """Returns all its stages, in order."""

    def weights(self) -> Arrays:
        """Returns the policy as it stands, as a run folder stores it."""

    def losses(self) -> dict[str, float]:
        """Returns the last stage's losses, by their names in TensorBoard."""

    def state(self) -> dict[str, Arrays]:
        """Returns the named groups of arrays that a checkpoint must hold."""

    def restore(self, groups: dict[str, Arrays]) -> None:
        """Goes on from a checkpoint, which holds all learners' groups and leaves out the empty ones."""


def split_into_stages(count: int) -> list[range]:
    """Splits `count` generations or days into a few consecutive ranges of nearly equal length."""
    parts = np.array_split(np.arange(count), min(_MOST_STAGES, count))
    return [range(part[0], part[-1] + 1) for part in parts]
