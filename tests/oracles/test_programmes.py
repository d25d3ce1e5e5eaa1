"""The open programme, and the short cuts by which `solve` reaches HiGHS."""

import re
from dataclasses import replace
from pathlib import Path

import cvxpy as cp
import highspy
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from random_sites import PRICED_MODELS, random_config

import v2xgym
from v2xgym.baselines import programme, solve
from v2xgym.baselines.solver.highs import maximise
from v2xgym.baselines.solver.matrices import NotLinearError, to_matrices
from v2xgym.envs import simulate

DOCS = Path(__file__).parents[2] / "docs"
SITES = ["charging-hub", "parking-lot", "building-market", "v2a-home"]
SITES += [{"env": "multi-microgrid", "microgrids": [{"fleet": {"count": 3}}] * 2}]


def drawn(config, seed=0, **overrides):
    env = v2xgym.make(config, **overrides)
    env.reset(seed=seed)
    return env.unwrapped.episode


def close(value):
    return pytest.approx(value, rel=1e-6, abs=2e-3)


def test_the_examples_in_the_docs_run_and_do_what_they_say(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    section, names = (DOCS / "oracle.md").read_text().split("## The programme")[1], {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", section, re.DOTALL)), names)
    episode = names["env"].unwrapped.episode
    best = solve(episode).total_reward
    assert names["earned"] == close(names["day"].problem.value) and names["earned"] < best - 0.1
    assert names["plan"].total_reward == close(best) and (tmp_path / "day.mps").is_file()
    for slot in np.flatnonzero(names["relaxed"].variables["import_kw"].value > 1)[[0, 15]]:
        load_kw = episode.series["load_kw"] + 0.1 * (np.arange(96) == slot)
        heavier = solve(replace(episode, series={**episode.series, "load_kw": load_kw}))
        assert (best - heavier.total_reward) / 0.025 == pytest.approx(names["cost_per_kwh"][slot], rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("config", SITES)
def test_cvxpy_another_solver_and_the_mps_file_all_find_the_optimum(config, tmp_path):
    episode = drawn(config, 1)
    best, day = solve(episode).total_reward, programme(episode)
    assert day.problem.solve(cp.HIGHS, mip_rel_gap=0) == close(best)
    trace = simulate(episode, day.actions())
    assert trace.total_reward == close(best)
    power_kw = day.variables["port_power_kw"].value
    assert_allclose(power_kw, np.nan_to_num(trace.power_kw)[-len(power_kw) :], atol=1e-3)
    other = solve(episode, solver="scipy")
    assert (other.status, other.total_reward) == ("optimal", close(best))
    day.write_mps(tmp_path / "day.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(tmp_path / "day.mps"))
    highs.run()
    assert -highs.getObjectiveValue() == close(best)
    text = (DOCS / "oracle.md").read_text()
    known = {
        "flows_kw",
        "settlement_kw",
        "charge_if_allowed",
        "discharge_if_allowed",
        "charge_fits",
        "discharge_fits",
    }
    names = {re.sub(r"_\d+_", "_N_", name) for name in (*day.variables, *day.constraints)} - known
    assert [name for name in names if f"`{name}`" not in text] == []


def test_a_vehicle_can_be_made_to_leave_with_less():
    episode = drawn("charging-hub")
    day, row = programme(episode), np.argmax(episode.stays["target_kwh"] - episode.stays["arrival_kwh"])
    stay = episode.stays[row]
    capped = day.variables["leaving_kwh"][row] <= stay["arrival_kwh"] + 1
    cp.Problem(day.problem.objective, [*day.problem.constraints, capped]).solve(cp.HIGHS)
    left_kwh = simulate(episode, day.actions()).energy_kwh[stay["departure"] - 1, stay["port"]]
    assert left_kwh == pytest.approx(stay["arrival_kwh"] + 1, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("priced", [False, True])
@pytest.mark.parametrize("model", PRICED_MODELS)
def test_the_direct_reading_of_a_relaxation_agrees_with_cvxpy(model, priced):
    for seed in range(3):
        day = programme(drawn(random_config(model, seed, priced), seed), integer=False)
        to_matrices(day.problem.objective.expr, day.problem.constraints)  # it must not fall back on cvxpy
        ours = maximise(day.problem.objective.expr, day.constraints, 60).value
        assert max(np.max(one.violation()) for one in day.problem.constraints) < 1e-5
        assert ours == close(day.problem.objective.value) == close(day.problem.solve(cp.HIGHS))


def test_what_is_not_linear_is_left_to_cvxpy():
    x = cp.Variable(2)
    reward, constraints = -cp.norm1(x - np.array([1, 2])), [cp.sum(x) == 0]
    with pytest.raises(NotLinearError):
        to_matrices(reward, constraints)
    assert maximise(reward, constraints, 10).value == close(-3)


@pytest.mark.parametrize("config", ["charging-hub", "parking-lot", "v2a-station"])
def test_no_plan_depends_on_the_order_of_the_days(config):
    episodes = [drawn(config, seed) for seed in range(6)]
    forwards, backwards = [solve(one) for one in episodes], [solve(one) for one in episodes[::-1]][::-1]
    for first, second in zip(forwards, backwards, strict=True):
        assert_array_equal(first.actions, second.actions)


def test_misuse_is_named():
    episode = drawn("parking-lot")
    with pytest.raises(v2xgym.InputError, match=r"NOSUCH is not installed; choose from .*HIGHS"):
        solve(episode, solver="NOSUCH")
    with pytest.raises(v2xgym.InputError, match="solve the problem first"):
        programme(episode).actions()
