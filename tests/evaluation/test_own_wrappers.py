import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from stable_baselines3 import PPO

import v2xgym
from v2xgym import InputError

LOT = {"env": "parking-lot", "fleet": {"count": 3}}


class EveryOtherSlot(gym.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.step(action)


def changed_view():
    """A function of the module itself could not be imported by workers."""

    def wrap(env):
        env = wrappers.TransformObservation(env, lambda values: values[:5], gym.spaces.Box(-10, 10, (5,)))
        env = wrappers.RescaleAction(env, np.float32(0), np.float32(1))
        return wrappers.TransformReward(env, lambda _: 7.0)

    return wrap


own_view = changed_view()


def costs(results):
    return [figures["cost"] for figures in results["policies"].values()]


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_model_plays_behind_its_wrappers_and_is_scored_on_the_true_reward(benchmark, workers, tmp_path):
    model = PPO("MlpPolicy", own_view(v2xgym.make(LOT)), n_steps=24, batch_size=24, n_epochs=1, seed=0).learn(
        1
    )
    model.policy.action_net.bias.data += 0.6

    def by_hand(observation):
        return 2 * model.predict(observation[:5], deterministic=True)[0] - 1

    with pytest.raises(InputError, match="with the wrapper"):
        benchmark(LOT, [model])
    wrapped = benchmark(LOT, [model, "rule"], wrapper=own_view, workers=workers, out=tmp_path)
    assert costs(wrapped) == pytest.approx(costs(benchmark(LOT, [by_hand, "rule"])), rel=1e-6)


def test_each_policy_may_have_its_own_wrapper_and_one_may_repeat_actions(benchmark):
    policies = {"held": lambda observation: np.full(4, 0.3), "rescaled": lambda observation: np.full(4, 0.65)}
    held, rescaled = costs(benchmark(LOT, policies, wrapper={"held": EveryOtherSlot, "rescaled": own_view}))
    assert held == pytest.approx(rescaled, rel=1e-6)


@pytest.mark.parametrize(
    ("policies", "wrapper", "cause"),
    [
        (["rule"], own_view, "for policies of your own"),
        ([lambda _: np.zeros(4)], lambda env: v2xgym.make(LOT), "does not hold it"),
        ([lambda _: np.zeros(4)], lambda env: wrappers.TimeLimit(env, 5), "must play whole days"),
        ([lambda _: np.zeros(4)], "own_view", "must be written as module:name"),
        (["model.zip"], None, r"PPO\.load\('model\.zip'\)"),
    ],
)
def test_what_cannot_be_scored_is_refused(benchmark, policies, wrapper, cause):
    with pytest.raises(InputError, match=cause):
        benchmark(LOT, policies, wrapper=wrapper)


@pytest.mark.slow
def test_the_report_explains_its_figures(benchmark, tmp_path, dated_site):
    benchmark(LOT, ["rule"], out=tmp_path / "lot")
    text = (tmp_path / "lot/report.html").read_text("utf-8")
    for words in (
        ">uncontrolled<",
        ">oracle*<",
        "Cost\nKRW",
        "microgrid_weight",
        "From the microgrid to vehicles",
    ):
        assert words in text
    assert "Overload" not in text and text.count("<img") == 3
    assert benchmark(dated_site, ["rule"], days=1)["currency"] == "KRW"
    assert benchmark({**LOT, "prices": {"grid_buy": 0.3}}, ["rule"], days=1)["currency"] is None
    benchmark({"env": "building-market", "currency": "<€>"}, ["rule"], days=1, out=tmp_path / "market")
    text = (tmp_path / "market/report.html").read_text("utf-8")
    assert "Overload" in text and "Cost\n&lt;€&gt;" in text and "resampling" not in text
