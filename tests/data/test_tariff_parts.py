"""Holidays, sums of series, the URDB's tariffs, and a log's own chargers."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import v2xgym
from v2xgym import InputError
from v2xgym.config.loading import load_config
from v2xgym.data import DataWarning
from v2xgym.data.survey import survey

URDB = Path(__file__).parent / "awkward" / "urdb_tariff.json"
FEE = {
    "tariff": {
        "day": {"price": 0.1, "weekdays": "Mon-Fri", "hours": "8-20"},
        "rest": {"price": 0, "hours": "other"},
    }
}


def episode_on(date, **keys):
    env = v2xgym.make("charging-hub", step_minutes=60, **keys)
    env.reset(seed=0, options={"date": date})
    return env.unwrapped.episode


@pytest.mark.parametrize(
    ("holidays", "free"),
    [
        ("US", {"07-04", "12-25"}),
        ("DE-BY", {"01-06", "12-25"}),
        (["2023-07-04", "Jan 6"], {"07-04", "01-06"}),
    ],
)
def test_a_holiday_is_priced_as_a_sunday(holidays, free):
    for day in ("01-06", "07-04", "07-05", "12-25"):
        buy = episode_on(f"2023-{day}", prices={"buy": FEE}, days={"holidays": holidays}).series["prices.buy"]
        assert buy[12] == (0 if day in free else 0.1), day


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"prices": {"buy": FEE}, "days": {"holidays": "XX"}},
            "days.holidays: 'XX' is not understood; write",
        ),
        ({"prices": {"buy": FEE}, "days": {"holidays": "Christmas"}}, "'Christmas' is not understood"),
        ({"days": {"holidays": "US"}}, "changes only tariffs"),
        ({"load_kw": {"sum": [{"base": 1}, {"base": 2}]}}, "only one term may be a profile"),
        ({"load_kw": {"sum": [1, {"sum": [2]}]}}, "load_kw.sum.1: a sum cannot hold another"),
        ({"load_kw": {"sum": [1, [2, 3]]}}, "load_kw.sum.1 has a length of 2"),
    ],
)
def test_a_wrong_tariff_names_its_key(keys, message):
    with pytest.raises(InputError, match=message):
        v2xgym.make("charging-hub", **keys)


def test_a_spot_price_a_fee_and_a_tax_add_up_and_the_config_survives_a_dump(tmp_path):
    hours = pd.date_range("2024-01-01", periods=24 * 14, freq="h", tz="Europe/Berlin", name="time")
    pd.Series(np.arange(len(hours)), hours, name="EUR/MWh").to_csv(tmp_path / "spot.csv")
    prices = {"buy": {"sum": [{"file": tmp_path / "spot.csv"}, FEE, 0.02]}, "sell": 0.08}
    episode = episode_on("2024-01-02", prices=prices, days={"timezone": "Europe/Berlin"})
    expected = np.arange(24, 48) / 1000 + 0.1 * (abs(np.arange(24) - 13.5) < 6) + 0.02
    assert_allclose([episode.series["prices.buy"], episode.forecasts["prices.buy"]], [expected] * 2)
    assert load_config(episode.config.model_dump(mode="json")) == episode.config


def test_a_term_may_be_generated_or_follow_another_series():
    spot = {"base": 0.1, "ripple_sd": 0.3}
    series = episode_on(
        "2023-01-02", prices={"sell": spot, "buy": {"sum": [FEE, {"follows": "prices.sell"}]}}
    ).series
    assert np.ptp(series["prices.sell"]) > 0.01
    assert_allclose(
        series["prices.buy"] - series["prices.sell"], 0.1 * (abs(np.arange(24) - 13.5) < 6), atol=1e-12
    )


@pytest.mark.parametrize("form", [{"file": URDB}, {"tariff": {"file": URDB}}])
def test_a_urdb_tariff_gives_its_prices_and_names_its_other_charges(form):
    with pytest.warns(DataWarning, match=r"monthly_demand_price: \{Jan-May: 6, Oct-Dec: 6, Jun-Sep: 9\}"):
        env = v2xgym.make("charging-hub", prices={"buy": form}).unwrapped
    for date, mean in (("2023-01-16", 0.1125), ("2023-07-17", 0.1575)):
        env.reset(options={"date": date})
        assert env.episode.series["prices.buy"].mean() == pytest.approx(mean)
    notes = " ".join(env.site.source.notes)
    assert "mean 0.121607" in notes
    assert "demand_hours: {season: [Jan-Dec], weekdays: [Mon-Fri], hours: [16-21]}" in notes
    assert "fixedchargefirstmeter (25) is not modelled" in notes
    assert survey(URDB, {}).facts["kind"] == "tariff of the URDB"


@pytest.mark.filterwarnings("ignore::v2xgym.data.DataWarning")
def test_a_urdb_file_with_several_tariffs_tiers_or_a_fault(tmp_path):
    (first,) = json.loads(URDB.read_text())["items"]
    tiered = first | {"label": "b", "energyratestructure": [[{"rate": 0.5, "max": 99}, {"rate": 0.7}]] * 4}
    broken = first | {"label": "c", "energyratestructure": first["energyratestructure"][:2]}
    (path := tmp_path / "rates.json").write_text(json.dumps([first, tiered, broken]))
    with pytest.raises(InputError, match=r"prices.buy: .*rates.json: pick one .*where: \{label"):
        v2xgym.make("charging-hub", prices={"buy": {"file": path}})
    with pytest.raises(InputError, match="names period 2, which has no rate"):
        v2xgym.make("charging-hub", prices={"buy": {"file": path, "where": {"label": "c"}}})
    episode = episode_on("2023-05-01", prices={"buy": {"file": path, "where": {"label": "b"}}})
    assert (episode.series["prices.buy"] == 0.5).all()
    assert any("only the first tier" in note for note in episode.site.source.notes)


@pytest.fixture
def log(tmp_path):
    rows = [
        "2,9,08:00,12:00,10",
        "1,2,09:00,11:40,5",
        "1,9,11:20,15:00,6",
        "7,1,10:00,11:00,4",
        "2,1,12:00,12:10,1",
    ]
    lines = [
        f"{a},{b},2024-01-08 {c},2024-01-08 {d},{e}" for a, b, c, d, e in (row.split(",") for row in rows)
    ]
    (tmp_path / "log.csv").write_text("\n".join(["Charger,User,Start,End,kWh", *lines]))
    return {"file": tmp_path / "log.csv", "timezone": "UTC"}


def test_each_session_takes_its_own_charger_and_others_are_left_out_with_a_note(log):
    with pytest.warns(DataWarning, match="outside `chargers`: 1, with 4.0 kWh"):
        episode = episode_on("2024-01-08", fleet={"sessions": log | {"chargers": [2, None, 1]}}, split="all")
    assert episode.site.ports == 3
    assert episode.stays[["port", "arrival", "departure"]].tolist() == [
        (0, 8, 12),
        (2, 9, 11),
        (2, 11, 15),
        (0, 12, 13),
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"chargers": [1, 3]}, r"sessions.chargers: .*log.csv has no session at '3' in its column 'Charger'"),
        ({"chargers": [1, 1]}, "chargers lists '1' twice"),
        ({"chargers": [1, 2], "ports": 5}, "remove ports"),
        ({"chargers": [1], "charger_column": "Site"}, "no column 'Site'; set `charger_column`"),
    ],
)
def test_a_wrong_charger_names_the_key_and_the_fix(log, keys, message):
    with pytest.raises(InputError, match=message):
        v2xgym.make("charging-hub", fleet={"sessions": log | keys}, split="all")
