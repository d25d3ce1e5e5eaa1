import numpy as np
import pytest

import v2xgym
from v2xgym import InputError

MODULE = """
def act(observation):
    return [1]

class Charger:
    def reset(self, env):
        self.action = [1] * env.action_space.shape[0]

    def __call__(self, observation):
        return self.action

class Seer(Charger):
    knows_future = True

class Needy(Charger):
    def __init__(self, setting): ...

ready, number = Charger(), 3
"""


def test_functions_classes_and_objects_play_alike(benchmark, write_module):
    write_module(MODULE)
    named = ["mine:act", "mine:Charger", "mine:ready", "mine:Seer"]
    policies = benchmark("v2a-home", [*named, lambda _: [1], lambda _: np.ones(1)])["policies"]
    assert list(policies) == [*named, "<lambda>", "<lambda> 2"]
    assert len({figures["cost"] for figures in policies.values()}) == 1
    assert [name for name in policies if policies[name]["knows_future"]] == ["mine:Seer"]


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("ruel", "policy ruel: no such policy .* rule"),
        ("absent:act", "no module absent"),
        ("mine.py:act", "without .py"),
        ("mine:cat", "has no cat"),
        ("mine:number", "a policy is a callable"),
        ("mine:Needy", "no arguments"),
        ("khan2023", "parking-lot"),
        (lambda _: [1, 1], r"policy <lambda>: the action has shape \(2,\)"),
        (lambda _: [np.nan], "NaN"),
    ],
)
def test_a_bad_policy_is_named_with_the_cause(benchmark, write_module, policy, message):
    write_module(MODULE)
    with pytest.raises(InputError, match=message):
        benchmark("v2a-home", [policy])


def test_a_stable_baselines3_model_plays_with_masks_on_its_own_site_only(benchmark):
    from sb3_contrib import MaskablePPO

    model = MaskablePPO("MlpPolicy", v2xgym.make("v2a-building"), seed=0)

    class ByHand:
        def reset(self, env):
            self.env = env

        def __call__(self, observation):
            return model.predict(observation, deterministic=True, action_masks=self.env.action_masks())[0]

    policies = benchmark("v2a-building", {"model": model, "by hand": ByHand}, days=2)["policies"]
    assert policies["model"]["cost"] == policies["by hand"]["cost"]
    with pytest.raises(InputError, match="observation_space has shape"):
        benchmark("v2a-home", [model])
