"""Two-stage stochastic bidding (Eseye et al. 2019): one set of bids, then each scenario's own operation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from v2xgym.baselines.building_market.bidding import paired_scenarios, relaxed_bids, solve_bids
from v2xgym.baselines.building_market.oracle import formulate
from v2xgym.baselines.papers.episodes import require_model
from v2xgym.baselines.solver.highs import maximise
from v2xgym.config.loading import load_config
from v2xgym.envs import Episode, Trace, simulate
from v2xgym.envs.engine.site import Site, source_of
from v2xgym.errors import InputError

__all__ = [
    "Bids",
    "charging_on_arrival",
    "draw_scenarios",
    "expected_day",
    "expected_profits",
    "stochastic_bids",
    "two_stage",
]

_OPERATING_LIMIT_S = 60.0


@dataclass(frozen=True)
class Bids:
    """Day-ahead bids, and what they earn in expectation over the scenarios that they were made for."""

    bids_kw: np.ndarray  # (slots,), export positive
    day: dict[str, float]  # the mean of `Trace.day` over the scenarios
    bound: float  # no bids earn more in expectation
    status: str  # "optimal" within the gap; otherwise "relaxed", or why the MILP stopped

    @property
    def expected_profit(self) -> float:
        return -self.day["cost"]


def draw_scenarios(env_or_config: Any, known: Episode, count: int = 16, seed: int = 0) -> list[Episode]:
    """Draws equally likely scenarios: a day's forecasts plus the forecast errors of other training days.

    Errors come in opposite pairs, so that their mean is zero and bids do not chase a sampled price spike.

    Args:
        env_or_config: The site whose training days give the errors, as an environment or a config.
        known: What is known of the day, from `rest_of_day()`. Of its series, only past slots are read.
        count: How many scenarios to draw. With an odd count, the last is the forecast itself.
        seed: Picks the training days.

    Returns:
        `count` episodes.

    Raises:
        InputError: If `known` has another model or number of slots than the site.
    """
    config = load_config(getattr(getattr(env_or_config, "unwrapped", None), "config", env_or_config))
    if (config.env, config.slots) != (known.config.env, known.config.slots):
        raise InputError("the known day is from another site; pass known.config")
    site = known.site if config == known.config else Site.of(config, source_of(config))
    return paired_scenarios(site, known, count, seed)


def stochastic_bids(scenarios: Sequence[Episode], *, time_limit_s: float = 60.0) -> np.ndarray:
    """Makes bids from the linear relaxation alone. `two_stage` also gives their profit.

    Args:
        scenarios: Equally likely episodes of `building-market`, each at gate closure.
        time_limit_s: The solver's time limit in seconds.

    Returns:
        The bids in kW, of shape (slots,), with export positive.

    Raises:
        InputError: If the scenarios are not as described, or no bids are found in time.
    """
    _check(scenarios)
    return relaxed_bids(scenarios, time_limit_s)[0]


def two_stage(
    scenarios: Sequence[Episode], *, integer: bool = True, gap: float = 1e-3, time_limit_s: float = 60.0
) -> Bids:
    """Finds the bids that maximise the mean profit (equation 1) over the scenarios.

    Args:
        scenarios: Equally likely episodes of `building-market`, each at gate closure.
        integer: Whether to solve the MILP if the relaxation's bids earn more than `gap` less than its bound.
        gap: How far below the bound the profit may be and still count as optimal, in the config's currency.
        time_limit_s: The solver's time limit in seconds, for the relaxation and again for the MILP.

    Returns:
        The best `Bids` found, with their expected profit, a bound on it and a status.

    Raises:
        InputError: If the scenarios are not as described, or the relaxation is not solved in time.
    """
    _check(scenarios)
    bids_kw, outcome = relaxed_bids(scenarios, time_limit_s)
    best = Bids(bids_kw, expected_day(scenarios, bids_kw, gap=gap / 2), outcome.bound, "relaxed")
    if integer and best.bound - best.expected_profit > gap:
        bids_kw, outcome = solve_bids(scenarios, time_limit_s, gap=gap / 2)
        if outcome.value is not None and outcome.value > best.expected_profit:
            best = replace(best, bids_kw=bids_kw, day=expected_day(scenarios, bids_kw, gap=gap / 2))
        best = replace(best, bound=min(best.bound, outcome.bound), status=outcome.status)
    return replace(best, status="optimal") if best.bound - best.expected_profit <= gap else best


def expected_day(
    scenarios: Sequence[Episode], bids_kw: np.ndarray | None, *, gap: float = 1e-3
) -> dict[str, float]:
    """Operates each scenario at its best under given bids, and takes the mean of the days' totals.

    Args:
        scenarios: Equally likely episodes of `building-market`, each at gate closure.
        bids_kw: The bids, of shape (slots,), with export positive. With None, each scenario makes its own.
        gap: How far below its optimum each scenario's profit may be, in the config's currency.

    Returns:
        The mean of each metric in `Trace.day`.

    Raises:
        InputError: If the scenarios are not as described, or the bids have the wrong shape or exceed the
            grid's limit.
    """
    _check(scenarios)
    if bids_kw is not None:
        config = scenarios[0].config
        if np.shape(bids_kw) != (config.slots,) or not (np.abs(bids_kw) <= config.grid_limit_kw).all():
            raise InputError(f"bids_kw must be {config.slots} numbers within ±{config.grid_limit_kw:g} kW")
        scenarios = [replace(scenario, slot=0, carried=bids_kw) for scenario in scenarios]
    days = [_operate(scenario.by_port(), gap).day for scenario in scenarios]
    return {name: float(np.mean([day[name] for day in days])) for name in days[0]}


def expected_profits(
    scenarios: Sequence[Episode],
    played: Sequence[Episode] | None = None,
    *,
    gap: float = 1e-3,
    **options: Any,
) -> dict[str, float]:
    """Compares bidding with perfect information, over scenarios, and for the mean of the scenarios.

    Args:
        scenarios: Equally likely episodes of `building-market`, each at gate closure.
        played: The scenarios on which the bids are judged. By default they are those that were bid for.
        gap: As in `two_stage`.
        **options: Further arguments of `two_stage`.

    Returns:
        The mean profit under the keys `perfect_information`, `stochastic` and `mean_forecast`. The first less
        the second is the value of perfect information. The second less the third is the value of the
        stochastic solution.
    """
    stochastic = two_stage(scenarios, gap=gap, **options)
    mean = {name: np.mean([one.series[name] for one in scenarios], axis=0) for name in scenarios[0].series}
    on_mean = two_stage([replace(scenarios[0], series=mean)], gap=gap, **options)
    bids = {"perfect_information": None, "stochastic": stochastic.bids_kw, "mean_forecast": on_mean.bids_kw}
    return {name: -expected_day(played or scenarios, kw, gap=gap / 2)["cost"] for name, kw in bids.items()}


def charging_on_arrival(episode: Episode) -> Episode:
    """Makes an episode's vehicles charge on arrival, while its bids and its battery stay free.

    Args:
        episode: A day of `building-market`.

    Returns:
        The episode in which each slot of charging is a stay of its own, whose target needs all its power.
    """
    stays = list(episode.stays[episode.stays["is_battery"]])
    for stay in episode.stays[~episode.stays["is_battery"]]:
        energy_kwh = stay["arrival_kwh"]
        kwh_per_kw = stay["efficiency"] * episode.config.step_h
        for slot in range(stay["arrival"], stay["departure"]):
            power_kw = min(stay["max_kw"], (stay["target_kwh"] - energy_kwh) / kwh_per_kw)
            if power_kw > 1e-9:
                part = stay.copy()
                part["arrival"], part["departure"] = slot, slot + 1
                part["max_kw"] = power_kw
                part["arrival_kwh"] = energy_kwh
                energy_kwh += power_kw * kwh_per_kw
                part["target_kwh"] = part["requested_kwh"] = min(energy_kwh, stay["max_kwh"])
                stays.append(part)
    return replace(episode, stays=np.array(stays, episode.stays.dtype))


def _check(scenarios: Sequence[Episode]) -> None:
    for scenario in scenarios:
        require_model(scenario, "building-market", "eseye2019")
    if not scenarios or any(scenario.slot >= 0 for scenario in scenarios):
        raise InputError("bids need one or more scenarios, each at gate closure")


def _operate(episode: Episode, gap: float) -> Trace:
    """Plays the episode within `gap` of its optimum, from the relaxation if that is close enough.

    The oracle is not used, because where wasting energy pays it is slow to prove the last cent.
    """
    traces = []
    for integer in (False, True):
        part = formulate(episode, integer)
        outcome = maximise(part.reward, part.constraints, _OPERATING_LIMIT_S, gap)
        if outcome.value is not None:
            traces.append(simulate(episode, part.actions()))
            if outcome.bound - traces[-1].total_reward <= gap:
                break
    return max(traces, key=lambda trace: trace.total_reward)
