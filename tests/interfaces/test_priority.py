"""Priority control, the summary observation and narrower bids."""

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from invariants import check_invariants, play, wild_actions
from numpy.testing import assert_allclose, assert_array_equal
from random_sites import MODELS, random_config
from stable_baselines3.common.env_checker import check_env as check_env_for_sb3

import v2xgym
from v2xgym import InputError
from v2xgym.agents import SiteVecEnv
from v2xgym.baselines import solve
from v2xgym.envs import simulate

FEW = {"control": "priority", "observation": "summary"}
SHARING = ("charging-hub", "multi-microgrid", "building-market")
CAP, USE, HOURS_LEFT, NEED = range(4)


def hub(**keys):
    """Three vehicles of 10 kW behind 15 kW. By laxity, their order is port 1, 0, 2."""
    stays = [(0, 6, 0.4), (1, 3, 0.6), (2, 12, 0.2)]
    vehicles = [
        {"port": port, "arrival_h": 0, "departure_h": hours, "soc_arrival": soc, "soc_target": 1}
        for port, hours, soc in stays
    ]
    defaults = {
        "capacity_kwh": 50,
        "max_kw": 10,
        "efficiency": 1,
        "soc_min": 0,
        "soc_max": 1,
        "taper_soc": None,
    }
    site = {
        "step_minutes": 60,
        "load_kw": 0,
        "pv_kw": 0,
        "connection_kw": 15,
        "demand_price": 0.5,
        "min_kw": 0,
    }
    fleet = {"defaults": defaults, "vehicles": vehicles}
    env = v2xgym.make("charging-hub", **FEW, **site | keys, fleet=fleet)
    env.reset(seed=0)
    return env


def powers_after(env, entries):
    action = np.zeros(env.action_space.shape, np.float32)
    action[list(entries)] = list(entries.values())
    env.step(action)
    return env.unwrapped.port_states()["power_kw"]


@pytest.mark.parametrize(
    ("entries", "expected_kw"),
    [
        ({CAP: 1}, [5, 10, 0]),
        ({CAP: 1, NEED: 1, HOURS_LEFT: 0.5}, [5, 0, 10]),
        ({CAP: -1}, [0, 0, 0]),
        ({CAP: 1, USE: -1}, [0, 0, 0]),
        ({CAP: 0}, [0, (15**2 * 30) ** (1 / 3) / 2, 0]),
        ({CAP: 0, USE: -0.5}, [0, (15**2 * 30) ** (1 / 3) / 4, 0]),
    ],
)
def test_the_cap_is_dealt_out_in_the_order_of_the_weights(entries, expected_kw):
    assert_allclose(powers_after(hub(), entries), expected_kw, atol=1e-3)


@pytest.mark.parametrize("weight_scale", [0, 1])
def test_a_circuit_that_never_binds_changes_no_share(weight_scale):
    """With it, the vehicles are served in turn. Without it, they are served at once."""
    plain = v2xgym.make_vec("charging-hub", 16, **FEW)
    wired = v2xgym.make_vec("charging-hub", 16, **FEW, circuits=[{"ports": [0, 1], "limit_kw": 1000}])
    plain.reset(seed=0), wired.reset(seed=0), plain.action_space.seed(0)
    for _ in range(96):
        actions = plain.action_space.sample()
        actions[:, HOURS_LEFT:] *= weight_scale
        plain.step(actions), wired.step(actions)
        assert_allclose(*(envs.unwrapped.port_states()["power_kw"] for envs in (plain, wired)), atol=1e-6)


def test_what_a_circuit_cannot_carry_goes_to_the_next_port():
    env = hub(circuits=[{"ports": [0, 1], "limit_kw": 8}])
    assert_allclose(powers_after(env, {CAP: 1}), [0, 8, 7], atol=1e-3)


def test_the_peak_that_is_paid_for_stays_in_use_and_a_steady_cap_does_not_raise_it():
    for second_cap in (0, -1):
        env = hub()
        first_kw = powers_after(env, {CAP: 0}).sum()
        assert powers_after(env, {CAP: second_cap}).sum() == pytest.approx(first_kw, abs=1e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("error", "ignore:.*are still that site's")
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("model", MODELS)
def test_the_invariants_and_both_checkers_on_a_random_config(model, seed):
    config = random_config(model, seed, priced=seed % 2 and model != "vehicle-to-anything")
    keys = FEW if model in SHARING else {"observation": "summary"}
    env = v2xgym.make(config | keys | ({"bid_scale": 0.3} if model == "building-market" else {}))
    check_invariants(env, seed, time_limit_s=0.7)
    check_env(env.unwrapped, skip_render_check=True, skip_close_check=True)
    check_env_for_sb3(env.unwrapped)


@pytest.mark.parametrize("name", ["charging-hub", "building-market"])
def test_the_optimum_is_that_of_the_same_day_by_port(name):
    narrow, plain = v2xgym.make(name, **FEW), v2xgym.make(name)
    narrow.reset(seed=3), plain.reset(seed=3)
    plan, best = solve(narrow), solve(plain)
    assert plan.status == "bound_only"
    assert plan.total_reward <= plan.bound == pytest.approx(best.total_reward)


@pytest.mark.parametrize("name", ["charging-hub", "building-market"])
def test_single_vector_and_stable_baselines_environments_agree(name):
    env, envs, adapter = v2xgym.make(name, **FEW), v2xgym.make_vec(name, 2, **FEW), SiteVecEnv(name, 2, **FEW)
    adapter.seed(6)
    assert_array_equal([envs.reset(seed=6)[0][1], adapter.reset()[1]], [env.reset(seed=7)[0]] * 2)
    for actions in wild_actions(env.unwrapped.episode, np.random.default_rng(0), 2)[:-1]:
        observation, reward, *_ = env.step(actions[1])
        for observations, rewards, *_ in (envs.step(actions), adapter.step(actions)):
            assert_array_equal(observations[1], observation)
            assert rewards[1] == pytest.approx(reward, rel=1e-6)


def test_the_sizes_do_not_depend_on_the_ports():
    small, large = (v2xgym.make("charging-hub", **FEW, fleet={"ports": ports}) for ports in (2, 300))
    assert small.observation_space == large.observation_space and small.action_space == large.action_space


def test_the_summary_holds_the_fleets_totals():
    env = hub()
    features = dict(zip(env.unwrapped.layout.site, env.reset(seed=0)[0], strict=False))
    expected = {
        "most_power": 4,
        "steady_power": 4 * (30 / 6 + 20 / 3 + 40 / 12) / 30,
        "total_need": (30 + 20 + 40) / 30,
        "power_within_0_h": 0,
        "power_within_2_h": 4 / 3,
        "power_within_4_h": 8 / 3,
        "mean_hours_left": 7 / 4,
    }
    assert {name: features[name] for name in expected} == pytest.approx(expected, abs=1e-5)


def test_the_summary_changes_nothing_but_what_is_seen():
    plain, summed = v2xgym.make("v2a-building"), v2xgym.make("v2a-building", observation="summary")
    plain.reset(seed=1), summed.reset(seed=1)
    actions = wild_actions(plain.unwrapped.episode, np.random.default_rng(0))
    assert_array_equal(*(play(env, env.unwrapped.episode, actions)[1] for env in (plain, summed)))
    assert solve(summed.unwrapped.episode).status == "optimal"


def test_a_bid_moves_by_its_scale_of_the_grid_limit():
    def bids_kw(action, **keys):
        env = v2xgym.make("building-market", **keys)
        env.reset(seed=0)
        actions = np.full((25, *env.action_space.shape), action)
        return simulate(env.unwrapped.episode, actions).metrics["bid_kwh"][1:]

    for action in (-1, 0, 0.5):
        assert_allclose(bids_kw(action, bid_scale=0.1), bids_kw(0) + 0.1 * 200 * action, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("parking-lot", {"control": "priority"}, "has neither"),
        ("v2a-home", {"control": "priority"}, "control"),
        ("charging-hub", {"observation": "short"}, "observation"),
        ("charging-hub", {"bid_scale": 0.2}, "bid_scale"),
        ("building-market", {"bid_scale": 0}, "bid_scale"),
    ],
)
def test_an_interface_that_does_not_suit_the_site_is_refused(name, keys, message):
    with pytest.raises(InputError, match=message):
        v2xgym.make(name, **keys)
