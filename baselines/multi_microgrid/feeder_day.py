"""What the oracle and the rules need to know of the feeder, in the slots that are left to plan."""

import numpy as np

from v2xgym.baselines.solver.cells import Cells, HedgedEpisode
from v2xgym.envs import Episode
from v2xgym.envs.multi_microgrid.feeder.network import Flows, Network

_HALVINGS = 30


def net_loads_kw(episode: Episode) -> np.ndarray:
    """Each microgrid's load less its wind, as (microgrids, slots of the whole day)."""
    series = np.array(list(episode.series.values()))
    return series[1:-1:2] - series[2::2]  # the price comes first, and a feeder's load scale last


class FeederDay:
    """Powers have the shape (slots, microgrids)."""

    def __init__(self, episode: Episode) -> None:
        config, cells = episode.config, Cells(episode)
        self.feeder, self.step_h, self.network = config.feeder, config.step_h, Network.of(config)
        self.span = cells.span
        self.load_scale, count = cells.series["feeder.load_scale"], len(config.microgrids)
        self.net_load_kw = net_loads_kw(episode)[:, cells.span].T
        presence = episode.presence[cells.stay, cells.slot] if isinstance(episode, HedgedEpisode) else 1.0
        places = cells.slot * count + cells.stays["microgrid"]
        rated_kw = np.bincount(places, presence * cells.stays["max_kw"], cells.slots * count)
        self.plugged_kw = rated_kw.reshape(cells.slots, count)

    def flows(self, exchange_kw: np.ndarray) -> Flows:
        return self.network.flows(self.load_scale, exchange_kw)

    def nearest_solved(self, exchange_kw: np.ndarray) -> np.ndarray:
        """The same exchanges, with the vehicles' power scaled back in each slot until it has a flow."""
        failed = np.flatnonzero(~self.flows(exchange_kw).is_solved)
        if not len(failed):
            return exchange_kw
        solved_kw, unsolved_kw = self.net_load_kw[failed], exchange_kw[failed]
        for _ in range(_HALVINGS):
            middle_kw = (solved_kw + unsolved_kw) / 2
            is_solved = self.network.flows(self.load_scale[failed], middle_kw).is_solved
            solved_kw[is_solved], unsolved_kw[~is_solved] = middle_kw[is_solved], middle_kw[~is_solved]
        exchange_kw = exchange_kw.copy()
        exchange_kw[failed] = solved_kw
        return exchange_kw
