"""What a log's drivers stated: how it is read, and what of it reaches a site."""

import json

import numpy as np
import pandas as pd
import pytest

import v2xgym
from v2xgym.config.loading import load_config
from v2xgym.data import read_sessions
from v2xgym.errors import InputError
from v2xgym.sampling.day_source import _load_files

COLUMNS = ["arrival", "departure", "delivered (kWh)", "estimated_departure", "requested (kWh)", "claimed"]


def log_text(*rows):
    """Times are in hours from 1 January 2024."""
    log = pd.DataFrame(rows, columns=COLUMNS)
    for name in ("arrival", "departure", "estimated_departure"):
        log[name] = pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta(log[name], unit="h")
    return log.to_csv(index=False)


@pytest.fixture
def site(write):
    def config(*rows, env="charging-hub", options=None, **keys):
        text = log_text(*rows)
        sessions = {"file": write(text, f"{hash(text)}.csv"), **(options or {})}
        fleet = {"sessions": sessions, "defaults": {"efficiency": 0.9}}
        return load_config({"env": env, "step_minutes": 60, "fleet": fleet, **keys})

    return config


def stated(config):
    return [
        stays[["stated_departure_h", "stated_kwh"]].tolist() for stays in _load_files(config).stays["fleet"]
    ]


def test_statements_are_read_on_request_and_only_where_they_were_made(write):
    path = write(log_text((8, 12, 5, 14, 20, True), (9, 13, 6, 13, 6, False), (9, 15, 7, 8, 0, True)))
    assert list(read_sessions(path)) == ["arrival", "departure", "energy_kwh"]
    sessions = read_sessions(path, stated=True)
    np.testing.assert_array_equal(sessions["stated_departure"].dt.hour, [14, np.nan, np.nan])
    np.testing.assert_array_equal(sessions["stated_kwh"], [20, np.nan, np.nan])
    assert sessions["energy_kwh"].tolist() == [5, 6, 7]


def test_options_name_unusual_columns(write):
    text = log_text((8, 12, 5, 14, 20_000, True), (9, 13, 6, 13, 6000, False))
    path = write(text.replace("estimated_departure,requested (kWh),claimed", "Back,Wish (Wh),App"))
    names = {"stated_departure_column": "Back", "stated_energy_column": "Wish", "claimed_column": "App"}
    assert read_sessions(path, stated=True)[["stated_departure", "stated_kwh"]].isna().all(axis=None)
    np.testing.assert_array_equal(read_sessions(path, stated=True, **names)["stated_kwh"], [20, np.nan])
    for option, column, cause in [
        ("stated_departure_column", "App", "holds no dates"),
        ("stated_energy_column", "Back", "holds no energies"),
        ("claimed_column", "Wish", r"line 2: .* neither true nor false"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_sessions(path, stated=True, **names | {option: column})


def test_acn_json_gives_the_first_input_of_each_driver(write):
    def at(hour):
        return f"Mon, 01 Jan 2024 {hour}:00:00 GMT"

    inputs = [{"requestedDeparture": at(hour), "kWhRequested": hour + 0.5} for hour in (19, 22)]
    session = {"connectionTime": at(15), "disconnectTime": at(21), "kWhDelivered": 4.25}
    path = write(json.dumps({"_items": [session | {"userInputs": one} for one in (inputs, None)]}))
    sessions = read_sessions(path, stated=True)
    np.testing.assert_array_equal(sessions["stated_departure"].dt.hour, [19, np.nan])
    np.testing.assert_array_equal(sessions["stated_kwh"], [19.5, np.nan])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, (14, 18)),
        ({"allow_discharge": True}, (14, 0)),
        ({"options": {"use_stated_energy": False}}, (14, 0)),
        ({"options": {"use_stated_departure": False}}, (0, 18)),
        ({"env": "parking-lot"}, (0, 0)),
        ({"env": "parking-lot", "unmet_price": 300}, (14, 18)),
    ],
)
def test_which_statements_a_site_uses(site, keys, expected):
    config = site((8, 12, 5, 14, 20, True), **keys)
    assert stated(config) == [[expected]]
    is_noted = any("stated energy is not used" in note for note in _load_files(config).notes)
    assert is_noted == ("allow_discharge" in keys)


def test_a_silent_driver_is_given_the_median_of_training_days(site):
    training = [(8, 12, 5, 8 + hours, kwh, True) for hours, kwh in ((2, 10), (3, 20), (9, 90))]
    days = {"test": ["2024-01-02", "2024-01-02"]}
    for end_h, kwh in ((34, 3), (45, 30)):
        others = [(32, 44, 5, end_h, kwh, True)] * 5
        config = site(*training, (30, end_h, kwh, end_h, kwh, False), *others, days=days)
        assert stated(config)[1][0] == (6 + 3, 18)


def test_a_stay_over_the_days_end_shares_its_request_by_its_stated_times(site):
    for end_h in (26, 33):
        first, second = stated(
            site((20, end_h, 9, 30, 20, True), (22, 28, 5, 23, 10, True), (40, 41, 1, 41, 1, True))
        )
        assert first == [(24, pytest.approx(18 * 0.4)), (23, 9)]
        assert second[:2] == [(6, pytest.approx(18 * 0.6)), (1, 9)]


def test_observations_do_not_give_the_truth_away(site):
    def first_observations(end_h, kwh, is_claimed):
        statement = (14, 20) if is_claimed else (end_h, kwh)
        env = v2xgym.make(site((1, 3, 5, 7, 9, True), (4, end_h, kwh, *statement, is_claimed)))
        env.reset(seed=0)
        return [env.step(np.full(env.action_space.shape, 0.2, np.float32))[0] for _ in range(8)]

    for is_claimed in (True, False):
        np.testing.assert_array_equal(
            first_observations(10, 15, is_claimed), first_observations(30, 99, is_claimed)
        )
