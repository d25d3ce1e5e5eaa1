"""Small files with made-up values, in publishers' layouts, give their known results."""

from pathlib import Path

import pandas as pd
import pytest

from v2xgym.config.loading import load_config
from v2xgym.data import DataWarning, read_series, read_sessions
from v2xgym.data.survey import survey
from v2xgym.errors import InputError

FILES = Path(__file__).parent / "awkward"
pytestmark = pytest.mark.filterwarnings("ignore::v2xgym.data.DataWarning")
SEOUL = {"timezone": "Asia/Seoul"}
VIENNA = {"timezone": "Europe/Vienna"}

# file: options, rows, mean, first start in UTC, unit
SERIES = {
    "price_rappen_with_dot.csv": ({}, 48, 25.875, "2024-01-14 23:00", "rp./kWh"),
    "price_zloty.csv": ({}, 48, 458.75, "2024-01-14 23:00", "zł/MWh"),
    "meter_k_wh.csv": ({}, 48, 72 / 48, "2024-01-15", "kWh"),
    "kpx_smp_wide_repeated_day.csv": (SEOUL, 72, 117.75, "2024-01-14 15:00", "원/kWh"),
    "kpx_smp_wide_cp949.csv": (SEOUL, 72, 117.75, "2024-01-14 15:00", None),
    "jepx_spot.csv": ({"column": "東京", "timezone": "Asia/Tokyo"}, 48, 10.35, "2024-04-14 15:00", "円/kWh"),
    "enedis_partial_day.csv": ({}, 40, 495, "2024-01-14 23:00", "W"),
    "weather.epw": ({"column": "column 22", "timezone": "UTC+01:00"}, 48, 5.35, "1998-12-31 23:00", "m/s"),
    "nem12.csv": ({"timezone": "UTC+10:00"}, 96, 32.4 / 96, "2024-01-14 14:00", "kWh"),
    "omie_daily_report.txt": (
        {"column": "español", "timezone": "Europe/Madrid"}, 24, 67.25, "2024-01-14 23:00", "EUR/MWh"),
    "home_assistant_history.csv": ({}, 55, 1197.27, "2024-01-14 23:50", None),
    "caiso_lmp.csv": (
        {"column": "MW", "where": {"LMP_TYPE": "LMP"}}, 24, 35.75, "2024-01-15 08:00", "USD/MWh"),
    "tmy3_mixed_years.csv": (
        {"column": "Wspd", "timezone": "UTC-05:00", "year": 2023}, 48, 3.25, "2023-01-15 05:00", "m/s"),
    "sdge_green_button.csv": (
        {"column": "Consumption", "timezone": "America/Los_Angeles"},
        47, 18.61 / 47, "2024-03-09 08:00", "kWh"),
    "nsrdb_zone_in_title.csv": ({"column": "Wind Speed"}, 48, 4.35, "2023-01-15 07:00", "m/s"),
    "tinetz_side_by_side.csv": (VIENNA | {"column": "VALUE #2"}, 7, 55.9 / 7, "2024-01-14 23:00", "kWh"),
    "graz_interval_end.csv": ({"column": "Verbrauch Gesamt"}, 96, 0.1225, "2024-01-14 23:00", None),
    "salzburg_repeated_empty_row.csv": (VIENNA, 98, 15.4 / 98, "2024-01-07 23:00", None),
    "nordpool_api.json": ({}, 24, 68.75, "2024-01-14 23:00", "EUR/MWh"),
    "entsoe_prices.xml": ({}, 48, 61, "2024-01-14 23:00", "EUR/MWh"),
    "green_button.xml": ({}, 24, 975, "2024-01-15 08:00", "Wh"),
    "ercot_sheet_a_month.xlsx": (
        {"where": {"Settlement Point": "HB_HOUSTON"}, "timezone": "America/Chicago"},
        49, 32, "2020-10-31 05:00", None),
    "home_assistant_energy.csv": ({"column": "sensor.grid_import"}, 48, 0.875, "2024-01-14 23:00", "kWh"),
}  # fmt: skip

# file: options, sessions, kWh, hours a stay, first arrival in UTC
LOGS = {
    "log_energy_k_wh.csv": ({}, 6, 45, 8, "2024-01-15 08:00"),
    "dundee_swapped_iso_dates.csv": ({"timezone": "Europe/London"}, 30, 300, 9, "2022-09-01 21:00"),
    "belib_js_dates.csv": ({}, 6, 45, 2, "2023-04-14 06:10:05"),
    "sap_date_demarrage.csv": ({}, 6, 45, 2, "2023-04-14 06:10:05"),
}


@pytest.mark.parametrize("name", SERIES)
def test_series(name):
    options, rows, mean, first, unit = SERIES[name]
    series = read_series(FILES / name, **options)
    assert (len(series), series.index[0], series.attrs["unit"]) == (rows, pd.Timestamp(first, tz="UTC"), unit)
    assert series.mean() == pytest.approx(mean, rel=1e-5)


@pytest.mark.parametrize("name", LOGS)
def test_logs(name):
    options, rows, energy_kwh, stay_h, first = LOGS[name]
    sessions = read_sessions(FILES / name, **options)
    assert (len(sessions), sessions["energy_kwh"].sum()) == (rows, energy_kwh)
    assert sessions["arrival"].min() == pd.Timestamp(first, tz="UTC")
    assert set(sessions["departure"] - sessions["arrival"]) == {pd.Timedelta(hours=stay_h)}
    assert survey(FILES / name, options).facts["kind"] == "charging log"


@pytest.mark.parametrize(
    ("name", "options", "first"),
    [("ocpp_meter_readings.csv", {}, "07:11:05"), ("keba_meter_before_energy.csv", VIENNA, "06:11:05")],
)
def test_logs_with_a_meter(name, options, first):
    sessions = read_sessions(FILES / name, **options)
    assert (len(sessions), sessions["energy_kwh"].sum()) == (6, 72)
    assert sessions["arrival"].min() == pd.Timestamp(f"2024-01-15 {first}Z")
    assert (sessions["departure"] - sessions["arrival"]).sum() == pd.Timedelta(hours=42)
    assert survey(FILES / name, options).facts["delivered"].startswith("72.00 kWh")


@pytest.mark.parametrize(
    ("name", "options", "total", "unit"),
    [
        ("tinetz_side_by_side.csv", VIENNA | {"column": "VALUE"}, 8.16, "kWh"),
        ("nordpool_api.json", {"column": "price"}, 24 * 68.75, "EUR/MWh"),
        ("home_assistant_energy.csv", {"where": {"type": "grid_consumption"}}, 42, "kWh"),
        ("home_assistant_energy.csv", {"column": "sensor.solar_yield"}, 12, "kWh"),
        ("home_assistant_energy.csv", {"column": "sensor.grid_import_cost"}, 12.6, None),
    ],
)
def test_other_series_of_a_file(name, options, total, unit):
    series = read_series(FILES / name, **options)
    assert (series.sum(), series.attrs["unit"]) == (pytest.approx(total), unit)


@pytest.mark.parametrize(
    ("name", "mean"),
    [("graz_interval_end.csv", 0.1225), ("nordpool_api.json", 68.75), ("ercot_sheet_a_month.xlsx", 32)],
)
def test_inspect_guesses_the_series_that_is_meant(name, mean):
    assert survey(FILES / name, {}).facts["values"].startswith(f"mean {mean},")


def feeder(path, **options):
    feeder = {"kv": 11, "source_bus": 1, "lines": {"file": path, **options}}
    return load_config({"env": "multi-microgrid", "microgrids": [{"bus": 5}], "feeder": feeder}).feeder


@pytest.mark.parametrize("options", [{}, {"ignore": ["B", "STATUS", "TAP"]}])
def test_a_table_of_branches(options):
    with pytest.warns(DataWarning, match="'R', 'X' state no unit, and are read in ohms"):
        lines = feeder(FILES / "feeder_lines_r_x.csv", **options).lines
    assert (len(lines), lines[0].from_bus, lines[0].to_bus) == (7, 1, 2)
    assert [sum(line.r_ohm for line in lines), sum(line.x_ohm for line in lines)] == pytest.approx([1.6, 0.7])


def test_a_branch_that_is_out_of_service_is_refused(write):
    with pytest.raises(InputError, match="row 3: STATUS is 0"):
        feeder(write("From bus,To bus,R (Ω),X [ohm],Status\n1,5,1,1,1\n5,6,1,1,0\n"))


@pytest.mark.parametrize(
    ("name", "zone", "quantity", "first_slot", "mean"),
    [
        ("price_rappen_with_dot.csv", "Europe/Zurich", "price", 0.2, "0.25875 per kWh"),
        ("price_zloty.csv", "Europe/Warsaw", "price", 0.4, "0.45875 per kWh"),
        ("caiso_lmp.csv", "America/Los_Angeles", "price", 0.03, "0.03575 per kWh"),
        ("kpx_smp_wide_repeated_day.csv", None, "price", 100, "117.75 per kWh"),
        ("meter_k_wh.csv", None, "power", 3, "3 kW"),
    ],
)
def test_the_mean_is_shown_as_the_environment_uses_it(load, name, zone, quantity, first_slot, mean):
    options = SERIES[name][0]
    days = load(FILES / name, quantity, zone, **options)
    assert days.values["x"][0, 0] == pytest.approx(first_slot)
    assert any(note.startswith(f"x: mean {mean}") for note in days.notes)
    assert not any("flat" in note for note in days.notes)
    assert survey(FILES / name, options).facts["as used"] == f"mean {mean}"


def test_a_history_keeps_its_energy(load):
    days = load(FILES / "home_assistant_history.csv", "power", unit="W")
    assert [str(date) for date in days.dates] == ["2024-01-15"]
    assert days.values["x"].sum() == pytest.approx(59.03, abs=0.01)


def test_a_repeated_day_and_swapped_dates_are_noted():
    with pytest.warns(DataWarning, match="repeated days left out: 1"):
        read_series(FILES / "kpx_smp_wide_repeated_day.csv", **SEOUL)
    with pytest.warns(DataWarning, match="stays would last weeks.*swapped"):
        read_sessions(FILES / "dundee_swapped_iso_dates.csv", timezone="Europe/London")
    with pytest.warns(DataWarning, match="stays of over a week"):
        read_sessions(FILES / "dundee_swapped_iso_dates.csv", timezone="Europe/London", day_first=False)


def test_mixed_years_hint_at_year():
    with pytest.warns(DataWarning, match="1980 to 2003.*`year`"):
        read_series(FILES / "tmy3_mixed_years.csv", "Wspd", timezone="UTC-05:00")
    assert read_series(FILES / "tmy3_mixed_years.csv", "Wspd", year=2023).attrs["timezone"] == "UTC-05:00"


def test_inspect_guesses_from_the_skipped_hour_and_the_title():
    found = survey(FILES / "sdge_green_button.csv", {})
    assert (found.facts["column"], found.facts["unit"]) == ("'Consumption'", "kWh")
    assert found.facts["gaps"].startswith("0,") and found.facts["zone"].startswith("America/")
    assert "day_first: false" in found.config


def test_inspect_keeps_every_half_hour():
    found = survey(FILES / "jepx_spot.csv", {})
    assert found.facts["step"] == "30 min" and "where" not in found.config


def test_the_rows_of_a_daily_report_are_offered_by_label():
    with pytest.raises(InputError, match=r"fits several labels.*español.*portugués"):
        read_series(FILES / "omie_daily_report.txt", "Precio", timezone="Europe/Madrid")
