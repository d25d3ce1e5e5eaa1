"""A row that a model adds to its table of limits binds the step, the oracle, the rivals and the planner."""

from dataclasses import replace

import numpy as np
import pytest
from invariants import check_unbeatable

import v2xgym
from v2xgym import agents, registry
from v2xgym.baselines import MPC, Rule, programme, solve
from v2xgym.baselines.papers import POLICIES as POLICIES_OF_PAPERS
from v2xgym.baselines.rules.priority import EqualShares, LeastLaxity
from v2xgym.envs import simulate
from v2xgym.envs.physics.limits import Limit
from v2xgym.envs.viewer import plot_day
from v2xgym.errors import ModelError
from v2xgym.evaluation import benchmark

# Its needs are known, since rivals overbook a fuse where vehicles may stop unannounced.
HUB = {"env": "charging-hub", "step_minutes": 30, "fleet": {"ports": 8, "stated_kwh_ratio": None}}
V2G_HUB = HUB | {
    "allow_discharge": True,
    "demand_price": 0,
    "load_kw": 3,
    "prices": {"sell": {"follows": "prices.buy"}},
}
LOT = {"env": "parking-lot", "fleet": {"count": 6}}
GRIDS = {"env": "multi-microgrid", "capacity_price": 0, "microgrids": [{"fleet": {"count": 6}}] * 2}
BUILDING = {"env": "building-market", "fleet": {"count": 4}}
# Each site, and the one row that is added to it.
ROWS = {
    "weighted fuse": (HUB, Limit("added", [0, 1, 2, 5], 9.0, weights=[1, 2, 0.5, 1], is_net=False)),
    "bound by slot": (HUB, Limit("added", range(4), np.tile([4.0, 9.0], 24))),
    "export limit": (V2G_HUB, Limit("added", range(8), export_kw=2.0, net_loads=[("load_kw", "pv_kw")])),
    "priced on a hub": (HUB, Limit("added", range(4), 6.0, price=20.0)),
    "fuse on a lot": (LOT | {"unmet_price": 500}, Limit("added", range(5), 14.0, 8.0, is_net=False)),
    "priced on a lot": (LOT, Limit("added", range(6), export_kw=8.0, price=1e4)),
    "across microgrids": (GRIDS, Limit("added", range(3, 9), export_kw=3.0, price=50.0)),
    "priced in a building": (BUILDING, Limit("added", [0, 1, 4], export_kw=5.0, price=10.0)),
}
POLICIES = {"mpc": MPC, "rule": Rule, "llf": LeastLaxity, "equal-shares": EqualShares}


@pytest.fixture
def make(monkeypatch):
    """Makes a site with one more row in its model's table. Nothing else is told of that row."""

    def with_row(site, row):
        model = registry.find_model(site["env"])
        wider = replace(model, limits=lambda config, ports: [*model.limits(config, ports), row])
        monkeypatch.setattr(registry, "_import_model", lambda name: wider)
        return begun(site)

    return with_row


def begun(site):
    env = v2xgym.make(site).unwrapped
    env.reset(seed=3)
    return env


def excess_kw(row, episode, power_kw):
    """The most by which (steps, ports) powers exceed the row, worked out with no help from the table."""
    weighted_kw = np.nan_to_num(power_kw[-episode.config.slots :, list(row.ports)]) * row.weights
    load_kw = sum(episode.series[load] - episode.series[pv] for load, pv in row.net_loads)
    parts = (weighted_kw, -weighted_kw) if row.is_net else (weighted_kw.clip(0), (-weighted_kw).clip(0))
    return np.max([parts[0].sum(1) + load_kw - row.import_kw, parts[1].sum(1) - load_kw - row.export_kw])


def asked_kw(episode, actions):
    """The powers that actions ask for, before the step has moved them."""
    rated_kw = np.zeros((episode.config.slots, episode.site.ports))
    for stay in episode.stays:
        rated_kw[stay["arrival"] : stay["departure"], stay["port"]] = stay["max_kw"]
    return np.array(actions)[-episode.config.slots :, : episode.site.ports] * rated_kw


def actions_of(name, env):
    if name == "oracle":
        return solve(env).actions
    episode = env.episode
    observation, actions = env.reset(options={"episode": episode})[0], []
    policy = agents.load("pretrained", env) if name == "planner" else POLICIES[name]()
    policy.reset(env)
    for _ in range(episode.steps):
        actions.append(policy(observation))
        observation = env.step(actions[-1])[0]
    return actions


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["oracle", "mpc", "rule", "planner"])
@pytest.mark.parametrize("case", ROWS)
def test_a_policy_asks_for_no_more_than_an_added_row_allows(make, case, policy):
    site, row = ROWS[case]
    without = begun(site)
    assert excess_kw(row, without.episode, asked_kw(without.episode, actions_of(policy, without))) > 1
    env = make(site, row)
    assert excess_kw(row, env.episode, asked_kw(env.episode, actions_of(policy, env))) < 0.05


@pytest.mark.parametrize("policy", ["llf", "equal-shares"])
def test_the_classic_rules_fill_a_weighted_row_exactly(make, policy):
    site, row = ROWS["weighted fuse"]
    env = make(site, row)
    assert abs(excess_kw(row, env.episode, asked_kw(env.episode, actions_of(policy, env)))) < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("case", ROWS)
def test_the_step_keeps_a_hard_row_and_charges_for_a_priced_one(make, case):
    site, row = ROWS[case]
    before = begun(site).episode
    actions = np.sign(np.sin(np.arange(before.steps)))[:, None] * np.ones(before.site.action_size)
    free, episode = simulate(before, actions), make(site, row).episode
    trace = simulate(episode, actions)
    assert excess_kw(row, before, free.power_kw) > 1 and episode.digest() != before.digest()
    if row.price is None:
        assert abs(excess_kw(row, episode, trace.power_kw)) < 1e-6
        return
    beyond_kwh = trace.metrics["overload_kwh"] - free.metrics.get("overload_kwh", 0)
    assert beyond_kwh.max() == pytest.approx(excess_kw(row, episode, trace.power_kw) * episode.config.step_h)
    assert trace.day["cost"] - free.day["cost"] == pytest.approx(row.price * beyond_kwh.sum())
    parts = [(one.weight, name) for one in episode.site.objectives for name in one.costs]
    parts += [(-one.weight, name) for one in episode.site.objectives for name in one.gains]
    assert sum(weight * trace.day[name] for weight, name in parts) == pytest.approx(trace.day["cost"])


def test_a_priced_row_counts_a_vehicle_in_its_last_slot(make):
    row = Limit("added", range(4), 0.0, price=20.0)
    episode = make(HUB, row).episode
    trace = simulate(episode, np.full((episode.steps, episode.site.action_size), 0.05))
    behind_kwh = np.nansum(trace.power_kw[:, :4], axis=1) * episode.config.step_h
    assert trace.metrics["overload_kwh"] == pytest.approx(behind_kwh)


@pytest.mark.parametrize("case", ROWS)
def test_the_optimum_stays_exact_and_the_row_is_named_and_drawn(make, case):
    env = make(*ROWS[case])
    plan = solve(env)
    assert plan.status == "optimal"
    assert simulate(env.episode, plan.actions).total_reward == pytest.approx(plan.bound, abs=1e-2)
    check_unbeatable(env.episode, plan, np.random.default_rng(0))
    assert any(name.startswith("added_") for name in programme(env).constraints)
    figure = plot_day({"oracle": simulate(env.episode, plan.actions)})
    panels = {axes.get_title("left").partition(" ")[0]: axes for axes in figure.axes}
    if case == "export limit":  # it is at the meter, so it is drawn as a line under the exchange
        assert "Fullest" not in panels and set(panels["Grid"].lines[-1].get_ydata()) == {-2}
    else:
        assert panels["Fullest"].lines[0].get_ydata().max() == pytest.approx(100, abs=0.01)


def test_net_rows_that_relieve_each_other_all_hold(make, monkeypatch):
    rows = [Limit("first", [0, 1, 2, 3], 2.0), Limit("second", [2, 3, 4, 5], export_kw=1.0)]
    make(V2G_HUB, rows[0])
    episode = make(V2G_HUB, rows[1]).episode
    for seed in range(20):
        trace = simulate(episode, np.random.default_rng(seed).uniform(-1, 1, (48, 8)))
        assert max(excess_kw(row, episode, trace.power_kw) for row in rows) < 1e-6


@pytest.mark.parametrize(
    ("site", "row", "cause"),
    [
        ({"env": "vehicle-to-anything"}, Limit("added", [0], 3.0, price=1.0), "needs continuous powers"),
        (LOT, Limit("added", [0], 3.0), "cannot both be hard"),
        (HUB, Limit("added", [8], 3.0), "on ports below 8"),
        (HUB, Limit("added", [0, 1], 3.0, weights=[1, -1]), "weights above 0"),
    ],
)
def test_a_row_that_the_step_cannot_honour_is_refused(make, site, row, cause):
    with pytest.raises(ModelError, match=f"limit added .*{cause}"):
        make(site, row)


def test_an_oracle_that_does_not_know_a_connections_flow_says_so(make):
    env = make(LOT, Limit("added", range(7), 100.0, price=1.0, is_connection=True))
    with pytest.raises(ModelError, match="oracle must give its flow"):
        solve(env)


def test_a_papers_own_formulation_refuses_a_row_that_it_has_no_place_for(make):
    with pytest.raises(v2xgym.InputError, match="not the limit added"):
        POLICIES_OF_PAPERS["wang2016"]().reset(make(*ROWS["across microgrids"]))


def test_the_planner_says_which_row_it_cannot_see(make):
    env = make(LOT, Limit("added", range(7), 400.0, net_loads=[("load_kw", "pv_kw")], price=1.0))
    with pytest.warns(UserWarning, match="ignores the limit added, since it cannot see load_kw"):
        actions_of("planner", env)


@pytest.mark.slow
def test_the_shipped_planner_saves_behind_tight_circuits():
    circuits = [{"ports": list(range(first, 20, 3)), "limit_kw": kw} for first, kw in enumerate((8, 11, 22))]
    results = benchmark(
        {"env": "charging-hub", "circuits": circuits}, ["pretrained"], days=30, progress=False
    )
    assert results["policies"]["pretrained"]["score"] > 0
