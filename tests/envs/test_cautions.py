"""What changes a user's data or prices by much is said on every way in."""

import json
import sys
import warnings

import pandas as pd
import pytest
import yaml
from sites import CONFIGS

import v2xgym
from v2xgym.agents import PortVecEnv, SiteVecEnv, train
from v2xgym.data import DataWarning
from v2xgym.envs.interop import parallel_env
from v2xgym.evaluation import benchmark
from v2xgym.scripts import cli


def logged_hub(folder, hour=8, stay_h=6, kwh=10, cars=1, stated_h=None, **options):
    arrivals = pd.date_range(f"2024-01-01 {hour}:00", periods=14).repeat(cars)
    log = {"arrival": arrivals, "departure": arrivals + pd.Timedelta(hours=stay_h), "energy (kWh)": kwh}
    if stated_h:
        log |= {"estimated_departure": arrivals + pd.Timedelta(hours=stated_h), "requested_energy (kWh)": 12}
    pd.DataFrame(log).to_csv(folder / "log.csv", index=False)
    sessions = {"file": str(folder / "log.csv"), "timezone": "Europe/Oslo"} | options
    return {"env": "charging-hub", "step_minutes": 60, "fleet": {"sessions": sessions}}


def cautions(make, *arguments, **keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        make(*arguments, **keys)
    return [str(one.message) for one in caught if one.category is DataWarning]


@pytest.mark.parametrize("name", CONFIGS)
def test_a_shipped_site_gives_none(name):
    assert cautions(v2xgym.make, name) == []


@pytest.mark.parametrize(
    ("log", "said", "fix"),
    [
        (
            {"stay_h": 1, "kwh": 44},
            ["75% of", "`defaults.max_kw` to about 44"],
            {"fleet": {"defaults": {"max_kw": 44}}},
        ),
        ({"hour": 18, "stay_h": 13}, ["cross an episode's start", "`start_hour: 8`"], {"start_hour": 8}),
        ({"hour": 18, "stay_h": 13}, ["`episode_days`"], {"episode_days": 7}),
        ({"timezone": "UTC"}, ["clock of UTC", "`days.timezone`"], {"days": {"timezone": "UTC"}}),
    ],
)
def test_a_large_change_names_the_key_that_avoids_it(tmp_path, log, said, fix):
    site = logged_hub(tmp_path, **log)
    (caution,) = cautions(v2xgym.make, site)
    assert all(part in caution for part in said)
    assert cautions(v2xgym.make, site, **fix) == []


def test_vehicles_without_a_port_are_pointed_out(tmp_path):
    (caution,) = cautions(v2xgym.make, logged_hub(tmp_path, cars=4, ports=3))
    assert "25% of the log's energy finds no free port" in caution


@pytest.mark.slow
def test_every_way_in_gives_it_once(tmp_path, monkeypatch, capsys):
    site = logged_hub(tmp_path, stay_h=1, kwh=44)
    for way_in in (
        v2xgym.make_vec,
        SiteVecEnv,
        PortVecEnv,
        parallel_env,
        lambda site: benchmark(site, "llf,edf", days=1, progress=False),
        lambda site: train(site, tmp_path / "run", recipe="ppo-reference", steps=200, progress=False),
    ):
        assert ["max_kw" in one for one in cautions(way_in, site)] == [True]
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(site))
    for flags in ([], ["--json"]):
        monkeypatch.setattr(sys, "argv", ["v2xgym", "solve", str(tmp_path / "site.yaml"), *flags])
        with pytest.raises(SystemExit):
            cli.main()
        printed = capsys.readouterr()
        assert "Warning: fleet: 75% of the log's energy is cut off" in printed.err
        assert "lowered to what 11 kW" in str(json.loads(printed.out)["notes"] if flags else printed.out)


@pytest.mark.filterwarnings("ignore::v2xgym.data.DataWarning")
def test_a_vehicle_that_is_carried_over_past_its_stated_departure_still_asks_for_energy(tmp_path):
    env = v2xgym.make(logged_hub(tmp_path, hour=18, stay_h=13, stated_h=4))
    env.reset(options={"date": "2024-01-03"})
    carried = env.unwrapped.episode.stays[0]
    assert (carried["arrival"], carried["stated_departure"]) == (0, 1)
    assert carried["stated_kwh"] == pytest.approx(0.93 * 12 / 4)


@pytest.mark.parametrize(
    ("name", "keys", "inherited"),
    [
        ("charging-hub", {"prices": {"buy": 2.5}}, ["unmet_price (1)", "demand_price (0.5)"]),
        ("parking-lot", {"prices": {"grid_buy": 0.2}}, ["generators.0.cost (80)"]),
        ("parking-lot-uncertain", {"prices": {"grid_buy": 0.2}, "generators": []}, ["unmet_price (350)"]),
        ("multi-microgrid", {"price": 30}, ["capacity_price (0.9)", "overload_price (100)"]),
        ("multi-microgrid-feeder", {"price": 30}, ["feeder.voltage_price (3000)", "capacity_price"]),
        ("building-market", {"prices": {"day_ahead": 5}}, ["costs.imbalance (0.08)"]),
        ("v2a-home", {"prices": {"load": 30}}, ["prices.v2g", "shortfall_penalty (1.5)"]),
    ],
)
def test_an_inherited_price_that_is_out_of_scale_is_named(name, keys, inherited):
    (caution,) = cautions(v2xgym.make, name, **keys)
    assert all(key in caution for key in inherited)


def test_prices_in_scale_or_of_ones_own_give_none():
    assert cautions(v2xgym.make, "charging-hub", prices={"buy": 0.35}) == []
    assert cautions(v2xgym.make, "charging-hub", prices={"buy": 2.5}, unmet_price=15, demand_price=7) == []
