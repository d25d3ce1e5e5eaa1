"""Phases, the export limit, selling above buying, demand charges and the minimum power."""

import numpy as np
import pytest
from invariants import CASES, check_invariants, check_rest_of_day, check_unbeatable
from numpy.testing import assert_allclose
from random_sites import random_wired_config
from reference import check_trace, line_phasors

import v2xgym
from v2xgym import InputError
from v2xgym.agents import PortVecEnv
from v2xgym.baselines import solve
from v2xgym.envs import simulate
from v2xgym.envs.viewer import plot_day
from v2xgym.evaluation import benchmark
from v2xgym.evaluation.adapters.policies import load_policy

CAMPUS, GARAGE = (CASES / f"charging-hub-{name}.yaml" for name in ("campus", "garage"))
CAR = {"arrival_h": 0, "departure_h": 24, "soc_arrival": 0.2, "soc_target": 0.7}


def hub(*vehicles, **keys):
    defaults = {"capacity_kwh": 60, "max_kw": 11, "efficiency": 1, "soc_min": 0}
    fleet = {"defaults": defaults, "vehicles": [CAR | vehicle for vehicle in vehicles]}
    return {
        "env": "charging-hub",
        "prices": {"buy": 0.2, "sell": 0},
        "demand_price": 0,
        "fleet": fleet,
    } | keys


def day_of(config, **options):
    env = v2xgym.make(config)
    env.reset(seed=0, options=options)
    return env.unwrapped.episode


def constant(episode, share):
    return simulate(episode, np.full((episode.steps, episode.site.ports), share))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_the_invariants_hold_on_a_random_wiring_and_no_true_current_passes_its_limit(seed):
    env = v2xgym.make(random_wired_config(seed))
    plan = check_invariants(env, seed, time_limit_s=0.7)
    assert plan.status in ("optimal", "bound_only", "time_limit")
    env.reset(seed=seed)
    check_rest_of_day(env, env.unwrapped.episode, plan, np.random.default_rng(seed), time_limit_s=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rule", "mpc", "llf", "equal-shares", "pretrained"])
@pytest.mark.parametrize("case", [CAMPUS, GARAGE])
def test_no_rival_asks_for_more_than_the_lines_carry(case, name, tmp_path):
    env = v2xgym.make(case).unwrapped
    observation, _ = env.reset(seed=0)
    policy, episode, fullest = load_policy(name, env, tmp_path), env.episode, 0
    policy.reset(env)
    for _ in range(episode.steps):
        action, ports = policy(observation), env.port_states()
        asked_kw = np.nan_to_num(np.clip(action * ports["max_kw"], ports["low_kw"], ports["high_kw"]))
        for circuit in (one for one in env.config.circuits if one.limit_a):
            amps = abs(line_phasors(env.config, circuit) @ asked_kw[list(circuit.ports)])
            fullest = max(fullest, amps.max() / circuit.limit_a)
        observation = env.step(action)[0]
    assert 0.8 < fullest < 1.001


@pytest.mark.slow
@pytest.mark.parametrize("case", [CAMPUS, GARAGE])
def test_priority_control_keeps_the_lines(case):
    env = v2xgym.make(case, control="priority", observation="summary")
    assert check_invariants(env, 0).status in ("optimal", "bound_only")


def test_the_rows_give_away_less_than_a_percent_of_a_line():
    wiring = {"volts": 208, "ports": ["AB", "CA", "A"]}
    config = hub({}, {}, {}, wiring=wiring, circuits=[{"ports": [0, 1, 2], "limit_a": 10}])
    episode, shares = day_of(config), np.random.default_rng(0).uniform(0, 1, (24, 3))
    shares[:, 0] += 0.3
    frame = simulate(episode, shares).to_frame()
    assert frame["circuit_0_A_a"].between(9.914, 10 + 1e-9).all()
    assert (frame["circuit_0_A_limit_a"] == 10).all()
    assert_allclose(frame["circuit_0_B_a"], frame["port_0_kw"] * 1000 / 208)


@pytest.mark.slow
def test_the_plot_has_each_lines_current_and_its_limit():
    trace = constant(day_of(CAMPUS), 1)
    panels = {axes.get_title("left"): axes for axes in plot_day({"full": trace}).axes}
    current, limit = panels["Current on line B of circuit 1, A (limit dashed)"].lines
    assert_allclose(current.get_ydata()[::2], trace.to_frame()["circuit_1_B_a"])
    assert limit.get_ydata()[0] == 70


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"wiring": {"volts": 400, "ports": ["A"]}}, "wiring.ports lists 1 .* port 1 has no phase; add one"),
        ({"wiring": {"volts": 400, "ports": ["A", "B", "C"]}}, "wiring.ports lists 3 .* remove the rest"),
        ({"wiring": {"volts": 400, "ports": ["A", None]}}, r"wiring.ports.1: is no phase; write A, B or C"),
        ({"wiring": {"volts": 400, "ports": ["L1", "B"]}}, r"wiring.ports.0: is no phase"),
        ({"wiring": {"ports": ["A", "B"]}}, "add wiring.volts"),
        (
            {"circuits": [{"ports": [0], "limit_a": 16}]},
            r"circuits.0.limit_a needs the volts .* wiring: \{volts",
        ),
        ({"circuits": [{"ports": [0]}]}, "circuits.0: give one of limit_kw and limit_a"),
        ({"export_kw": -1}, "export_kw is negative"),
        ({"demand_hours": "4pm-9pm"}, "demand_hours.hours: .* write a range of hours"),
        ({"demand_price": 1, "monthly_demand_price": 9}, "set demand_price to 0"),
        (
            {"monthly_demand_price": {"Jun-Sep": 9}},
            "monthly_demand_price: none of its seasons hold 1 January",
        ),
    ],
)
def test_a_wrong_wiring_names_the_key_and_the_fix(keys, message):
    with pytest.raises(InputError, match=message):
        v2xgym.make(hub({}, {}, **keys))


@pytest.mark.parametrize(("sell", "export_kw", "curtailed_kw"), [(0.1, 5, 13), (-0.1, 0, 18)])
def test_pv_is_curtailed_to_the_export_limit_and_to_nothing_at_a_loss(sell, export_kw, curtailed_kw):
    config = hub({}, pv_kw=20, load_kw=2, export_kw=5, prices={"buy": 0.2, "sell": sell})
    day = constant(day_of(config), 0).day
    assert (day["export_kwh"], day["curtailed_kwh"]) == pytest.approx((24 * export_kw, 24 * curtailed_kw))


def test_where_selling_pays_more_than_buying_the_meter_still_nets_each_slot():
    """Charging in one slot gives up 4 kWh of export, and slow charging would give up 11."""
    car = {"departure_h": 3, "soc_target": 0.2 + 11 / 60}
    config = hub(car, step_minutes=60, pv_kw=[4] * 3 + [0] * 21, prices={"buy": 0.1, "sell": 0.3})
    plan = solve(day_of(config))
    assert (plan.status, plan.total_reward) == ("optimal", pytest.approx(2 * 4 * 0.3 - 7 * 0.1, abs=1e-4))


def test_free_hours_beside_a_fixed_feed_in_price_are_used():
    tariff = {"free": {"price": 0, "hours": "11-14"}, "paid": {"price": 0.3, "hours": "other"}}
    results = benchmark(hub({}, prices={"buy": {"tariff": tariff}, "sell": 0.05}), "rule", days=1, workers=1)
    assert (results["oracle_cost"], results["policies"]["rule"]["cost"]) == pytest.approx((0, 0), abs=0.01)


def test_only_imports_in_the_demand_hours_count_and_on_the_sites_clock():
    load_kw = np.arange(24.0)  # from 12:00, so the hours from 16:00 to 21:00 have 4 to 8 kW
    config = hub({}, step_minutes=60, start_hour=12, load_kw=load_kw, demand_price=2, demand_hours="16-21")
    episode = day_of(config)
    assert episode.date is None
    assert [constant(episode, 0).day[key] for key in ("peak_import_kw", "demand_cost")] == [8, 16]


@pytest.mark.parametrize(("date", "monthly"), [("2023-01-16", 6), ("2023-07-17", 12), ("2023-07-16", 0)])
def test_an_episode_pays_its_share_of_its_seasons_monthly_price(date, monthly):
    keys = {"monthly_demand_price": {"Jun-Sep": 12, "Oct-May": 6}, "demand_hours": {"weekdays": "Mon-Fri"}}
    day = constant(day_of(hub({}, load_kw=10, **keys), date=date), 0).day
    assert day["demand_cost"] == pytest.approx(10 * monthly * 12 / 365)


def test_a_monthly_price_replaces_the_default_price_by_the_day():
    assert v2xgym.make("charging-hub", monthly_demand_price=15).unwrapped.config.demand_price == 0


@pytest.mark.slow
@pytest.mark.parametrize(("hours", "paid"), [("0-1", 11 * 365 / 12), ("16-21", 0)])
def test_a_port_pays_for_the_peak_only_in_the_demand_hours(hours, paid):
    keys = {"monthly_demand_price": (365 / 12) ** 2, "demand_hours": hours, "prices": {"buy": 0, "sell": 0}}
    envs = PortVecEnv(hub({}, step_minutes=60, **keys), 1, reward="true")
    envs.reset()
    assert -sum(envs.step(np.ones((1, 1)))[1][0] for _ in range(24)) == pytest.approx(paid, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("target", [0.7, 1])
def test_six_cars_share_11_kw_above_a_floor_and_the_rivals_plan_for_it(target):
    config = hub(*[{"soc_arrival": target - 0.5, "soc_target": target}] * 6, connection_kw=11, min_kw=4.1)
    results = benchmark(config, "rule,mpc", days=1, workers=1)
    assert (results["unproven_days"], results["oracle_cost"]) == ([], pytest.approx(36, abs=1e-3))
    assert all(figures["cost"] < 37 for figures in results["policies"].values())


@pytest.mark.slow
def test_the_optimum_with_a_floor_is_proven_on_the_default_hub():
    episode = day_of({"env": "charging-hub", "min_kw": 4.1})
    plan = solve(episode)
    assert plan.status == "optimal"
    assert plan.total_reward < solve(day_of("charging-hub")).total_reward
    check_trace(simulate(episode, plan.actions), plan.actions)
    check_unbeatable(episode, plan, np.random.default_rng(0))


def test_a_tapering_vehicle_goes_on_below_the_floor_in_the_optimum_too():
    car = {"departure_h": 6, "soc_arrival": 0.95, "soc_target": 1, "taper_soc": 0.8}
    episode = day_of(hub(car, min_kw=4.1, step_minutes=60))
    plan = solve(episode)
    assert (plan.status, plan.total_reward) == (
        "optimal",
        pytest.approx(constant(episode, 1).total_reward, abs=2e-3),
    )
