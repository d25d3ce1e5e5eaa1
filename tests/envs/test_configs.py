"""Loading and registering configs, and the errors of bad ones."""

from unittest import mock

import gymnasium as gym
import pytest
from random_sites import MODELS, random_config
from sites import CONFIGS

import v2xgym
from v2xgym.config import yaml_file
from v2xgym.config.loading import load_config

STAY = {"arrival_h": 8, "departure_h": 17, "soc_arrival": 0.3, "soc_target": 0.8}


def fleet(*changes):
    return {"fleet": {"vehicles": [STAY | change for change in changes]}}


@pytest.mark.parametrize(
    ("name", "overrides", "message"),
    [
        (
            "parking-lot",
            {"microgrid_wieght": 1},
            "microgrid_wieght: unknown key; did you mean microgrid_weight",
        ),
        ("parking-lot", {"battery": {"capacity": 1}}, "battery.capacity: unknown key"),
        ("parking-lot", {"load_kw": [1] * 23}, "load_kw has a length of 23.*needs 24"),
        ("parking-lot", {"load_kw": [1] * 24, "step_minutes": 15}, "needs 96"),
        ("parking-lot", {"load_kw": float("nan")}, "load_kw.*finite"),
        ("parking-lot", {"load_kw": {"file": "absent.csv"}}, "absent.csv"),
        ("parking-lot", {"step_minutes": 7}, "step_minutes.*divide an hour"),
        ("parking-lot", {"microgrid_weight": 1.1}, "microgrid_weight"),
        ("parking-lot", {"microgrid_weight": True}, "microgrid_weight.*not true or false"),
        ("parking-lot", {"battery": {"soc_min": 0.95}}, "soc_min 0.95 is above soc_max"),
        ("parking-lot", {"generators": [{"min_kw": 2, "max_kw": 1, "cost": 0}]}, "generators.0: min_kw 2"),
        ("parking-lot", {"prices": {"grid_buy": 2, "grid_sell": [1] * 5 + [3] * 19}}, "grid_sell.*slot 5"),
        ("parking-lot", {"prices": {"grid_buy": {"follows": "prices.grid_sell"}}}, "in a circle"),
        ("parking-lot", {"pv_kw": {"follows": "sun"}}, "pv_kw refers to 'sun'"),
        (
            "parking-lot",
            fleet({}, {"departure_h": 7}),
            "vehicles.1: departure_h 7 must come after arrival_h 8",
        ),
        ("parking-lot", fleet({"port": 0}, {"port": 0}), "two vehicles are at port 0"),
        ("parking-lot", {"fleet": {"count": 10**9}}, "fleet.count"),
        ("parking-lot", {"fleet": {"arrival_h": {"distribution": "cauchy"}}}, "arrival_h.*uniform, normal"),
        ("parking-lot", {"env": "building-market"}, "env is building-market"),
        ("multi-microgrid", {"microgrids": []}, "microgrids"),
        ("building-market", {"prices": {"day_ahead": {"base": 1, "error_sd": 0.1}}}, "announced ahead"),
        ("building-market", {"prices": {"day_ahead": {"follows": "load_kw"}}}, "announced ahead"),
        ("building-market", fleet({"trips": [{"leave_h": 7, "return_h": 9, "energy_kwh": 1}]}), "trips must"),
        ("v2a-home", {"control": "aggregate"}, "aggregate needs continuous powers"),
        ("v2a-home", {"load_kw": -1}, "load_kw is negative in slot 0"),
    ],
)
def test_a_bad_config_names_its_cause(name, overrides, message):
    with pytest.raises(v2xgym.InputError, match=message):
        v2xgym.make(name, **overrides)


_ALIASES = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "expected keys and values"),
        ("step_minutes: 60", "env is missing"),
        ("env: parking", "'parking' is not a model"),
        ("env: parking-lot\nenv: parking-lot", "line 2.*given twice"),
        ("env: parking-lot\nbattery:\n\tmax_kw: 1", "line 3.*not tabs"),
        ("env: !!python/name:math.pi", "not valid YAML"),
        ("env: parking-lot\nstart_hour: 9:30", "start_hour.*9:30"),
        ("a: &a [*a]", "inside its own anchor"),
        pytest.param("a: " + "[" * 30 + "]" * 30, "20 levels deep", id="deep"),
        pytest.param("a: " + "[" * 5000 + "]" * 5000, "nest", id="very deep"),
        pytest.param(_ALIASES, "once aliases are expanded", id="aliases"),
        pytest.param("#" * (yaml_file.MAX_BYTES + 1), "may hold 8,000,000 bytes", id="size"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(text, message, tmp_path):
    (tmp_path / "site.yaml").write_text(text)
    with pytest.raises(v2xgym.InputError, match=f"site.yaml.*{message}"):
        v2xgym.make(tmp_path / "site.yaml")


def test_a_missing_config_lists_the_shipped_ones():
    with pytest.raises(FileNotFoundError, match=r"parking-lto: no such file.*parking-lot"):
        v2xgym.make("parking-lto")


@pytest.mark.parametrize(
    "source", [*CONFIGS, *(random_config(model, seed) for model in MODELS for seed in range(3))]
)
def test_a_config_written_out_in_full_draws_the_same_day(source):
    envs = [v2xgym.make(one) for one in (source, load_config(source).model_dump(mode="json"))]
    for env in envs:
        env.reset(seed=0)
    assert envs[0].unwrapped.episode == envs[1].unwrapped.episode


def test_what_a_config_gives_takes_no_noise_and_no_vehicles_from_the_default():
    env = v2xgym.make("parking-lot", load_kw=40, battery=None, **fleet({}))
    env.reset(seed=0)
    day = env.unwrapped.episode
    assert set(day.series["load_kw"]) == set(day.forecasts["load_kw"]) == {40}
    assert day.stays[["arrival", "departure", "max_kw"]].tolist() == [(8, 17, 11)]


def test_a_registered_file_is_found_from_any_folder(tmp_path, monkeypatch):
    (tmp_path / "depot.yaml").write_text("env: building-market\nfleet: {count: 3}\n")
    with mock.patch.dict(gym.registry):
        monkeypatch.chdir(tmp_path)
        v2xgym.register("lab/Depot-v0", "depot.yaml")
        monkeypatch.chdir(tmp_path.parent)
        assert gym.make("lab/Depot-v0", battery=None).action_space.shape == (3 + 24,)
        assert gym.make_vec("lab/Depot-v0", 2).action_space.shape == (2, 4 + 24)
