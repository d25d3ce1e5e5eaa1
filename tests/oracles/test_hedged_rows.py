"""MPC leaves out rows that cannot bind or that repeat others, which must not change its plan's value."""

import numpy as np
import pytest
from random_sites import random_wired_config

import v2xgym
from v2xgym.baselines import Rule
from v2xgym.baselines.charging_hub.oracle import formulate
from v2xgym.baselines.solver import limit_constraints
from v2xgym.baselines.solver.rounds import solved_value
from v2xgym.baselines.solver.storage_model import StorageModel

WIRED = {
    "env": "charging-hub",
    "step_minutes": 15,
    "wiring": {"volts": 400, "ports": ["A", "B", "AB", "CA", "ABC", "A"]},
    "circuits": [{"ports": list(range(6)), "limit_a": 20}, {"ports": [0, 5], "limit_kw": 4}],
    "fleet": {"ports": 6, "arrivals_per_day": 14},
}
V2G = {"allow_discharge": True, "fleet": WIRED["fleet"] | {"stated_kwh_ratio": None}, "load_kw": 20}
BATTERY = {"battery": {"capacity_kwh": 30, "max_kw": 20}}
TARIFF = {"tariff": {"day": {"price": 0.3, "hours": "7:30-21:15"}, "night": {"price": 0.1, "hours": "other"}}}
STEADY = {"prices": {"buy": TARIFF, "sell": 0.05}, "load_kw": 5, "pv_kw": 0, "carbon_kg_per_kwh": 0}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*are still that site's")
@pytest.mark.parametrize(
    "config",
    [
        WIRED | STEADY,
        WIRED | V2G | BATTERY | STEADY,
        WIRED | V2G | BATTERY,
        *map(random_wired_config, range(8)),
    ],
)
def test_the_value_is_that_with_every_row(config, monkeypatch):
    values = []

    class Comparing(Rule):
        def act(self, planned, played):
            if planned.slot % 6 == 0:
                some = solved_value(formulate(planned, False), 10)
                with monkeypatch.context() as patch:
                    patch.setattr(limit_constraints, "HedgedEpisode", type(None))
                    patch.setattr(StorageModel, "starts_of_runs", lambda self: np.arange(self.slots))
                    values.append((some, solved_value(formulate(planned, False), 10)))
            return super().act(planned, played)

    env, policy = v2xgym.make(config), Comparing()
    observation = env.reset(seed=0)[0]
    policy.reset(env)
    for _ in range(min(env.unwrapped.episode.steps, 96)):
        observation = env.step(policy(observation))[0]
    assert values
    np.testing.assert_allclose(*np.transpose(values), rtol=1e-7, atol=1e-5)
