"""The search by stay against the MILP, and one battery's best path against every choice of directions."""

import itertools
import time

import numpy as np
import pytest
from scipy.optimize import linprog

import v2xgym
from v2xgym.baselines import solve
from v2xgym.baselines.parking_lot.oracle import formulate
from v2xgym.baselines.solver import branch_and_price, path_mixtures
from v2xgym.baselines.solver.best_path import DRAINED, HELD, MAY_CHARGE, STORED, Battery
from v2xgym.baselines.solver.formulation import tolerance
from v2xgym.baselines.solver.highs import maximise


def best_by_trying_all(start_kwh, low_kwh, high_kwh, up_kwh, down_kwh, prices):
    best, sums = -np.inf, np.tri(len(low_kwh))
    for charges in map(np.array, itertools.product([False, True], repeat=len(low_kwh))):
        found = linprog(
            -np.where(charges, prices[STORED], -prices[DRAINED]) - prices[HELD] @ sums,
            np.vstack([sums, -sums]),
            np.r_[high_kwh - start_kwh, start_kwh - low_kwh],
            bounds=np.c_[-down_kwh * ~charges, up_kwh * charges],
        )
        if found.success:
            best = max(best, -found.fun + start_kwh * prices[HELD].sum() + prices[MAY_CHARGE] @ charges)
    return best


@pytest.mark.parametrize("seed", range(12))
def test_a_batterys_path_is_possible_and_no_other_is_better(seed):
    rng = np.random.default_rng(seed)
    slots, (start_kwh, up_kwh, down_kwh) = 1 + seed % 6, rng.uniform(2, 10, 3)
    low_kwh, high_kwh = np.full(slots, 2.0), np.full(slots, rng.uniform(10, 25))
    low_kwh[-1] = rng.uniform(2, min(high_kwh[0], start_kwh + slots * up_kwh))
    battery = start_kwh, low_kwh, high_kwh, up_kwh, down_kwh
    prices = rng.normal(size=(4, slots)) * [[1], [1], [0.1], [3 * (seed % 2)]]
    path = Battery(*battery).best_path(prices)
    assert np.vdot(prices, path) == pytest.approx(best_by_trying_all(*battery, prices))
    assert path[HELD] == pytest.approx(start_kwh + np.cumsum(path[STORED] - path[DRAINED]))
    assert np.all((low_kwh - 1e-7 <= path[HELD]) & (path[HELD] <= high_kwh + 1e-7))
    assert np.all(path[STORED] <= up_kwh * path[MAY_CHARGE] + 1e-7)
    assert np.all(path[DRAINED] <= down_kwh * (1 - path[MAY_CHARGE]) + 1e-7)


def hard_day(site, seed, **changes):
    env = v2xgym.make(site, microgrid_weight=0.9, **{"fleet": {"count": 5}} | changes)
    env.reset(seed=seed)
    return env.unwrapped.episode


def value_of_milp(episode, integer=True):
    whole = formulate(episode, integer)
    return maximise(whole.reward, whole.constraints, 60, 1e-3).value


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("site", "changes"),
    [
        ("parking-lot", {}),
        ("parking-lot", {"battery": None}),
        ("parking-lot", {"fleet": {"count": 5, "defaults": {"taper_soc": 0.8}}, "unmet_price": 300}),
        ("parking-lot-uncertain", {}),
    ],
)
def test_the_search_by_stay_proves_the_value_of_the_milp(site, changes, seed, monkeypatch):
    if seed % 2:  # these days are too small to reach the hard days' methods by themselves
        monkeypatch.setattr(branch_and_price, "_EASY_NODES", 0)
    episode = hard_day(site, seed, **changes)
    optimum = value_of_milp(episode)
    assert value_of_milp(episode, False) > optimum + 1
    outcome = branch_and_price.maximise_by_stay(formulate(episode, False), time.monotonic() + 60, 0.01)
    assert outcome.status == "optimal"
    assert optimum - 0.012 <= outcome.value <= optimum + 0.002
    assert outcome.bound >= optimum - 0.002


@pytest.mark.slow
def test_trying_splits_proves_a_day_that_would_otherwise_take_too_many_nodes():
    episode = hard_day("parking-lot", 188, fleet={"count": 20})
    outcome = branch_and_price.maximise_by_stay(formulate(episode, False), np.inf, 0.36)
    assert outcome.status == "optimal"
    assert outcome.value == pytest.approx(-448653.797, abs=0.4)


@pytest.mark.parametrize(
    ("module", "limit"), [(branch_and_price, "_MOST_NODES"), (path_mixtures, "_MOST_STATES")]
)
def test_the_milp_takes_over_where_the_search_gives_up(module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 1)
    episode = hard_day("parking-lot", 2)
    outcome = branch_and_price.maximise_by_stay(formulate(episode, False), time.monotonic() + 60, 0.01)
    plan, optimum = solve(episode), value_of_milp(episode)
    assert (outcome.status, plan.status) == ("time_limit", "optimal")
    assert outcome.bound >= optimum
    assert plan.total_reward == pytest.approx(optimum, abs=tolerance(optimum))
