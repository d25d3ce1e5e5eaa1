"""Tables side by side, sheets that continue each other, and dates across a header."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from v2xgym.data import read_series, read_sessions
from v2xgym.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::v2xgym.data.DataWarning")


def table(names, first, rows, step="h", value=1):
    times = pd.date_range(first, periods=rows, freq=step).strftime("%Y-%m-%d %H:%MZ")
    return pd.DataFrame({0: times, 1: value + np.arange(rows) % 5}).set_axis(names, axis=1)


def assert_read(series, expected):
    times, values = expected.T.to_numpy()
    assert list(series.index) == list(pd.to_datetime(times)) and series.tolist() == list(values)


@pytest.mark.parametrize(
    ("names", "wanted", "gap", "right_rows"),
    [
        (["Zeit", "Wert"], "Wert #2", False, 30),
        (["Zeit", "PV"], "PV", False, 90),
        (["Fecha", "PV"], "PV", True, 30),
        (["Fecha", "PV"], "PV", False, 7),
        (["Fecha", "PV"], "PV", False, 90),
    ],
)
def test_each_of_two_tables_side_by_side_has_its_own_times(write, names, wanted, gap, right_rows):
    left, right = (
        table(["Zeit", "Wert"], "2024-01-15", 30),
        table(names, "2024-02-01", right_rows, "15min", 10),
    )
    path = write(pd.concat([left, *[pd.DataFrame({"": []})] * gap, right], axis=1).to_csv(index=False))
    assert_read(read_series(path, wanted), right)
    assert_read(read_series(path, "Wert"), left)
    with pytest.raises(InputError, match="`column`"):
        read_series(path)


def test_tables_side_by_side_may_begin_with_their_values(write):
    left, right = table(["t", "x"], "2024-01-15", 9), table(["t", "x"], "2024-02-01", 9, value=10)
    path = write(pd.concat([left[["x", "t"]], right[["x", "t"]]], axis=1).to_csv(index=False))
    assert_read(read_series(path, "x #2"), right)


def test_times_that_may_be_a_columns_own_are_asked_about(write):
    left, right = table(["t", "load"], "2024-01-15", 9), table(["when", "pv"], "2024-02-01", 9, value=10)
    path = write(pd.concat([left, right], axis=1).to_csv(index=False))
    with pytest.raises(InputError, match="`time_column`") as question:
        read_series(path, "pv")
    assert_read(read_series(path, "pv", time_column=question.value.example), right)


@pytest.mark.parametrize(("name", "suffix"), [("updated", "Z"), ("end", "Z"), ("local", "+01:00")])
def test_other_times_between_the_values_begin_no_table(write, name, suffix):
    left, right = table(["t", "load"], "2024-01-15", 9), table([name, "pv"], "2024-01-15 01:00", 9)
    text = pd.concat([left, right.replace("Z", suffix, regex=True)], axis=1).to_csv(index=False)
    assert_read(read_series(write(text), "pv"), left)


@pytest.fixture
def book(tmp_path):
    def save(**sheets):
        workbook = openpyxl.Workbook()
        for name, (title, frame) in sheets.items():
            sheet = workbook.create_sheet(name)
            for row in [[title], list(frame.columns), *frame.to_numpy().tolist()]:
                sheet.append(row)
        workbook.save(tmp_path / "file.xlsx")
        return tmp_path / "file.xlsx"

    return save


WHOLE = table(["time", "x"], "2024-01-31", 48)
JANUARY, FEBRUARY = ("Load in kW", WHOLE[:25]), ("Load in kW", WHOLE[24:])


@pytest.mark.parametrize("sheet", [None, "*", "M?", ["m1", "M2"]])
def test_sheets_continue_each_other_in_any_order(book, sheet):
    series = read_series(book(M2=FEBRUARY, M1=JANUARY), sheet=sheet)
    assert_read(series, WHOLE)
    assert series.attrs["unit"] == "kW"


def test_a_sheet_of_sums_is_left_out_by_following_the_hint(book):
    path = book(Sums=("", table(["month", "sum"], "2024-01-01", 2, "MS")), M1=JANUARY, M2=FEBRUARY)
    with pytest.raises(InputError, match=r"`sheet`.*\['M1', 'M2'\]") as question:
        read_series(path)
    assert_read(read_series(path, sheet=question.value.example), WHOLE)


def test_sheets_with_further_columns_are_joined_only_if_they_are_named(book):
    path = book(A=JANUARY, B=("Load in kW", WHOLE[24:].rename(columns=str.upper).assign(remark="new")))
    with pytest.raises(InputError, match="a list of those that continue each other"):
        read_series(path)
    assert_read(read_series(path, sheet=["A", "B"]), WHOLE)


@pytest.mark.parametrize(
    "other",
    [
        ("Load in MW", WHOLE[25:]),
        ("Load in kW", WHOLE[:25].assign(x=9)),
        ("Load in kW", table(["time", "x"], "2024-01-31 00:30", 24)),
    ],
)
def test_sheets_of_other_series_are_not_joined(book, other):
    with pytest.raises(InputError, match="`sheet` to one of 'A', 'B'"):
        read_series(book(A=JANUARY, B=other))


def test_a_fault_is_placed_in_its_sheet(book):
    faulty = WHOLE[24:].astype(object)
    faulty.iloc[1, 1] = "oops"
    with pytest.raises(InputError, match="row 4 of 'B'"):
        read_series(book(A=JANUARY, B=("Load in kW", faulty)))


def test_a_session_in_two_sheets_counts_once(book):
    times = WHOLE["time"].to_numpy()
    log = pd.DataFrame({"start": times[[0, 0, 9, 20]], "end": times[[4, 4, 12, 30]], "kWh": [5, 5, 6, 7]})
    assert read_sessions(book(A=("", log[:3]), B=("", log[2:])))["energy_kwh"].tolist() == [5, 5, 6, 7]


def test_more_times_across_a_header_than_a_table_has_columns(write):
    long = table(["time", "x"], "2024-01-01", 2100)
    rows = [["Sensor", *long["time"], "Total"], ["Roof (kW)", *long["x"], 9], ["Oven (W)", *[0] * 2101]]
    series = read_series(write("Export\n" + "\n".join(";".join(map(str, row)) for row in rows)), "Roof")
    assert_read(series, long)
    assert series.attrs["unit"] == "kW"


@pytest.mark.parametrize("label", ["{:02}:00", "{}"])
def test_a_column_for_each_day(write, label):
    rows = [f"{label.format(hour)};{hour};{24 + hour};{48 + hour}" for hour in range(24)]
    series = read_series(write("\n".join(["Heure;15.01.2024;16.01.2024;17.01.2024", *rows])), timezone="UTC")
    assert series.tolist() == list(range(72)) and series.index[0] == pd.Timestamp("2024-01-15", tz="UTC")


def test_empty_rows_do_not_merge_two_series(write):
    rows = [
        f"2024-01-15 {hour:02}:00Z,{way},{1 if (hour > 9) == (way == 'out') else ''}"
        for hour in range(24)
        for way in ("in", "out")
    ]
    with pytest.raises(InputError, match="`where`"):
        read_series(write("\n".join(["time,way,kWh", *rows])))
