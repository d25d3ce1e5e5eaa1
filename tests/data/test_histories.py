"""Series that have a row whenever their value changes."""

import numpy as np
import pandas as pd
import pytest

from v2xgym.data import read_series
from v2xgym.data.survey import survey
from v2xgym.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::v2xgym.data.DataWarning")
MIDNIGHT = pd.Timestamp("2024-01-15")
DAY_S = 86_400


def changes(mean_step_s, seed=0, grain_s=1):
    """Seconds from the midnight, from before it until after the next one, and a power in W for each."""
    rng = np.random.default_rng(seed)
    times_s = np.unique(rng.integers(0, DAY_S // grain_s, DAY_S // mean_step_s) * grain_s)
    times_s = np.r_[-431, times_s, DAY_S + 77]
    return times_s, rng.integers(0, 4000, len(times_s))


def history(*entities):
    rows = [
        f"sensor.{name},{state},{MIDNIGHT + pd.Timedelta(seconds=time_s):%Y-%m-%dT%H:%M:%S.%f}Z"
        for name, times_s, states in entities
        for time_s, state in zip(times_s, states, strict=True)
    ]
    return "\n".join(["entity_id,state,last_changed", *rows])


def hourly_kw(times_s, watts):
    by_second = watts[np.searchsorted(times_s, np.arange(DAY_S), side="right") - 1]
    return by_second.reshape(24, -1).mean(axis=1) / 1000


@pytest.mark.parametrize(("mean_step_s", "grain_s"), [(20, 1), (600, 1), (600, 60), (5000, 300), (10_000, 1)])
def test_each_value_holds_until_the_next(write, load, mean_step_s, grain_s):
    times_s, watts = changes(mean_step_s, grain_s=grain_s)
    days = load(write(history(("power", times_s, watts))), "power", unit="W")
    np.testing.assert_allclose(days.values["x"], [hourly_kw(times_s, watts)])


def test_a_polled_sensor_with_a_change_between_polls(write, load):
    times_s = np.sort(np.r_[np.arange(-300, DAY_S + 600, 300), 3607])
    watts = np.arange(len(times_s)) * 7 % 900
    days = load(write(history(("power", times_s, watts))), "power", unit="W")
    np.testing.assert_allclose(days.values["x"], [hourly_kw(times_s, watts)])


def test_entities_are_never_mixed(write):
    power, door_s = changes(600), changes(3000, seed=1)[0] + 2
    path = write(history(("power", *power), ("door", door_s, ["on"] * len(door_s))))
    with pytest.raises(InputError, match=r"`where`.*'sensor.power', 'sensor.door'"):
        read_series(path)
    for pick in ({"where": {"entity_id": "sensor.power"}}, {"column": "sensor.power"}):
        assert list(read_series(path, **pick)) == list(power[1])


def test_unavailable_states_are_gaps(write, load):
    times_s = [-100, 3_611, 3_700, 50_007, 70_003, DAY_S + 9]
    path = write(history(("power", times_s, [1000, "unavailable", 1000, 1000, 1000, "unknown"])))
    assert list(read_series(path).isna()) == [0, 1, 0, 0, 0, 1]
    np.testing.assert_allclose(load(path, "power", unit="W").values["x"], 1)
    with pytest.raises(InputError, match="max_gap_hours"):
        load(write(history(("power", times_s, [1, 1, 1, "unavailable", 1, 1])), "b.csv"), "power", unit="W")


def test_of_two_states_in_one_second_the_later_holds(write):
    series = read_series(write(history(("power", [7.1, 7.9, 100, 1033, 1570], [1, 2, 3, 4, 5]))))
    assert list(series) == [2, 3, 4, 5]


def test_a_meters_readings_keep_their_energy_through_an_outage(write, load):
    times_s, watts = changes(900)
    meter_kwh = np.r_[0, np.cumsum(watts[:-1] * np.diff(times_s))] / 3.6e6
    states = ["unavailable" if row == 20 else kwh for row, kwh in enumerate(meter_kwh)]
    path = write(history(("energy", times_s, states)))
    with pytest.raises(InputError, match="`cumulative`"):
        load(path, "power", unit="kWh")
    days = load(path, "power", unit="kWh", cumulative=True)
    assert days.values["x"].sum() == pytest.approx(hourly_kw(times_s, watts).sum())


def test_energy_since_the_previous_row(write, load):
    times_s, watts = changes(900)
    path = write(history(("energy", times_s, np.r_[0, watts[:-1] * np.diff(times_s)] / 3600)))
    with pytest.raises(InputError, match="`stamps: end`"):
        load(path, "power", unit="Wh")
    days = load(path, "power", unit="Wh", cumulative=False, stamps="end")
    np.testing.assert_allclose(days.values["x"], [hourly_kw(times_s, watts)])


def test_inspect_weights_the_mean_by_time(write):
    text = history(("power", [7, 107, 407, 607], [1000, 2000, 3000, 3000])).replace("state", "state (W)")
    facts = survey(write(text), {}).facts
    assert facts["step"].startswith("irregular") and facts["as used"] == "mean 2.375 kW"


def test_a_silence_of_days_is_a_gap(write, load):
    times_s = [-100, 3_611, 50_007, DAY_S + 9, 6 * DAY_S + 500]
    days = load(write(history(("power", times_s, [1, 2, 3, 4, 5]))), "power", unit="kW")
    assert [date.day for date in days.dates] == [15, 16]
