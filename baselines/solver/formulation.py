"""An optimisation problem over one episode, as a model's oracle states it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


class TooLargeError(Exception):
    """The problem is beyond a stated limit, so it was not built."""


@dataclass(frozen=True)
class Formulation:
    reward: Any  # a cvxpy expression to maximise
    constraints: dict[str, Any]  # by name
    actions: Callable[[], np.ndarray]  # (steps, action size) for each port, once solved
    views: Callable[[], dict[str, Any]] = dict  # further named expressions of the variables, for users
    storage: Any = None  # the `StorageModel`, where there is one
    is_exact: bool = True  # false where it leaves out a rule of the environment, so that its value is a bound
    # Whether the MILP has binaries beside those of the storage's direction. Any flags switch them all on.
    has_further_binaries: bool = False
    # Where constraints are found as they are needed. Once solved, `cuts(slack)` returns further ones on the
    # same variables, or none if the solution's reward is overstated by at most `slack`. `with_binaries`
    # stands in for `Methods.formulate` on the same episode, and keeps the cuts found so far.
    cuts: Callable[[float], dict[str, Any]] | None = None
    with_binaries: Callable[[Any], "Formulation"] | None = None


def tolerance(value: Any) -> Any:
    """How far a proven optimum of about this size may lie from the true one. It takes arrays too."""
    return 1e-6 * abs(value) + 1e-3
