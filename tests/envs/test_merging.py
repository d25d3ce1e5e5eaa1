import gymnasium as gym
import numpy as np
import pytest

import v2xgym
from v2xgym import InputError
from v2xgym.config.loading import load_config
from v2xgym.sampling.day_source import DaySource


def stays_of(env):
    env.reset(seed=0)
    stays = env.unwrapped.episode.stays
    return stays[~stays["is_battery"]]


def test_overrides_apply_before_validation():
    assert (
        v2xgym.make({"env": "parking-lot", "load_kw": [1.0] * 48}, step_minutes=30).unwrapped.config.slots
        == 48
    )


def test_site_picks_its_defaults_under_any_id():
    assert gym.make("v2xgym/V2AHome-v0", site="station").unwrapped.config == load_config("v2a-station")


def test_a_given_arrival_gets_no_noise_from_the_default():
    assert set(
        stays_of(v2xgym.make("multi-microgrid", microgrids=[{"fleet": {"arrival_h": 6}}]))["arrival"]
    ) == {6}


def test_no_fleet_key_is_silently_ignored():
    thirsty = stays_of(v2xgym.make("parking-lot", fleet={"km_per_kwh": 2, "distance_km": 40}))
    assert thirsty["requested_kwh"] - thirsty["arrival_kwh"] == pytest.approx(np.full(20, 20))
    with pytest.raises(InputError, match="distance_km has no effect"):
        load_config("building-market", fleet={"distance_km": 150})
    given = load_config("parking-lot", fleet={"soc_arrival": 0.3})
    assert load_config(given.model_dump()) == given


def test_defaults_reach_the_vehicles_of_a_loaded_config():
    env = v2xgym.make(load_config("parking-lot-table-2"), fleet={"defaults": {"max_kw": 3}})
    assert set(stays_of(env)["max_kw"]) == {3}


def test_the_default_fills_in_a_section_that_a_lower_layer_replaced():
    assert load_config("parking-lot-table-2", fleet={"count": 200}) == load_config(
        "parking-lot", fleet={"count": 200}
    )
    assert (
        load_config({"env": "parking-lot", "battery": None}, battery={"capacity_kwh": 200}).battery.max_kw
        == 50
    )


def test_a_price_order_that_only_some_draws_break_is_refused_at_once():
    with pytest.raises(InputError, match=r"is above prices\.grid_buy"):
        v2xgym.make("parking-lot", prices={"grid_sell": 60})


def test_a_drawn_fleet_of_constants_is_one_day():
    fleet = {"arrival_h": 4, "departure_h": 19, "soc_arrival": 0.3, "soc_target": 0.8}
    fixed = {"env": "vehicle-to-anything", "prices": {"load": 1, "v2g": 0.5}, "load_kw": 2}
    assert DaySource(load_config(fixed, fleet=fleet), False).is_one_day
    assert not DaySource(load_config(fixed), False).is_one_day


def test_training_days_show_nothing_of_test_days(tmp_path):
    def forecast_after_test_day(test_day_kw):
        path = tmp_path / f"load-{test_day_kw}.csv"
        rows = [
            f"2024-01-0{day} {hour:02}:00Z,{test_day_kw if day == 3 else 10}"
            for day in (2, 3, 4)
            for hour in range(24)
        ]
        path.write_text("\n".join(["time,load [kW]", *rows]))
        env = v2xgym.make("parking-lot", load_kw={"file": path}, days={"test": ["2024-01-03", "2024-01-03"]})
        env.reset(options={"date": "2024-01-04"})
        return env.unwrapped.episode.forecasts["load_kw"].tolist()

    assert forecast_after_test_day(10) == forecast_after_test_day(99) == [10] * 24
