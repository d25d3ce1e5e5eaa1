import numpy as np
import pytest
from invariants import wild_actions
from numpy.testing import assert_allclose
from random_sites import MODELS, random_config

import v2xgym
from v2xgym.envs import simulate
from v2xgym.envs.viewer import plot_day, save_day


def played(config, seed=0, steps=0):
    """A trace of the day that is left after `steps`."""
    env, rng = v2xgym.make(config).unwrapped, np.random.default_rng(0)
    env.reset(seed=seed)
    for action in wild_actions(env.episode, rng)[:steps]:
        env.step(action)
    episode = env.rest_of_day(foresight=True)
    return simulate(episode, wild_actions(episode, rng))


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "steps"), [(0, 0), (1, 0), (2, 7)])
@pytest.mark.parametrize("model", MODELS)
def test_the_curves_are_the_traces(model, seed, steps):
    trace = played(random_config(model, seed), steps=steps)
    config, first = trace.episode.config, max(trace.episode.slot, 0)
    figure = plot_day({"policy": trace, "not begun": simulate(trace.episode, [])})
    panels = {axes.get_title("left").split(",")[0]: axes for axes in figure.axes}
    hours, grid_kw = panels["Grid exchange"].lines[0].get_data()
    assert (hours[0], hours[-1]) == pytest.approx((first * config.step_h, 24 * config.length_days))
    assert np.trapezoid(grid_kw, hours) == pytest.approx(trace.day["grid_kwh"])
    vehicles_kwh = trace.energy_kwh[first - config.slots :, : sum(trace.episode.site.vehicle_ports)]
    assert_allclose(
        panels["Energy in plugged-in vehicles"].lines[0].get_ydata()[1::2], np.nansum(vehicles_kwh, 1)
    )
    assert ("Day-ahead bid" in panels) == (model == "building-market")
    assert ("Battery's power" in panels) == (config.stationary_battery() is not None)


def test_the_axis_shows_clock_time_and_names_stay_text(tmp_path):
    trace, name = played({"env": "vehicle-to-anything", "start_hour": 18.5}), r"_$\nonsense{$"
    figure = plot_day({name: trace})
    last = figure.axes[-1]
    assert (last.get_xticks()[0], last.get_xticklabels()[0].get_text()) == (0.5, "19:00")
    assert figure.legends[0].get_texts()[0].get_text().startswith(name)
    save_day({name: trace}, tmp_path / "new" / "day.svg")
    assert "<svg" in (tmp_path / "new" / "day.svg").read_text()


def test_what_cannot_be_drawn_is_named(tmp_path):
    with pytest.raises(v2xgym.InputError, match="nothing to plot"):
        plot_day({})
    with pytest.raises(v2xgym.InputError, match="different days"):
        plot_day({"a": played("v2a-home", 0), "b": played("v2a-home", 1)})
    with pytest.raises(v2xgym.InputError, match=r"\.png"):
        save_day({"a": played("v2a-home")}, tmp_path / "day.yaml")


def test_a_hubs_limits_are_drawn():
    circuits = [{"ports": list(range(10)), "limit_kw": 15}]
    trace = played({"env": "charging-hub", "connection_kw": [40] * 48 + [25] * 48, "circuits": circuits})
    panels = {axes.get_title("left").split(",")[0]: axes for axes in plot_day({"policy": trace}).axes}
    assert_allclose(panels["Grid exchange"].lines[1].get_ydata()[::2], trace.episode.series["connection_kw"])
    shares, limit = (line.get_ydata() for line in panels["Fullest circuit or line"].lines)
    assert max(shares) == pytest.approx(100) == limit[0]
