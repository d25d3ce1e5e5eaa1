"""Numbered periods, wide tables and daily reports keep their times of day, under any names."""

import numpy as np
import pandas as pd
import pytest

from v2xgym.data import DataWarning, read_series
from v2xgym.data.survey import survey
from v2xgym.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::v2xgym.data.DataWarning")
ZONE = "Europe/London"


def starts(first, days, minutes):
    end = pd.Timestamp(first) + pd.Timedelta(days=days)
    return pd.date_range(first, end, freq=f"{minutes}min", tz=ZONE, inclusive="left")


def assert_counts_up(series, times):
    assert list(series.index) == list(times)
    assert list(series) == [row + 0.5 for row in range(len(times))]


def long_rows(times, label="{}", first=1):
    numbers = pd.Series(1, times.date).groupby(level=0).cumcount() + first
    return [f"{date},{label.format(number)},{row}.5" for row, (date, number) in enumerate(numbers.items())]


def wide_rows(times):
    values = pd.Series([f"{row}.5" for row in range(len(times))], times.date)
    return [f"{date},{','.join(cells)}" for date, cells in values.groupby(level=0)]


@pytest.mark.parametrize("minutes", [60, 30, 15])
@pytest.mark.parametrize(("first", "days"), [("2024-01-15", 1), ("2024-03-30", 3), ("2024-10-26", 3)])
@pytest.mark.parametrize(
    ("name", "label"), [("コマ", "{}"), ("Period", "{}"), ("MTU", "Q{:02}"), ("구분", "{}시")]
)
def test_a_numbered_period_under_any_name(write, minutes, first, days, name, label):
    times = starts(first, days, minutes)
    path = write("\n".join([f"日付,{name},x", *long_rows(times, label)]))
    assert_counts_up(read_series(path, timezone=ZONE), times)


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
def test_the_46_or_50_half_hours_of_one_day(write, day):
    times = starts(day, 1, 30)
    assert_counts_up(read_series(write("\n".join(["a,b,x", *long_rows(times)])), timezone=ZONE), times)


@pytest.mark.parametrize("first", [0, 1])
def test_shuffled_periods_of_several_areas(write, first):
    times = starts("2024-01-15", 2, 30)
    rows = [
        f"{area},30,{row}{digit}" for row in long_rows(times, first=first) for area, digit in ("A1", "B0")
    ]
    path = write("\n".join(["area,interval length,a,b,x", *np.random.default_rng(0).permutation(rows)]))
    with pytest.raises(InputError, match="where 'area' is"):
        read_series(path, "x", timezone=ZONE)
    assert_counts_up(read_series(path, "x", timezone=ZONE, where={"area": "B"}), times)


@pytest.mark.parametrize(
    ("header", "encoding", "unit"),
    [
        ("日期,时段,电价(元/kWh)", "gb18030", "元/kWh"),
        ("거래일,거래시간,가격(원/kWh)", "cp949", "원/kWh"),
        ("Date,Period from,x", "utf-8", None),
    ],
)
def test_other_headers_of_quarter_hours(write, header, encoding, unit):
    times = starts("2024-01-15", 2, 15)
    series = read_series(write("\n".join([header, *long_rows(times)]).encode(encoding)), timezone=ZONE)
    assert_counts_up(series, times)
    assert series.attrs["unit"] == unit


def test_a_daily_report_by_hour_and_quarter(write):
    names = ";".join(f"H{hour}Q{quarter}" for hour in range(1, 25) for quarter in range(1, 5))
    values = ";".join(f"{row},5" for row in range(96))
    text = f"Emisión :14/01/2024 - 13:00;15/01/2024\n;{names}\nPrecio;{values}"
    assert_counts_up(read_series(write(text), timezone=ZONE), starts("2024-01-15", 1, 15))


def test_hours_and_quarters_in_one_column_are_refused(write):
    rows = long_rows(starts("2024-01-15", 2, 60)) + long_rows(starts("2024-01-17", 2, 15))
    with pytest.raises(InputError, match=r"counts to 24 .* split the file"):
        read_series(write("\n".join(["date,period,x", *rows])), timezone=ZONE)


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("date,code,x", [str(n) for n in range(1, 41)]),
        ("date,block,x", [str(n) for n in range(1, 7)]),
        ("date,code,x", [f"T{h}q{q}" for h in range(1, 25) for q in range(1, 5)]),
        ("date,code,x", [f"{h}h à {h + 1}h" for h in range(24)]),
        ("date,hour,part,x", [f"{h},{q}" for h in range(24) for q in range(1, 5)]),
        ("date,時,分,x", [f"{h},{m}" for h in range(24) for m in (0, 30)]),
    ],
)
def test_no_hint_discards_the_time_of_day(write, header, labels):
    rows = [f"2024-01-{day},{label},{row}.5" for day in (15, 16) for row, label in enumerate(labels)]
    path = write("\n".join([header, *rows]))
    for read in (lambda: read_series(path, "x", timezone="UTC"), lambda: survey(path, {"column": "x"})):
        with pytest.raises(InputError, match=r"no finer time is understood \('\w+' has '") as error:
            read()
        assert "`where`" not in str(error.value)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("minutes", "name"),
    [
        (60, "{}h"),
        (60, "{:02}시"),
        (60, "Stunde {}"),
        (60, "{}"),
        (30, "kWh_{}"),
        (15, "Q{}"),
        (30, "{}コマ"),
    ],
)
@pytest.mark.parametrize("first", ["2024-01-15", "2024-03-30", "2024-10-26"])
def test_a_wide_table_with_a_repeated_day(write, minutes, name, first):
    times = starts(first, 3, minutes)
    rows = wide_rows(times)
    header = ",".join(["day", *map(name.format, range(1, max(row.count(",") for row in rows) + 1))])
    with pytest.warns(DataWarning, match="repeated days left out: 1"):
        series = read_series(write("\n".join([header, *rows, rows[1]])), timezone=ZONE)
    assert_counts_up(series, times)
    assert series.attrs["unit"] == ("kWh" if "kWh" in name else None)


HOURS = ",".join(f"{hour}h" for hour in range(1, 25))


def test_a_day_that_is_repeated_with_other_values_is_refused(write):
    rows = [f"{row},{n}" for n, row in enumerate(wide_rows(starts("2024-01-15", 3, 60)))]
    path = write("\n".join([f"day,{HOURS},least", *rows, rows[1].replace(".5", ".7") + "0"]))
    with pytest.raises(InputError, match="line 5: the same time as line 3") as error:
        read_series(path, timezone=ZONE)
    assert "`where`" not in str(error.value) and "`column`" not in str(error.value)


def test_a_word_that_the_times_share_picks_them_all(write):
    times = starts("2024-01-15", 2, 60)
    path = write("\n".join([f"day,{HOURS.replace('h', ' SMP')}", *wide_rows(times)]))
    assert_counts_up(read_series(path, "SMP", timezone=ZONE), times)


def test_a_wide_table_with_unread_dates_shows_one(write):
    rows = [row.replace("2024-01-", "2024.0") for row in wide_rows(starts("2024-01-15", 2, 60))]
    with pytest.raises(InputError, match=r"no column of dates.*2024\.015"):
        read_series(write("\n".join([f"day,{HOURS}", *rows])), timezone=ZONE)


def test_wide_rows_of_several_meters(write):
    times = starts("2024-01-15", 2, 60)
    path = write(
        "\n".join(
            [
                f"site,day,{HOURS}",
                *(f"{n},{row.replace('.5', f'.{n - 2}')}" for n in (7, 8) for row in wide_rows(times)),
            ]
        )
    )
    with pytest.raises(InputError, match="where 'site' is"):
        read_series(path, timezone=ZONE)
    assert_counts_up(read_series(path, timezone=ZONE, where={"site": 7}), times)


def test_a_wide_table_with_its_date_in_parts(write):
    times = starts("2024-01-15", 2, 60)
    rows = [row.replace("-", ",") for row in wide_rows(times)]
    header = "Year,Month,Day," + HOURS.replace("h", "")
    assert_counts_up(read_series(write("\n".join([header, *rows])), timezone=ZONE), times)


def test_unknown_times_of_day_are_shown_and_not_offered_as_columns(write):
    header = ",".join(f"T{h}q{q}" for h in range(1, 25) for q in range(1, 5))
    with pytest.raises(InputError, match=r"'T1q1'.* number them from 1") as error:
        read_series(
            write("\n".join([f"day,{header}", *wide_rows(starts("2024-01-15", 2, 15))])), timezone=ZONE
        )
    assert "`column`" not in str(error.value)


def test_a_flat_price_is_noted(write, load):
    path = write("\n".join([f"Prices in EUR/MWh\nday,{HOURS}", *wide_rows(starts("2024-01-15", 3, 60))]))
    options = {"column": "24h", "timezone": ZONE}
    notes = load(path, "price", **options).notes
    assert "x: days on which the price is flat all day: 3" in notes
    assert any("only one time of each day" in note for note in notes)
    assert any("flat all day" in note for note in survey(path, options).notes)
    assert not any("flat all day" in note for note in survey(path, {"timezone": ZONE}).notes)


VALUES = [f"{hour}.5" for hour in range(24)]
REPORTS = {
    "by node": (
        "Day Ahead LMPs\n01/15/2024\n\n,,,All Hours-Ending are Eastern Standard Time (EST)\n"
        f"Node,Type,Value,{','.join(f'HE {hour + 1}' for hour in range(24))}\n"
        f"A.HUB,Hub,LMP,{','.join(VALUES)}\nA.HUB,Hub,MCC{',1' * 24}\nB.HUB,Hub,LMP{',2' * 24}",
        {"column": "A.HUB", "where": {"Value": "LMP"}},
    ),
    "one row": (
        f"Issued 14.01.2024;Delivery 15.01.2024\n;{';'.join(str(hour + 1) for hour in range(24))}\n"
        f"Price;{';'.join(VALUES)}",
        {"timezone": "UTC-5"},
    ),
    "numbered hours": (
        "Prices for 15 January 2024\nTime zone,-5\nNr,x\n" + "".join(f"{h + 1},{h}.5\n" for h in range(24)),
        {},
    ),
    "times": (
        "Date:,2024-01-15\nCreated:,2024-01-16 09:30\nTime,x\n"
        + "".join(f"{h}:00,{h}.5\n" for h in range(24)),
        {"timezone": "UTC-5"},
    ),
}


@pytest.mark.parametrize("name", REPORTS)
def test_a_date_only_in_the_title(write, name):
    text, options = REPORTS[name]
    times = pd.date_range("2024-01-15 05:00", periods=24, freq="h", tz="UTC")
    assert_counts_up(read_series(write(text), **options), times)


@pytest.mark.parametrize("title", ["Exported 2024-01-16", "From 2024-01-15 to 2024-01-20", "Prices"])
def test_a_title_without_one_date_of_delivery_shows_the_row(write, title):
    text = f"{title}\nHour,x\n" + "".join(f"{h},{h}.5\n" for h in range(24))
    with pytest.raises(InputError, match=r"no column of dates in line 3: 'Hour: 0'"):
        read_series(write(text), timezone="UTC")
