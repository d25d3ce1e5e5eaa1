"""MPC writes the hub's programme by itself. On a day that is certain, its plan must be the oracle's."""

import numpy as np
import pytest

import v2xgym
from v2xgym.baselines import MPC, solve
from v2xgym.baselines.charging_hub import mpc
from v2xgym.baselines.solver import linear_programme
from v2xgym.baselines.solver.cells import HedgedEpisode
from v2xgym.baselines.solver.linear_programme import Basis
from v2xgym.envs import simulate

WIRED = {
    "env": "charging-hub",
    "step_minutes": 15,
    "wiring": {"volts": 400, "ports": ["A", "B", "AB", "CA", "ABC", "A"]},
    "circuits": [{"ports": list(range(6)), "limit_a": 20}, {"ports": [0, 5], "limit_kw": 4}],
    "fleet": {"ports": 6, "arrivals_per_day": 14, "stated_departure_error_h": None, "stated_kwh_ratio": None},
}
V2G = {"allow_discharge": True, "wear_price": 0.02, "load_kw": 20}
BATTERY = {"battery": {"capacity_kwh": 30, "max_kw": 20}}
TARIFF = {"tariff": {"day": {"price": 0.3, "hours": "7:30-21:15"}, "night": {"price": 0.1, "hours": "other"}}}
STEADY = {"prices": {"buy": TARIFF, "sell": 0.05}, "load_kw": 5, "pv_kw": 0, "carbon_kg_per_kwh": 0}
SUNNY = {"pv_kw": {"base": -5, "peaks": [{"hour": 12, "height": 60, "width_h": 3}], "min": 0}, "export_kw": 8}
TAPERING = {"fleet": WIRED["fleet"] | {"defaults": {"taper_soc": 0.6}}}


@pytest.mark.parametrize(
    "config",
    [
        WIRED | STEADY,
        WIRED | TAPERING | {"connection_kw": 9, "peak_floor_kw": 4, "carbon_price": 0.2},
        WIRED | V2G | BATTERY | STEADY | {"demand_hours": "12-18"},
        WIRED | V2G | BATTERY | SUNNY | {"episode_days": 2, "step_minutes": 60},
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_a_certain_day_earns_the_optimum(config, seed, monkeypatch):
    monkeypatch.setattr(mpc, "period_starts", lambda episode, slots: np.ones(slots, bool))
    monkeypatch.setattr(mpc, "WORTH_OF_PRESENT", 1.0)
    env = v2xgym.make(config)
    env.reset(seed=seed)
    day = env.unwrapped.episode
    stays, slots = day.stays[day.stays["arrival"] < day.stays["departure"]], np.arange(day.steps)
    presence = 1.0 * ((stays["arrival"][:, None] <= slots) & (slots < stays["departure"][:, None]))
    certain = HedgedEpisode(
        day.site,
        day.series,
        day.series,
        stays,
        0,
        day.carried,
        presence=presence,
        vehicle=np.arange(len(stays)),
    )
    powers_kw, _ = mpc.HubPlan(certain, False).solve(10, Basis())
    actions = np.zeros((day.site.ports, day.steps))
    np.add.at(actions, stays["port"], powers_kw / stays["max_kw"][:, None])
    assert -simulate(day, actions.T).day["cost"] == pytest.approx(solve(env).total_reward, abs=2e-3)


@pytest.mark.parametrize("config", [{"env": "charging-hub"}, WIRED | V2G | BATTERY | SUNNY])
def test_starting_from_the_last_basis_finds_the_same_optimum(config, monkeypatch):
    solve_linear, values = linear_programme.solve_linear, []

    def both_ways(problem, time_limit_s, start):
        found = [solve_linear(problem, time_limit_s, one) for one in (start, None)]
        if start is not None:
            values.append([problem.gains @ solution for solution, _ in found])
        return found[0]

    monkeypatch.setattr(linear_programme, "solve_linear", both_ways)
    env, policy = v2xgym.make(config), MPC()
    observation = env.reset(seed=0)[0]
    policy.reset(env)
    for _ in range(60):
        observation = env.step(policy(observation))[0]
    assert len(values) > 20
    np.testing.assert_allclose(*np.transpose(values), atol=1e-4)
