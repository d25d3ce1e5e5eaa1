"""Episodes that keep a change of the clock, and tariffs beside files from other years."""

import numpy as np
import pandas as pd
import pytest

import v2xgym
from v2xgym.config.loading import load_config
from v2xgym.envs.trace import simulate
from v2xgym.errors import InputError
from v2xgym.sampling.day_source import _load_files

ZONE = "Europe/Berlin"
KEEP = {"timezone": ZONE, "clock_change": "keep"}
TARIFF = {"tariff": {"day": {"price": 2, "hours": "8-20"}, "night": {"price": 1, "hours": "other"}}}


def hub(**keys):
    return {"env": "charging-hub", "step_minutes": 60, "prices": {"buy": TARIFF}, "days": KEEP, **keys}


@pytest.fixture
def hourly(write):
    """A file of load that counts its hours, or shows the hour on the local clock."""

    def source(first, hours, shows_clock=False, **options):
        times = pd.date_range(first, periods=hours, freq="h", tz=ZONE)
        table = pd.DataFrame(
            {"time": times.tz_convert("UTC"), "kW": times.hour if shows_clock else range(hours)}
        )
        return {"file": write(table.to_csv(index=False), f"{first}.csv"), **options}

    return source


def episodes(config, name, kind="values"):
    """The series of each episode, by its first date."""
    config = load_config(config)
    site = _load_files(config)
    return {
        str(site.dates[day]): getattr(site, kind)[name][row : row + config.length_days].ravel()
        for day, row in zip(site.first_days, site.first_rows, strict=True)
    }


def frame(config, first):
    env = v2xgym.make(config)
    env.reset(seed=0, options={"date": first})
    episode = env.unwrapped.episode
    return simulate(episode, np.zeros((episode.site.config.slots, *env.action_space.shape))).to_frame()


def tariff_at(hours):
    return [2 if 8 <= hour < 20 else 1 for hour in hours]


@pytest.mark.parametrize("start_hour", [0, 2, 17])
def test_hours_follow_each_other_in_every_episode_of_a_year(hourly, start_hour):
    days = KEEP | {"train": ["2024-01-01", "2024-12-31"]}
    load = hourly("2024-03-01", 24 * 280, forecast="exact")
    config = hub(load_kw=load, episode_days=5, start_hour=start_hour, days=days)
    loads, prices = episodes(config, "load_kw"), episodes(config, "prices.buy")
    forecasts = episodes(config, "load_kw", "forecasts")
    assert {"2024-03-29", "2024-10-25"} < set(loads)
    for first, hours in loads.items():
        assert hours.tolist() == forecasts[first].tolist() == list(hours[0] + np.arange(120))
        clock = (pd.Timestamp("2024-03-01", tz=ZONE) + pd.to_timedelta(hours, "h")).hour
        assert prices[first].tolist() == tariff_at(clock)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file_start", "first"), [("2024-03-28", "2024-03-30"), ("2024-10-24", "2024-10-26")]
)
def test_a_frame_stamps_each_hour_as_its_file_does(hourly, file_start, first):
    table = frame(hub(load_kw=hourly(file_start, 24 * 12), episode_days=3), first)
    assert table["load_kw"].tolist() == list(range(48, 120))
    assert list(table.index) == list(pd.date_range(first, periods=72, freq="h", tz=ZONE))
    assert table["prices.buy"].tolist() == tariff_at(table.index.hour)


def test_a_forecast_from_past_days_keeps_to_the_clock(hourly):
    config = hub(load_kw=hourly("2024-03-26", 24 * 16, shows_clock=True), episode_days=3)
    monday = slice(48, 71)  # its last hour is the first of the next date
    assert episodes(config, "load_kw", "forecasts")["2024-03-30"][monday].tolist() == list(range(1, 24))


def test_a_stay_keeps_its_length_and_its_instant(write):
    stays = ["03-30 20:00,2024-03-31 20:00", "04-01 08:00,2024-04-01 10:00", "04-09 08:00,2024-04-09 10:00"]
    log = write("arrival,departure,kWh\n" + "".join(f"2024-{stay},5\n" for stay in stays))
    config = hub(fleet={"sessions": {"file": log, "timezone": ZONE}}, episode_days=3)
    found = _load_files(load_config(config)).stays["fleet"][0]
    assert found[["arrival_h", "departure_h"]].tolist() == [(20, 43), (55, 57)]


def test_an_episode_needs_the_hour_that_the_clock_skips(hourly):
    with pytest.raises(InputError, match="load_kw: the clock changes, and the file lacks an hour of the 72"):
        episodes(hub(load_kw=hourly("2024-03-30", 71), episode_days=3), "load_kw")
    assert list(episodes(hub(load_kw=hourly("2024-03-29", 95), episode_days=3), "load_kw")) == ["2024-03-29"]


@pytest.mark.parametrize("episode_days", [1, 3])
@pytest.mark.parametrize("clock_change", ["drop", "keep"])
@pytest.mark.parametrize("keep_weekdays", [True, False])
def test_a_tariff_keeps_to_the_clock_of_a_moved_file(hourly, episode_days, clock_change, keep_weekdays):
    load = hourly("2018-03-01", 24 * 280, shows_clock=True, shift_years=1, keep_weekdays=keep_weekdays)
    days = {"timezone": ZONE, "clock_change": clock_change, "train": ["2019-01-01", "2019-12-31"]}
    config = hub(load_kw=load, episode_days=episode_days, days=days)
    loads, prices = episodes(config, "load_kw"), episodes(config, "prices.buy")
    assert "2019-03-31" in loads
    assert all(prices[first].tolist() == tariff_at(hours) for first, hours in loads.items())


@pytest.mark.slow
@pytest.mark.parametrize("first", ["2019-03-20", "2019-03-24", "2019-03-31"])
def test_a_frame_shows_the_clock_of_a_moved_file(hourly, first):
    table = frame(hub(load_kw=hourly("2018-03-15", 24 * 24, shows_clock=True, shift_years=1)), first)
    assert table["load_kw"].tolist() == list(table.index.hour)
    assert str(table.index[0].date()) == first and (table.index.tz is None) == (first != "2019-03-20")


def test_files_whose_clocks_change_on_different_days_are_noted(hourly):
    moved, own = hourly("2018-03-15", 24 * 24, shift_years=1), hourly("2019-03-15", 24 * 24)
    notes = _load_files(load_config(hub(load_kw=moved, pv_kw=own))).notes
    assert any(
        note.startswith("load_kw: episodes in which its clock") and note[-3:] == ": 2" for note in notes
    )
