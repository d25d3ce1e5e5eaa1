"""Feeders with transformers, shunts and generation: their flow, and what the oracle needs of it."""

import numpy as np
import pytest
from invariants import check_invariants, check_rest_of_day
from numpy.testing import assert_allclose
from random_sites import random_feeder_config
from reference_flow import ac_flow

import v2xgym
from v2xgym import InputError
from v2xgym.baselines import MPC, Rule, solve
from v2xgym.config.loading import load_config
from v2xgym.envs.multi_microgrid.feeder.network import Network

EMPTY = {"load_kw": 0, "wind_kw": 0, "fleet": {"count": 0}}
VEHICLE = {"arrival_h": 0, "departure_h": 24, "soc_arrival": 0.2, "soc_target": 0.8, "capacity_kwh": 200}


def random_site(seed, priced=False):
    """A random feeder, with shunts far larger than any cable's, and a voltage level for each line."""
    config, rng = random_feeder_config(seed, priced), np.random.default_rng([7, seed])
    feeder = config["feeder"]
    feeder["source_shunt_kw"] = rng.uniform(0, 2)
    for line in feeder["lines"]:
        kv = float(rng.choice([0.4, 11, 20]))
        base_ohm = kv**2 * 0.5 / len(feeder["lines"])
        line |= {key: base_ohm * rng.uniform(0.15, 1.5) for key in ("r_ohm", "x_ohm")} | {
            "kv": kv,
            "voltage_ratio": rng.choice([1, rng.uniform(0.96, 1.04)]),
            "shunt_kw": rng.uniform(0, 10),
            "shunt_kvar": rng.uniform(-30, 10),
            "generation_kw": rng.uniform(-3, 15),
            "generation_kvar": rng.uniform(-5, 5),
        }
    return config


def site(lines, microgrids=None, **keys):
    microgrids = microgrids or [EMPTY | {"bus": 1}]
    return {"env": "multi-microgrid", "microgrids": microgrids, "feeder": {"kv": 1, "lines": lines} | keys}


def line(first, second, r_ohm=0.5, x_ohm=0.5, **keys):
    return {"from": first, "to": second, "r_ohm": r_ohm, "x_ohm": x_ohm} | keys


def transformer_site(max_kw=40):
    """A cable at 10 kV, a tapped transformer, and two lines at 0.4 kV."""
    lines = [
        line(0, 1, 8, 4, shunt_kvar=-150),
        line(1, 2, 0.01, 0.05, kv=0.4, voltage_ratio=1.025, shunt_kw=8, shunt_kvar=10),
        line(2, 3, 0.1, 0.04, kv=0.4, load_kw=40, load_kvar=10),
        line(2, 4, 0.1, 0.04, kv=0.4, generation_kw=30),
    ]
    fleet = {"vehicles": [VEHICLE | {"max_kw": max_kw}] * 2}
    config = site(lines, [EMPTY | {"bus": bus, "fleet": fleet} for bus in (3, 4)], kv=10)
    return config | {"price": [0.8] * 10 + [0.1] * 3 + [0.8] * 11, "capacity_price": 0}


@pytest.mark.parametrize("seed", range(40))
def test_the_voltage_is_concave_and_below_the_linear_one(seed):
    config, rng = load_config(random_site(seed)), np.random.default_rng(seed)
    network, count = Network.of(config), len(config.microgrids)
    scale = np.full(200, rng.uniform(0, 1.5))
    kw = rng.uniform(-1, 1, (200, count)) * rng.choice([10, 100, 400], (200, 1)) / count
    flows, slopes = network.flows(scale, kw), network.slopes(scale, kw)
    solved = flows.is_solved
    assert solved.sum() > 100 and (flows.v <= flows.u + 1e-12)[solved].all()
    assert_allclose(flows.u - flows.u[0], (kw - kw[0]) @ network.lossless_slopes().T, atol=1e-12)
    assert solved[network.always_solves(scale, abs(kw))].all()
    kw, v, slopes = kw[solved], flows.v[solved], slopes[solved]
    tangents = v[:, None] + np.einsum("abm,acm->acb", slopes, kw[None] - kw[:, None])
    assert (v[None] <= tangents + 1e-10).all(), "no tangent lies below the voltage at any other point"

    order = [config.feeder.equivalent().row_of[bus] for bus in config.feeder.buses]
    pu, lossless, _, _ = ac_flow(config, scale[0], kw[0])
    assert_allclose([v[0, order], flows.u[solved][0, order]], [pu**2, lossless], atol=1e-9)
    step_kw = 1e-2 * np.eye(count)[0]
    above, below = (ac_flow(config, scale[0], kw[0] + sign * step_kw)[0] ** 2 for sign in (1, -1))
    assert_allclose(slopes[0, order, 0], (above - below) / 2e-2, atol=1e-9)


@pytest.mark.slow
@pytest.mark.filterwarnings("error", "ignore:price averages")
@pytest.mark.parametrize("seed", range(8))
def test_the_invariants_hold(seed):
    env = v2xgym.make(random_site(seed, priced=seed % 3 == 0))
    plan = check_invariants(env, seed, time_limit_s=1)
    assert plan.status in ("optimal", "bound_only", "time_limit")
    env.reset(seed=seed)
    check_rest_of_day(env, env.unwrapped.episode, plan, np.random.default_rng(seed), time_limit_s=0.3)


@pytest.mark.slow
def test_the_oracle_is_exact_behind_a_transformer_and_the_rivals_heed_the_voltage():
    env = v2xgym.make(transformer_site())
    plan = check_invariants(env, 0)
    env.reset(seed=0)
    blind = v2xgym.make(transformer_site(), feeder={"voltage_price": 0})
    blind.reset(seed=0)
    blind_reward = sum(env.step(action)[1] for action in solve(blind).actions)
    assert plan.status == "optimal" and plan.total_reward > blind_reward + 100
    for policy in (Rule(), MPC()):
        (observation, _), reward = env.reset(seed=0), 0
        policy.reset(env)
        for _ in range(24):
            observation, earned = env.step(policy(observation))[:2]
            reward += earned
        assert plan.bound + 1e-3 > reward > (plan.total_reward + blind_reward) / 2


def test_the_observed_drop_is_that_of_the_lossless_flow():
    env = v2xgym.make(transformer_site())
    ports = env.unwrapped.layout.split(env.reset(seed=0)[0])[2]
    pu, lossless = ac_flow(env.unwrapped.config, 1, [0, 0])[:2]
    for own, bus in enumerate((3, 4)):
        drop_pu = (lossless - ac_flow(env.unwrapped.config, 1, 80 * np.eye(2)[own])[1])[pu.argmin()] / 2
        assert_allclose(ports[2 * own, -2:], np.divide([pu[bus] - 0.95, drop_pu], 0.05), rtol=1e-3)


def test_keys_without_effect_leave_the_site_as_it_is():
    plain, given = (
        v2xgym.make(site([line(0, 1, load_kw=5, **keys)])).unwrapped
        for keys in ({}, {"kv": 1, "voltage_ratio": 1, "shunt_kvar": 0, "generation_kw": 0})
    )
    assert plain.site.fingerprint == given.site.fingerprint
    dumped = plain.config.model_dump()["feeder"]
    assert list(dumped)[-1] == "lines" and list(dumped["lines"][0])[-1] == "load_kvar"


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([line(0, 1, 0, 1, shunt_kvar=-1000)], "lines.0: bus 1 has .* times the source's"),
        ([line(0, 1, 0, 1), line(1, 2, 1, 0, shunt_kvar=50)], "lines.1: .* more than 90 degrees"),
        ([line(0, 1, voltage_ratio=50)], "lines.0.voltage_ratio"),
    ],
)
def test_a_feeder_that_would_break_the_bound_is_refused(lines, cause):
    with pytest.raises(InputError, match=cause):
        load_config(site(lines))
