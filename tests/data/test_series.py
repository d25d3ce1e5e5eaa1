"""Each way of giving a row its time, and each question that a file can leave open."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from v2xgym.data import DataWarning, read_series
from v2xgym.data.parsing.formats import limits
from v2xgym.errors import InputError, MissingFileError


def numbered(header, labels):
    return "\n".join([header, *(f"{label},{value}.5" for value, label in enumerate(labels))])


def assert_steady(series, first, count, step="h"):
    assert list(series.index) == list(pd.date_range(first, periods=count, freq=step, tz="UTC"))
    assert list(series) == [value + 0.5 for value in range(count)]


HOURS = range(24)
# The day of 15 January 2024, by the hour.
LAYOUTS = {
    "hour from 0": ("date,hour,x", [f"2024-01-15,{h}" for h in HOURS]),
    "hour from 1": ("date,hour,x", [f"2024-01-15,{h + 1}" for h in HOURS]),
    "hour ending": ("DeliveryDate,HourEnding,x", [f"01/15/2024,{h + 1:02}:00" for h in HOURS]),
    "up to 24:00": ("time,x", [f"2024-01-15 {h + 1:02}:00" for h in HOURS]),
    "closing 00:00": ("date,time,x", [f"2024-01-15,{(h + 1) % 24:02}:00" for h in HOURS]),
    "hour range": (",Hours,x", [f"15-01-2024,{h:02} - {(h + 1) % 24:02}" for h in HOURS]),
    "tight range": ("time,x", [f"2024-01-15 {h:02}:00-{h + 1:02}:00" for h in HOURS]),
    "end, then start": ("end,start,x", [f"2024-01-15 {h + 1}:00,2024-01-15 {h}:00" for h in HOURS]),
    "parts": ("Year,Month,Day,Hour,Minute,x", [f"2024,1,15,{h},0" for h in HOURS]),
    "compact": ("YYYYMMDD,HH,x", [f"20240115,{h + 1}" for h in HOURS]),
    "ten digits": ("MESS_DATUM,x", [f"20240115{h:02}" for h in HOURS]),
    "midnight and hour": ("date,time,x", [f"2024-01-15 00:00:00,{h}:00" for h in HOURS]),
    "bare midnight": ("time,x", [f"15 Jan 2024 {h}:00" if h else "15 Jan 2024" for h in HOURS]),
    "German month": ("Zeit,x", [f"15. Januar 2024 {h:02}:00 Uhr" for h in HOURS]),
    "logger's jitter": ("time,x", [f"2024-01-15 {h:02}:00:{h % 7:02}" for h in HOURS]),
    "row numbers": (",time,x", [f"{h},2024-01-15 {h:02}:00" for h in HOURS]),
    "unit row": ("time,x\n,kW", [f"2024-01-15 {h:02}:00" for h in HOURS]),
    "no header": ("", [f"2024-01-15 {h:02}:00" for h in HOURS]),
    "row of types": ("H,date,hour,x\nH,Date,String,Number", [f"D,2024-01-15,{h}" for h in HOURS]),
    "unnamed parts": ("PRICES,", [f"2024,01,15,{h + 1}" for h in HOURS]),
    "some serial dates": ("t,x", [f"2024-01-15 {h}:00" if h != 6 else "45306.25" for h in HOURS]),
    "time of export": ("updated,time,x", [f"2024-02-01 09:30,2024-01-15 {h:02}:00" for h in HOURS]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(write, layout):
    assert_steady(read_series(write(numbered(*LAYOUTS[layout])), timezone="UTC"), "2024-01-15", 24)


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("SettlementDate,SettlementPeriod,x", [f"2024-01-15,{n + 1}" for n in range(48)]),
        ("date,time,x", [f"2024-01-15,{n // 2:02}.{n % 2 * 3}0" for n in range(48)]),
        ("date,hour,interval,x", [f"2024-01-15,{n // 2 + 1},{n % 2 + 1}" for n in range(48)]),
        ("date,hour,x", [f"2024-01-15,{n / 2}" for n in range(48)]),
    ],
)
def test_half_hours(write, header, labels):
    assert_steady(read_series(write(numbered(header, labels)), timezone="UTC"), "2024-01-15", 48, "30min")


@pytest.mark.parametrize("labels", [[f"{h:02}:00" for h in HOURS], [str(h + 1) for h in HOURS]])
def test_a_row_a_day(write, labels):
    rows = [f"2024-01-{15 + day}," + ",".join(f"{24 * day + h}.5" for h in HOURS) for day in range(2)]
    with pytest.warns(DataWarning, match="times of day"):
        series = read_series(write("\n".join([",".join(["date", *labels]), *rows])), timezone="UTC")
    assert_steady(series, "2024-01-15", 48)


@pytest.mark.parametrize(
    ("name", "day", "hours"),
    [
        ("hour", "03-31", [0, 1, *range(3, 24)]),
        ("hour", "10-27", [0, 1, 2, *range(2, 24)]),
        ("hour", "03-31", range(1, 24)),
        ("hour", "10-27", range(1, 26)),
        ("hour ending", "03-31", [1, 2, *range(4, 25)]),
        ("hour ending", "03-31", [1, *range(3, 25)]),
        ("hour ending", "10-27", [1, 2, 3, *range(3, 25)]),
        ("hour ending", "10-27", [1, 2, *range(2, 25)]),
        ("hour ending", "10-27", [1, 2, "2A", *range(3, 25)]),
        ("hour ending", "10-27", [1, 2, 3, 25, *range(4, 25)]),
    ],
)
@pytest.mark.parametrize("newest_first", [False, True])
def test_clock_changes(write, name, day, hours, newest_first):
    following = pd.Timestamp(f"2024-{day}") + pd.Timedelta(days=1)
    labels = [f"2024-{day},{h}" for h in hours] + [f"{following:%Y-%m-%d},{h + hours[0]}" for h in HOURS]
    header, *rows = numbered(f"date,{name},x", labels).splitlines()
    series = read_series(
        write("\n".join([header, *rows[:: -1 if newest_first else 1]])), timezone="Europe/Rome"
    )
    assert_steady(series, pd.Timestamp(f"2024-{day}", tz="Europe/Rome").tz_convert("UTC"), len(labels))


@pytest.mark.parametrize(
    ("header", "mark", "utc_hour"),
    [
        ("HourUTC,x", "", 12),
        ("MTU (CET/CEST),x", "", 10),
        ("time (UTC+02:00),x", "", 10),
        ("time [Europe/London],x", "", 11),
        ("Time zone: UTC\ntime,x", "", 12),
        ("Units: time in UTC and x in kW\ntime,x", "", 12),
        ("utc_offset_seconds,timezone\n3600,Europe/Berlin\ntime,x", "", 11),
        ("Prices [EUR/MWh] (CET/CEST)\ntime,x", "", 10),
        ("Load, UTC+01:00\ntime,x", "", 11),
        ("Time Zone,Local Time Zone\n0,-7\ntime,x", "", 12),
        ("time,x", " GMT-0700 (Pacific Daylight Time)", 19),
        ("time,x", "+05:30", 6.5),
        ("time,x", " PDT", 19),
        ("time,Time Zone,x", ",EDT", 16),
    ],
)
def test_marked_zones_need_no_option(write, header, mark, utc_hour):
    series = read_series(write(numbered(header, [f"2024-07-15 {h}:00{mark}" for h in (12, 13)])))
    assert_steady(series, pd.Timestamp("2024-07-15") + pd.Timedelta(hours=utc_hour), 2)


TWO = "2024-01-15 00:00Z{0}\n2024-01-15 01:00Z{1}\n"
ENDING = numbered("time,x", pd.date_range("2024-01-15 01:00", periods=24, freq="h", tz="UTC"))
# option: text, the answer, the first row's start and value
QUESTIONS = [
    ("timezone", "time,x\n2024-01-15 03:00,1\n", "Europe/Oslo", "2024-01-15 02:00", 1),
    ("timezone", "Exported 10:00 UTC\ntime,x\n2024-01-15 03:00,1\n", "+01:00", "2024-01-15 02:00", 1),
    ("timezone", "time,x\n2024-01-15 03:00 IST,1\n", "Asia/Kolkata", "2024-01-14 21:30", 1),
    ("column", "time,DK1,DK2\n" + TWO.format(",1,2", ",3,4"), "dk2", "2024-01-15", 2),
    ("where", "time,area,x\n" + TWO.format(",A,1", ",A,2") + TWO.format(",B,3", ",B,4"), {"AREA": "b"},
     "2024-01-15", 3),
    ("day_first", "time,x\n01/02/2024 00:00Z,1\n01/02/2024 01:00Z,2\n", True, "2024-02-01", 1),
    ("day_first", "time,x\n01/02/2024 00:00Z,1\n01/03/2024 00:00Z,2\n", False, "2024-01-02", 1),
    ("decimal", "time;x\n" + TWO.format(";1.234", ";987"), ",", "2024-01-15", 1234),
    ("decimal", "time,x\n" + TWO.format(',"1,234"', ",987"), ".", "2024-01-15", 1234),
    ("missing", "time,x\n" + TWO.format(",1", ",2") + "2024-01-15 02:00Z,fault", "fault", "2024-01-15", 1),
    ("time_column", "Time zone: UTC\ntime,local_time,x\n2024-01-15 03:00,2024-01-15 04:00,1", "time",
     "2024-01-15 03:00", 1),
    ("stamps", ENDING, "end", "2024-01-15", 0.5),
    ("stamps", "date,hour UTC,x\n2024-01-15,1,7\n2024-01-15,2,8\n", "end", "2024-01-15", 7),
    ("year", 'time UTC,x\n"Jan 1, 12:00 am",1\n"Jan 1, 01:00 am",2\n', 2023, "2023-01-01", 1),
]  # fmt: skip


@pytest.mark.parametrize(("option", "text", "answer", "start", "value"), QUESTIONS)
def test_a_question_names_the_option_that_settles_it(write, option, text, answer, start, value):
    path = write(text)
    with pytest.raises(InputError, match=rf"file\.csv.*`{option}`"):
        read_series(path)
    series = read_series(path, **{option: answer})
    assert (series.index[0], series.iloc[0]) == (pd.Timestamp(start, tz="UTC"), value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("time,x\n", "no rows"),
        (b"\x1f\x8b\x08\x00", "unpack"),
        ("<html><body>Log in</body></html>", "not CSV"),
        ('{"_items": [{"a": 1', "cut short"),
        ('{"_items": [{"a": 1} {"a": 2}]}', "not valid JSON"),
        ("time,x\n" + TWO.format(",1,5", ",2,5"), "line 2: more cells"),
        ("time,x\n" + TWO.format(',"1', ",2"), "line 2: a quotation mark"),
        ("time,x\n2024-02-30 00:00,1\n" + TWO.format(",1", ",2"), "line 2: .* no valid date"),
        ("time,x\nsoon,1\n" + TWO.format(",1", ",2"), "line 2: .* no valid date"),
        ("time;x\n" + TWO.format(";1,5", ";2.5"), "`decimal`"),
        ("time,x\n13/01/2024 00:00,1\n01/14/2024 00:00,2\n", "`day_first`"),
        ("time,x\n24-01-15 00:00,1\n24-01-16 00:00,2\n", "years in full"),
        ("time,x\n2024-11-01 00:00,1\n2024-12-01 00:00,2\n13/01/2024 00:00,3\n", "swapped"),
        ("time,x\n2024-03-31 01:00,1\n2024-03-31 02:00,2\n", r"line 3: .* skips.* UTC\+01:00"),
        ("time,x\n2024-01-15 01:00,1\n2024-01-15 01:00,2\n", "line 3: the same time as line 2"),
    ],
)
def test_faults_are_named(write, text, message):
    with pytest.raises(InputError, match=message):
        read_series(write(text), timezone="Europe/Oslo")


def test_bad_arguments(write, tmp_path):
    path = write("time,price a,price b\n" + TWO.format(",1,2", ",3,4"))
    with pytest.raises(MissingFileError):
        read_series(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="`timezone`: 'Mars' is no time zone"):
        read_series(path, timezone="Mars")
    with pytest.raises(InputError, match="fits several columns"):
        read_series(path, "price")
    with pytest.raises(InputError, match=r"no column 'load'.*'price a'"):
        read_series(path, "load")


def test_empty_cells_are_nan_and_absent_rows_stay_absent(write):
    cells = {0: "-", 1: "NA", 2: "", 3: "-999.0", 9: "4"}
    path = write("time,x\n" + "".join(f"2024-01-15 0{hour}:00Z,{cell}\n" for hour, cell in cells.items()))
    series = read_series(path, missing=-999)
    assert list(series.index.hour) == list(cells)
    np.testing.assert_array_equal(series, [np.nan] * 4 + [4])
    with pytest.warns(DataWarning, match="`missing`"):
        read_series(path)


def test_a_fixed_clock_read_as_a_changing_one_is_reported(write):
    with pytest.warns(DataWarning, match="given once"):
        read_series(write(numbered("time,x", [f"2024-10-27 {h}:00" for h in HOURS])), timezone="Europe/Oslo")


@pytest.mark.parametrize(
    ("form", "first", "count"), [("%d/%m", "01-02", 48), ("%m/%d", "01-02", 48), ("%m/%d", "03-10", 23)]
)
def test_unbroken_rows_settle_day_or_month(write, form, first, count):
    times = pd.date_range(f"2024-{first}", periods=count, freq="h", tz="America/New_York")
    path = write(numbered("time,x", times.strftime(f"{form}/%Y %H:%M")))
    with pytest.warns(DataWarning, match="`day_first`"):
        assert_steady(read_series(path, timezone="America/New_York"), times[0].tz_convert("UTC"), count)


def test_a_fixed_clock_does_not_settle_day_or_month(write):
    with pytest.raises(InputError, match="`day_first`"):
        read_series(write(numbered("t,x", [f"03/10/2024 {h}:00" for h in HOURS])), timezone="US/Eastern")


def test_an_odd_stamp_in_a_repeated_hour_is_placed_by_row_order(write):
    steps = pd.date_range("2024-11-03 04:00", periods=48, freq="5min", tz="UTC")
    edges = steps.union([pd.Timestamp("2024-11-03 06:22", tz="UTC")])
    ends = edges[1:].tz_convert("America/New_York").strftime("%Y-%m-%d %H:%M")
    series = read_series(write(numbered("t,x", ends)), timezone="America/New_York", stamps="end")
    assert list(series.index) == list(edges[:-1])
    assert series.is_monotonic_increasing


def test_a_repeated_hour_marked_by_letters(write):
    path = write(numbered("t,x", [f"27.10.2024 {h}:00:00" for h in ("01", "2A", "2B", "03")]))
    assert_steady(read_series(path, timezone="Europe/Vienna", stamps="start"), "2024-10-26 23:00", 4)


def test_an_empty_row_between_steps_is_left_out(write):
    text = numbered("t,x", [f"2024-01-15 {h}:00Z" for h in HOURS]) + "\n2024-01-15 05:37:27Z,Null"
    assert_steady(read_series(write(text)), "2024-01-15", 24)


def test_of_several_tables_the_longest_is_read(write):
    hourly = numbered("time,x", [f"2024-01-15 {h}:00Z" for h in HOURS])
    with pytest.warns(DataWarning, match="of 2 tables.*line 3"):
        assert_steady(read_series(write(f"time,rain\n2024-01-14 9:00Z,7\n{hourly}")), "2024-01-15", 24)


@pytest.mark.parametrize(
    "text",
    [
        '{"utc_offset_seconds": 0, "hourly": {"t": ["2024-01-15 0:00", "2024-01-15 1:00"], "x": [0.5, 1.5]}}',
        '{"out": {"rows": [{"t": "2024-01-15T00:00Z", "x": 0.5}, {"t": "2024-01-15T01:00Z", "x": 1.5}]}}',
        '{"t": "2024-01-15T00:00Z", "x": 0.5}\n{"t": "2024-01-15T01:00Z", "x": 1.5}\n',
    ],
)
def test_json_layouts(write, text):
    assert_steady(read_series(write(text, "file.json")), "2024-01-15", 2)


def test_a_typical_year_is_put_in_one(write):
    path = write(numbered("time(UTC),x", ["20070131:2300", "20150201:0000", "20110301:0000"]))
    assert list(read_series(path, year=2023).index.strftime("%Y-%m")) == ["2023-01", "2023-02", "2023-03"]
    with pytest.raises(InputError, match="years of their own"):
        read_series(write(ENDING), year=2023)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("LBMP ($/MWHr)", "$/MWh"), ("price_eur_per_mwh", "EUR/MWh"), ("PriceEURMWh", "EUR/MWh"),
        ("Pris (øre/kWh)", "ØRE/kWh"), ("rate p/kWh", "p/kWh"), ("price per kWh", "per_kWh"),
        ("load_kw", "kW"),
        ("ImbalanceMWh", "MWh"), ("Output (W)", "W"), ("wind (km/h)", "km/h"), ("Irradiance (W/m2)", None),
        ("yield kWh/kWp", None), ("PV 4 kW roof", None), ("SpotPriceDKK", None), ("Power", None),
    ],
)  # fmt: skip
def test_stated_units(write, name, unit):
    assert read_series(write(f"time,{name}\n" + TWO.format(",1", ",2"))).attrs["unit"] == unit


def test_several_sheets(tmp_path):
    book = openpyxl.Workbook()
    for value, sheet in enumerate([book.active, book.create_sheet("2025")]):
        for row in [["time", "x"], ["2024-01-15 00:00Z", value], ["2024-01-15 01:00Z", 1.234]]:
            sheet.append(row)
    book.save(tmp_path / "file.xlsx")
    with pytest.raises(InputError, match="`sheet`"):
        read_series(tmp_path / "file.xlsx")
    assert list(read_series(tmp_path / "file.xlsx", sheet="2025")) == [1, 1.234]


def test_size_limits(write, tmp_path, monkeypatch):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_series(tmp_path / "large.csv")
    with pytest.raises(InputError, match="2,000 columns"):
        read_series(write(TWO.format(",1" * 2000, ",1")))

    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100_000)
    with zipfile.ZipFile(tmp_path / "large.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 100_001)
    with pytest.raises(InputError, match="unpacked"):
        read_series(tmp_path / "large.xlsx")
