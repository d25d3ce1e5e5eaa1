"""Drawn fleets and series follow the distributions that their configs state."""

import numpy as np
import pytest
from scipy import stats

import v2xgym

# Wang et al. 2016, Table III: vehicles at home out of 100, in the hours that end at 13:00, 14:00 and so on.
AT_HOME = [1, 2, 4, 19, 33, 45, 55, 67, 77, 89, 97, 100, 100, 100, 100, 100, 96, 86, 58, 21, 4, 0, 0, 0]


def days(name, count, **overrides):
    envs = v2xgym.make_vec(name, count, threads=1, **overrides)
    envs.reset(seed=0)
    return envs.episodes


def vehicles(name, count, **overrides):
    stays = np.concatenate([day.stays for day in days(name, count, **overrides)])
    return stays[~stays["is_battery"]]


def assert_follows(values, cdf):
    """Within the Kolmogorov-Smirnov distance of the 0.1% level, and one step of a table of quantiles."""
    assert stats.kstest(values, cdf).statistic < 1.95 / len(values) ** 0.5 + 1e-3


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"distribution": "uniform", "min": 0.1, "max": 0.7}, stats.uniform(0.1, 0.6)),
        (
            {"distribution": "normal", "mean": 0.5, "sd": 0.1, "min": 0.4, "max": 0.8},
            stats.truncnorm(-1, 3, 0.5, 0.1),
        ),
        ({"distribution": "log-normal", "median": 0.2, "log_sd": 0.3}, stats.lognorm(0.3, scale=0.2)),
        ({"distribution": "chi-square", "dof": 5, "scale": 0.02, "shift": 0.1}, stats.chi2(5, 0.1, 0.02)),
    ],
)
def test_each_distribution(given, expected):
    stays = vehicles("v2a-station", 400, fleet={"soc_arrival": given})
    assert_follows(stays["arrival_kwh"] / 24, expected.cdf)
    for other in ("requested_kwh", "arrival", "departure"):
        assert abs(np.corrcoef(stays["arrival_kwh"], stays[other])[0, 1]) < 0.05


def test_the_multi_microgrid_fleet_is_at_home_as_in_table_3():
    stays, hours = vehicles("multi-microgrid", 20), np.arange(24)[:, None]
    at_home = 100 * ((stays["arrival"] <= hours) & (hours < stays["departure"])).mean(axis=1)
    assert len(stays) == 20 * 500
    # The table is one sample of 100 vehicles, whose counts have a standard deviation of up to 5.
    assert abs(at_home - AT_HOME).max() < 7.5 and abs(at_home - AT_HOME).mean() < 2.5


def test_a_days_driving_is_a_sum_of_power_law_trips():
    rng, grid_km = np.random.default_rng(0), np.arange(0.005, 400, 0.01)
    density = (1.8 + grid_km) ** -1.25 * np.exp(-grid_km / 20)
    drivers = np.repeat(np.arange(40_000), 1 + rng.poisson(2.5, 40_000))
    driven_km = np.bincount(drivers, rng.choice(grid_km, len(drivers), p=density / density.sum()))
    drawn_km = (vehicles("multi-microgrid", 8)["requested_kwh"] - 3.3) * 6.7
    assert_follows(drawn_km, stats.ecdf(driven_km).cdf.evaluate)


def test_the_parking_lots_models_times_and_trips():
    stays = vehicles("parking-lot", 300)
    models = v2xgym.make("parking-lot").unwrapped.config.fleet.models
    capacities, listed = np.unique([model.capacity_kwh for model in models], return_counts=True)
    drawn = [(stays["capacity_kwh"] == capacity).sum() for capacity in capacities]
    assert stats.chisquare(drawn, listed / 20 * len(stays)).pvalue > 1e-3
    # Times round inwards by half an hour on average, and the day's ends cut the tails.
    assert [stays["arrival"].mean(), stays["departure"].mean()] == pytest.approx([9.5, 17.3], abs=0.15)
    leaf = stays[stays["capacity_kwh"] == 39]
    assert_follows(
        (leaf["requested_kwh"] - leaf["arrival_kwh"]) / 39 * 235, stats.lognorm(0.37, scale=44).cdf
    )


def test_errands_split_their_share_of_stays():
    errand = {"share": 0.3, "leave_h": 12, "duration_h": 1, "distance_km": 30.3}
    stays = vehicles("building-market", 200, fleet={"arrival_h": 2, "departure_h": 20, "errand": errand})
    back = stays[stays["arrival"] == 13]
    assert len(back) == (stays["departure"] == 12).sum() == len(stays) - 2000
    assert len(back) / 2000 == pytest.approx(0.3, abs=0.035)
    assert back["arrival_kwh"] == pytest.approx(36 - 5)


@pytest.mark.parametrize("step_minutes", [60, 15])
def test_forecast_error_has_its_stated_size_and_persistence_whatever_the_slot(step_minutes):
    load = {"base": 100, "level_sd": 0.2, "error_sd": 0.1, "persistence": 0.6}
    drawn, hour = days("v2a-home", 500, load_kw=load, step_minutes=step_minutes), 60 // step_minutes
    forecasts = np.array([day.forecasts["load_kw"] for day in drawn])
    errors = np.array([day.series["load_kw"] for day in drawn]) / forecasts - 1
    assert_follows(forecasts[:, 0], stats.norm(100, 20).cdf)
    assert [errors.mean(), errors.std()] == pytest.approx([0, 0.1], abs=0.006)
    assert np.corrcoef(errors[:, hour:].ravel(), errors[:, :-hour].ravel())[0, 1] == pytest.approx(
        0.6, abs=0.04
    )


def test_real_time_prices_stay_close_to_day_ahead_with_occasional_spikes():
    day_ahead, real_time = (
        np.array([day.series[f"prices.{name}"] for day in days("building-market", 300)])
        for name in ("day_ahead", "real_time")
    )
    gaps = abs(real_time - day_ahead) / day_ahead.mean(axis=1, keepdims=True)
    assert np.median(gaps) < 0.3 and 0.005 < (gaps > 2).mean() < 0.03


@pytest.mark.parametrize(("speed_m_s", "wind_kw"), [(2.9, 0), (10, 500), (19.9, 500), (20.1, 0)])
def test_the_turbine_cuts_in_and_out(speed_m_s, wind_kw):
    turbine = {"rated_kw": 500, "cut_in_m_s": 3, "rated_m_s": 10, "cut_out_m_s": 20}
    (day,) = days("multi-microgrid", 1, microgrids=[{"wind_kw": {"base": speed_m_s, "turbine": turbine}}])
    assert day.series["microgrids.0.wind_kw"] == pytest.approx(wind_kw)
