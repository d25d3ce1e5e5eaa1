"""EPW weather files and NEM12 meter files."""

import numpy as np
import pandas as pd
import pytest

from v2xgym.config.sources import Days, FileSeries
from v2xgym.data import DataWarning, read_series
from v2xgym.data.days.requests import SeriesRequest
from v2xgym.data.days.site_days import load_days
from v2xgym.errors import InputError


def epw(starts, *, zone="-7.0", per_hour=1, year_of=lambda start: start.year, minute=60):
    titles = [
        f"LOCATION,Town,CO,USA,TMY3,724666,39.74,-105.18,{zone},1829.0",
        "DESIGN CONDITIONS,1,Source,,Heating," + ",".join(map(str, range(1, 64))),
        "TYPICAL/EXTREME PERIODS,1,Summer - Week Nearest Max,Extreme,7/13,7/19",
        "GROUND TEMPERATURES,1,.5,,,," + ",".join(["3.5"] * 12),
        "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0",
        'COMMENTS 1,"Made up; times in UTC, 2001-01-01"',
        "COMMENTS 2, -- Ground temperatures in C",
        f"DATA PERIODS,1,{per_hour},Data,Sunday, 1/ 1,12/31",
    ]
    rows = [
        f"{year_of(start)},{start.month},{start.day},{start.hour + 1},{minute},?9?9?9?9E0?9,-3.0,-4.0,92,"
        f"80600,0,0,257,{start.hour},0,0,0,0,0,0,180,{row % 100 / 10},9,8,16.1,3300,9,999999999,89,0.031,"
        "0,88,0.33,999.0,99.0"
        for row, start in enumerate(starts)
    ]
    return "\r\n".join([*titles, *rows])


def hours(year):
    return pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h")


def assert_wind(series, starts, zone="-07:00"):
    assert series.index.equals(starts.tz_localize(zone).tz_convert("UTC"))
    np.testing.assert_allclose(series, np.arange(len(starts)) % 100 / 10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("year", "minute", "column"), [(2019, 60, "Wind Speed"), (2020, 0, "column 22"), (2020, 30, "wind_speed")]
)
def test_a_whole_year_of_weather(write, year, minute, column):
    series = read_series(write(epw(hours(year), minute=minute), "a.epw"), column)
    assert_wind(series, hours(year))
    assert (series.attrs["unit"], series.attrs["notes"]) == ("m/s", ())


@pytest.mark.slow
def test_a_typical_year_of_weather(write):
    path = write(epw(hours(2019), year_of=lambda start: 1990 + start.month * 7 % 11))
    assert_wind(read_series(path, "wind speed", year=2023), hours(2023))
    with pytest.warns(DataWarning, match="`year`"):
        read_series(path, "wind speed")
    prices = write("time,EUR/MWh\n" + "".join(f"{start}Z,1\n" for start in hours(2023)[:72]), "prices.csv")
    requests = {
        "wind": SeriesRequest(FileSeries(file=path, column="wind speed", turbine={}), "power", "none"),
        "price": SeriesRequest(FileSeries(file=prices), "price", "none"),
    }
    with pytest.raises(InputError, match=r"share no whole day.*set `year`"):
        load_days(requests, {}, Days(), step_minutes=60, start_hour=0)


def test_a_leap_day_needs_a_leap_year(write):
    path = write(epw(hours(2020)[1392:1464]))
    with pytest.raises(InputError, match=r"29 February.*2024"):
        read_series(path, "wind speed", year=2023)
    assert_wind(read_series(path, "wind speed", year=2024), hours(2024)[1392:1464])


def test_weather_every_quarter_hour_in_india(write):
    starts = pd.date_range("2019-01-01", periods=192, freq="15min")
    assert_wind(read_series(write(epw(starts, zone="5.5", per_hour=4)), "wind speed"), starts, "+05:30")


def test_missing_weather_is_empty_and_radiation_is_no_energy(write):
    path = write(epw(hours(2019)[:48]).replace(",180,0.1,", ",180,999,"))
    assert list(np.flatnonzero(read_series(path, "wind speed").isna())) == [1]
    radiation = read_series(path, "global horizontal rad")
    assert (radiation.iloc[5], radiation.attrs["unit"]) == (5, None)


def channel(
    suffix, minutes=30, unit="kWh", nmi="6001234567", days=(15, 16), value=1.0, quality="A", after=()
):
    rows = [f"200,{nmi},E1B1,1,{suffix},N1,M1,{unit},{minutes},20240401"]
    for day in days:
        values = ",".join(f"{value * (n + 1):.3f}" for n in range(1440 // minutes))
        rows += [f"300,202401{day},{values},{quality},,,20240118080000,", *after]
    return rows


def nem12(*channels):
    return "\n".join(
        ["100,NEM12,202401180900,MDP,RETAILER", *(row for rows in channels for row in rows), "900"]
    )


@pytest.mark.parametrize("minutes", [5, 15, 30])
@pytest.mark.parametrize("pick", [{"column": "B1"}, {"where": {"Suffix": "B1"}}])
def test_one_channel_of_a_meter(write, minutes, pick):
    path = write(nem12(channel("E1"), channel("B1", minutes, "WH", value=2), channel("Q1", unit="kVArh")))
    series = read_series(path, **pick)
    starts = pd.date_range("2024-01-14 14:00", periods=2880 // minutes, freq=f"{minutes}min", tz="UTC")
    assert list(series.index) == list(starts) and series.attrs["unit"] == "Wh"
    assert list(series) == [2.0 * (n + 1) for n in range(1440 // minutes)] * 2
    assert read_series(path, "Q1").attrs["unit"] is None


@pytest.mark.parametrize(
    ("other", "name"),
    [
        (channel("B1"), "Suffix"),
        (channel("B1", days=[20]), "Suffix"),
        (channel("E1", nmi="6009999999"), "NMI"),
    ],
)
def test_channels_are_never_mixed(write, other, name):
    with pytest.raises(InputError, match=f"`where`, where '{name}'"):
        read_series(write(nem12(channel("E1"), other)))


def test_null_intervals_are_empty(write):
    events = ["400,1,2,A,,", "400,3,4,N,,", "400,5,48,S14,1,", "500,O,S01009,20240118080000,"]
    series = read_series(write(nem12(channel("E1", quality="V", after=events))))
    assert len(series) == 96 and list(np.flatnonzero(series.isna())) == [2, 3, 50, 51]


def test_a_meter_that_changes_its_interval_keeps_its_energy(write, load):
    days = load(write("\n".join(channel("E1", days=[15]) + channel("E1", 5, days=[16]))), "power")
    np.testing.assert_allclose(days.values["x"].sum(axis=1), [48 * 49 / 2, 288 * 289 / 2])


def test_the_last_version_of_a_day_counts(write):
    with pytest.warns(DataWarning, match="last version"):
        series = read_series(write(nem12(channel("E1"), channel("E1", days=[15], value=3))))
    assert (series.iloc[0], series.iloc[48]) == (3, 1)


@pytest.mark.parametrize(
    ("update", "value"), [("20240117080000", 1), ("202401190800", 3), ("20240118080000", 3), ("", 3)]
)
def test_the_version_that_was_updated_last_counts_wherever_it_stands(write, update, value):
    below = [row.replace("20240118080000", update) for row in channel("E1", days=[15], value=3)]
    with pytest.warns(DataWarning, match="by update time"):
        assert read_series(write(nem12(channel("E1"), below))).iloc[0] == value


@pytest.mark.parametrize("minutes", ["15", "60", "x"])
def test_a_wrong_interval_length_is_refused(write, minutes):
    with pytest.raises(InputError, match=r"line [23]: .*NEM12"):
        read_series(write(nem12(channel("E1")).replace("kWh,30", f"kWh,{minutes}")))


def test_nem13_is_named(write):
    with pytest.raises(InputError, match="NEM13"):
        read_series(write("100,NEM13,200401101030,MDP,RETAILER\n250,1234567890,11,1,11,11,M1,E,21.2\n900"))
