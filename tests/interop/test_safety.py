import gymnasium as gym
import numpy as np
import pytest

import v2xgym
from v2xgym import InputError
from v2xgym.envs.interop import constrained

TIGHT_LINE = {"microgrids": [{"fleet": {"count": 6}, "line_limit_kw": 50}]}


def random_day(env):
    env.reset(seed=0), env.action_space.seed(0)
    return [env.step(env.action_space.sample())[1::3] for _ in range(env.unwrapped.episode.steps)]


@pytest.mark.parametrize("reward", ["true", "saving"])
@pytest.mark.parametrize(
    ("name", "keys", "cost", "amount", "price"),
    [
        ("charging-hub", {}, "unmet", "unmet_kwh", "unmet_cost"),
        ("v2a-building", {}, "unmet", "unmet_kwh", "shortfall_cost"),
        ("multi-microgrid", TIGHT_LINE, "overload", "overload_kwh", "overload_cost"),
    ],
)
def test_the_cost_is_the_constraint_and_the_reward_leaves_it_out(name, keys, cost, amount, price, reward):
    plain, safe = (v2xgym.make(name, reward=reward, **keys) for _ in range(2))
    steps = random_day(constrained(safe, cost))
    for (whole, expected), (rest, info) in zip(random_day(plain), steps, strict=True):
        assert (info["cost"], info["site_cost"]) == (expected[amount], expected["cost"])
        assert rest == pytest.approx(whole + expected[price])
    assert sum(info["cost"] for _, info in steps) > 0 and steps[-1][1]["day"] == expected["day"]


@pytest.mark.parametrize("reward", ["true", "saving", "shaped"])
def test_missing_a_target_earns_as_much_whatever_its_price(reward):
    """A day's return is compared with that of charging at full power, since rewards differ by a constant."""
    gains = []
    for price in (0.5, 5):
        env, returns = constrained(v2xgym.make("charging-hub", reward=reward, unmet_price=price)), []
        for share in (0, 0.2, 1):
            env.reset(seed=0)
            returns.append(sum(env.step(np.full(20, share))[1] for _ in range(96)))
        gains.append((returns[0] - returns[2]) / (returns[0] - returns[1]))
        assert returns[0] > returns[2]
    assert gains[0] == pytest.approx(gains[1], rel=1e-5)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_batch_has_a_cost_in_every_step(mode):
    envs, env = (
        constrained(v2xgym.make_vec("v2a-building", 2, autoreset_mode=mode)),
        v2xgym.make("v2a-building"),
    )
    envs.reset(seed=0), env.action_space.seed(0)
    for reward, info in random_day(constrained(v2xgym.make("v2a-building"))):
        _, rewards, _, _, infos = envs.step(np.stack([env.action_space.sample()] * 2))
        assert (rewards[0], infos["cost"][0]) == (reward, info["cost"])
    assert envs.step(np.zeros((2, 5), int))[4]["cost"].shape == (2,)


@pytest.mark.parametrize(
    ("name", "cost", "message"),
    [
        ("parking-lot", "unmet", "give it an unmet_price"),
        ("multi-microgrid", "unmet", "choose overload"),
        ("charging-hub", "peak", "choose unmet"),
    ],
)
def test_a_constraint_that_cannot_be_violated_is_refused(name, cost, message):
    with pytest.raises(InputError, match=message):
        constrained(v2xgym.make(name), cost)


def test_another_environment_is_refused():
    with pytest.raises(InputError, match="v2xgym id"):
        constrained(gym.make("CartPole-v1"))
