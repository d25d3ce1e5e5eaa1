"""Energy as the rise of a meter, in logs and in series."""

import numpy as np
import pandas as pd
import pytest

from v2xgym.data import DataWarning, read_series, read_sessions
from v2xgym.data.survey import survey
from v2xgym.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::v2xgym.data.DataWarning")
KWH = np.array([12.5, 7.25, 21, 4.75, 16.5, 10, 8, 30, 5.5, 14])
AFTER = 100 + KWH.cumsum()
BEFORE = AFTER - KWH
BOX = np.arange(10) % 2
AFTER_BY_BOX = 200 * (BOX + 1) + pd.Series(KWH).groupby(BOX).cumsum().to_numpy()
REPLACED = np.r_[AFTER[:6], KWH[6:].cumsum()]


@pytest.fixture
def log(write):
    def save(columns, rows=slice(None)):
        starts = pd.date_range("2024-01-15 07:11", periods=10, freq="1501min", tz="UTC")
        return write(
            pd.DataFrame({"Start": starts, "End": starts + pd.Timedelta(hours=5), **columns})[rows].to_csv(
                index=False
            )
        )

    return save


@pytest.mark.parametrize("rows", [slice(None), slice(None, None, -1)])
@pytest.mark.parametrize(
    "columns",
    [
        {"Meter reading (kWh)": AFTER, "Consumption": KWH},
        {"Meter reading (kWh)": BEFORE, "Consumption": 1000 * KWH},
        {"Meter reading (kWh)": REPLACED, "Consumption": KWH},
        {"Box": BOX, "Meter (kWh)": AFTER_BY_BOX, "Consumption": KWH},
        {"Zählerstand (kWh)": AFTER, "Preis": KWH % 3, "Lademenge": KWH},
        {"meterStart": 1000 * BEFORE, "meterStop": 1000 * AFTER, "socStart": 10, "socStop": 80},
        {"Zählerstand Ende (kWh)": AFTER, "Zählerstand Anfang (kWh)": BEFORE},
        {"Index début (Wh)": 1000 * BEFORE, "Index fin (Wh)": 1000 * AFTER},
        {"Beginstand": BEFORE, "Eindstand": AFTER},
        {"Start kWh": BEFORE, "End kWh": AFTER, "Start km": 9 * BEFORE, "End km": 9 * AFTER},
        {"Energy start (Wh)": 1000 * BEFORE, "Energy end (Wh)": 1000 * AFTER, "Energy (kWh)": KWH},
        {"Meter (kWh)": KWH},
        {"Meter reading (kWh)": KWH},
    ],
    ids=lambda columns: ",".join(columns),
)
def test_the_energy_is_never_a_meters_total(log, columns, rows):
    path = log(columns, rows)
    assert read_sessions(path)["energy_kwh"].tolist() == pytest.approx(KWH[rows])
    assert survey(path, {}).facts["delivered"].startswith("129.50 kWh")


def test_a_short_log_asks_for_the_unit_of_its_consumption(log):
    path = log({"Meter reading (kWh)": AFTER, "Consumption": KWH}, slice(2))
    with pytest.raises(InputError, match=r"'Consumption' states no unit.*suggests kWh"):
        read_sessions(path)
    assert read_sessions(path, energy_unit="kWh")["energy_kwh"].tolist() == [12.5, 7.25]


def test_readings_under_unknown_names_are_named_as_a_pair(log):
    path = log({"Alussa": BEFORE, "Lopussa": AFTER})
    with pytest.raises(InputError, match="two columns of a meter's readings") as question:
        read_sessions(path)
    assert read_sessions(path, energy_column=question.value.example)["energy_kwh"].tolist() == list(KWH)


def test_one_reading_of_two_is_refused_unless_the_meter_starts_at_zero(log):
    with pytest.raises(InputError, match=r"`energy_column` to \['start_value', 'stop_value'\]"):
        read_sessions(log({"start_value": BEFORE, "stop_value": AFTER}), energy_column="stop_value")
    path = log({"start kWh": 0, "stop kWh": KWH})
    assert read_sessions(path, energy_column="stop kWh")["energy_kwh"].tolist() == list(KWH)


def test_a_running_total_alone_is_refused(log):
    path = log({"Meter reading (kWh)": AFTER})
    with pytest.raises(InputError, match="running total"):
        read_sessions(path)
    with pytest.warns(DataWarning, match="like a meter's total"):
        read_sessions(path, energy_column="Meter")


def test_a_session_in_which_the_meter_is_reset_is_left_out(log):
    sessions = read_sessions(log({"Meter start (kWh)": BEFORE, "Meter stop (kWh)": np.r_[AFTER[:9], 3]}))
    assert sessions["energy_kwh"].tolist() == list(KWH[:9]) and sessions.attrs["dropped"] == {
        "negative energy": 1
    }


USED = np.tile(KWH, 5)[:48]


@pytest.fixture
def series(write):
    def save(columns, first="2024-01-15 00:00", rows=slice(None)):
        times = pd.date_range(first, periods=len(next(iter(columns.values()))), freq="h", tz="UTC")
        return write(pd.DataFrame({"t": times, **columns})[rows].to_csv(index=False))

    return save


@pytest.mark.parametrize(
    ("meter", "used", "first", "rows"),
    [
        (500 + np.r_[0, USED.cumsum()], np.r_[np.nan, USED], "00:00", slice(None, None, -1)),
        (1000 * (500 + USED.cumsum()), USED, "01:00", slice(None)),
        (np.r_[500 + USED[:20].cumsum(), USED[20:].cumsum()], USED, "01:00", slice(None)),
        (500 + USED.cumsum() - USED, USED, "00:00", slice(None)),
        (USED.cumsum(), USED, "00:00", slice(None)),
    ],
    ids=["newest first", "in Wh", "reset", "read at the start", "a running total"],
)
def test_a_meter_beside_the_values_shows_where_their_intervals_lie(series, meter, used, first, rows):
    found = read_series(series({"stan": meter, "used": used}, f"2024-01-15 {first}", rows), "used")
    assert found.tolist() == list(USED) and found.index[0] == pd.Timestamp("2024-01-15", tz="UTC")


def test_a_meter_that_may_be_read_after_its_stamp_is_asked_about(series):
    with pytest.raises(InputError, match=r"rise of 'meter'.*`stamps`"):
        read_series(series({"meter": 500 + USED.cumsum(), "used": USED}), "used")


def test_a_meter_that_is_reset_is_still_known_for_one(series, load):
    path = series({"kWh": np.r_[500 + USED[:30].cumsum(), USED[30:].cumsum(), 999]})
    with pytest.raises(InputError, match="`cumulative`"):
        load(path, "power")
    assert load(path, "power", cumulative=True).values["x"][0].tolist() == list(USED[1:25])


@pytest.mark.parametrize("start_kwh", [0, 1000])
@pytest.mark.parametrize("name", ["Total energy (kWh)", "Total kWh", "Energy (kWh)"])
@pytest.mark.filterwarnings("ignore::v2xgym.data.DataWarning")
def test_a_total_under_any_name_is_known_by_its_rise(log, name, start_kwh):
    path = log({name: start_kwh + KWH.cumsum(), "Consumption": KWH})
    assert read_sessions(path)["energy_kwh"].tolist() == pytest.approx(KWH)
