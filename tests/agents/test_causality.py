"""No shipped policy acts on a truth that has not yet shown."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import v2xgym
from v2xgym.evaluation.adapters.policies import built_in, load_policy

FALLING = [0.3] * 52 + [0.05] * 44
SITES = {
    "charging-hub": {"demand_price": 0, "prices": {"buy": FALLING}},
    "parking-lot": {"unmet_price": 350},
    "building-market": {"unmet_price": 0.5},
    "multi-microgrid": {"unmet_price": 2.5, "start_hour": 0},
}
CAUSAL = {name for name, make in built_in().items() if not getattr(make(), "knows_future", False)}
# `random` is seeded by the whole day, and `eseye2019` plays only the building.
PAIRS = [
    (model, name) for model in SITES for name in sorted(CAUSAL - {"random", "eseye2019"} | {"pretrained"})
]


def actions_until_11(name, fleet, model, tmp_path):
    keys = {"microgrids": [{"fleet": fleet}]} if model == "multi-microgrid" else {"fleet": fleet}
    env = v2xgym.make(model, **SITES[model], **keys).unwrapped
    observation, policy, actions = env.reset(seed=0)[0], load_policy(name, env, tmp_path), []
    policy.reset(env)
    while len(actions) < 11 / env.config.step_h - env.episode.slot:
        actions.append(np.array(policy(observation)))
        observation = env.step(actions[-1])[0]
    return np.array(actions)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "name"), [*PAIRS, ("building-market", "eseye2019")])
def test_a_listed_vehicles_real_departure_and_need_are_not_used(model, name, tmp_path):
    said = {"arrival_h": 7, "stated_departure_h": 18, "stated_kwh": 30, "soc_arrival": 0.2}
    said |= {"capacity_kwh": 100, "max_kw": 7}
    days = [
        actions_until_11(
            name, {"vehicles": [said | {"departure_h": hour, "soc_target": soc}]}, model, tmp_path
        )
        for hour, soc in ((11, 0.6), (22, 0.8))
    ]
    assert_array_equal(*days)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::v2xgym.data.DataWarning")
@pytest.mark.parametrize("name", ["pretrained", "rule", "mpc"])
def test_nor_are_those_of_a_log_with_only_one_day(name, tmp_path):
    days = []
    for hour in (11, 22):
        path = tmp_path / f"log-{hour}.csv"
        row = f"2024-03-05T07:00Z,2024-03-05T{hour}:00Z,40,2024-03-05T18:00Z,30"
        path.write_text(f"arrival,departure,energy (kWh),estimated_departure,requested_energy (kWh)\n{row}\n")
        days.append(actions_until_11(name, {"sessions": {"file": path}}, "charging-hub", tmp_path))
    assert_array_equal(*days)
