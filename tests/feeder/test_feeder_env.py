"""A feeder's flow, what the agent is shown of it, and the sites that are refused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference_flow import ac_flow

import v2xgym
from v2xgym import InputError, agents
from v2xgym.agents.runs.kinds import pretrained_folder
from v2xgym.config.loading import load_config
from v2xgym.envs import simulate
from v2xgym.envs.interop import vector_reward
from v2xgym.envs.plots.day import day_frame, plot_day

SHIPPED = "multi-microgrid-feeder"
# pandapower 3.5.6: runpp(case33bw(), tolerance_mva=1e-11)
PANDAPOWER_LOSSES_KW = 202.677126
PANDAPOWER_PU = [
    *(1.0, 0.9970323, 0.982938, 0.9754564, 0.9680592, 0.9496582, 0.9461726, 0.9413284, 0.9350594, 0.9292444),
    *(0.9283844, 0.9268848, 0.9207717, 0.918505, 0.9170927, 0.9157248, 0.9136975, 0.9130905, 0.9965039),
    *(0.9929263, 0.9922218, 0.9915844, 0.9793523, 0.9726811, 0.9693561, 0.9477289, 0.9451652, 0.9337256),
    *(0.9255075, 0.9219501, 0.9177889, 0.9168735, 0.9165898),
]
EMPTY = {"bus": 1, "load_kw": 0, "wind_kw": 0, "fleet": {"count": 0}}
VEHICLE = {"arrival_h": 0, "departure_h": 24, "soc_arrival": 0.5, "soc_target": 0.5, "capacity_kwh": 1e9}


def line(first, second, **keys):
    return {"from": first, "to": second, "r_ohm": 1, "x_ohm": 1} | keys


def site(lines, bus=1, **keys):
    microgrids = [EMPTY | {"bus": bus}]
    return {"env": "multi-microgrid", "microgrids": microgrids, "feeder": {"kv": 11, "lines": lines} | keys}


def test_the_33_buses_have_pandapowers_voltages_and_losses():
    env = v2xgym.make(SHIPPED, microgrids=[EMPTY], feeder={"source_pu": 1, "load_scale": 1})
    env.reset(seed=0)
    info = env.step(np.zeros(1))[4]
    assert_allclose(info["voltage_pu"], PANDAPOWER_PU, atol=1e-7, rtol=0)
    assert info["losses_kwh"] == pytest.approx(PANDAPOWER_LOSSES_KW, abs=1e-5)
    assert info["grid_kwh"] == info["energy_cost"] == 0, "the feeder's loads and losses are not billed"


@pytest.mark.parametrize("control", ["ports", "aggregate"])
def test_the_observed_headroom_is_that_of_the_flow_with_idle_vehicles(control):
    env = v2xgym.make(SHIPPED, control=control, microgrids=[{"fleet": {"count": 3}}] * 5)
    env.reset(seed=0)
    for _ in range(10):
        observation = env.step(np.ones(env.action_space.shape))[0]
    episode, layout = env.unwrapped.episode, env.unwrapped.layout
    features, outlook, ports = layout.split(observation)

    def idle_flow(series, slot, more_kw=0):
        net_kw = [
            series[f"microgrids.{i}.load_kw"][slot] - series[f"microgrids.{i}.wind_kw"][slot]
            for i in range(5)
        ]
        return ac_flow(episode.config, series["feeder.load_scale"][slot], np.add(net_kw, more_kw))[:2]

    for lead, series in ((0, episode.series), (6, episode.forecasts)):
        pu, lossless = idle_flow(series, 10 + lead)
        rooms = {"above_min_voltage": pu.min() - 0.95, "below_max_voltage": 1.05 - lossless.max() ** 0.5}
        for name, room_pu in rooms.items():
            assert outlook[layout.outlook.index(name), lead] == pytest.approx(room_pu / 0.05, abs=1e-3)
            assert lead or features[layout.site.index(name)] == outlook[layout.outlook.index(name), 0]
    (pu, lossless), here = idle_flow(episode.series, 10), episode.stays[episode.stays["arrival"] <= 10]
    assert len(set(here["microgrid"])) == 5
    for stay in here:
        own, row = stay["microgrid"], ports[stay["port" if control == "ports" else "microgrid"]]
        plugged_kw = np.eye(5)[own] * here["max_kw"][here["microgrid"] == own].sum()
        drop_pu = (lossless - idle_flow(episode.series, 10, plugged_kw)[1])[pu.argmin()] / 2
        expected = [pu[episode.config.microgrids[own].bus] - 0.95, drop_pu]
        assert_allclose(row[-2:], np.divide(expected, 0.05), rtol=1e-3)


@pytest.mark.parametrize("max_kw", [4e4, 1e7, 1e12])
def test_actions_that_take_the_flow_past_its_solution_give_a_collapse_and_no_nan(max_kw):
    config = site([line(bus, bus + 1, load_kw=10) for bus in range(12)], 12)
    config["microgrids"][0] |= {"fleet": {"vehicles": [VEHICLE | {"max_kw": max_kw}]}}
    envs = v2xgym.make_vec(config, 201)
    envs.reset(seed=0)
    observations, rewards, _, _, infos = envs.step(np.linspace(-1, 1, 201)[:, None])
    assert observations in envs.observation_space and np.isfinite(rewards).all()
    assert all(np.isfinite(values).all() for values in infos.values())
    assert infos["collapsed_h"][[0, 100, 200]].tolist() == [1, 0, 1]
    assert infos["voltage_pu"][-1].tolist() == [1] + [0] * 12
    assert infos["voltage_cost"][-1] == pytest.approx(3000 * 12 * 0.95**2 / 2)
    assert not envs.step(np.zeros((201, 1)))[4]["collapsed_h"].any()


def test_the_sweep_reaches_the_largest_load_that_one_line_can_carry():
    most_kw = 1000 * 11**2 / (2 * (1 + 2**0.5))
    v2xgym.make(site([line(0, 1, load_kw=0.999 * most_kw)]))
    with pytest.raises(InputError, match="no power-flow solution"):
        v2xgym.make(site([line(0, 1, load_kw=1.001 * most_kw)]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "cause"),
    [
        (site([line(0, 1), line(1, 2), line(2, 0)]), "lines.2, from bus 2 to bus 0, closes a loop"),
        (site([line(0, 1), line(0, 1)]), "lines.1, from bus 0 to bus 1, closes a loop"),
        (site([line(0, 1), line(1, 1)]), "lines.1, from bus 1 to bus 1, closes a loop"),
        (site([line(0, 1), line(2, 3)]), "lines.1 is on an island.*buses 2, 3"),
        (site([line(1, 2)]), "no line meets the source, bus 0"),
        (site([]), "no line meets the source"),
        (site([line(0, 1)], 7), "microgrids.0.bus is 7, which the feeder lacks.*0, 1"),
        (site([line(0, 1)], None), "microgrids.0.bus is required"),
        ({"env": "multi-microgrid", "microgrids": [EMPTY]}, "microgrids.0.bus needs a feeder"),
        (
            site([line(0, 1, load_kw=99)], load_scale=[1] * 5 + [900] * 19),
            "slot 5 has no power-flow solution",
        ),
        (
            site([line(0, 1)]) | {"microgrids": [EMPTY | {"load_kw": 1e5}]},
            "no power-flow solution.*100,000 kW",
        ),
        (site([line(0, 1, r_ohm=-1)]), "feeder.lines.0.r_ohm"),
        (site([line(0, 1)], min_pu=1.06), "must be below max_pu"),
        (site([line(0, 1)], kv=11000), "feeder.kv"),
        (site([line(0, bus) for bus in range(1, 900)]) | {"microgrids": [EMPTY] * 1000}, "may be at most"),
        (site("lines.csv"), "lines must be a list, or {file: PATH}"),
    ],
)
def test_a_bad_feeder_is_refused_with_its_cause(config, cause):
    with pytest.raises(InputError, match=cause):
        v2xgym.make(config)


def test_voltage_is_an_objective_of_the_vector_reward():
    env = vector_reward(v2xgym.make(SHIPPED, feeder={"min_pu": 1.03}))
    env.reset(seed=0)
    _, rewards, _, _, info = env.step(env.action_space.sample())
    assert rewards[env.unwrapped.reward_names.index("voltage")] == -info["voltage_violation_pu_h"] < 0
    assert rewards @ env.unwrapped.reward_weights == pytest.approx(-info["cost"])


@pytest.mark.slow
def test_the_plot_has_each_policys_voltages_by_bus_and_the_limits():
    env = v2xgym.make(SHIPPED, microgrids=[{"fleet": {"count": 30}}] * 5)
    env.reset(seed=0)
    traces = {
        name: simulate(env.unwrapped.episode, np.full((24, 150), at)) for name, at in (("on", 1), ("off", 0))
    }
    panels = {axes.get_title("left"): axes for axes in plot_day(traces).axes}
    for name, trace in traces.items():
        shown = panels[f"Voltage by bus, pu: {name}"].collections[0].get_array()
        assert_allclose(shown, trace.metrics["voltage_pu"].T, atol=5e-4)
    limits = panels["Lowest and highest voltage, pu (limits dashed)"].collections[0].get_segments()
    assert_array_equal([segment[0, 1] for segment in limits], [0.95, 1.05])
    assert day_frame({"not begun": simulate(env.unwrapped.episode, [])}).ndim == 3


def test_a_site_without_a_feeder_shows_no_trace_of_one():
    dumped, env = load_config("multi-microgrid").model_dump(), v2xgym.make(SHIPPED, feeder=None)
    assert "feeder" not in dumped and "bus" not in dumped["microgrids"][0]
    assert env.unwrapped.layout == v2xgym.make("multi-microgrid").unwrapped.layout


def test_an_agent_that_never_saw_a_feeder_is_refused():
    env = v2xgym.make(site([line(0, 1)]))
    with pytest.raises(InputError, match="trained without a feeder"):
        agents.load(pretrained_folder(load_config("multi-microgrid")), env)
    assert env.action_space.contains(agents.load("pretrained", env)(env.reset(seed=0)[0]))
