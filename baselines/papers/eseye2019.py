"""Two-stage stochastic bidding (Eseye et al. 2019): one set of bids, then each scenario's own operation."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np

from v2xgym.baselines.formulation import Outcome, maximise
from v2xgym.baselines.oracles.building_market import formulate
from v2xgym.baselines.papers.episodes import require_model, solved
from v2xgym.baselines.papers.scenarios import forecast_errors, other_days, with_errors
from v2xgym.envs import Episode
from v2xgym.errors import InputError
from v2xgym.loading import load_config

__all__ = [
    "Bids",
    "charging_on_arrival",
    "draw_scenarios",
    "expected_day",
    "expected_profits",
    "stochastic_bids",
    "two_stage",
]

_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Bids:
    bids_kw: np.ndarray  # (slots,), export positive
    day: dict[str, float]  # the mean of `Trace.day` over the scenarios, each operated at its optimum
    bound: float  # no bids earn more in expectation
    status: str  # "optimal" within 1e-3; otherwise "relaxed", or why the MILP stopped

    @property
    def expected_profit(self) -> float:
        return -self.day["cost"]


def draw_scenarios(env_or_config: Any, known: Episode, count: int = 16, seed: int = 0) -> list[Episode]:
    """Equally likely futures: `known`'s forecasts plus the forecast errors of other training days.

    Errors come in opposite pairs, so that their mean is zero and bids do not chase a sampled price spike.
    An odd count ends with the forecast itself. Of `known.series`, only slots already seen are read.
    """
    config = load_config(getattr(getattr(env_or_config, "unwrapped", None), "config", env_or_config))
    if (config.env, config.slots) != (known.config.env, known.config.slots):
        raise InputError("the known day is from another site; pass known.config")
    days = other_days(config, known, count, seed)[: count // 2]
    errors = [forecast_errors(day, sign) for day in days for sign in (1, -1)]
    return [with_errors(known, error) for error in errors + [{}] * (count - len(errors))]


def stochastic_bids(scenarios: Sequence[Episode], *, time_limit_s: float = 60.0) -> np.ndarray:
    """The bids in kW, from the relaxation: any bids are feasible, and `two_stage` says how good they are."""
    return _relaxed(scenarios, time_limit_s)[0]


def two_stage(scenarios: Sequence[Episode], *, integer: bool = True, time_limit_s: float = 60.0) -> Bids:
    """Maximises the mean of equation 1. With `integer`, the MILP follows if the relaxation leaves a gap."""
    bids_kw, outcome = _relaxed(scenarios, time_limit_s)
    best = Bids(bids_kw, expected_day(scenarios, bids_kw), outcome.bound, "relaxed")
    if integer and best.bound - best.expected_profit > _TOLERANCE:
        bids_kw, outcome = _solve(scenarios, True, time_limit_s)
        if outcome.value is not None and outcome.value > best.expected_profit:
            best = replace(best, bids_kw=bids_kw, day=expected_day(scenarios, bids_kw))
        best = replace(best, bound=min(best.bound, outcome.bound), status=outcome.status)
    return replace(best, status="optimal") if best.bound - best.expected_profit <= _TOLERANCE else best


def expected_day(scenarios: Sequence[Episode], bids_kw: np.ndarray) -> dict[str, float]:
    """The mean of `Trace.day` when these bids stand and each scenario is then operated at its optimum."""
    _check(scenarios)
    config = scenarios[0].config
    if np.shape(bids_kw) != (config.slots,) or not (np.abs(bids_kw) <= config.grid_limit_kw).all():
        raise InputError(f"bids_kw must be {config.slots} numbers within ±{config.grid_limit_kw:g} kW")
    days = [solved(replace(scenario, slot=0, carried=bids_kw)).trace.day for scenario in scenarios]
    return {name: float(np.mean([day[name] for day in days])) for name in days[0]}


def expected_profits(
    scenarios: Sequence[Episode], played: Sequence[Episode] | None = None, **options: Any
) -> dict[str, float]:
    """Under `perfect_information`, `stochastic` bids, and bids on the `mean_forecast`.

    The first difference is the value of perfect information, and the second that of the stochastic solution.
    Bids are made for `scenarios` with the `options` of `two_stage`, and judged on `played`, or on the same.
    """
    stochastic, played = two_stage(scenarios, **options), played or scenarios
    mean = {name: np.mean([one.series[name] for one in scenarios], axis=0) for name in scenarios[0].series}
    on_mean = two_stage([replace(scenarios[0], series=mean)], **options)
    return {
        "perfect_information": float(np.mean([solved(one).plan.total_reward for one in played])),
        "stochastic": -expected_day(played, stochastic.bids_kw)["cost"],
        "mean_forecast": -expected_day(played, on_mean.bids_kw)["cost"],
    }


def charging_on_arrival(episode: Episode) -> Episode:
    """The paper's uncontrolled case: vehicles have no choice, while bids and the battery are still free.

    Each slot of charging becomes a stay of its own, whose target takes all its power.
    """
    stays = list(episode.stays[episode.stays["is_battery"]])
    for stay in episode.stays[~episode.stays["is_battery"]]:
        energy_kwh, kwh_per_kw = stay["arrival_kwh"], stay["efficiency"] * episode.config.step_h
        for slot in range(stay["arrival"], stay["departure"]):
            power_kw = min(stay["max_kw"], (stay["target_kwh"] - energy_kwh) / kwh_per_kw)
            if power_kw > 1e-9:
                part = stay.copy()
                part["arrival"], part["departure"], part["max_kw"] = slot, slot + 1, power_kw
                part["arrival_kwh"], energy_kwh = energy_kwh, energy_kwh + power_kw * kwh_per_kw
                part["target_kwh"] = part["requested_kwh"] = min(energy_kwh, stay["max_kwh"])
                stays.append(part)
    return replace(episode, stays=np.array(stays, episode.stays.dtype))


def _check(scenarios: Sequence[Episode]) -> None:
    for scenario in scenarios:
        require_model(scenario, "building-market", "eseye2019")
    if not scenarios or any(scenario.slot >= 0 for scenario in scenarios):
        raise InputError("bids need one or more scenarios, each at gate closure")


def _relaxed(scenarios: Sequence[Episode], time_limit_s: float) -> tuple[np.ndarray, Outcome]:
    _check(scenarios)
    bids_kw, outcome = _solve(scenarios, False, time_limit_s)
    if outcome.value is None:
        raise InputError(f"no bids were found ({outcome.status}); use fewer scenarios or a longer time limit")
    return bids_kw, outcome


def _solve(scenarios: Sequence[Episode], integer: bool, time_limit_s: float) -> tuple[np.ndarray, Outcome]:
    slots, limit_kw = scenarios[0].config.slots, scenarios[0].config.grid_limit_kw
    bids_kw = cp.Variable(slots, bounds=[-limit_kw, limit_kw])
    copies = Counter(scenario.by_port() for scenario in scenarios)
    parts = [formulate(scenario, integer, bids_kw) for scenario in copies]
    profit = sum(n / len(scenarios) * part.reward for n, part in zip(copies.values(), parts, strict=True))
    rules = [rule for part in parts for rule in part.constraints]
    outcome = maximise(profit, rules, time_limit_s, _TOLERANCE / 10)
    return np.zeros(slots) if outcome.value is None else np.clip(bids_kw.value, -limit_kw, limit_kw), outcome
