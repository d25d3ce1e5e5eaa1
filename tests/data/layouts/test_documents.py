"""Tables within JSON and XML."""

import json
from pathlib import Path

import pandas as pd
import pytest

from v2xgym.data import DataWarning, read_series, read_sessions
from v2xgym.data.survey import survey
from v2xgym.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::v2xgym.data.DataWarning")
TIMES = pd.date_range("2024-01-15", periods=48, freq="h", tz="UTC")
ISO = [time.isoformat() for time in TIMES]
UNIX = [int(time.timestamp()) for time in TIMES]
VALUES = [hour * 7 % 11 + 0.5 for hour in range(48)]
ROWS = [{"from": time, "price": value} for time, value in zip(ISO, VALUES, strict=True)]
PAIRS = list(zip(ISO, VALUES, strict=True))
DAYS = {"2024-01-15": slice(24), "2024-01-16": slice(24, 48)}
GREEN_BUTTON = (Path(__file__).parents[1] / "awkward" / "green_button.xml").read_text()

# document, options, unit
DOCUMENTS = {
    "deep": ({"a": {"b": [{"c": {"d": {"unit": "ct/kWh", "rows": ROWS}}}]}}, {}, "ct/kWh"),
    "a list for each day": (
        [{"day": day, "mean": n, "currency": "SEK", "unit": "MWh", "hours": ROWS[rows]}
         for n, (day, rows) in enumerate(DAYS.items())], {}, "SEK/MWh"),
    "numbered hours under a date": (
        {"days": [{"Datum": day, "Liste": [{"Stunde": n, "Wert": one} for n, one in enumerate(VALUES[rows])]}
                  for day, rows in DAYS.items()]}, {"timezone": "UTC", "stamps": "start"}, None),
    "numbers under a date": (
        [{"date": day, "mean": 3, "prices": VALUES[rows]} for day, rows in DAYS.items()],
        {"timezone": "UTC"}, None),
    "dates as keys": ({day: ROWS[rows] for day, rows in DAYS.items()}, {}, None),
    "today and tomorrow": ({"home": {"tomorrow": ROWS[24:], "today": ROWS[:24]}}, {}, None),
    "a shorter list of the same fields": ({"daily": ROWS[::24], "hourly": ROWS}, {}, None),
    "a longer list without times": ({"codes": [{"n": n, "m": 1} for n in range(99)], "data": ROWS}, {}, None),
    "inner objects": (
        {"entries": [{"start": time, "area": {"NO1": value, "NO2": 0}} for time, value in PAIRS]},
        {"column": "NO1"}, None),
    "details of each record": (
        [row | {"source": {"version": 2}, "tags": [{"id": 1, "weight": 2}] * 2} for row in ROWS], {}, None),
    "pairs": ({"series": [[1000 * time, value] for time, value in zip(UNIX, VALUES, strict=True)]}, {}, None),
    "rows with a header": ({"columns": ["time", "load_kw"], "values": PAIRS}, {}, "kW"),
    "rows below a header": ([["time", "load_kw"], *PAIRS], {}, "kW"),
    "times as keys": ({"result": {"watts": dict(PAIRS), "days": {"2024-01-15": 9}}}, {}, "W"),
    "units in a legend": (
        {"hourly_units": {"wind": "km/h", "rain": "mm"},
         "hourly": {"t": ISO, "wind": VALUES, "rain": VALUES}},
        {"column": "wind"}, "km/h"),
    "a unit in each record": (
        [{"from": time, "consumption": value, "consumptionUnit": "kWh"} for time, value in PAIRS], {}, "kWh"),
    "a start and a step": ({"start": UNIX[0], "interval_minutes": 60, "kW": VALUES}, {}, "kW"),
    "an area among others": (
        [{"area": 1, "data": ROWS}, {"area": 2, "data": [row | {"price": 0} for row in ROWS]}],
        {"where": {"area": 1}}, None),
    "times beside the series": (
        {"unix_seconds": UNIX, "types": [{"name": "Wind", "data": VALUES}, {"name": "PV", "data": [0] * 48}]},
        {"column": "Wind"}, None),
    "a meter's long number": (
        [{"mpan": 1200000000001, "data": ROWS}, {"mpan": 1200000000002, "data": ROWS[:9]}],
        {"where": {"mpan": 1200000000001}}, None),
    "the only area": ([{"area": 1, "data": ROWS}], {"where": {"area": 1}}, None),
}  # fmt: skip


def assert_whole(series):
    assert list(series.index) == list(TIMES) and series.tolist() == VALUES


@pytest.mark.parametrize("name", DOCUMENTS)
def test_json(write, name):
    document, options, unit = DOCUMENTS[name]
    path = write(json.dumps(document), "file.json")
    series = read_series(path, **options)
    assert_whole(series)
    assert series.attrs["unit"] == unit and survey(path, options).facts["kind"] == "series"


@pytest.mark.parametrize("orient", ["columns", "index", "split", "records", "table"])
@pytest.mark.parametrize("is_indexed", [True, False])
def test_json_as_pandas_writes_it(write, orient, is_indexed):
    table = pd.DataFrame({"time": TIMES, "a": VALUES, "b": 1})
    table = table.set_index("time") if is_indexed and orient != "records" else table
    assert_whole(read_series(write(table.to_json(orient=orient, date_format="iso")), "a"))


@pytest.mark.parametrize(
    ("outer", "row"),
    [
        ("<Daten><Einheit>kW</Einheit>{}</Daten>", "<Wert><Zeit>{time}</Zeit><Last>{text}</Last></Wert>"),
        ('<x:a xmlns:x="urn:x"><x:b unit="kW">{}</x:b></x:a>', '<x:row at="{time}" load="{value}"/>'),
        ("<a><meta><unit>kW</unit></meta><b>{}</b></a>", '<load time="{time}">{value}</load>'),
        ("<a>{}</a>", '<row><t>{time}</t><load unit="kW">{value}</load></row>'),
        (
            "<a><Interval><StartDateTime>2024-01-15T00:00:00Z</StartDateTime></Interval><Resolution>"
            "<Resolution>60</Resolution><Unit>MIN</Unit></Resolution><MeasureUnit>KWT</MeasureUnit>{}</a>",
            "<Observation><Position><Sequence>{number}</Sequence></Position><Volume>{value}</Volume></Observation>",
        ),
    ],
)
def test_xml(write, outer, row):
    rows = (
        row.format(time=time, value=value, text=str(value).replace(".", ","), number=number)
        for number, (time, value) in enumerate(PAIRS, start=1)
    )
    series = read_series(write(outer.format("".join(rows)), "file.xml"))
    assert_whole(series)
    assert series.attrs["unit"] == "kW"


def market_series(points, day=15, minutes=60, curve="A03", extra=""):
    span = f"<start>2024-01-{day}T00:00Z</start><end>2024-01-{day + 1}T00:00Z</end>"
    cells = "".join(
        f"<Point><position>{n}</position><quantity>{mw}</quantity></Point>" for n, mw in points.items()
    )
    return (
        f"<TimeSeries><mRID>{day}{minutes}</mRID>{extra}<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name>"
        f"<curveType>{curve}</curveType><Period><timeInterval>{span}</timeInterval>"
        f"<resolution>PT{minutes}M</resolution>{cells}</Period></TimeSeries>"
    )


def test_only_a_curve_of_blocks_holds_its_points(write):
    held = read_series(write(f"<d>{market_series({1: 5})}{market_series({1: 6, 49: 7}, 16, 15)}</d>"))
    assert held.tolist() == [5] * 24 + [6] * 48 + [7] * 48 and held.attrs["unit"] == "MW"
    sparse = read_series(write(f"<d>{market_series({1: 5, 2: 6, 4: 7}, curve='A01')}</d>"))
    assert list(sparse.index.hour) == [0, 1, 3]


def test_rival_curves_are_told_apart_by_a_field_that_keeps_every_day(write):
    curves = [
        market_series({1: kind}, day, minutes, extra=f"<auction>{kind}</auction>")
        for day in (15, 16)
        for kind, minutes in ((1, 60), (2, 15))
    ]
    path = write(f"<d>{''.join(curves)}</d>")
    with pytest.raises(InputError, match="`where`, where 'auction' is one of '1', '2'") as question:
        read_series(path)
    assert read_series(path, where=question.value.example).tolist() == [1] * 48


def test_rival_lists_are_asked_about(write):
    path = write(
        json.dumps({"SE1": {"prices": [row | {"price": 0} for row in ROWS]}, "SE2": {"prices": ROWS}})
    )
    with pytest.raises(InputError, match=r"`sheet` to one of 'SE1\.prices', 'SE2\.prices'"):
        read_series(path)
    assert_whole(read_series(path, sheet="SE2.prices"))


def test_series_at_alternating_times_are_not_merged(write):
    with pytest.raises(InputError, match="`where`, where 'room'"):
        read_series(write(json.dumps([{"room": 1, "rows": ROWS[::2]}, {"room": 2, "rows": ROWS[1::2]}])))


def test_numbers_after_a_start_are_given_no_step_by_guessing(write):
    with pytest.raises(InputError, match="no finer time"):
        read_series(write(json.dumps({"start": "2024-01-15", "kW": VALUES})), timezone="UTC")


def test_a_list_that_is_not_read_is_named(write):
    path = write(json.dumps({"x": {"hours": ROWS, "days": [{"t": time, "peak": 9} for time in ISO[::24]]}}))
    with pytest.warns(DataWarning, match=r"'x\.hours' is read, and not 'x\.days'"):
        read_series(path)
    with pytest.raises(InputError, match=r"no column 'peak'.*`sheet`"):
        read_series(path, "peak")
    assert read_series(path, "peak", sheet="days").tolist() == [9, 9]


def test_each_green_button_channel_has_its_own_scale(write):
    start = GREEN_BUTTON.index("<entry>\n  <id>urn:uuid:00000000-0000-4000-8000-000000000004")
    entries = GREEN_BUTTON[start:].replace("MeterReading/1", "MeterReading/2").replace("Type/1", "Type/2")
    entries = entries.replace("Multiplier>-3", "Multiplier>0").replace("Direction>1", "Direction>19")
    both = GREEN_BUTTON.replace("</feed>", entries)
    with pytest.raises(InputError, match="'1 delivered Wh', '2 received Wh'"):
        read_series(write(both))
    assert [read_series(write(both), name).iloc[0] for name in ("delivered", "received")] == [400, 400_000]
    with pytest.raises(InputError, match="several ReadingType"):
        read_series(write(both.replace('rel="related"', 'rel="other"')))


def test_a_log_is_its_sessions_and_not_the_samples_within_them(write):
    samples = [{"timestamp": time, "power": 3} for time in ISO]
    sessions = [
        {
            "start": ISO[n],
            "end": ISO[n + 5],
            "meter": {"start": 1000 * n, "stop": 1000 * n + 7000},
            "samples": samples,
        }
        for n in (0, 9, 20)
    ]
    for document in (sessions, {"sites": [{"name": "A", "sessions": sessions}]}):
        path = write(json.dumps(document))
        assert read_sessions(path)["energy_kwh"].tolist() == [7] * 3
        assert survey(path, {}).facts["kind"] == "charging log"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<a><b>1</b>", "not valid XML"),
        ("<a><Reason>No matching data</Reason></a>", "no list of records"),
        ('<?xml version="1.0"?><!DOCTYPE html><html><p>1</p><p>2</p></html>', "not CSV"),
        ('<!DOCTYPE a [<!ENTITY e "1">]><a>&e;</a>', "defines entities"),
        ("<a>" * 5000 + "</a>" * 5000, "nested beyond any limit"),
        ('{"a": [[], [1], {}], "b": [null], "c": [[]], "d": [{}]}', "file.csv"),
    ],
    ids=range(6),
)
def test_a_document_without_a_table_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_series(write(text))
