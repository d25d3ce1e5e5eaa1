"""Day-ahead bids from a two-stage stochastic programme (Eseye et al. 2019).

The first stage is one set of bids. The second is each scenario's own operation under those bids, as
oracle.py states it. The objective is the mean of the scenarios' rewards.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from v2xgym.baselines.building_market.oracle import formulate
from v2xgym.baselines.forecast.scenarios import forecast_errors, other_days, with_errors
from v2xgym.baselines.solver.highs import Outcome, maximise
from v2xgym.envs import Episode
from v2xgym.envs.engine.site import Site
from v2xgym.errors import InputError


def hedged_bids_kw(known: Episode, count: int = 16, seed: int = 0) -> np.ndarray:
    """A bid for each slot, made over `count` scenarios of a day that is at gate closure."""
    return relaxed_bids(paired_scenarios(known.site, known, count, seed), time_limit_s=60.0)[0]


def paired_scenarios(site: Site, known: Episode, count: int, seed: int) -> list[Episode]:
    """`known`'s forecasts, plus and then minus the forecast errors of each of some other training days."""
    days = other_days(site, known, count, seed)[: count // 2]
    errors = [forecast_errors(day, sign) for day in days for sign in (1, -1)]
    return [with_errors(known, error) for error in errors + [{}] * (count - len(errors))]


def relaxed_bids(scenarios: Sequence[Episode], time_limit_s: float) -> tuple[np.ndarray, Outcome]:
    """Bids in kW with the binaries made fractional, which is a tighter relaxation than dropping them."""
    bids_kw, outcome = solve_bids(scenarios, time_limit_s, solve_relaxation=True)
    if outcome.value is None or outcome.status != "optimal":
        raise InputError(f"no bids were found ({outcome.status}); use fewer scenarios or a longer time limit")
    return bids_kw, replace(outcome, bound=outcome.value)


def solve_bids(
    scenarios: Sequence[Episode], time_limit_s: float, **options: Any
) -> tuple[np.ndarray, Outcome]:
    """Bids in kW from the MILP over equally likely scenarios, or zeros where the solver finds none."""
    slots, limit_kw = scenarios[0].config.slots, scenarios[0].config.grid_limit_kw
    bids_kw = cp.Variable(slots, name="bid_kw", bounds=[-limit_kw, limit_kw])
    copies = Counter(scenario.by_port() for scenario in scenarios)
    parts = [formulate(scenario, True, bids_kw) for scenario in copies]
    profit = sum(n / len(scenarios) * part.reward for n, part in zip(copies.values(), parts, strict=True))
    outcome = maximise(
        profit, [rule for part in parts for rule in part.constraints.values()], time_limit_s, **options
    )
    return np.zeros(slots) if outcome.value is None else np.clip(bids_kw.value, -limit_kw, limit_kw), outcome
