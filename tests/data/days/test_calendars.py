"""Tariffs, the choice of dates, gaps in logs, episodes of several days, and carbon."""

import subprocess
import sys
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import v2xgym
from v2xgym.config.loading import load_config
from v2xgym.errors import InputError
from v2xgym.sampling.day_source import DaySource, _load_files

TARIFF = {
    "peak": {"price": 4, "season": "Jun 15-Sep", "weekdays": "Mon-Fri", "hours": "12:30-18"},
    "night": {"price": 1, "hours": "22-6"},
    "summer": {"price": 3, "season": "15 June to September", "hours": "other"},
    "winter": {"price": 2, "season": ["Oct-May", "Jun 1-Jun 14"], "hours": "other"},
}
WINTER_DAY = [1] * 6 + [2] * 16 + [1] * 2
SUMMER_WEEKEND = [1] * 6 + [3] * 16 + [1] * 2
SUMMER_WEEKDAY = [1] * 6 + [3] * 6 + [3.5] + [4] * 5 + [3] * 4 + [1] * 2


def hub(tariff=TARIFF, **keys):
    return {"env": "charging-hub", "step_minutes": 60, "prices": {"buy": {"tariff": tariff}}, **keys}


def episode(config, first):
    env = v2xgym.make(config)
    env.reset(seed=0, options={"date": first})
    return env.unwrapped.episode


@pytest.fixture
def series(write):
    def source(first, days, name="load [kW]", values=1.0):
        times = pd.date_range(first, periods=24 * days, freq="h", tz="UTC")
        return {"file": write(pd.DataFrame({"time": times, name: values}).to_csv(index=False))}

    return source


@pytest.fixture
def fleet(write):
    def logged(*arrivals, hours=4, **options):
        times = pd.to_datetime(list(arrivals), utc=True)
        log = pd.DataFrame({"arrival": times, "departure": times + pd.Timedelta(hours=hours), "kWh": 20})
        return {"sessions": {"file": write(log.to_csv(index=False), "log.csv"), **options}}

    return logged


def test_a_tariff_follows_season_weekday_and_hour_through_an_episode():
    day = episode(hub(episode_days=4, start_hour=3), "2023-06-14")  # a Wednesday
    expected = [*WINTER_DAY, *SUMMER_WEEKDAY * 2, *SUMMER_WEEKEND * 2][3 : 3 + 96]
    assert day.series["prices.buy"].tolist() == day.forecasts["prices.buy"].tolist() == expected


def test_a_tariff_takes_the_dates_and_the_clock_of_files(series):
    days = {"timezone": "Europe/Oslo", "clock_change": "keep"}
    config = hub(load_kw=series("2024-03-28", 6), days=days)
    assert episode(config, "2024-03-30").series["prices.buy"].tolist() == WINTER_DAY
    assert episode(config, "2024-03-31").series["prices.buy"].tolist() == [*WINTER_DAY[1:], 1]


@pytest.mark.parametrize(
    ("days", "counts"),
    [
        ({}, (273, 91)),
        (
            {"only": ["2030-01-07", "2030-02-03"], "weekdays": ["Mon-Thu", "Sat"], "held_out_weeks": [3]},
            (15, 5),
        ),
        ({"test": ["2030-12-01", "2030-12-31"]}, (334, 31)),
        ({"train": ["2030-01-01", "2030-01-10"], "test": ["2031-01-01", "2031-01-02"]}, (10, 2)),
    ],
)
def test_a_site_without_files_gets_training_and_test_dates(days, counts):
    source = DaySource(load_config(hub(days=days)), targets_are_hard=False)
    train, test = source.dates_of("train"), source.dates_of("test")
    assert (len(train), len(test)) == counts and not set(train) & set(test)


@pytest.mark.slow
def test_a_tariff_needs_no_pandas():
    code = f"import sys, v2xgym; v2xgym.make({hub()!r}).reset(); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            {"night": {"price": 1, "hours": "17-6"}},
            "'peak' and 'night' overlap from 17:00 to 18:00 on Mondays",
        ),
        ({"winter": {"price": 2, "hours": "other"}}, "'summer' and 'winter' overlap .* first on 15 June"),
        (
            {"winter": {"price": 2, "season": "Oct-May", "hours": "other"}},
            r"\(peak, night, summer, winter\) gives a price from 06:00 to 22:00 on Mondays, first on 1 June",
        ),
        ({"night": {"price": 1, "hours": [22, 6]}}, r"tariff\.night\.hours: '22' is not understood"),
        ({"night": {"price": 1, "hours": "22-25"}}, "'22-25' is not understood"),
        ({"night": {"price": 1, "season": "Feb 30"}}, r"night\.season: 'Feb 30' is not understood"),
        ({"night": {"price": 1, "weekdays": "work"}}, "such as Sat or Mon-Fri"),
    ],
)
def test_a_faulty_tariff_is_refused_by_name(change, cause):
    with pytest.raises(InputError, match=cause):
        load_config(hub(TARIFF | change))


def test_held_out_weeks_stay_out_of_training_when_other_dates_are_the_test(series):
    load = series("2024-01-01", 35, values=np.arange(24 * 35))
    early, late = (
        _load_files(load_config(hub(load_kw=load, days={"held_out_weeks": [2], **keys})))
        for keys in ({"only": ["2024-01-01", "2024-01-28"]}, {"test": ["2024-01-29", "2024-02-04"]})
    )
    assert np.flatnonzero(late.is_train).tolist() == [*range(7), *range(14, 28)]
    assert np.flatnonzero(late.is_test).tolist() == [*range(28, 35)]
    np.testing.assert_array_equal(*(one.forecasts["load_kw"][one.is_train] for one in (early, late)))


def test_a_month_that_a_log_does_not_cover_has_no_days(fleet):
    arrivals = ("2023-01-20 08:00", "2023-01-31 08:00", "2023-03-01 08:00")
    site = _load_files(load_config(hub(fleet=fleet(*arrivals))))
    assert site.dates == (*(date(2023, 1, day) for day in range(20, 32)), date(2023, 3, 1))
    assert any("`max_gap_days` (27): 28, from 2023-02-01" in note for note in site.notes)
    assert len(_load_files(load_config(hub(fleet=fleet(*arrivals, max_gap_days=28)))).dates) == 41


def test_stays_run_whole_through_midnight(fleet):
    config = hub(fleet=fleet("2024-01-01 20:00", "2024-01-02 20:00", hours=10), episode_days=2)
    whole, cut = episode(config, "2024-01-01").stays
    assert [stay[["arrival", "departure"]].tolist() for stay in (whole, cut)] == [(20, 30), (44, 48)]
    needs_kwh = [(stay["target_kwh"] - stay["arrival_kwh"]) / stay["efficiency"] for stay in (whole, cut)]
    assert needs_kwh == pytest.approx([20, 8])


@pytest.mark.parametrize("episode_days", [2, 7, 10])
@pytest.mark.parametrize("days", [{}, {"test": ["2024-02-01", "2024-02-15"]}, {"held_out_weeks": [5, 6]}])
def test_no_episode_mixes_training_and_test_dates(series, episode_days, days):
    config = load_config(hub(load_kw=series("2024-01-01", 70), episode_days=episode_days, days=days))
    files, source = _load_files(config), DaySource(config, targets_are_hard=False)
    is_test = dict(zip(files.dates, files.is_test, strict=True))
    for split, kinds in (("train", [{False}]), ("test", [{True}]), ("all", [{False}, {True}])):
        firsts = source.dates_of(split)
        assert firsts
        assert all({is_test[one + timedelta(day)] for day in range(episode_days)} in kinds for one in firsts)


def test_an_episode_longer_than_its_files_names_the_cause(series):
    with pytest.raises(InputError, match="episode_days is 7, and the files hold at most 5 whole days"):
        v2xgym.make(hub(load_kw=series("2024-01-01", 5), episode_days=7))


@pytest.mark.parametrize(
    ("unit", "kg_per_kwh"), [("gCO2eq/kWh", 0.001), ("kg/kWh", 1), ("lb/MWh", 0.00045359237)]
)
def test_carbon_is_converted_and_forecast_from_past_days(series, unit, kg_per_kwh):
    carbon = series("2024-01-01", 3, f"intensity [{unit}]", np.repeat([100, 200, 900], 24))
    day = episode(hub(carbon_kg_per_kwh=carbon), "2024-01-03")
    assert day.series["carbon_kg_per_kwh"] == pytest.approx(900 * kg_per_kwh)
    assert day.forecasts["carbon_kg_per_kwh"] == pytest.approx(150 * kg_per_kwh)


def test_a_power_is_no_carbon(series):
    with pytest.raises(InputError, match=r"is in kW, which is no carbon; .* g/kWh"):
        v2xgym.make(hub(carbon_kg_per_kwh=series("2024-01-01", 2)))
