import json

import pandas as pd
import pytest

from v2xgym.data import DataWarning, read_sessions
from v2xgym.errors import InputError

START, END = "2024-01-15 22:00", "2024-01-16 06:30"
EXPECTED = [pd.Timestamp(START, tz="UTC"), pd.Timestamp(END, tz="UTC"), 7.5]


@pytest.mark.parametrize(
    "text",
    [
        f"UTCTransactionStart,UTCTransactionStop,TotalEnergy (Wh)\n{START},{END},7500",
        f"chargeStart,chargeEnd,plugIn,plugOut,kWh\n2024-01-15 23:00,2024-01-16 01:00,{START},{END},7.5",
        f"ended,created,kWhRequested,kWhDelivered,cost per kWh\n{END},{START},20,7.5,0.3",
        "Start Date,Start Time,End Date,End Time,Total kWh\n15/01/2024,22:00,16/01/2024,06:30,7.5",
        "Date,Start Time,End Time,Energy (kWh)\n15/01/2024,10:00 PM,6:30 AM,7.5",
        "Start Date,Start Time Zone,End Date,End Time Zone,Energy (kWh)\n"
        "1/15/2024 14:00,PST,1/15/2024 22:30,PST,7.5",
    ],
)
def test_usual_columns(write, text):
    assert read_sessions(write(text), timezone="UTC").iloc[0].tolist() == EXPECTED


def test_acn_json(write):
    record = {
        "connectionTime": "Mon, 15 Jan 2024 22:00:00 GMT",
        "disconnectTime": "Tue, 16 Jan 2024 06:30:00 GMT",
        "doneChargingTime": None,
        "kWhDelivered": 7.5,
        "timezone": "America/Los_Angeles",
        "userInputs": [{"kWhRequested": 20}],
    }
    sessions = read_sessions(write(json.dumps({"_meta": {}, "_items": [record]}), "acn.json"))
    assert sessions.iloc[0].tolist() == EXPECTED
    assert sessions.attrs["timezone"] == "America/Los_Angeles"


@pytest.mark.parametrize("tail", ["", ",\n", ",]}", ', {"start": "20', ", {}", "cut in a number"])
def test_json_that_breaks_off_gives_its_whole_records(write, tail):
    first, second = (json.dumps({"id": n, "start": START, "end": END, "kWh": 7.5}) for n in (1, 2))
    tail = f", {first[:-3]}" if tail == "cut in a number" else tail
    with pytest.warns(DataWarning, match="breaks off"):
        sessions = read_sessions(write(f'{{"_items": [{first}, {second}{tail}'), timezone="UTC")
    assert sessions.to_numpy().tolist() == [EXPECTED] * 2


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (f"Start,Duration,kWh\n{START},8:30:00,7.5", "plus 'Duration'"),
        (f"Start,Charging time (h),Connected time (min),kWh\n{START},2,510,7.5", "plus 'Connected"),
        (f"start,end,TotalEnergy\n{START},{END},7500", "read in Wh"),
        (f"start,end,TotalEnergy\n{START},{END},7.5", "read in kWh"),
        ("start,end,kWh\n15/01/2024 22:00,16/01/2024 6:30,7.5\n2024-02-01 8:00,2024-02-01 9:00,1", "swapped"),
    ],
)
def test_what_is_inferred_or_doubtful_is_noted(write, text, note):
    with pytest.warns(DataWarning, match=note):
        assert read_sessions(write(text), timezone="UTC").iloc[0].tolist() == EXPECTED


@pytest.mark.parametrize("names", ["Start,Charging time", "Date,Connection time"])
def test_other_times_are_no_length_of_stay(write, names):
    start = START if "Start" in names else START[:10]
    with pytest.raises(InputError, match="`departure_column`"):
        read_sessions(write(f"{names},kWh\n{start},08:30:00,7.5"), timezone="UTC")


def test_summer_time_in_january_is_not_believed(write):
    path = write("start,end,kWh\n1/15/2024 15:00 MDT,1/15/2024 23:30 MDT,7.5")
    with pytest.raises(InputError, match="`timezone`"):
        read_sessions(path)
    assert read_sessions(path, timezone="America/Denver").iloc[0].tolist() == EXPECTED


def test_each_open_matter_is_asked_for(write):
    path = write(f"a,b,c\n{START},{END},7500")
    answers = {"arrival_column": "a", "departure_column": "b", "energy_column": "c", "timezone": "UTC"}
    options = {}
    for option, answer in (answers | {"energy_unit": "Wh"}).items():
        with pytest.raises(InputError, match=f"`{option}`"):
            read_sessions(path, **options)
        options[option] = answer
    assert read_sessions(path, **options).iloc[0].tolist() == EXPECTED


def test_watt_hours_labelled_as_kilowatt_hours(write):
    with pytest.raises(InputError, match=r"too large for kWh.*`energy_unit`"):
        read_sessions(write(f"start,end,kWh\n{START},{END},7500"), timezone="UTC")


def test_impossible_rows_are_counted_by_reason(write):
    rows = [
        f"NA,{END},1",
        f"{START},{END},7.5",
        f"2023-02-29 10:00,{END},1",
        f"{END},{START},1",
        f"{START},{START},1",
        f"{START},{END},",
        f"{START},{END},-1",
        f"{START},{END},0",
        f"{START},,1",
    ]
    with pytest.warns(DataWarning, match=r"left out 7 of 9 rows.*negative energy: 1 \(first at line 8\)"):
        sessions = read_sessions(write("\n".join(["start,end,kWh", *rows])), timezone="UTC")
    assert list(sessions["energy_kwh"]) == [7.5, 0]
    assert sessions.attrs["dropped"] == {
        "no valid arrival": 2,
        "no valid departure": 1,
        "departure before arrival": 1,
        "zero length": 1,
        "no valid energy": 1,
        "negative energy": 1,
    }


def test_stays_across_clock_changes_keep_their_length(write):
    rows = ["2024-03-31 01:00,2024-03-31 04:00,1", "2024-10-27 02:45,2024-10-27 02:15,1"]
    with pytest.warns(DataWarning, match="skips or repeats"):
        sessions = read_sessions(write("\n".join(["start,end,kWh", *rows])), timezone="Europe/Oslo")
    assert list((sessions["departure"] - sessions["arrival"]) / pd.Timedelta(hours=1)) == [2, 0.5]


@pytest.mark.parametrize(
    "form",
    [
        "%a %b %d %Y %H:%M:%S GMT+0000 (Coordinated Universal Time)",
        "%a %b %d %Y %H:%M:%S GMT+0000 (heure moyenne d\u2019Islande)",
        "%a %b %d %Y %H:%M:%S GMT+0000 (GMT+00:00)",
        "%a %b %d %Y %H:%M:%S GMT+0000",
        "%m/%d/%Y, %I:%M:%S\u202f%p UTC",
    ],
)
def test_dates_as_javascript_prints_them(write, form):
    start, end = (time.strftime(form) for time in EXPECTED[:2])
    assert read_sessions(write(f'start,end,kWh\n"{start}","{end}",7.5')).iloc[0].tolist() == EXPECTED


def test_an_unread_date_is_shown(write):
    path = write(f"start,end,kWh,logged\nweek 3 Monday,week 3 Tuesday,7.5,{START}")
    for options in ({}, {"arrival_column": "start", "departure_column": "end"}):
        with pytest.raises(InputError, match="week 3 Monday") as error:
            read_sessions(path, timezone="UTC", **options)
        assert "2024-01-31 13:00" in str(error.value)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (f"start,end,kWh\n{START},2024-02-16 06:30,7.5", r"over a week.*31 days, first at line 2"),
        (f"start,end,kWh\n{START},2024-01-15 22:01,50", "mean power above 400 kW.*3000 kW"),
        (f"start,end,Wh\n{START},{END},7.5", "only 0.0075 kWh"),
    ],
)
def test_implausible_sessions_are_kept_and_noted(write, text, note):
    with pytest.warns(DataWarning, match=note):
        assert len(read_sessions(write(text), timezone="UTC")) == 1


def test_without_leaves_out_a_charger_and_says_so(tmp_path):
    rows = [f"2024-01-0{day}T08:00Z,2024-01-0{day}T12:00Z,{10 * day},{day + 6}" for day in (1, 2, 3)]
    (path := tmp_path / "log.csv").write_text("\n".join(["arrival,departure,energy (kWh),station", *rows]))
    for stations, kept_kwh, count in ((8, [10, 30], 1), ([7, 9], [20], 2), (5, [10, 20, 30], "no")):
        with pytest.warns(DataWarning, match=f"`without` removes {count} rows"):
            assert read_sessions(path, without={"station": stations})["energy_kwh"].tolist() == kept_kwh
