"""An episode's optimisation problem, open to its users."""

import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np

from v2xgym.baselines.common.actions import as_site_actions
from v2xgym.baselines.common.formulation import TooLargeError
from v2xgym.baselines.common.highs import as_mps
from v2xgym.baselines.common.methods import methods_of
from v2xgym.baselines.oracle import episode_of
from v2xgym.errors import InputError
from v2xgym.paths import user_path, write_atomically


@dataclass(frozen=True)
class Programme:
    """The oracle's problem for one episode. docs/oracle.md lists each model's names."""

    problem: Any  # a cvxpy Problem that maximises the episode's total reward
    variables: dict[str, Any]  # cvxpy variables, and linear expressions of them, by name
    constraints: dict[str, Any]  # the problem's constraints, by name
    _actions: Callable[[], np.ndarray]

    def actions(self) -> np.ndarray:
        """Returns one action for each step, from the solution that the variables hold."""
        if any(variable.value is None for variable in self.problem.variables()):
            raise InputError("the variables hold no solution; solve the problem first, and check its status")
        return self._actions()

    def write_mps(self, path: str | os.PathLike[str]) -> None:
        """Writes the problem as an MPS file, which minimises the cost: minus the total reward."""
        with tempfile.TemporaryDirectory() as folder:
            content = as_mps(self.problem.objective.expr, self.constraints, Path(folder))
        write_atomically(user_path(path), content)


def programme(env: Any, *, integer: bool = True) -> Programme:
    """Returns the oracle's cvxpy problem for one episode, to extend, to solve otherwise, or to read duals of.

    `env` is an environment, whose last `reset` gives the episode, or an `Episode`. With `integer=False` it is
    the linear relaxation, which has duals, and in which a battery may charge and discharge at once. Either
    has a power for every port, even under aggregate control.
    """
    episode = episode_of(env)
    methods = methods_of(episode.site)
    try:
        formulation = (methods.formulate_whole or methods.formulate)(episode.by_port(), integer)
    except TooLargeError:
        raise InputError(
            "this episode's problem is too large to build; use longer slots or fewer ports"
        ) from None
    problem = cp.Problem(cp.Maximize(formulation.reward), list(formulation.constraints.values()))
    variables = {variable.name(): variable for variable in problem.variables()} | formulation.views()
    return Programme(
        problem,
        variables,
        dict(formulation.constraints),
        lambda: as_site_actions(episode, formulation.actions()),
    )
