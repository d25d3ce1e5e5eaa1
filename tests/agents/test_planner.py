import numba
import numpy as np
import pytest
from sites import IDS

import v2xgym
from v2xgym import InputError, agents
from v2xgym.agents.planner.actor import Planner
from v2xgym.agents.planner.layers import layer_rows
from v2xgym.agents.runs.days import play
from v2xgym.agents.runs.kinds import kinds_of
from v2xgym.baselines import solve
from v2xgym.compiled import lanes
from v2xgym.compiled.lanes import load, store
from v2xgym.config.loading import load_config
from v2xgym.envs.engine.drawn_batch import DrawnBatch
from v2xgym.evaluation import benchmark


def untrained(config, days, **keywords):
    """A batch whose days the planner network has played with all its corrections at zero, and their costs."""
    batch = DrawnBatch(load_config(config, **keywords), days, 1)
    planner, weights = Planner(batch.site), np.zeros((layer_rows(batch.site.layout)["site"].stop, 16))
    batch.reset(0)
    return batch, play(batch, lambda observations, _: planner(observations, weights))


def test_lanes_compute_as_numpy_does():
    @numba.njit
    def combine(values):
        first, second = load(values, 0), load(values, 17)
        store(values, 1, min(first * second + 1, 0.5) - max(2 - first, second) * (first > second))

    values = np.random.default_rng(0).normal(size=40).astype(np.float32)
    expected, first, second = values.copy(), values[: lanes.LANES], values[17:33]
    expected[1:17] = np.minimum(first * second + 1, 0.5) - np.maximum(2 - first, second) * (first > second)
    combine(values)
    assert values == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("config", "keywords"),
    [
        ("v2a-home", {"load_kw": 5}),
        ("v2a-home", {"load_kw": 5, "step_minutes": 30, "allow_discharge": False}),
        (
            "multi-microgrid",
            {"capacity_price": 0, "microgrids": [{"fleet": {"count": 4, "defaults": {"efficiency": 0.9}}}]},
        ),
    ],
)
def test_a_port_that_moves_no_price_plans_its_optimum(config, keywords):
    batch, costs = untrained(config, 6, **keywords)
    assert costs == pytest.approx([-solve(batch.episode(day)).total_reward for day in range(6)], abs=0.01)


def test_the_clearing_keeps_a_line_that_the_plans_alone_would_overload():
    grid = {
        "load_kw": 10,
        "wind_kw": 0,
        "line_limit_kw": 40,
        "fleet": {"count": 20, "defaults": {"max_kw": 7}},
    }
    overloads = []
    for overload_price in (0, 100):
        batch, _ = untrained(
            "multi-microgrid", 4, microgrids=[grid], overload_price=overload_price, capacity_price=0
        )
        overloads.append(batch.state.totals[:, batch.site.metrics.index("overload_kwh")].mean())
    assert overloads[0] > 50 and overloads[1] < overloads[0] / 4


def test_no_charger_is_asked_for_less_than_its_least_power():
    env, asked = v2xgym.make("charging-hub", min_kw=4.1), []
    agent, (observation, _) = agents.load("pretrained", env), env.reset(seed=0)
    for _ in range(96):
        asked.append(agent(observation))
        observation = env.step(asked[-1])[0]
    assert np.min(np.array(asked)[np.nonzero(asked)]) * 11 >= 4.1


@pytest.mark.parametrize("name", IDS.values())
def test_any_observation_gets_an_action(name):
    """Kernels check no bounds, so values that no site gives must be harmless too."""
    envs = v2xgym.make_vec(name, 16)
    agent, _ = agents.load("pretrained", envs), envs.reset(seed=0)
    envs.observation_space.seed(0)
    for scale in (0.01, 1, 1e4):
        with np.errstate(all="ignore"):
            assert agent(scale * envs.observation_space.sample()).shape == envs.action_space.shape
    with pytest.raises(InputError, match="NaN"):
        agent(np.nan * envs.observation_space.sample())


def test_a_changed_site_gets_the_closest_agent():
    for config, keywords, kind in [
        ("hub-jpl-2021", {}, "hub-jpl"),
        ("hub-jpl", {"step_minutes": 60}, "charging-hub"),
        ("hub-jpl", {"episode_days": 7}, "hub-jpl-wired"),
        ("hub-caltech-wired", {"episode_days": 1}, "hub-caltech"),
        ("parking-lot", {"unmet_price": 9}, "parking-lot-uncertain"),
        ("multi-microgrid-feeder", {"feeder": None}, "multi-microgrid"),
    ]:
        assert kinds_of(load_config(config, **keywords))[-1] == kind


@pytest.mark.slow
def test_a_pretrained_agent_works_on_a_site_unlike_any_that_it_has_seen():
    price = {"base": 900, "peaks": [{"hour": 3, "height": 700, "width_h": 2}], "ripple_sd": 0.3}
    site = {"env": "parking-lot", "step_minutes": 20, "prices": {"grid_buy": price}, "fleet": {"count": 2}}
    scores = benchmark(site, ["rule", "pretrained", "planner-untrained"], days=4, workers=1, progress=False)[
        "policies"
    ]
    assert scores["pretrained"]["score"] > 0.9 * scores["rule"]["score"] > 0.5
    assert scores["planner-untrained"]["score"] > 0.5
