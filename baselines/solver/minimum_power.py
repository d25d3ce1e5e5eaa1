"""Rounding a plan for chargers that give nothing or at least a minimum power."""

import numpy as np

from v2xgym.baselines.solver.cells import Cells, HedgedEpisode, stay_weights
from v2xgym.envs import Episode

_NOTHING_KW = 1e-4
# A vehicle is switched on for this share of the minimum, or for the second if it is to get nothing later.
_ENOUGH, _ENOUGH_AT_LAST = 0.5, 0.2


class Minimum:
    """Gathers the small powers of one slot at a few vehicles, within the hard limits."""

    def __init__(self, episode: Episode) -> None:
        self._episode = episode
        limits = [limit for limit in episode.site.limits if limit.price is None]
        self._weights = np.array([stay_weights(episode, limit) for limit in limits])
        self._room_kw = np.array([limit.room_kw(episode.series)[0] for limit in limits])
        self._is_net = np.array([[limit.is_net] for limit in limits])
        self._stored_kwh = np.zeros(len(episode.stays))

    def gather(self, slot: int, rows: np.ndarray, planned_kw: np.ndarray, is_last: np.ndarray) -> np.ndarray:
        """Returns the powers to ask for. Call it for the slots in their order.

        The vehicles that were to get most are switched on, until the small powers' sum is used up. Each gets
        its minimum, then its planned power, and then whatever is left of the planned total.

        Args:
            slot: A slot of the episode.
            rows: The stays that are plugged in then.
            planned_kw: The power of each.
            is_last: For each, whether the plan gives it nothing later.
        """
        episode, stays, weights = self._episode, self._episode.stays[rows], self._weights[:, rows]
        per_kw = stays["efficiency"] * episode.config.step_h
        room_kwh = stays["max_kwh"] - stays["arrival_kwh"] - self._stored_kwh[rows]
        most_kw = np.clip(room_kwh / per_kw, 0, stays["max_kw"])
        least_kw = np.minimum(episode.site.min_kw, most_kw)
        wanted_kwh = stays["requested_kwh"] - stays["arrival_kwh"] - self._stored_kwh[rows]
        useful_kw = np.minimum(most_kw, wanted_kwh / per_kw)
        charges = ~stays["is_battery"] & (planned_kw > _NOTHING_KW)
        power_kw = np.where(charges, 0.0, planned_kw)
        others_kw = np.where(self._is_net, power_kw, np.maximum(power_kw, 0))
        room_kw = self._room_kw[:, slot] - (weights * others_kw).sum(axis=1)
        pool_kw, chosen = planned_kw[charges & (planned_kw < least_kw)].sum(), []
        order = np.lexsort((-planned_kw, ~is_last, planned_kw < least_kw))
        for row in order[charges[order]]:
            is_small = planned_kw[row] < least_kw[row]
            is_due = is_last[row] and planned_kw[row] >= _ENOUGH_AT_LAST * least_kw[row]
            is_wanted = not is_small or is_due or pool_kw >= _ENOUGH * least_kw[row]
            if is_wanted and (weights[:, row] * least_kw[row] <= np.maximum(room_kw, 0) + 1e-9).all():
                power_kw[row], pool_kw = least_kw[row], pool_kw - is_small * least_kw[row]
                room_kw = room_kw - weights[:, row] * least_kw[row]
                chosen.append(row)
        left_kw = (planned_kw - power_kw)[charges].sum()
        for aims_kw in (np.minimum(planned_kw, most_kw), useful_kw):
            for row in chosen:
                behind = weights[:, row] > 0
                fits_kw = (room_kw[behind] / weights[behind, row]).min(initial=left_kw)
                added_kw = max(min(aims_kw[row] - power_kw[row], fits_kw), 0.0)
                power_kw[row] += added_kw
                left_kw, room_kw = left_kw - added_kw, room_kw - weights[:, row] * added_kw
        self._stored_kwh[rows] += (
            np.where(power_kw > 0, power_kw, power_kw / stays["efficiency"] ** 2) * per_kw
        )
        return power_kw


def round_to_minimum(episode: Episode, cells: Cells, power_kw: np.ndarray) -> np.ndarray:
    """Returns each cell's power, changed so that a vehicle gets nothing or at least `min_kw`.

    What a vehicle gets too much or too little is carried into its next slot. Of a hedged plan, only the first
    slot is ever played, and so only that is rounded.
    """
    minimum, rounded_kw = Minimum(episode), power_kw.copy()
    behind_kw, later_kw = np.zeros((2, len(episode.stays)))
    np.add.at(later_kw, cells.stay, np.maximum(power_kw, 0))
    for slot in range(1 if isinstance(episode, HedgedEpisode) else cells.slots):
        here = np.flatnonzero(cells.slot == slot)
        rows, planned_kw = cells.stay[here], power_kw[here]
        later_kw[rows] -= np.maximum(planned_kw, 0)
        due_kw = np.where(planned_kw < 0, planned_kw, np.maximum(planned_kw + behind_kw[rows], 0))
        rounded_kw[here] = minimum.gather(cells.first_slot + slot, rows, due_kw, later_kw[rows] < _NOTHING_KW)
        behind_kw[rows] += planned_kw - rounded_kw[here]
    return asking_for_minimum(episode, cells.stays, rounded_kw)


def asking_for_minimum(episode: Episode, stays: np.ndarray, power_kw: np.ndarray) -> np.ndarray:
    """A vehicle that is to get all that it can take asks for `min_kw`, lest rounding switch it off."""
    charges = ~stays["is_battery"] & (power_kw > _NOTHING_KW)
    return np.where(charges, np.maximum(power_kw, episode.site.min_kw), power_kw)
