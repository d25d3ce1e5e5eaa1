import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pettingzoo.utils import parallel_to_aec

import v2xgym
from v2xgym.agents import PortVecEnv
from v2xgym.baselines import solve
from v2xgym.envs.interop import parallel_env

SMALL_GRIDS = {"microgrids": [{"fleet": {"count": count}} for count in (3, 0, 2)]}
TEAMS = [
    ("parking-lot", {"fleet": {"count": 2}}, ["port_0", "port_1", "battery"]),
    ("parking-lot", {"control": "aggregate"}, ["microgrid_0", "battery"]),
    ("multi-microgrid", SMALL_GRIDS, [f"port_{port}" for port in range(5)]),
    ("multi-microgrid", SMALL_GRIDS | {"agents": "microgrids"}, ["microgrid_0", "microgrid_2"]),
    ("multi-microgrid", SMALL_GRIDS | {"control": "aggregate"}, [f"microgrid_{index}" for index in range(3)]),
    ("building-market", {"fleet": {"count": 1}}, ["port_0", "battery", "bidder"]),
    ("charging-hub", {"step_minutes": 60, "fleet": {"ports": 2}}, ["port_0", "port_1"]),
    ("charging-hub", {"step_minutes": 60, "control": "aggregate", "episode_days": 2}, ["microgrid_0"]),
    ("v2a-building", {}, [f"port_{port}" for port in range(5)]),
    ("v2a-home", {"agents": "microgrids"}, ["microgrid_0"]),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "options", "agents"), TEAMS)
def test_pettingzoo_api_and_seed(name, options, agents):
    env = parallel_env(name, **options)
    assert env.possible_agents == agents
    parallel_api_test(env, num_cycles=30)
    parallel_seed_test(lambda: parallel_env(name, **options), num_cycles=30)


@pytest.mark.parametrize(("name", "options", "agents"), TEAMS)
def test_the_team_earns_the_oracles_reward(name, options, agents):
    team = parallel_env(name, **options)
    single = v2xgym.make(team.site.config)
    team.reset(seed=4)
    single.reset(seed=4)
    plan, total = solve(team), 0
    for action in plan.actions:
        actions = team.split_action(action)
        observations, rewards, *_ = team.step(actions)
        observation, reward, *_ = single.step(action)
        assert_array_equal(team.state(), observation)
        assert rewards == dict.fromkeys(agents, reward)
        assert all(actions[agent] in team.action_space(agent) for agent in agents)
        assert all(observations[agent] in team.observation_space(agent) for agent in agents)
        total += reward
    assert not team.agents and total == pytest.approx(plan.total_reward)


def test_a_port_sees_the_site_its_own_row_and_its_own_mask():
    team, single = parallel_env("v2a-station"), v2xgym.make("v2a-station").unwrapped
    team.reset(seed=0)
    single.reset(seed=0)
    for _ in range(12):
        observations, *_, infos = team.step(dict.fromkeys(team.agents, 1))
        site, outlook, rows = single.layout.split(single.step(np.ones(10, int))[0])
    assert len(np.unique(rows, axis=0)) > 2
    for port, mask in enumerate(single.action_masks().reshape(10, 4)):
        assert_array_equal(observations[f"port_{port}"], [*site, *outlook.ravel(), *rows[port]])
        assert_array_equal(infos[f"port_{port}"]["action_mask"], mask)


def test_it_converts_to_turns():
    env, turns = parallel_to_aec(parallel_env("v2a-building")), 0
    env.reset(seed=0)
    for agent in env.agent_iter():
        *_, terminated, _, info = env.last()
        env.step(None if terminated else env.action_space(agent).sample(info["action_mask"]))
        turns += 1
    assert turns == 5 * 25


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ({}, "'port_0' has no action"),
        ({"port_0": 0, "port_7": 0}, "'port_7' is no agent"),
        ({"port_0": [0, 1]}, r"port_0: the action has shape \(2,\)"),
        ({"port_0": 4}, "must be one of"),
    ],
)
def test_bad_actions_are_named(actions, message):
    env = parallel_env("v2a-home")
    env.reset(seed=0)
    with pytest.raises(v2xgym.InputError, match=message):
        env.step(actions)


def test_bad_agents_and_a_missing_package_are_named(monkeypatch):
    with pytest.raises(v2xgym.InputError, match="ports or microgrids"):
        parallel_env("parking-lot", agents="vehicles")
    with pytest.raises(v2xgym.InputError, match="aggregate"):
        parallel_env("parking-lot", agents="ports", control="aggregate")
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(v2xgym.InputError, match="pettingzoo extra"):
        parallel_env("parking-lot")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["parking-lot", "building-market", "v2a-building"])
def test_ports_with_their_own_rewards_pass_pettingzoos_tests(name):
    parallel_api_test(parallel_env(name, interface="ports"), num_cycles=30)
    parallel_seed_test(lambda: parallel_env(name, interface="ports"), num_cycles=30)


def test_a_port_agent_sees_and_earns_what_it_does_in_a_port_environment():
    site = {"env": "parking-lot", "battery": None, "fleet": {"count": 1}}
    team, envs = parallel_env(site, interface="ports"), PortVecEnv(site)
    envs.seed(2)
    expected, observations, has_left = envs.reset(), team.reset(seed=2)[0], False
    while not observations["port_0"].any():
        observations, rewards, *_ = team.step({"port_0": [1]})
        assert rewards == {"port_0": 0}
    while not has_left:
        assert_array_equal(observations["port_0"], expected[0])
        observations, rewards, _, _, infos = team.step({"port_0": [0.3]})
        expected, (reward,), (has_left,), _ = envs.step(np.array([[0.3]]))
        assert (rewards["port_0"], infos["port_0"]["has_left"]) == (pytest.approx(reward, abs=1e-6), has_left)
