"""Real exports give the facts that were computed for them with the standard library alone."""

from pathlib import Path

import pandas as pd
import pytest

from v2xgym.data import read_series, read_sessions
from v2xgym.errors import InputError

DATA = Path(__file__).parents[3] / "shared" / "data"
pytestmark = [
    pytest.mark.skipif(
        not DATA.is_dir(), reason="../shared/data is absent: its files cannot be redistributed"
    ),
    pytest.mark.filterwarnings("ignore::v2xgym.data.DataWarning"),
]
UTC = {"timezone": "UTC"}

# file: column, options, (numbers, empty, mean, least, greatest), values by interval start in UTC
SERIES = {
    "dk2_spot_2020_2024.csv": (
        "dk2", UTC, (43847, 0, 712.1889, -447.46, 6982.64), {"2023-06-15 12:00": 670.780029}),
    "dk2_imbalance_2020_2024.csv": (
        "BalancingPowerPriceUp", UTC, (40555, 3289, 817.2005, -447.43, 10000.7),
        {"2023-06-15 12:00": 752.73999}),
    "load_cambridge_b23_2023.csv": (
        None, UTC, (8760, 0, 28.8255, 1.8, 80.6), {"2023-06-15 12:00": 34.5}),
    "pvgis_glasgow_2023.csv": (
        "P", UTC, (8760, 0, 386.6494, 0, 3299.56), {"2023-06-15 12:00": 2980.2}),
    "weather_dmi_bornholm_2020_on.csv": (
        "wind speed the past hour at Hammer", UTC, (37750, 306, 6.2191, 0, 25.6), {"2023-06-15 11:00": 2.7}),
    "entsoe_new_fi_2025_15min.csv": (
        None, {}, (35040, 0, 40.4782, -21.39, 572.2),
        {"2025-09-30 22:15": 34.0, "2025-10-26 00:00": 3.08, "2025-10-26 01:00": 2.54}),
    "entsoe_old_fr_2022.csv": (
        None, {}, (8760, 0, 275.8784, -1.44, 2987.78),
        {"2022-10-30 00:00": 100.25, "2022-10-30 01:00": 100.15, "2022-04-04 06:00": 2987.78}),
    "smard_2024_hour.csv": (
        "deutschland", {"timezone": "Europe/Berlin"}, (8784, 0, 78.5120, -135.45, 936.28),
        {"2024-10-27 00:00": 82.23, "2024-10-27 01:00": 80.43, "2024-06-26 04:00": 107.46}),
    "energinet_elspot_2024_autumn.csv": (
        "SpotPriceEUR", {}, (1681, 0, 76.9117, -3.44, 549.27),
        {"2024-10-27 00:00": 82.230003, "2024-10-27 01:00": 80.43}),
    "nordpool_elspot_2017_eur.csv": (
        "FI", {"timezone": "Europe/Oslo"}, (8760, 0, 33.1917, 2.99, 130.05),
        {"2017-10-29 00:00": 23.02, "2017-10-29 01:00": 21.63, "2017-06-15 10:00": 53.43}),
    "nyiso_dam_20171105_dst_autumn.csv": (
        "LBMP", {"timezone": "America/New_York", "where": {"Name": "N.Y.C."}}, (25, 0, 22.0360, 11.81, 35.51),
        {"2017-11-05 05:00": 19.38, "2017-11-05 06:00": 20.87}),
    "aemo_tas1_202404.csv": (
        "RRP", {"timezone": "+10:00"}, (8640, 0, 73.3492, -50, 450.2), {"2024-04-06 16:25": 70.5}),
    "pvwatts_old_denver.csv": (
        "AC", {"timezone": "UTC-7", "year": 2023}, (8760, 0, 687.6337, 0, 3333.33),
        {"2023-06-15 19:00": 3037.392}),
}  # fmt: skip

# file: options, rows, impossible rows, (first arrival in UTC, its energy), greatest energy
LOGS = {
    "acn_caltech_2020_2023.json": ({}, 3235, {}, ("2020-12-01 13:59:06", 7.877), 77.7),
    "asensio_workplace.csv": (UTC, 3395, {}, ("2014-11-18 15:40:26", 7.78), 23.68),
    "norway_trondheim_2018_2020.csv": (
        {"timezone": "Europe/Oslo"}, 6878, {"no valid departure": 34, "zero length": 17},
        ("2018-12-21 09:20", 0.3), 80.86),
    "dutch_laadpaal_2018.csv": (
        {"timezone": "Europe/Amsterdam"}, 10188,
        {"no valid arrival": 1, "no valid departure": 1, "departure before arrival": 5},
        ("2018-01-01 07:45:26", 1.83), 83.16),
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("name", SERIES)
def test_series_gives_its_facts(name):
    column, options, facts, values = SERIES[name]
    series = read_series(DATA / name, column, **options)
    found = (series.count(), series.isna().sum(), series.mean(), series.min(), series.max())
    assert found[:3] == pytest.approx(facts[:3], abs=1e-4)
    assert found[3:] == pytest.approx(facts[3:], rel=1e-5)
    assert series.index.is_unique and series.index.is_monotonic_increasing
    assert {time: series[pd.Timestamp(time, tz="UTC")] for time in values} == values


@pytest.mark.parametrize("name", LOGS)
def test_log_gives_its_facts(name):
    options, rows, dropped, (arrival, energy_kwh), greatest_kwh = LOGS[name]
    sessions = read_sessions(DATA / name, **options)
    assert sessions.attrs["dropped"] == dropped
    assert len(sessions) == rows - sum(dropped.values())
    assert sessions["arrival"][0] == pd.Timestamp(arrival, tz="UTC")
    assert (sessions["energy_kwh"][0], sessions["energy_kwh"].max()) == pytest.approx(
        (energy_kwh, greatest_kwh)
    )


@pytest.mark.parametrize(
    ("name", "total_kwh", "median_h"),
    [("acn_caltech_2020_2023.json", 39926.47, 1.531), ("asensio_workplace.csv", 19723.69, 2.809)],
)
def test_whole_logs_keep_their_totals(name, total_kwh, median_h):
    sessions = read_sessions(DATA / name, **LOGS[name][0])
    stay_h = (sessions["departure"] - sessions["arrival"]) / pd.Timedelta(hours=1)
    assert sessions["energy_kwh"].sum() == pytest.approx(total_kwh, abs=0.01)
    assert stay_h.median() == pytest.approx(median_h, abs=0.001)


def test_thousands_dot():
    series = read_series(DATA / "smard_2024_hour.csv", "Slowenien", timezone="Europe/Berlin")
    assert series[pd.Timestamp("2024-08-29 19:00", tz="Europe/Berlin")] == 1022.27


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("aemo_tas1_202404.csv", "timezone"),
        ("nyiso_dam_20171105_dst_autumn.csv", "timezone"),
        ("nyiso_dam_20171105_dst_autumn.csv", "where"),
        ("pvwatts_old_denver.csv", "year"),
        ("dutch_laadpaal_2018.csv", "timezone"),
    ],
)
def test_an_option_left_out_is_named(name, option):
    given = SERIES[name][1] if name in SERIES else LOGS[name][0]
    options = {key: value for key, value in given.items() if key != option}
    with pytest.raises(InputError, match=f"`{option}`"):
        if name in SERIES:
            read_series(DATA / name, SERIES[name][0], **options)
        else:
            read_sessions(DATA / name, **options)
