"""The shipped sites on real data. One test downloads it."""

import datetime
import re

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
import sites

import v2xgym
from v2xgym.baselines import solve
from v2xgym.config.data_sets import DATA_SETS
from v2xgym.config.loading import load_config
from v2xgym.data.fetching import DownloadError, fetch_data_set
from v2xgym.data.problems import Caution
from v2xgym.registry import IDS, shipped_configs
from v2xgym.sampling.day_source import DaySource, _load_files
from v2xgym.scripts.init import init

REAL_IDS = sorted(set(IDS) - set(sites.IDS))
REAL_CONFIGS = sorted(set(shipped_configs()) - set(sites.CONFIGS))


@pytest.mark.parametrize("name", [*REAL_IDS, "hub-jpl-2021", "hub-caltech-2021"])
def test_without_its_data_a_site_is_written_out_and_names_the_command(name, tmp_path):
    init(name, tmp_path / "site.yaml")
    config = load_config(tmp_path / "site.yaml")
    assert config == load_config(name) == load_config(config.model_dump(mode="json"))
    with pytest.raises(v2xgym.InputError, match="run `v2xgym fetch "):
        v2xgym.make(name)


@pytest.mark.parametrize("name", ["hub-jpl", "hub-caltech"])
def test_the_site_of_2021_differs_only_in_its_dates(name):
    early, late = (load_config(one).model_dump() for one in (name, f"{name}-2021"))
    if name == "hub-caltech":
        assert late["fleet"]["sessions"].pop("without") == {"station_id": ("11900388",)}
    assert {key for key in early if early[key] != late[key]} == {"days", "carbon_kg_per_kwh"}
    assert {key for key in late["days"] if early["days"][key] != late["days"][key]} == {"only", "test"}


@pytest.mark.slow
def test_the_real_wheels_give_sites_that_match_their_files():
    try:
        folders = {name: fetch_data_set(name) for name in DATA_SETS}
    except DownloadError as error:
        pytest.skip(str(error))
    days = {name: _load_files(load_config(name)) for name in REAL_CONFIGS}

    for site in ("jpl", "caltech"):
        early, late = days[f"hub-{site}"], days[f"hub-{site}-2021"]
        check_sessions(early, pd.concat(map(pd.read_csv, (folders["acn"] / site).iterdir())))
        assert not any(isinstance(note, Caution) for note in [*early.notes, *late.notes])
        assert (early.is_train.sum(), early.is_test.sum()) == (150, 50)
        assert np.array(early.dates)[early.is_train].tolist() == np.array(late.dates)[late.is_train].tolist()
        assert {day.year for day in np.array(late.dates)[late.is_test]} == {2021}
    assert any("11900388" in note for note in days["hub-caltech-2021"].notes)
    lot = days["parking-lot-real"]
    prices = pd.read_csv(next(folders["dutch-prices"].glob("*.csv")), index_col="Datetime (Local)").iloc[
        :, -1
    ]
    noon = lot.values["prices.grid_sell"][lot.dates.index(datetime.date(2024, 5, 12)), 12]
    assert noon == pytest.approx(prices["12/05/2024 12:00"] / 1000)
    assert not any("repeat a training day" in note for one in days.values() for note in one.notes)

    for name in REAL_CONFIGS:
        assert DaySource(load_config(name), targets_are_hard=False).dates_of("test")
    env = gym.make("v2xgym/HubJPL-v0", split="test")
    env.reset(seed=0)
    assert solve(env).status == "optimal"


def check_sessions(days, log):
    """The episodes hold what pandas reads, less what the notes count."""
    (note,) = (note for note in days.notes if "of the log's" in note)
    count, kwh, outside, outside_kwh, lost_kwh = map(float, re.findall(r"\d+(?:\.\d+)?", note))
    delivered_kwh = log["delivered_energy (kWh)"].to_numpy()
    assert (count, kwh) == pytest.approx((len(log), delivered_kwh.sum()), abs=0.1)
    stays = np.concatenate(days.stays["fleet"])
    needed_kwh = (stays["soc_target"] - stays["soc_arrival"]) * stays["capacity_kwh"]
    assert needed_kwh.sum() == pytest.approx(kwh - outside_kwh - lost_kwh, abs=0.2)

    # A day runs from 03:00, and times are rounded to quarter hours.
    arrival, departure = (
        (pd.to_datetime(log[name].str[:19]) + pd.Timedelta(minutes=7.5 - 180)).dt.floor("15min").to_numpy()
        for name in ("arrival", "departure")
    )
    departure = np.maximum(departure, arrival + np.timedelta64(15, "m"))
    starts = np.array(days.dates, "datetime64[D]")[:, None]
    is_present = (arrival < starts + 1) & (departure > starts)
    assert (is_present.sum(), is_present.any(axis=0).sum()) == (len(stays), count - outside)
