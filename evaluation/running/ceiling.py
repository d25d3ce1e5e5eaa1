"""The ceiling in a benchmark: a job for each day, and its entry in results.json."""

from typing import Any

import numpy as np

from v2xgym.baselines.ceiling import ceiling_cost, ceiling_method, why_no_ceiling
from v2xgym.envs import Episode
from v2xgym.envs.engine.site import Site
from v2xgym.evaluation.running.playing import Record
from v2xgym.evaluation.running.scores import Yardstick


def ceiling_record(episode: Episode, time_limit_s: float, day: int) -> Record:
    """Its cost is None where the time limit came before any bound."""
    cost = ceiling_cost(episode, time_limit_s, seed=day)
    return {"day": {"cost": cost if np.isfinite(cost) else None}}


def ceiling_figures(site: Site, yardstick: Yardstick, records: list[Record]) -> dict[str, Any]:
    """The key `ceiling`. No score can exceed 1, so that caps the estimate and its interval."""
    if reason := why_no_ceiling(site) or yardstick.why_no_score:
        return {"score": None, "score_interval": None, "method": None, "why_none": reason}
    if any(record["day"]["cost"] is None for record in records):
        method = "the oracle's own score of 1, since the time limit came before a tighter bound on some day"
        return {"score": 1.0, "score_interval": [1.0, 1.0], "method": method, "why_none": None}
    score, interval = yardstick.score([records])
    return {
        "score": score and min(score, 1.0),
        "score_interval": interval and [min(end, 1.0) for end in interval],
        "method": ceiling_method(site),
        "why_none": None,
    }
