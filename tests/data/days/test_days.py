import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from v2xgym.config.sources import Days, FileSeries, SessionLog
from v2xgym.data.days import cache
from v2xgym.data.days.requests import SeriesRequest
from v2xgym.data.days.site_days import load_days
from v2xgym.errors import InputError, MissingFileError


@pytest.fixture
def column(write):
    """Saves values from a time in UTC, and gives a request for them."""

    def request(values, start="2024-01-01", step="h", name="load (kW)", quantity="power", **source):
        times = pd.date_range(start, periods=len(values), freq=step, tz="UTC")
        text = pd.DataFrame({"time": times, name: values}).to_csv(index=False)
        return SeriesRequest(FileSeries(file=write(text, f"{hash(text)}.csv"), **source), quantity, "none")

    return request


def load(request, step_minutes=60, start_hour=0, other=None, **days):
    series = {"site.load": request} | ({"site.other": other} if other else {})
    return load_days(series, {}, Days(**days), step_minutes=step_minutes, start_hour=start_hour)


def noted(tables, text):
    return [int(note.rsplit(": ", 1)[1]) for note in tables.notes if text in note]


@pytest.mark.parametrize("file_minutes", [5, 15, 60])
@pytest.mark.parametrize("step_minutes", [10, 15, 60, 90])
def test_resampling_keeps_energy(column, file_minutes, step_minutes):
    energy_kwh = np.random.default_rng(0).uniform(0, 9, (2, 1440 // file_minutes))
    tables = load(column(energy_kwh.ravel(), step=f"{file_minutes}min", name="kWh"), step_minutes)
    by_minute_kwh = np.repeat(energy_kwh / file_minutes, file_minutes, axis=1)
    expected_kwh = by_minute_kwh.reshape(2, -1, step_minutes).sum(axis=2)
    np.testing.assert_allclose(tables.values["site.load"] * step_minutes / 60, expected_kwh)


def test_empty_rows_at_the_end_are_a_gap_like_any_other(column):
    prices = [np.nan if quarter else hour for hour in range(24) for quarter in range(4)]
    tables = load(column(prices, step="15min", name="EUR/kWh", quantity="price"))
    np.testing.assert_allclose(tables.values["site.load"], [range(24)], atol=1e-12)


def test_a_file_whose_step_changes(write):
    times = pd.date_range("2024-01-01", periods=24, freq="h").append(
        pd.date_range("2024-01-02", periods=96, freq="15min")
    )
    path = write(pd.DataFrame({"time UTC": times, "kWh": 1.0}).to_csv(index=False))
    tables = load(SeriesRequest(FileSeries(file=path), "power", "none"), max_gap_hours=0)
    assert tables.values["site.load"].tolist() == [[1] * 24, [4] * 24]


@pytest.mark.parametrize(
    ("name", "quantity", "source", "expected"),
    [
        ("EUR/MWh", "price", {}, 0.008),
        ("ct/kWh", "price", {}, 0.08),
        ("x", "price", {"unit": "per_kWh"}, 8),
        ("x", "price", {"unit": "DKK/MWh", "scale": 0.5, "offset": 1}, 1.004),
        ("P (W)", "power", {}, 0.008),
        ("x", "power", {"unit": "MW"}, 8000),
        ("x", "power", {"unit": "kWh a step"}, 16),
    ],
)
def test_units(column, name, quantity, source, expected):
    tables = load(column([8.0] * 48, step="30min", name=name, quantity=quantity, **source))
    np.testing.assert_allclose(tables.values["site.load"], np.full((1, 24), expected))


@pytest.mark.parametrize(
    ("name", "source", "option"),
    [("x", {}, "unit"), ("EUR/MWh", {}, "unit"), ("m/s", {}, "turbine"), ("kW", {"turbine": {}}, "turbine")],
)
def test_errors_name_the_field_the_file_and_the_option(column, name, source, option):
    with pytest.raises(InputError, match=rf"site\.load: .*\.csv: .*`{option}`"):
        load(column([8.0] * 24, name=name, **source))


def test_missing_file_keeps_its_type(tmp_path):
    with pytest.raises(MissingFileError, match=r"site\.load"):
        load(SeriesRequest(FileSeries(file=tmp_path / "absent.csv"), "power", "none"))


def test_the_turbine_comes_before_averaging(column):
    request = column([0.0, 12.0] * 24, step="30min", name="wind (m/s)", turbine={"rated_kw": 100})
    np.testing.assert_allclose(load(request).values["site.load"], 50)


def test_meter_readings(column):
    use_kwh = np.arange(25.0) % 7
    with pytest.raises(InputError, match="`cumulative`"):
        load(column(use_kwh.cumsum(), name="kWh"))
    tables = load(column(use_kwh.cumsum(), name="kWh", cumulative=True, stamps="start"))
    assert tables.values["site.load"][0].tolist() == use_kwh[1:].tolist()


def test_days_start_on_the_sites_clock(column):
    tables = load(column(np.arange(72.0)), start_hour=12, timezone="Europe/Oslo")
    assert tables.dates == (date(2024, 1, 1), date(2024, 1, 2))
    assert tables.values["site.load"][:, 0].tolist() == [11, 35]


def test_a_file_from_elsewhere_keeps_its_hours(column):
    tables = load(column(np.arange(48.0), moved_from="America/Denver"), timezone="Europe/Oslo")
    assert (tables.dates, tables.values["site.load"][0, 0]) == ((date(2024, 1, 1),), 7)


@pytest.mark.parametrize(
    ("start", "first_slots"), [("2024-03-29 23:00", [0, 24, 47]), ("2024-10-25 22:00", [0, 24, 49])]
)
def test_clock_change_days(column, start, first_slots):
    request = column(np.arange(80.0), start)
    dropped = load(request, timezone="Europe/Oslo")
    kept = load(request, timezone="Europe/Oslo", clock_change="keep")
    assert dropped.values["site.load"][:, 0].tolist() == first_slots[::2]
    assert noted(dropped, "clock change") == [1]
    assert kept.values["site.load"][:, 0].tolist() == first_slots


def test_short_gaps_hold_the_last_value_and_long_ones_drop_the_day(column):
    values = np.arange(72.0)
    values[[5, 6, 30, 31, 32]] = np.nan
    tables = load(column(values))
    assert [day.day for day in tables.dates] == [1, 3]
    assert tables.values["site.load"][0, 4:8].tolist() == [4, 4, 4, 7]
    assert noted(tables, "dropped for a gap") == noted(tables, "filled") == [1]
    assert len(load(column(values), max_gap_hours=3).dates) == 3


def test_a_past_forecast_ignores_its_own_day_and_later_ones(column):
    values = np.random.default_rng(0).uniform(0, 9, 24 * 12)
    days = {"timezone": "Europe/Oslo", "clock_change": "keep"}

    def forecasts(values):
        return load(column(values, "2024-03-24 23:00", forecast="past"), **days).forecasts["site.load"]

    before = forecasts(values)
    np.testing.assert_allclose(before[2], (values[:24] + values[24:48]) / 2)
    for day, first_row in [(0, 0), (3, 72), (7, 167)]:  # the last follows a day of 23 hours
        after = forecasts(np.r_[values[:first_row], values[first_row:] + 1])
        np.testing.assert_array_equal(after[: day + 1], before[: day + 1])
        assert (after[day + 1] != before[day + 1]).all()


def test_forecast_from_a_column(write):
    times = pd.date_range("2024-01-01", periods=24, freq="h", tz="UTC")
    path = write(pd.DataFrame({"time": times, "real (kW)": 2, "expected (W)": 3000}).to_csv(index=False))

    def forecasts(forecast):
        source = FileSeries(file=path, column="real", forecast=forecast, scale=2)
        return load(SeriesRequest(source, "power", "none")).forecasts

    assert forecasts({"column": "expected"})["site.load"].tolist() == [[6] * 24]
    assert forecasts("exact")["site.load"].tolist() == [[4] * 24]
    assert forecasts(None) == {}


@pytest.mark.parametrize(("keep_weekdays", "own_day"), [(True, 9), (False, 8)])
def test_years_are_aligned_on_request(column, keep_weekdays, own_day):
    monday, day_numbers = column([1.0] * 24, "2024-01-08"), np.repeat(np.arange(1.0, 15), 24)
    with pytest.raises(InputError, match=r"site\.other .* 2023-01-01 .*`shift_years`"):
        load(monday, other=column(day_numbers, "2023-01-01"))
    tables = load(monday, other=column(day_numbers, "2023-01-01", shift_years=1, keep_weekdays=keep_weekdays))
    assert tables.values["site.other"].tolist() == [[own_day] * 24]


def test_every_fourth_week_is_held_out_wherever_the_file_starts(column):
    def held_out(start):
        tables = load(column([1.0] * 24 * 60, start))
        assert (tables.is_train != tables.is_test).all()
        return [day for day, is_test in zip(tables.dates, tables.is_test, strict=True) if is_test]

    first = held_out("2024-01-01")
    assert [(day - first[0]).days for day in first] == [*range(7), *range(28, 35)]
    assert first[0].weekday() == 0
    assert held_out("2024-01-04") == first


@pytest.mark.parametrize(("count", "held_out"), [(1, 0), (2, 1), (8, 2), (27, 6)])
def test_short_files_hold_out_their_end(column, count, held_out):
    assert (
        load(column([1.0] * 24 * count)).is_test.tolist() == [False] * (count - held_out) + [True] * held_out
    )


def test_ranges(column):
    request, early, late = column([1.0] * 96), ["2024-01-01", "2024-01-02"], ["2024-01-04", "2024-02-01"]
    both = load(request, train=early, test=[late])
    assert (both.is_train.tolist(), both.is_test.tolist()) == ([1, 1, 0, 0], [0, 0, 0, 1])
    assert load(request, test=late).is_train.tolist() == [1, 1, 1, 0]
    with pytest.raises(InputError, match=r"days\.test"):
        load(request, test=["2025-01-01", "2025-02-01"])
    with pytest.raises(ValidationError, match="overlap"):
        Days(train=early, test=["2024-01-02", "2024-01-03"])


def test_a_file_is_parsed_once_until_it_changes(column, monkeypatch):
    reads, read_table = [], cache.read_table
    monkeypatch.setattr(cache, "read_table", lambda source: reads.append(source) or read_table(source))
    request = column([1.0] * 24)
    load(request)
    load(request, step_minutes=15)
    assert len(reads) == 1
    request.source.file.write_text(request.source.file.read_text().replace("1.0", "22.0"))
    assert load(request).values["site.load"][0, 0] == 22


@pytest.mark.parametrize(
    "section",
    [
        FileSeries(
            file="a.csv", timezone="-07:00", where={"id": 7}, missing=-999, time_column="t", turbine={}
        ),
        FileSeries(file="a.csv", unit="DKK/MWh", forecast={"column": "f"}, shift_years=-2),
        SessionLog(file="a.csv", arrival_column=["date", "time"], ports=3, moved_from="europe/oslo"),
        Days(train=["2023-01-01", "2023-06-30"], test=[["2023-07-01", "2023-07-31"]]),
    ],
)
def test_sections_round_trip(section):
    assert type(section).model_validate(section.model_dump(mode="json")) == section


def test_sections_do_not_import_pandas():
    code = "import sys, v2xgym.config.sources as s; s.Days(timezone='UTC'); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
