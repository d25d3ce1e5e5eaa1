"""Explicit days, whose optima two other formulations agree on."""

import csv

import numpy as np
import pytest
from invariants import CASES, check_attainable, check_unbeatable, tolerance

import v2xgym
from v2xgym.baselines import solve

ROWS = list(csv.DictReader((CASES / "optima.csv").read_text().split()))
OPTIMA = {row["case"]: float(row["optimal_total_reward"]) for row in ROWS}
ALTERNATING = {row["case"]: float(paid) for row in ROWS if (paid := row["alternating_total_reward"])}


@pytest.mark.slow
@pytest.mark.parametrize("case", sorted(path.stem for path in CASES.glob("*.yaml")))
def test_the_oracle_finds_the_optimum_and_its_actions_earn_it(case):
    env = v2xgym.make(CASES / f"{case}.yaml")
    env.reset(seed=0)
    episode, plan = env.unwrapped.episode, solve(env, time_limit_s=600)
    assert plan.status == "optimal"
    assert plan.total_reward == pytest.approx(OPTIMA[case], abs=tolerance(OPTIMA[case]))
    check_attainable(env, episode, plan)
    check_unbeatable(episode, plan, np.random.default_rng(0))
    env.reset(seed=1)
    assert env.unwrapped.episode == episode, "an explicit day takes no noise from the defaults"


@pytest.mark.parametrize("case", ALTERNATING)
def test_a_hub_makes_alternating_actions_feasible_by_its_three_rules(case):
    env = v2xgym.make(CASES / f"{case}.yaml")
    env.reset(seed=0)
    shares = np.resize([1, 1, -0.6], env.unwrapped.episode.steps)
    paid = sum(env.step(np.full(env.action_space.shape, share))[1] for share in shares)
    assert paid == pytest.approx(ALTERNATING[case], abs=1e-4)
