"""What a higher peak costs a plan of 24 hours, where one peak is paid for a week or a month.

A kW of peak that is paid for today also serves all later days. So today's plan pays only for the part of the
price that those days would not have paid anyway.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from v2xgym.baselines.forecast.training_days import TrainingStays
from v2xgym.baselines.solver.cells import HedgedEpisode
from v2xgym.envs import Episode
from v2xgym.envs.engine.site import Site

_DAYS_A_WEEKDAY = 8
_SHARES = 0.5 ** np.array([0, 1, 2, 3, 4, 5, 7])  # of the peak's price, at which each training day is planned
_LEVELS = 24
_SEQUENCES = 64  # of later days


class LaterDays:
    """Learns from training days what each kW of peak is worth to a day.

    Args:
        site: The site that is played.
        past: Its training episodes.
        typical_day: From a training episode's number and one of its days to that day, hedged from its start.
        planned_peak_kw: The peak that the best plan for a hedged day reaches.
    """

    def __init__(
        self,
        site: Site,
        past: TrainingStays,
        typical_day: Callable[[int, int], HedgedEpisode],
        planned_peak_kw: Callable[[HedgedEpisode], float],
    ) -> None:
        self._config, rng = site.config, np.random.default_rng(0)
        length = (site.shorter or site).config.length_days
        weekdays = np.add.outer([date.weekday() if date else 0 for date in past.dates], np.arange(length)) % 7
        chosen = np.concatenate(
            [rng.permutation(np.flatnonzero(weekdays == one))[:_DAYS_A_WEEKDAY] for one in range(7)]
        )
        peaks_kw = np.zeros((len(chosen), len(_SHARES)))
        for row, index in zip(peaks_kw, chosen, strict=True):
            day = typical_day(*divmod(index, length))
            # The played episode's peak is paid for more days than a shorter one's.
            shares = _SHARES * site.config.length_days / length
            row[:] = [planned_peak_kw(replace(day, peak_steps=np.array([[0.0], [one]]))) for one in shares]
        self._levels_kw = np.linspace(0, peaks_kw.max(), _LEVELS + 1)
        middles_kw = (self._levels_kw[:-1] + self._levels_kw[1:]) / 2
        # (days, levels): what a further kW saves on each day, as a share of its price.
        worth = np.array(
            [np.interp(middles_kw, np.maximum.accumulate(row), _SHARES, right=0) for row in peaks_kw]
        )
        pools = [worth[weekdays.flat[chosen] == one] for one in range(7)]
        self._worth = [pool if len(pool) else worth for pool in pools]
        self._drawn = rng.random((self._config.length_days, _SEQUENCES))
        self._plugged = _share_plugged_by(past.stays, self._config.slots_per_day)

    def peak_steps(self, known: Episode) -> np.ndarray:
        """Returns `HedgedEpisode.peak_steps` for the 24 hours from an episode's present slot."""
        today, slot = divmod(known.slot, self._config.slots_per_day)
        first_weekday, later = known.date.weekday() if known.date else 0, np.zeros((_SEQUENCES, _LEVELS))
        for day in range(today + 1, self._config.length_days):
            pool = self._worth[(first_weekday + day) % 7]
            unplanned = 1 - self._plugged[slot] * (
                day == today + 1
            )  # the plan itself covers a part of tomorrow
            later += unplanned * pool[(self._drawn[day] * len(pool)).astype(int)]
        return np.array([self._levels_kw, [*np.maximum(1 - later, 0).mean(axis=0), 1.0]])


def _share_plugged_by(stays: np.ndarray, slots_per_day: int) -> np.ndarray:
    """For each slot of a day, the share of all the time that vehicles are plugged in that lies before it."""
    changes = np.zeros((stays["departure"].max(initial=0) // slots_per_day + 1) * slots_per_day)
    np.add.at(changes, stays["arrival"], 1)
    np.add.at(changes, stays["departure"], -1)
    plugged = changes.cumsum().reshape(-1, slots_per_day).sum(axis=0)
    return (plugged.cumsum() - plugged) / max(plugged.sum(), 1)
