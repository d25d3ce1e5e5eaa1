"""A plan's status and bound stay honest where the oracle cannot finish."""

import json
import sys

import gymnasium as gym
import numpy as np
import pytest
from invariants import CASES, check_attainable, tolerance

import v2xgym
from v2xgym.baselines import solve
from v2xgym.baselines.parking_lot import oracle as parking_lot
from v2xgym.baselines.rules.actions import uncontrolled_actions
from v2xgym.baselines.vehicle_to_anything import lattice
from v2xgym.baselines.vehicle_to_anything import oracle as vehicle_to_anything
from v2xgym.envs import simulate
from v2xgym.scripts.cli import main


def drawn(config, **overrides):
    env = v2xgym.make(config, **overrides)
    env.reset(seed=0)
    return env, env.unwrapped.episode


@pytest.mark.parametrize(
    ("case", "optimum"),
    [
        ("parking-lot-microgrid-first", -364096.95082),
        ("multi-microgrid-full", -37535.41635),
        ("v2a-station", -115.27101),
    ],
)
@pytest.mark.parametrize("time_limit_s", [1e-6, 0.05])
def test_a_time_limit_leaves_the_optimum_between_reward_and_bound(case, optimum, time_limit_s):
    env, episode = drawn(CASES / f"{case}.yaml")
    plan = solve(env, time_limit_s=time_limit_s)
    assert plan.total_reward - tolerance(optimum) <= optimum <= plan.bound + tolerance(optimum)
    assert plan.status == (
        "optimal" if plan.bound - plan.total_reward <= tolerance(optimum) else "time_limit"
    )
    assert plan.status == "time_limit" or time_limit_s > 1e-6
    assert plan.total_reward >= simulate(episode, uncontrolled_actions(episode)).total_reward - 1e-6
    check_attainable(env, episode, plan)


@pytest.mark.parametrize(("module", "limit"), [(vehicle_to_anything, "MAX_ARCS"), (lattice, "MAX_STATES")])
def test_a_lattice_beyond_a_limit_is_too_large(module, limit, monkeypatch):
    env, episode = drawn(CASES / "v2a-station.yaml")
    monkeypatch.setattr(module, limit, 10)
    vehicle_to_anything.bracket.cache_clear()
    plan = solve(env)
    assert plan.status == "too_large" and plan.total_reward < -115.27101 < plan.bound
    assert np.isfinite(plan.bound) == (limit == "MAX_ARCS")
    check_attainable(env, episode, plan)


@pytest.mark.parametrize("error", [-20, 20])
def test_an_oracle_that_disagrees_with_its_environment_says_so(error, monkeypatch):
    right = parking_lot.incentive_price
    monkeypatch.setattr(parking_lot, "incentive_price", lambda episode: right(episode) + error)
    assert solve(drawn("parking-lot", fleet={"count": 3}, microgrid_weight=0.2)[0]).status == "mismatch"


@pytest.mark.parametrize("name", ["parking-lot", "multi-microgrid", "building-market"])
def test_under_aggregate_control_the_optimum_by_port_is_only_a_bound(name):
    env, episode = drawn(name, control="aggregate")
    plan, by_port = solve(env), solve(drawn(name)[0])
    assert (plan.status, by_port.status) == ("bound_only", "optimal")
    assert plan.bound == pytest.approx(by_port.bound) and plan.total_reward < plan.bound
    check_attainable(env, episode, plan)


def test_solving_leaves_the_environment_where_it_was():
    (env, _), (untouched, _) = drawn("parking-lot"), drawn("parking-lot")
    for _ in range(12):
        assert env.step(np.ones(21))[1] == untouched.step(np.ones(21))[1]
        assert len(solve(env).actions) == 24


def test_what_cannot_be_solved_is_named():
    with pytest.raises(v2xgym.InputError, match="reset"):
        solve(v2xgym.make("parking-lot"))
    with pytest.raises(v2xgym.InputError, match="episodes"):
        solve(gym.make_vec("v2xgym/ParkingLot-v0", 2))
    with pytest.raises(v2xgym.InputError, match="time limit"):
        solve(drawn("parking-lot")[0], time_limit_s=float("nan"))


@pytest.mark.slow
def test_the_command_prints_json_and_draws_the_day(tmp_path, monkeypatch, capsys):
    arguments = ["solve", str(CASES / "v2a-home.yaml"), "--json", "--plot", str(tmp_path / "day.png")]
    monkeypatch.setattr(sys, "argv", ["v2xgym", *arguments])
    with pytest.raises(SystemExit, match="0"):
        main()
    printed = json.loads(capsys.readouterr().out)
    assert printed["status"] == "optimal" and printed["total_reward"] == pytest.approx(-74.38948)
    assert (tmp_path / "day.png").read_bytes().startswith(b"\x89PNG")
