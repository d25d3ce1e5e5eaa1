"""The second stage: sharing each microgrid's schedule among its vehicles (equations 20 to 33)."""

import time
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from v2xgym.baselines.papers.wang2016.aggregation import aggregate
from v2xgym.baselines.solver.highs import Outcome, maximise
from v2xgym.baselines.solver.storage_model import StorageModel
from v2xgym.envs import Episode
from v2xgym.errors import InputError

_IDLE_KW = 1e-4  # below this, a power is the solver's noise
_SLACK_KWH = 1e-6  # how much a later objective may add to the least mismatch
_SAME_KWH = 1e-3


@dataclass(frozen=True)
class Allocation:
    """The second stage's result. Every field but `actions` has the shape (microgrids,)."""

    actions: np.ndarray  # (slots, ports), for `episode.by_port()`
    mismatch_kwh: np.ndarray  # the sum over slots of |delivered - scheduled|
    mismatch_bound_kwh: np.ndarray  # no allocation misses by less
    cycles: np.ndarray  # of all its vehicles
    cycles_bound: np.ndarray  # no allocation within the limit and with this mismatch has fewer


class _Found(NamedTuple):
    actions: np.ndarray
    mismatch_kwh: float
    peak_mismatch_kwh: float
    cycles: np.ndarray  # of each stay


def allocate(
    episode: Episode,
    vehicles_kw: np.ndarray,
    *,
    objective: Literal["cycles", "fluctuation"] = "cycles",
    cycle_limit: float = 2.0,
    time_limit_s: float = 20.0,
) -> Allocation:
    """Shares each microgrid's scheduled power among its vehicles.

    It minimises the mismatch with the schedule, then the part of that at the peak, and then `objective`.

    Args:
        episode: A day of `multi-microgrid`.
        vehicles_kw: The schedule, of shape (microgrids, slots), with charging positive.
        objective: `cycles` counts half a cycle for each run of charging or of discharging. `fluctuation` sums
            each vehicle's changes of power. That is a linear programme, and ignores the two limits below.
        cycle_limit: The most cycles in one stay.
        time_limit_s: How many seconds to search for fewer cycles in each microgrid.

    Returns:
        The actions, and each microgrid's mismatch and cycles with a lower bound on each.

    Raises:
        InputError: If the episode is of another model, or an argument has the wrong shape or range.
    """
    net_load_kw = aggregate(episode).net_load_kw
    shape = net_load_kw.shape
    if np.shape(vehicles_kw) != shape or not np.isfinite(vehicles_kw).all():
        raise InputError(f"vehicles_kw must be finite numbers of shape {shape}: microgrids by slots")
    if objective not in ("cycles", "fluctuation") or not cycle_limit >= 0.5 or not time_limit_s > 0:
        raise InputError(
            "objective is cycles or fluctuation, cycle_limit 0.5 or more, and time_limit_s above 0"
        )
    exchange_kw = np.abs((net_load_kw + vehicles_kw).sum(axis=0))
    is_peak = np.isclose(exchange_kw, exchange_kw.max())
    actions = np.zeros((episode.steps, episode.site.ports))
    rows = []
    for index, scheduled_kw in enumerate(np.asarray(vehicles_kw, float)):
        stays = episode.stays
        stays = stays[(stays["microgrid"] == index) & (stays["arrival"] < stays["departure"])]
        if not len(stays):
            rows.append([np.abs(scheduled_kw).sum() * episode.config.step_h] * 2 + [0, 0])
            continue
        problem = _Problem(replace(episode, stays=stays), scheduled_kw, is_peak)
        found, mismatch_bound_kwh, cycles_bound = (
            problem.fewest_cycles(cycle_limit, time_limit_s) if objective == "cycles" else problem.smoothest()
        )
        actions += found.actions
        rows.append([found.mismatch_kwh, mismatch_bound_kwh, found.cycles.sum(), cycles_bound])
    return Allocation(actions, *np.array(rows, float).T)


class _Problem:
    """One microgrid's allocation. A cell is one slot of one stay.

    `smoothest` and `fewest_cycles` each return an allocation, and lower bounds on its mismatch and cycles.
    """

    def __init__(self, episode: Episode, scheduled_kw: np.ndarray, is_peak: np.ndarray) -> None:
        self.storage = storage = StorageModel(episode, integer=False)
        self.scheduled_kw = scheduled_kw
        self.is_peak = is_peak
        self.stays = episode.stays
        place = storage.stay * storage.slots + storage.slot
        # Each cell's charging and discharging, as shares of its rated power.
        self.charge, self.discharge = (
            storage.total(*weights, group=storage.stay, groups=len(self.stays))[place]
            / storage.stays["max_kw"]
            for weights in ((1, 0), (0, 1))
        )
        missed_kwh = storage.step_h * cp.abs(storage.total(1, -1) - scheduled_kw)
        self.mismatch_kwh = cp.sum(missed_kwh)
        self.peak_mismatch_kwh = (1.0 * is_peak) @ missed_kwh
        self.must_charge = self.stays["target_kwh"] > self.stays["arrival_kwh"] + _IDLE_KW * storage.slots

    def smoothest(self) -> tuple[_Found, float, float]:
        power_kw = cp.multiply(self.storage.stays["max_kw"], self.charge - self.discharge)
        found, least_kwh = self._closest_then(cp.norm1(self._changes(power_kw)))
        return found, least_kwh, self.must_charge.sum() / 2

    def fewest_cycles(self, cycle_limit: float, time_limit_s: float) -> tuple[_Found, float, float]:
        """Linear programmes come first, so that there is an allocation whenever the search stops."""
        storage = self.storage
        deadline = time.monotonic() + time_limit_s
        best, least_kwh = self._closest_then(cp.sum(self.charge + self.discharge))
        runs, rules = self._runs(cycle_limit)
        if best.cycles.max() > cycle_limit or best.mismatch_kwh > least_kwh + _SAME_KWH:
            # Stays within the limit keep their directions, and the others only charge.
            shares = best.actions[storage.slot, storage.stays["port"]]
            is_over = best.cycles[storage.stay] > cycle_limit
            power_kw = shares * storage.stays["max_kw"]
            kept = [
                self.charge <= np.where(is_over | (power_kw > _IDLE_KW), 1, shares.clip(min=0)),
                self.discharge <= ~is_over * np.where(power_kw < -_IDLE_KW, 1, -shares.clip(max=0)),
            ]
            found, outcome = self._minimise(self.mismatch_kwh, rules, time_limit_s / 2)
            best = min(found + self._minimise(self.mismatch_kwh, kept)[0], key=lambda one: one.mismatch_kwh)
            least_kwh = max(least_kwh, -outcome.bound)
        rules.append(self.mismatch_kwh <= best.mismatch_kwh + _SLACK_KWH)
        rules.append(self.peak_mismatch_kwh <= best.peak_mismatch_kwh + _SLACK_KWH)
        found, outcome = self._minimise(cp.sum(runs), rules, deadline - time.monotonic(), gap=0.99)
        fewest_runs = max(np.ceil(-outcome.bound - 1e-6), self.must_charge.sum())
        return min([best, *found], key=lambda one: one.cycles.sum()), least_kwh, fewest_runs / 2

    def _closest_then(self, cost: Any) -> tuple[_Found, float]:
        """Minimises the mismatch, its part at the peak and `cost` in turn.

        Returns the allocation, and the least mismatch in kWh.
        """
        (best,), outcome = self._minimise(self.mismatch_kwh, [])
        rules = [self.mismatch_kwh <= _SLACK_KWH - outcome.bound]
        found, at_peak = self._minimise(self.peak_mismatch_kwh, rules)
        if found:
            rules.append(self.peak_mismatch_kwh <= _SLACK_KWH - at_peak.bound)
            best = (self._minimise(cost, rules)[0] or found)[0]
        return best, max(-outcome.bound, 0.0)

    def _runs(self, cycle_limit: float) -> tuple[Any, list[Any]]:
        """Each stay's number of runs: one if it is used at all, and one more for each change of direction."""
        storage = self.storage
        is_charging = cp.Variable(storage.count, boolean=True)
        is_used = cp.Variable(len(self.stays), boolean=True)
        turns = cp.Variable(storage.count, nonneg=True)
        member = sparse.csr_array((np.ones(storage.count), (storage.stay, np.arange(storage.count))))
        runs = is_used + member @ turns
        return runs, [
            self.charge <= is_charging,
            self.discharge <= 1 - is_charging,
            self.charge + self.discharge <= is_used[storage.stay],
            cp.abs(self._changes(is_charging)) <= turns,
            runs <= min(np.floor(2 * cycle_limit), storage.slots),
        ]

    def _changes(self, values: Any) -> Any:
        """Each cell's value less that of the slot before, and 0 in a stay's first cell."""
        count = self.storage.count
        follows = sparse.diags_array(1.0 * ~self.storage.is_first)
        return follows @ (sparse.eye(count) - sparse.eye(count, k=-1)) @ values

    def _minimise(
        self, cost: Any, rules: list[Any], time_limit_s: float = np.inf, **options: Any
    ) -> tuple[list[_Found], Outcome]:
        """Returns the allocation in a list, which is empty if none was found, and the solver's outcome."""
        storage = self.storage
        outcome = maximise(-cost, [*storage.constraints.values(), *rules], time_limit_s, **options)
        if outcome.value is None:
            return [], outcome
        actions = storage.actions()
        power_kw = actions[storage.slot, storage.stays["port"]] * storage.stays["max_kw"]
        missed_kwh = storage.step_h * np.abs(storage.adder() @ power_kw - self.scheduled_kw)
        cycles = count_cycles(power_kw, storage.stay)
        return [_Found(actions, missed_kwh.sum(), missed_kwh[self.is_peak].sum(), cycles)], outcome


def count_cycles(power_kw: np.ndarray, stay: np.ndarray) -> np.ndarray:
    """Each stay's cycles: half its runs of charging or of discharging. Idle slots do not end a run.

    `power_kw` and `stay` give each cell's power and the number of its stay, in the order of stays and slots.
    """
    moves = np.abs(power_kw) > _IDLE_KW
    runs = 2 * stay[moves] + (power_kw[moves] > 0)
    return np.bincount(stay[moves], np.diff(runs, prepend=-1) != 0, stay.max() + 1) / 2
