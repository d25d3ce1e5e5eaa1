"""From each day's records to a policy's figures."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from v2xgym.baselines.solver.formulation import tolerance
from v2xgym.evaluation.running.playing import Record

Estimate = tuple[float | None, list[float] | None]  # a value and its 95% interval, where they exist

Runs = list[list[Record]]  # for each training seed of one policy, a record a day

_RESAMPLES = 2000


class Yardstick:
    """What could be saved on each day. Where the optimum is unproven, the solver's bound stands in for it.

    Args:
        uncontrolled: A record for each day.
        oracle: Likewise.
        weeks: A number for each day's calendar week, where days have dates. The days of a week are alike, so
            intervals then resample whole weeks, unless there is only one.

    Attributes:
        weeks: How many weeks the scored days lie in, or None without dates.
        by_week: Whether intervals resample those weeks.
    """

    def __init__(
        self, uncontrolled: list[Record], oracle: list[Record], weeks: Sequence[int] | None = None
    ) -> None:
        self.uncontrolled_cost = _costs(uncontrolled)
        self.found_cost = _costs(oracle)
        self.least_cost = np.array([record["least_cost"] for record in oracle], float)  # NaN with no bound
        self.is_bounded = np.isfinite(self.least_cost)
        saving = self.uncontrolled_cost - self.least_cost
        self.has_nothing_to_save = saving <= tolerance(self.least_cost)
        self.saving = np.where(self.has_nothing_to_save, 0.0, saving)
        known = np.array(weeks)[self.is_bounded] if weeks else np.zeros(0)
        distinct, places = np.unique(known, return_inverse=True)
        self.weeks = len(distinct) or None
        self.by_week = len(distinct) > 1
        self._units = places if self.by_week else np.arange(self.is_bounded.sum())  # of each day with a bound

    @property
    def why_no_score(self) -> str | None:
        if not self.is_bounded.any():
            return "the solver found no bound on any day; raise the time limit"
        if self.has_nothing_to_save[self.is_bounded].all():
            return "there is nothing to save, as uncontrolled is already optimal"
        return None

    def _estimate(self, figure: Callable[[np.ndarray], np.ndarray]) -> Estimate:
        """A figure on the days as they are, and its 95% interval from resampling those days or their weeks.

        `figure` takes the numbers of units, of shape (samples, units), and returns a value for each sample.
        """
        if self.why_no_score:
            return None, None
        units = np.unique(self._units)
        value = float(figure(units[None])[0])
        if len(units) == 1:
            return value, None
        resampled = figure(np.random.default_rng(0).choice(units, (_RESAMPLES, len(units))))
        return value, np.percentile(resampled, [2.5, 97.5]).tolist()

    def score(self, runs: Runs) -> Estimate:
        """The share of the possible saving, as the mean over the seeds, and its interval."""
        score, ends = self._estimate(lambda samples: self._mean_shares(runs, samples, 1))
        if self.by_week and ends and score is not None:  # widening may have passed the optimum
            ends[1] = min(ends[1], max(score, 1.0))
        return score, ends

    def lead(self, runs: Runs, rival: Runs) -> dict[str, Any]:
        """The score less the rival's. Each resample gives both the same days, so their luck cancels."""
        stream = 1 if runs[0] is rival[0] else 2  # two policies' seeds are independent
        lead, interval = self._estimate(
            lambda days: self._mean_shares(runs, days, 1) - self._mean_shares(rival, days, stream)
        )
        return {"lead": lead, "lead_interval": interval}

    def _mean_shares(self, runs: Runs, samples: np.ndarray, stream: int) -> np.ndarray:
        """The mean score over the seeds on each row of `samples`. Resamples also get the mean's own error.

        That error is drawn from Student's t distribution, since resampling a few seeds would understate it.
        """
        shares = np.array([self._widened(_costs(records), samples) for records in runs])
        seeds, rows = shares.shape
        if seeds == 1 or len(samples) == 1:
            return shares.mean(axis=0)
        errors = np.random.default_rng(stream).standard_t(seeds - 1, rows)
        return shares.mean(axis=0) + errors * shares.std(axis=0, ddof=1) / np.sqrt(seeds)

    def _widened(self, cost: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """The scores of resamples of weeks, spread as far as Student's t asks, since weeks are few."""
        shares = self._shares(cost, samples)
        if not self.by_week or len(samples) == 1:
            return shares
        weeks = samples.shape[1]
        score = self._shares(cost, np.arange(weeks)[None])
        factor = stdtrit(weeks - 1, 0.975) / ndtri(0.975) * np.sqrt(weeks / (weeks - 1))
        return score + factor * (shares - score)

    def _sums(self, by_day: np.ndarray, samples: np.ndarray) -> np.ndarray:
        return np.bincount(self._units, by_day[self.is_bounded])[samples].sum(axis=1)

    def _shares(self, cost: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """The score on each row of `samples`. Rows with nothing to save are left out."""
        saved = self._sums(self.uncontrolled_cost - cost, samples)
        at_most = self._sums(self.saving, samples)
        found = np.where(self.has_nothing_to_save, 0.0, self.uncontrolled_cost - self.found_cost)
        at_least = self._sums(found, samples)
        # Dividing a loss by the bound would understate it, so it is divided by the saving that was found.
        possible = np.where((saved < 0) & (at_least > 0), at_least, at_most)
        return saved[possible > 0] / possible[possible > 0]

    def figures(self, runs: Runs) -> dict[str, Any]:
        """A policy's entry in results.json: its score, and its means over the days and the seeds."""
        records = [record for run in runs for record in run]
        cost = np.mean([_costs(run) for run in runs], axis=0)
        bounded = self.is_bounded
        score, interval = self.score(runs)
        gap = float((cost - self.least_cost)[bounded].mean()) if bounded.any() else None
        size = abs(float(self.least_cost[bounded].mean())) if bounded.any() else 0.0
        # A day that an earlier release played, before an interruption, may lack a newer metric.
        names = [name for name in records[0]["day"] if all(name in one["day"] for one in records)]
        means = {name: float(np.mean([one["day"][name] for one in records])) for name in names}
        return {
            "score": score,
            "score_interval": interval,
            "cost": means.pop("cost"),
            "gap": gap,
            "gap_percent": 100 * gap / size if gap is not None and size > 1e-9 else None,
            **{name: means.pop(name) for name in ("unmet_kwh", "peak_kw", "throughput_kwh")},
            "decision_ms": 1000 * float(np.mean([record["decision_s"] for record in records])),
            "metrics": means,
        }


def _costs(records: list[Record]) -> np.ndarray:
    return np.array([record["day"]["cost"] for record in records])
