"""Ordinary requests are granted, and absurd ones refused before they take the memory."""

import subprocess
import sys

import numpy as np
import pytest
from random_sites import MODELS, random_config

import v2xgym
from v2xgym.config.loading import default_of, load_config


@pytest.mark.filterwarnings("ignore::v2xgym.data.DataWarning")
@pytest.mark.parametrize(
    "config",
    [{"env": "charging-hub", "allow_discharge": True}, *(random_config(model, 1) for model in MODELS)],
)
def test_whatever_works_in_a_config_works_as_keywords(config):
    name, expected = default_of(config, {}), load_config(config)
    env = v2xgym.make(name, **{key: value for key, value in config.items() if key != "env"})
    assert env.unwrapped.config == expected == v2xgym.make(env.spec.id, **config).unwrapped.config


@pytest.mark.parametrize(
    ("given", "ends"),
    [({}, (0.5, 0.5)), ({"soc_initial": 0.3}, (0.3, 0.3)), ({"soc_min": 0.6, "soc_max": 1}, (0.8, 0.8))],
)
def test_a_battery_needs_only_its_size(given, ends):
    battery = load_config("charging-hub", battery={"capacity_kwh": 100, "max_kw": 50} | given).battery
    assert (battery.efficiency, battery.soc_initial, battery.soc_final) == (0.95, *ends)


def test_none_in_a_list_of_seeds_lets_that_environment_go_on():
    envs, first, second = v2xgym.make_vec("v2a-home", 2), v2xgym.make("v2a-home"), v2xgym.make("v2a-home")
    assert np.array_equal(envs.reset(seed=[1, None])[0][0], first.reset(seed=1)[0])
    for seeds in ([3, 4], [1, None], [None, None], [None, 7]):
        expected = [env.reset(seed=seed)[0] for env, seed in zip((first, second), seeds, strict=True)]
        assert np.array_equal(envs.reset(seed=seeds)[0], expected)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it caps the memory with the resource module")
def test_too_many_stays_are_refused_under_a_cap_on_memory():
    program = """
import resource, v2xgym
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
try:
    v2xgym.make("charging-hub", episode_days=31, fleet={"ports": 20000, "arrivals_per_port": 100})
except v2xgym.InputError as error:
    print(error)
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert "may have 700,000; lower arrivals_per_port" in printed
