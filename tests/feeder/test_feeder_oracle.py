"""The oracle by tangents, and the rivals, on feeders."""

import cvxpy as cp
import numpy as np
import pytest
from invariants import (
    CASES,
    check_attainable,
    check_invariants,
    check_rest_of_day,
    check_unbeatable,
    tolerance,
)
from random_sites import random_feeder_config
from reference_flow import path_matrix

import v2xgym
from v2xgym.baselines import MPC, Rule, programme, solve
from v2xgym.baselines.oracle import earned, relaxed_actions
from v2xgym.baselines.rules.actions import uncontrolled_actions
from v2xgym.baselines.solver import highs
from v2xgym.envs import simulate

CASE = CASES / "multi-microgrid-feeder.yaml"


def day_of(config, seed=0, **overrides):
    env = v2xgym.make(config, **overrides)
    env.reset(seed=seed)
    return env, env.unwrapped.episode


def weak_site(seed=0, voltage_price=300, max_kw=22, efficiency=1.0, **keys):
    """Three microgrids of two vehicles on a long low-voltage feeder, whose voltages are far from linear."""
    rng = np.random.default_rng(seed)
    vehicle = {"departure_h": 24, "soc_arrival": 0.2, "soc_target": 0.8}
    defaults = {"capacity_kwh": 60, "max_kw": max_kw, "efficiency": efficiency}
    return {
        "env": "multi-microgrid",
        "price": rng.uniform(0.1, 0.9, 24).tolist(),
        "capacity_price": 0.1,
        "microgrids": [
            {
                "bus": bus,
                "load_kw": rng.uniform(0, 12, 24).tolist(),
                "wind_kw": rng.uniform(0, 12, 24).tolist(),
                "fleet": {
                    "defaults": defaults,
                    "vehicles": [vehicle | {"arrival_h": hour} for hour in (2, 9)],
                },
            }
            for bus in (2, 3, 4)
        ],
        "feeder": {
            "kv": 0.4,
            "min_pu": 0.9,
            "voltage_price": voltage_price,
            "load_scale": rng.uniform(0.3, 1, 24).tolist(),
            "lines": [
                {"from": parent, "to": bus, "r_ohm": 0.08, "x_ohm": 0.04, "load_kw": 6, "load_kvar": 2}
                for bus, parent in enumerate((0, 1, 2, 1), 1)
            ],
        },
    } | keys


@pytest.mark.slow
@pytest.mark.filterwarnings("error", "ignore:price averages")
@pytest.mark.parametrize(("seed", "priced"), [(seed, seed % 3 == 0) for seed in range(14)])
def test_the_invariants_hold_on_a_random_feeder(seed, priced):
    env = v2xgym.make(random_feeder_config(seed, priced))
    plan = check_invariants(env, seed, time_limit_s=1)
    assert plan.status in ("optimal", "bound_only", "time_limit")
    env.reset(seed=seed)
    check_rest_of_day(env, env.unwrapped.episode, plan, np.random.default_rng(seed), time_limit_s=0.3)


def cone_optimum(config):
    """The branch-flow model with l v >= P^2 + Q^2, on the programme of the same day without its feeder."""
    _, episode = day_of(config)
    feeder, base = episode.config.feeder, programme(day_of(config, feeder=None)[0], integer=False)
    (buses, paths), base_kva = path_matrix(feeder), 100
    r, x, load_kw, load_kvar = (
        np.array([[getattr(line, key)] for line in feeder.lines])
        for key in ("r_ohm", "x_ohm", "load_kw", "load_kvar")
    )
    r, x = (ohm * base_kva / (1000 * feeder.kv**2) for ohm in (r, x))
    below = paths[[buses.index(line.to_bus) for line in feeder.lines]].T  # (lines, the lines that they feed)
    feeds = paths[[buses.index(one.bus) for one in episode.config.microgrids]].T
    exchange_kw, scale = (
        cp.reshape(base.variables["exchange_kw"], (-1, 24), "C"),
        episode.series["feeder.load_scale"],
    )
    lossless_p = (below @ (load_kw * scale) + feeds @ exchange_kw) / base_kva
    lossless_q, current = below @ (load_kvar * scale) / base_kva, cp.Variable((len(r), 24))
    p, q = lossless_p + below * r.T @ current, lossless_q + below * x.T @ current
    v = feeder.source_pu**2 - 2 * (paths * r.T @ p + paths * x.T @ q) + paths * (r**2 + x**2).T @ current
    u = feeder.source_pu**2 - 2 * (paths * r.T @ lossless_p + paths * x.T @ lossless_q)
    sending = v[[buses.index(line.from_bus) for line in feeder.lines]]
    sides = cp.vstack([cp.vec(side, "C") for side in (2 * p, 2 * q, current - sending)])
    cost = feeder.voltage_price * cp.sum(cp.pos(feeder.min_pu**2 - v) + cp.pos(u - feeder.max_pu**2)) / 2
    constraints = [*base.problem.constraints, cp.SOC(cp.vec(current + sending, "C"), sides)]
    return cp.Problem(cp.Maximize(base.problem.objective.expr - cost), constraints).solve(
        cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND
    )


@pytest.mark.slow
@pytest.mark.parametrize("config", [weak_site(0), weak_site(1, 10), weak_site(2, 3000, max_kw=11), CASE])
def test_a_cone_programme_has_the_same_optimum(config):
    plan = solve(day_of(config)[0])
    assert plan.status == "optimal"
    assert plan.total_reward == pytest.approx(cone_optimum(config), abs=tolerance(plan.bound))


def test_tangents_and_binaries_are_both_added_where_needed():
    """Below zero, a price pays for wasting energy, which the relaxation does by going both ways at once."""
    config = weak_site(efficiency=0.8, price=[0.3] * 18 + [-1] * 6)
    env, episode = day_of(config | {"microgrids": config["microgrids"][1:2]})
    plan, relaxed = solve(env), programme(env, integer=False).problem
    assert plan.status == "optimal" and relaxed.solve(cp.HIGHS) > plan.bound + 1
    check_attainable(env, episode, plan)
    check_unbeatable(episode, plan, np.random.default_rng(0))
    whole = programme(env).problem
    assert whole.solve(cp.HIGHS, mip_rel_gap=0) == pytest.approx(plan.bound, abs=tolerance(plan.bound))


def test_other_solvers_and_the_relaxation_get_their_tangents_too():
    env, episode = day_of(weak_site())
    best = pytest.approx(solve(env).total_reward, abs=2e-3)
    for solver in ("SCIPY", "CLARABEL"):
        plan = solve(env, solver=solver)
        assert (plan.status, plan.total_reward) == ("optimal", best)
    assert earned(episode, relaxed_actions(episode)) == best


def test_a_programme_has_the_tangents_of_its_optimum_and_gives_those_of_another():
    env, episode = day_of(weak_site(voltage_price=10))
    day = programme(env, integer=False)
    assert day.problem.solve(cp.HIGHS) == pytest.approx(solve(env).total_reward, abs=2e-3)
    constraints = [*day.problem.constraints, day.variables["port_power_kw"][10, :] == 20]
    promised = [cp.Problem(day.problem.objective, constraints).solve(cp.HIGHS)]
    while more := day.tangents():
        constraints += more
        promised.append(cp.Problem(day.problem.objective, constraints).solve(cp.HIGHS))
    assert promised[0] - 0.01 > promised[-1] == pytest.approx(earned(episode, day.actions()), abs=2e-3)


def test_a_search_that_runs_out_of_time_keeps_its_last_bound(monkeypatch):
    env, episode = day_of(weak_site())
    best, run, outcomes = solve(env), highs._run, []

    def in_time_once(*arguments):
        outcomes.append(highs.Outcome("time_limit", None, np.inf) if outcomes else run(*arguments))
        return outcomes[-1]

    monkeypatch.setattr(highs, "_run", in_time_once)
    plan = solve(env)
    assert plan.status == "time_limit" and plan.total_reward < best.total_reward < plan.bound < np.inf
    check_attainable(env, episode, plan)


def test_the_order_of_days_changes_no_plan():
    days = [day_of(weak_site(seed))[1] for seed in range(3)]
    forwards, backwards = ([solve(day).actions for day in days[::step]] for step in (1, -1))
    np.testing.assert_array_equal(forwards, backwards[::-1])


@pytest.mark.slow
@pytest.mark.parametrize(("voltage_price", "collapses"), [(300, False), (1, True)])
def test_the_bound_holds_where_the_vehicles_can_collapse_the_voltage(voltage_price, collapses):
    """One slot's energy is so cheap that it is worth a collapse, if voltages are cheap too."""
    env, episode = day_of(weak_site(0, voltage_price, max_kw=60, price=[0.5] * 12 + [-1] + [0.5] * 11))
    plan = solve(env)
    assert plan.status == "optimal"
    assert simulate(episode, plan.actions).day["collapsed_h"] == collapses
    check_attainable(env, episode, plan)
    check_unbeatable(episode, plan, np.random.default_rng(0))


def test_on_the_shipped_site_charging_on_arrival_breaks_the_limits_and_the_optimum_nearly_keeps_them():
    days = [day_of("multi-microgrid-feeder", seed)[1] for seed in range(2)]
    for episode in days:
        free, best = (
            simulate(episode, plan).day for plan in (uncontrolled_actions(episode), solve(episode).actions)
        )
        assert free["lowest_pu"] < 0.93 and best["lowest_pu"] > 0.945
        assert (episode.stays["stated_departure"] > episode.stays["departure"]).any()
    assert abs(days[0].series["price"] - days[1].series["price"]).mean() > 0.02


@pytest.mark.slow
@pytest.mark.parametrize("rival", [Rule, MPC])
@pytest.mark.parametrize("is_uncertain", [False, True])
def test_a_rival_keeps_voltages_far_better_than_when_they_cost_nothing(rival, is_uncertain):
    config, costs = weak_site(0, 3000, max_kw=11), []
    if is_uncertain:
        config["unmet_price"] = 3
        for microgrid in config["microgrids"]:
            microgrid["fleet"]["vehicles"][0]["stated_departure_h"] = 20
    for voltage_price in (3000, 0):
        env, policy = v2xgym.make(config, feeder={"voltage_price": voltage_price}), rival()
        observation, _ = env.reset(seed=0)
        policy.reset(env)
        actions = []
        for _ in range(24):
            actions.append(policy(observation))
            observation = env.step(actions[-1])[0]
        costs.append(simulate(day_of(config)[1], actions).day)
    aware, blind = costs
    assert aware["voltage_cost"] < 0.1 * blind["voltage_cost"] and aware["cost"] < blind["cost"]
    assert aware["unmet_kwh"] < 5
