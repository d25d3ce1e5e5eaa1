"""Every model on series from files and a fleet from a log, with the invariants holding."""

from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import yaml
from invariants import check_invariants
from numpy.testing import assert_allclose, assert_array_equal
from random_sites import MODELS

import v2xgym

DATA = Path(__file__).parents[3] / "shared" / "data"
START, DAYS = datetime(2024, 5, 6), 8

pytestmark = pytest.mark.filterwarnings("ignore::v2xgym.data.DataWarning")


def site(model, price, other_price, load, pv, log):
    fleet = {"sessions": log, "defaults": {"capacity_kwh": 30, "max_kw": 7}}
    own = {
        "parking-lot": {"prices": {"grid_buy": price}, "load_kw": load, "pv_kw": pv, "fleet": fleet},
        "multi-microgrid": {
            "price": price,
            "microgrids": [{"fleet": {"count": 2}}, {"load_kw": load, "wind_kw": pv, "fleet": fleet}],
        },
        "building-market": {"prices": {"day_ahead": price, "real_time": other_price}}
        | {"load_kw": load, "pv_kw": pv, "fleet": fleet},
        "charging-hub": {"prices": {"buy": price}, "load_kw": load, "pv_kw": pv, "fleet": fleet},
        "vehicle-to-anything": {"site": "building", "prices": {"load": price, "v2g": other_price}}
        | {"load_kw": load, "fleet": fleet},
    }
    return {"env": model, "start_hour": 0, **own[model]}


def write_site(folder, model, table, **overrides):
    """Beside its files, so their paths are relative. The third day has no session."""
    rows = [f"{START + timedelta(hours=hour)},{','.join(map(str, row))}" for hour, row in enumerate(table)]
    (folder / "series.csv").write_text("\n".join(["time,spot,balancing,load,pv", *rows]))
    stays_h = [(8, 12), (8.2, 8.3), (9, 17), (12, 15), (20, 31)]
    rows = [
        f"{START + timedelta(days=day, hours=come)},{START + timedelta(days=day, hours=go)},{4 + day}"
        for day in (0, 3, 4, 5, 6, 7)
        for come, go in stays_h
    ]
    (folder / "log.csv").write_text("\n".join(["arrival,departure,energy_kwh", *rows]))
    columns = {"spot": "EUR/MWh", "balancing": "EUR/MWh", "load": "kW", "pv": "kW"}
    series = [
        {"file": "series.csv", "timezone": "UTC", "column": name, "unit": unit}
        for name, unit in columns.items()
    ]
    config = site(model, *series, {"file": "log.csv", "timezone": "UTC"}) | overrides
    (folder / "site.yaml").write_text(yaml.safe_dump(config))
    return folder / "site.yaml"


@pytest.fixture
def table():
    return np.random.default_rng(0).uniform([-20, -50, 5, 0], [300, 400, 40, 30], (24 * DAYS, 4)).round(2)


@pytest.mark.slow
@pytest.mark.parametrize("step_minutes", [60, 30])
@pytest.mark.parametrize("model", MODELS)
def test_invariants_hold_on_files(model, step_minutes, table, tmp_path):
    env = v2xgym.make(write_site(tmp_path, model, table, step_minutes=step_minutes))
    for day, logged_stays in ((2, 0), (4, 6)):
        on = START.date() + timedelta(days=day)
        assert check_invariants(env, 0, options={"date": on}).status == "optimal"
        env.reset(options={"date": on})
        episode = env.unwrapped.episode
        hourly = np.repeat(table[24 * day : 24 * day + 24], 60 // step_minutes, axis=0)
        assert episode.date == on and (episode.stays["max_kw"] == 7).sum() == logged_stays
        assert_allclose(next(iter(episode.series.values())), hourly[:, 0] / 1000)
        assert_allclose(
            episode.series.get("load_kw", episode.series.get("microgrids.1.load_kw")), hourly[:, 2]
        )


def test_later_rows_of_a_file_change_nothing_at_gate_closure(table, tmp_path):
    seen = []
    for factor in (1, 2):
        (tmp_path / str(factor)).mkdir()
        table[24 * 4 :, 1:] *= factor
        env = v2xgym.make(write_site(tmp_path / str(factor), "building-market", table))
        seen.append([env.reset(seed=0, options={"date": on})[0] for on in ("2024-05-10", "2024-05-13")])
    assert_array_equal(seen[0][0], seen[1][0])
    assert (seen[0][1] != seen[1][1]).any(), "a later day's forecasts learn from those rows"


def test_splits_share_no_date_and_a_batch_repeats_single_days(table, tmp_path):
    path, dates = write_site(tmp_path, "parking-lot", table), {}
    for split in ("train", "test"):
        envs, single = v2xgym.make_vec(path, 100, split=split, threads=1), v2xgym.make(path, split=split)
        assert_array_equal(envs.reset(seed=0)[0][17], single.reset(seed=17)[0])
        dates[split] = {episode.date for episode in envs.episodes}
    assert not dates["train"] & dates["test"] and len(dates["train"] | dates["test"]) == DAYS


@pytest.mark.slow
@pytest.mark.skipif(not DATA.is_dir(), reason="the published files are not in ../shared/data")
@pytest.mark.parametrize("model", MODELS)
def test_invariants_hold_on_published_files_of_2023(model):
    def utc(name, column, **options):
        return {"file": DATA / name, "column": column, "timezone": "UTC", **options}

    config = site(
        model,
        utc("dk2_spot_2020_2024.csv", "DK2", unit="DKK/MWh", scale=0.145),
        utc("dk2_imbalance_2020_2024.csv", "ImbalancePriceDKK", unit="DKK/MWh", scale=0.145),
        utc("load_cambridge_b23_2023.csv", "equipment", unit="kWh"),
        utc("pvgis_glasgow_2023.csv", "P", unit="W", scale=20),
        {
            "file": DATA / "norway_trondheim_2018_2020.csv",
            "timezone": "Europe/Oslo",
            "shift_years": 4,
            "ports": 6,
        },
    )
    env = v2xgym.make(config)
    for on in (date(2023, 7, 2), date(2023, 11, 21)):  # the year's lowest prices, and a winter weekday
        plan = check_invariants(env, 0, time_limit_s=3, options={"date": on})
        assert plan.status in ("optimal", "time_limit") and np.isfinite(plan.bound)
        assert (env.unwrapped.episode.stays["max_kw"] == 7).any()
