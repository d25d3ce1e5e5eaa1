"""Vehicle-to-anything scheduling (Mao et al. 2018), with and without discharging and over lambda."""

from collections.abc import Iterable

import numpy as np

from v2xgym.baselines.papers.episodes import Solved, require_model, solved
from v2xgym.baselines.solver.cells import Cells
from v2xgym.envs import Episode, Trace

__all__ = ["schedule", "sweep_switching_penalty", "switching"]


def schedule(episode: Episode, *, allow_discharge: bool = True, time_limit_s: float = 60.0) -> Solved:
    """The optimum of equation 10, as a plan and its trace."""
    require_model(episode, "vehicle-to-anything", "mao2018")
    return solved(episode, time_limit_s, allow_discharge=allow_discharge)


def sweep_switching_penalty(
    episode: Episode, penalties: Iterable[float], *, time_limit_s: float = 60.0
) -> dict[float, Solved]:
    """Returns the optimal plan and its trace for each switching penalty, the paper's lambda."""
    require_model(episode, "vehicle-to-anything", "mao2018")
    return {penalty: solved(episode, time_limit_s, switching_penalty=penalty) for penalty in penalties}


def switching(trace: Trace) -> int:
    """Equation 6 summed over a whole trace: squared changes of state between a stay's consecutive slots."""
    cells = Cells(trace.episode)
    states = np.sign(trace.power_kw[cells.slot, cells.stays["port"]])
    return int(np.sum(np.diff(states)[~cells.is_first[1:]] ** 2))
