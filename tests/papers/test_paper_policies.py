from dataclasses import replace

import numpy as np
import pytest

import v2xgym
from v2xgym.baselines import solve
from v2xgym.baselines.papers import POLICIES
from v2xgym.baselines.policy import Uncontrolled
from v2xgym.errors import InputError

BUILDING = ("building-market", {"fleet": {"count": 2}, "battery": None})
MICROGRIDS = ("multi-microgrid", {"microgrids": [{"fleet": {"count": 8}}] * 2})
SITES = {
    "eseye2019": BUILDING,
    "eseye2019-foresight": BUILDING,
    "khan2023": ("parking-lot", {"fleet": {"count": 3}}),
    "mao2018": ("v2a-building", {}),
    "wang2016": MICROGRIDS,
    "wang2016-price": MICROGRIDS,
}


def play(env, policy, episode=None):
    observation, _ = env.reset(seed=0, options={"episode": episode} if episode else None)
    policy.reset(env)
    actions, info = [], {}
    while "day" not in info:
        actions.append(policy(observation))
        assert env.action_space.contains(actions[-1])
        observation, *_, info = env.step(actions[-1])
    return -info["day"]["cost"], np.array(actions)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "control"),
    [
        *((name, "ports") for name in POLICIES),
        ("wang2016", "aggregate"),
        ("eseye2019-foresight", "aggregate"),
    ],
)
def test_a_policy_lies_between_uncontrolled_and_the_oracle(name, control):
    config, overrides = SITES[name]
    env = v2xgym.make(config, control=control, **overrides).unwrapped
    reward, _ = play(env, POLICIES[name]())
    assert play(env, Uncontrolled())[0] < reward <= solve(env).bound + 1e-3


@pytest.mark.parametrize("name", POLICIES)
def test_a_policy_refuses_another_model(name):
    env = v2xgym.make("parking-lot" if name == "mao2018" else "v2a-home").unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match=f"{name} is a method for"):
        POLICIES[name]().reset(env)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["eseye2019", "eseye2019-foresight"])
def test_only_a_labelled_policy_reacts_to_the_future(name):
    env = v2xgym.make(BUILDING[0], fleet={"count": 2}).unwrapped
    _, actions = play(env, POLICIES[name]())
    day = env.episode
    spiked = day.series["prices.real_time"] + 2.0 * (np.arange(24) == 14)
    _, changed = play(env, POLICIES[name](), replace(day, series={**day.series, "prices.real_time": spiked}))
    assert np.array_equal(actions[0], changed[0])
    assert np.array_equal(actions[:15], changed[:15]) != POLICIES[name]().knows_future
