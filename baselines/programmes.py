"""An episode's optimisation problem, open to its users."""

import os
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np

from v2xgym.baselines.methods import methods_of
from v2xgym.baselines.oracle import episode_of, solve_by_port
from v2xgym.baselines.rules.actions import as_site_actions
from v2xgym.baselines.solver.formulation import Formulation, TooLargeError, tolerance
from v2xgym.baselines.solver.highs import as_mps, maximise
from v2xgym.baselines.solver.matrices import NotLinearError
from v2xgym.baselines.solver.rounds import rounds
from v2xgym.envs import Episode
from v2xgym.errors import InputError
from v2xgym.paths import user_path, write_atomically

_CUTS_TIME_LIMIT_S = 60.0


@dataclass(frozen=True)
class Programme:
    """The oracle's problem for one episode. docs/oracle.md lists each model's names.

    Attributes:
        problem: A cvxpy `Problem` that maximises the episode's total reward.
        variables: Its variables, and linear expressions of them, by name. Each name ends with its unit.
        constraints: Its constraints, by name.
    """

    problem: Any
    variables: dict[str, Any]
    constraints: dict[str, Any]
    _actions: Callable[[], np.ndarray]
    _cuts: Callable[[float], dict[str, Any]] | None = None

    def actions(self) -> np.ndarray:
        """Returns one action for each step, from the solution that the variables hold."""
        self._require_solution()
        return self._actions()

    def tangents(self) -> list[Any]:
        """Returns the constraints that the solution breaks, where it overstates a feeder's voltages.

        Add them and solve again, until there are none. A site without a feeder never has any.
        """
        self._require_solution()
        return list(self._cuts(tolerance(self.problem.objective.value) / 10).values()) if self._cuts else []

    def _require_solution(self) -> None:
        if any(variable.value is None for variable in self.problem.variables()):
            raise InputError("the variables hold no solution; solve the problem first, and check its status")

    def with_constraints(self, **constraints: Any) -> "Programme":
        """Returns the same programme with these further cvxpy constraints, by their names."""
        for name in constraints.keys() & self.constraints.keys():
            raise InputError(f"the programme has a constraint {name} already; choose another name")
        problem = cp.Problem(self.problem.objective, [*self.problem.constraints, *constraints.values()])
        return replace(self, problem=problem, constraints=self.constraints | constraints)

    def write_mps(self, path: str | os.PathLike[str], problem: Any = None) -> None:
        """Writes the problem as an MPS file, which minimises the cost: minus the total reward.

        Args:
            path: The file to write.
            problem: A cvxpy `Problem` that you have built from this programme, to write in its place.

        Raises:
            InputError: The problem is not linear.
        """
        named = {constraint.id: name for name, constraint in self.constraints.items()}
        chosen = problem.constraints if problem else [*self.constraints.values(), *self.problem.constraints]
        constraints = {named.get(one.id, f"added_{index}"): one for index, one in enumerate(chosen)}
        objective = (problem or self.problem).objective
        reward = objective.expr if isinstance(objective, cp.Maximize) else -objective.expr
        try:
            with tempfile.TemporaryDirectory() as folder:
                content = as_mps(reward, constraints, Path(folder))
        except NotLinearError:
            raise InputError(
                "an MPS file holds only sums of variables with ==, <= or >=; write terms such as abs or "
                "maximum with a further variable"
            ) from None
        write_atomically(user_path(path), content)


def programme(env: Any, *, integer: bool = True) -> Programme:
    """Returns the oracle's cvxpy problem for one episode, to extend, to solve otherwise, or to read duals of.

    The problem has a power for every port, even under aggregate control. On a feeder the day is solved first,
    and the problem has the tangents of the voltages that prove that optimum. Away from it they understate the
    voltages' cost, and `Programme.tangents` gives the missing ones.

    Args:
        env: An `Episode`, or an environment, whose last `reset` gives the episode.
        integer: False gives the linear relaxation, which has duals, and in which a battery may charge and
            discharge at once.
    """
    episode = episode_of(env)
    methods = methods_of(episode.site)
    try:
        formulation = (methods.formulate_whole or methods.formulate)(episode.by_port(), integer)
    except TooLargeError:
        raise InputError(
            "this episode's problem is too large to build; use longer slots or fewer ports"
        ) from None
    if formulation.with_binaries:
        formulation = _with_its_cuts(episode.by_port(), formulation.with_binaries, integer)
    problem = cp.Problem(cp.Maximize(formulation.reward), list(formulation.constraints.values()))
    variables = {variable.name(): variable for variable in problem.variables()} | formulation.views()
    return Programme(
        problem,
        variables,
        dict(formulation.constraints),
        lambda: as_site_actions(episode, formulation.actions()),
        formulation.cuts,
    )


def _with_its_cuts(episode: Episode, formulate: Callable[[Any], Formulation], integer: bool) -> Formulation:
    deadline = time.monotonic() + _CUTS_TIME_LIMIT_S
    if integer:
        status = solve_by_port(episode, deadline, maximise, formulate).status
    else:
        status = [outcome.status for outcome in rounds(formulate(False), deadline, 0.0)][-1]
    if status != "optimal":
        warnings.warn(
            f"the search for this day's tangents ended with {status}, so its value is only a bound; "
            "Programme.tangents gives more",
            stacklevel=3,
        )
    return formulate(integer)
