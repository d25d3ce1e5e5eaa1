"""Vehicle-to-anything scheduling (Mao et al. 2018), with and without discharging and over lambda."""

from collections.abc import Iterable

import numpy as np

from v2xgym.baselines.papers.episodes import Solved, require_model, solved
from v2xgym.baselines.solver.cells import Cells
from v2xgym.envs import Episode, Trace

__all__ = ["schedule", "sweep_switching_penalty", "switching"]


def schedule(episode: Episode, *, allow_discharge: bool = True, time_limit_s: float = 60.0) -> Solved:
    """Finds the optimum of the paper's equation 10.

    Args:
        episode: A day of `vehicle-to-anything`.
        allow_discharge: Whether vehicles may discharge. It replaces the config's key of that name.
        time_limit_s: The solver's time limit in seconds.

    Returns:
        The oracle's `plan`, and the `trace` of playing it.

    Raises:
        InputError: If the episode is not of `vehicle-to-anything`.
    """
    require_model(episode, "vehicle-to-anything", "mao2018")
    return solved(episode, time_limit_s, allow_discharge=allow_discharge)


def sweep_switching_penalty(
    episode: Episode, penalties: Iterable[float], *, time_limit_s: float = 60.0
) -> dict[float, Solved]:
    """Finds the optimum at each of several penalties on switching, which are the paper's lambda.

    Args:
        episode: A day of `vehicle-to-anything`.
        penalties: Values of the config's `switching_penalty`.
        time_limit_s: The solver's time limit in seconds, for each penalty.

    Returns:
        The `plan` and its `trace`, by penalty.

    Raises:
        InputError: If the episode is not of `vehicle-to-anything`.
    """
    require_model(episode, "vehicle-to-anything", "mao2018")
    return {penalty: solved(episode, time_limit_s, switching_penalty=penalty) for penalty in penalties}


def switching(trace: Trace) -> int:
    """Measures how much the vehicles switch between charging, idling and discharging (equation 6).

    Args:
        trace: A whole day that has been played.

    Returns:
        The sum of the squared changes of state between consecutive slots of each stay, where the state is 1
        for charging, 0 for idling and -1 for discharging.
    """
    cells = Cells(trace.episode)
    states = np.sign(trace.power_kw[cells.slot, cells.stays["port"]])
    return int(np.sum(np.diff(states)[~cells.is_first[1:]] ** 2))
