import pytest

import v2xgym
from v2xgym import agents
from v2xgym.agents.runs import run_folder
from v2xgym.agents.runs.kinds import pretrained_folder
from v2xgym.agents.runs.recipe import load_recipe
from v2xgym.config.loading import load_config
from v2xgym.registry import IDS


@pytest.mark.parametrize("name", IDS.values())
def test_every_id_has_a_pretrained_agent_that_its_recorded_command_would_make(name):
    config = load_config(name)
    record = run_folder.read_record(pretrained_folder(config))
    recipe = "evolution" if record.training_dates else "wide"
    assert record.command == f"v2xgym train {name} --recipe {recipe} --seed 0 --out agents/pretrained/{name}"
    assert record.recipe == load_recipe(recipe, config)


# Users' saved agents rest on the same kernels and signals as these, so a change that moves them breaks those.
RECORDED_SAVINGS = {
    "parking-lot": 6711.7,
    "parking-lot-uncertain": 3252.3,
    "multi-microgrid": 3220.8,
    "multi-microgrid-feeder": 8458.5,
    "building-market": 10.206,
    "v2a-home": 10.177,
    "v2a-building": 14.535,
    "v2a-station": 22.797,
    "charging-hub": 4.8496,
}


@pytest.mark.parametrize(("name", "recorded"), RECORDED_SAVINGS.items())
def test_a_saved_planner_acts_as_it_did(name, recorded):
    envs = v2xgym.make_vec(name, 32, reward="saving")
    agent, (observations, _), saving, ended = agents.load("pretrained", envs), envs.reset(seed=0), 0, [False]
    while not ended[0]:
        observations, rewards, ended, _, _ = envs.step(agent(observations))
        saving += rewards.mean()
    assert saving == pytest.approx(recorded, rel=0.005)  # processors round differently
