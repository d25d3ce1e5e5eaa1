"""From each day's records to a policy's figures."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from v2xgym.baselines.solver.formulation import tolerance
from v2xgym.evaluation.running.playing import Record

_RESAMPLES = 2000


class Yardstick:
    """What could be saved on each day. Where the optimum is unproven, the solver's bound stands in for it."""

    def __init__(self, uncontrolled: Sequence[Record], oracle: Sequence[Record]) -> None:
        self.uncontrolled_cost, self.found_cost = _costs(uncontrolled), _costs(oracle)
        self.least_cost = np.array([record["least_cost"] for record in oracle], float)  # NaN with no bound
        self.is_bounded = np.isfinite(self.least_cost)
        saving = self.uncontrolled_cost - self.least_cost
        self.has_nothing_to_save = saving <= tolerance(self.least_cost)
        self.saving = np.where(self.has_nothing_to_save, 0.0, saving)

    @property
    def why_no_score(self) -> str | None:
        if not self.is_bounded.any():
            return "the solver found no bound on any day; raise the time limit"
        if self.has_nothing_to_save[self.is_bounded].all():
            return "there is nothing to save, as uncontrolled is already optimal"
        return None

    def _estimate(
        self, figure: Callable[[np.ndarray], np.ndarray]
    ) -> tuple[float | None, list[float] | None]:
        """A figure of samples of days: on the days as they are, and its 95% interval from resampling them."""
        if self.why_no_score:
            return None, None
        days = np.flatnonzero(self.is_bounded)
        value = float(figure(days[None])[0])
        if len(days) == 1:
            return value, None
        resampled = figure(np.random.default_rng(0).choice(days, (_RESAMPLES, len(days))))
        return value, np.percentile(resampled, [2.5, 97.5]).tolist()

    def score(self, cost: np.ndarray) -> tuple[float | None, list[float] | None]:
        """The share of the possible saving, and its interval."""
        return self._estimate(lambda samples: self._shares(cost, samples))

    def lead(self, records: Sequence[Record], rival: Sequence[Record]) -> dict[str, Any]:
        """The score less the rival's. Each resample gives both the same days, so their luck cancels."""
        ours, theirs = _costs(records), _costs(rival)
        lead, interval = self._estimate(lambda days: self._shares(ours, days) - self._shares(theirs, days))
        return {"lead": lead, "lead_interval": interval}

    def _shares(self, cost: np.ndarray, samples: np.ndarray) -> np.ndarray:
        saved, at_most, at_least = (
            values[samples].sum(axis=1)
            for values in (
                self.uncontrolled_cost - cost,
                self.saving,
                np.where(self.has_nothing_to_save, 0.0, self.uncontrolled_cost - self.found_cost),
            )
        )
        # Dividing a loss by the bound would understate it, so it is divided by the saving that was found.
        possible = np.where((saved < 0) & (at_least > 0), at_least, at_most)
        return saved[possible > 0] / possible[possible > 0]

    def figures(self, records: Sequence[Record]) -> dict[str, Any]:
        """Means over the days."""
        cost, bounded = _costs(records), self.is_bounded
        score, interval = self.score(cost)
        gap = float((cost - self.least_cost)[bounded].mean()) if bounded.any() else None
        size = abs(float(self.least_cost[bounded].mean())) if bounded.any() else 0.0
        means = {name: float(np.mean([one["day"][name] for one in records])) for name in records[0]["day"]}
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


def _costs(records: Sequence[Record]) -> np.ndarray:
    return np.array([record["day"]["cost"] for record in records])
