"""What the trainer needs of a way of learning."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

Arrays = dict[str, np.ndarray]
Advance = Callable[[float], None]  # the progress bar, by a share of the present stage


class Stage(NamedTuple):
    phase: str
    learner: "Learner"
    # From the first of a block of seeds that no other stage or run shares. It returns the steps played.
    run: Callable[[int, Advance], int]


class Learner(Protocol):
    def stages(self) -> list[Stage]: ...

    def weights(self) -> Arrays:
        """The policy as it stands, as a run folder stores it."""

    def losses(self) -> dict[str, float]: ...

    def state(self) -> dict[str, Arrays]:
        """Named groups of arrays, from which `restore` goes on exactly."""

    def restore(self, groups: dict[str, Arrays]) -> None: ...
