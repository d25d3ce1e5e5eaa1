"""A model that breaks its contract fails loudly."""

from dataclasses import replace

import numpy as np
import pytest
from invariants import check_unbeatable

import v2xgym
from v2xgym import InputError, registry
from v2xgym.baselines import Rule, multi_microgrid, solve
from v2xgym.envs.engine import drawn_batch
from v2xgym.envs.engine.model import Bidding, Objective
from v2xgym.envs.multi_microgrid import MODEL
from v2xgym.errors import ModelError

SITE = {"env": "multi-microgrid", "microgrids": [{"fleet": {"count": 3, "soc_target": 0.6}}]}


@pytest.fixture
def make(monkeypatch):
    """Makes the site with some fields of its model changed."""

    def with_changes(config=None, **changes):
        model = replace(MODEL, **changes)
        monkeypatch.setattr(registry, "_import_model", lambda name: model)
        monkeypatch.setattr(drawn_batch, "_checked_models", set())
        env = v2xgym.make(SITE | (config or {}))
        env.reset(seed=0)
        return env

    return with_changes


def leaving_alone(kernel, pick):
    """The kernel as if it never wrote the array that `pick` takes from its arguments."""

    def broken(threads, count, state, observations, *others):
        array = pick(state.arrays, observations, others[0])
        before = array.copy()
        kernel(threads, count, state, observations, *others)
        array[...] = before

    return broken


@pytest.mark.parametrize(
    ("kernel", "pick", "duty"),
    [
        ("begin", lambda state, *_: state.totals, "storage.open_day"),
        ("begin", lambda state, *_: state.prices[:, 1, 5:], "fill state.prices"),
        ("begin", lambda state, *_: state.memory["price_unit"], "price_unit"),
        ("begin", lambda state, *_: state.memory["plugged_kw"], "observing.start_observation"),
        ("begin", lambda _, observations, __: observations, "begin must write an observation"),
        ("step", lambda _, __, metrics: metrics[:, 1], "write the metrics grid_kwh"),
        ("step", lambda state, *_: state.totals, "stepping.add_to_totals"),
        ("step", lambda _, observations, __: observations, "step must write an observation"),
    ],
)
def test_a_kernel_that_skips_a_duty_is_named(make, kernel, pick, duty):
    with pytest.raises(ModelError, match=duty):
        make(**{kernel: leaving_alone(getattr(MODEL, kernel), pick)})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"memory": ("price_unit",)}, "price_unit is twice"),
        ({"modes": ("off", "on")}, "neither hard targets"),
        ({"bidding": Bidding("running_peak", "size", "price", "price", "energy_cost")}, "names size"),
        ({"objectives": lambda config: [Objective("money", costs=("bill",))]}, "names no metric: bill"),
    ],
)
def test_names_that_do_not_fit_are_refused(make, changes, cause):
    with pytest.raises(ModelError, match=cause):
        make(**changes)


def test_the_kernels_and_the_oracle_both_follow_targets_are_hard(make):
    hard = solve(make()).total_reward
    env = make(targets_are_hard=False)
    episode, plan = env.unwrapped.episode, solve(env)
    assert plan.status == "optimal" and plan.total_reward > hard + 1
    assert sum(env.step(np.zeros(3))[4]["vehicles_kwh"] for _ in range(24)) == 0
    check_unbeatable(episode, plan, np.random.default_rng(0))


def test_an_oracle_that_forbids_what_the_environment_allows_is_not_called_optimal(make, monkeypatch):
    """Its plan replays to its own value, so only a simple plan that beats the bound gives it away."""
    methods = multi_microgrid.METHODS

    def with_hard_targets(episode, integer):
        site = replace(episode.site)
        monkeypatch.setattr(type(site), "targets_are_hard", property(lambda one: one is site))
        return methods.formulate(replace(episode, site=site), integer)

    monkeypatch.setattr(multi_microgrid, "METHODS", replace(methods, formulate=with_hard_targets))
    env = make(targets_are_hard=False, config={"price": 1, "capacity_price": 0})
    assert solve(env).status == "mismatch"


def test_a_model_without_a_rule_or_an_oracle_says_so(make, monkeypatch):
    env = make()
    monkeypatch.setattr(multi_microgrid, "METHODS", replace(multi_microgrid.METHODS, rule=None))
    with pytest.raises(InputError, match="multi-microgrid has no rule"):
        Rule().reset(env)
    monkeypatch.delattr(multi_microgrid, "METHODS")
    with pytest.raises(ModelError, match="has no oracle"):
        solve(env)
