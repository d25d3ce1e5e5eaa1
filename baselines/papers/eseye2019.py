"""Two-stage stochastic bidding (Eseye et al. 2019): one set of bids, then each scenario's own operation."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np

from v2xgym.baselines.formulation import maximise
from v2xgym.baselines.oracles.building_market import formulate
from v2xgym.baselines.papers.checking import require_model
from v2xgym.config import Config
from v2xgym.envs import Episode
from v2xgym.envs.drawn_batch import DrawnBatch
from v2xgym.errors import InputError
from v2xgym.loading import load_config

__all__ = ["Bids", "draw_scenarios", "stochastic_bids", "two_stage"]


@dataclass(frozen=True)
class Bids:
    bids_kw: np.ndarray  # (slots,), export positive
    expected_profit: float  # over the scenarios that they were made for
    bound: float
    status: str


def draw_scenarios(env_or_config: Any, known: Episode, count: int = 16, seed: int = 0) -> list[Episode]:
    """Equally likely futures: `known`'s forecasts plus the forecast errors of other training days.

    Errors come in opposite pairs, so that their mean is zero and bids do not chase a sampled price spike.
    An odd count ends with the forecast itself. Of `known.series`, only slots already seen are read.
    """
    if count < 1 or seed < 0:
        raise InputError(f"count must be 1 or more and seed 0 or more, not {count} and {seed}")
    config = load_config(getattr(getattr(env_or_config, "unwrapped", None), "config", env_or_config))
    if (config.env, config.slots) != (known.config.env, known.config.slots):
        raise InputError("the known day is from another site; pass known.config")
    errors = _forecast_errors(config, known, count // 2, seed)
    signed = [sign * error for error in errors for sign in (1, -1)]
    is_seen, scenarios = np.arange(config.slots) <= known.slot, []
    for error in signed + [np.zeros(errors.shape[1:])] * (count - len(signed)):
        series = {}
        for column, (name, field) in enumerate(config.series().items()):
            forecast = known.forecasts[name]
            floor = np.minimum(forecast, 0) if field.quantity == "power" else -np.inf
            series[name] = np.where(
                is_seen, known.series[name], np.maximum(forecast + error[:, column], floor)
            )
        scenarios.append(replace(known, series=series))
    return scenarios


def _forecast_errors(config: Config, known: Episode, count: int, seed: int) -> np.ndarray:
    """(count, slots, series); fewer where the files hold few training days besides this one."""
    batch = DrawnBatch(config.model_copy(update={"split": "train"}), 2 * count + 8, threads=1)
    try:
        # Hashed, since the plain seed may be the one that drew this very day.
        batch.reset(int(np.random.SeedSequence([seed, 2019]).generate_state(1, np.uint64)[0]))
    except InputError:  # no training day
        return batch.state.series[:0]
    others = [row for row in range(batch.size) if not known.date or batch.episode(row).date != known.date]
    return (batch.state.series - batch.state.forecasts)[others[:count]]


def two_stage(scenarios: Sequence[Episode], *, integer: bool = True, time_limit_s: float = 60.0) -> Bids:
    """Maximises the mean of equation 1 over the scenarios. Without `integer`, it solves the relaxation."""
    if not scenarios or any(scenario.slot >= 0 for scenario in scenarios):
        raise InputError("bids need one or more scenarios, each at gate closure")
    config = scenarios[0].config
    require_model(config, "building-market", "eseye2019")
    bids_kw = cp.Variable(config.slots, bounds=[-config.grid_limit_kw, config.grid_limit_kw])
    copies = Counter(scenario.by_port() for scenario in scenarios)
    parts = [formulate(scenario, integer, bids_kw) for scenario in copies]
    profit = sum(n / len(scenarios) * part.reward for n, part in zip(copies.values(), parts, strict=True))
    outcome = maximise(profit, [rule for part in parts for rule in part.constraints], time_limit_s, 1e-4)
    if outcome.value is None:
        raise InputError(f"no bids were found ({outcome.status}); use fewer scenarios or a longer time limit")
    return Bids(np.array(bids_kw.value), outcome.value, outcome.bound, outcome.status)


def stochastic_bids(
    scenarios: Sequence[Episode], *, integer: bool = False, time_limit_s: float = 60.0
) -> np.ndarray:
    """The bids in kW. Any bids are feasible, so by default they come from the quicker relaxation."""
    return two_stage(scenarios, integer=integer, time_limit_s=time_limit_s).bids_kw
