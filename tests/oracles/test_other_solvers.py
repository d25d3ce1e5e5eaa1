"""Another solver's answer counts as proven only where it is, and an MPS file holds what the user added."""

from dataclasses import replace

import cvxpy as cp
import highspy
import numpy as np
import pytest
from invariants import tolerance

import v2xgym
from v2xgym import InputError
from v2xgym.baselines import programme, solve
from v2xgym.baselines.solver import other_solvers

INSTALLED = [name for name in ("SCIPY", "SCIP", "CLARABEL", "SCS", "OSQP") if name in cp.installed_solvers()]


def day_of(name, **keys):
    env = v2xgym.make(name, **keys)
    env.reset(seed=0)
    return env.unwrapped.episode


def check_truthful(plan, best):
    assert plan.status != "mismatch" and plan.bound >= best - tolerance(best)
    assert plan.status != "optimal" or abs(plan.total_reward - best) <= 2 * tolerance(best)


@pytest.mark.slow
@pytest.mark.parametrize("solver", INSTALLED)
@pytest.mark.parametrize("name", ["charging-hub", "parking-lot", "building-market", "v2a-home"])
def test_the_bound_holds_and_optimal_means_optimal(name, solver):
    episode = day_of(name, step_minutes=60)
    best = solve(episode).total_reward
    for limit_s in (0.01, 1):
        check_truthful(solve(episode, solver=solver, time_limit_s=limit_s), best)


@pytest.mark.parametrize("accuracy", [3e-1, 1e-1])
def test_a_rough_answer_is_not_called_optimal(monkeypatch, accuracy):
    monkeypatch.setattr(
        other_solvers, "_options", lambda *_: {"SCS": {"eps_abs": accuracy, "eps_rel": accuracy}}
    )
    episode = day_of("parking-lot")
    plan = solve(episode, solver="SCS")
    assert plan.status == "solver_error"
    check_truthful(plan, solve(episode).total_reward)


@pytest.mark.parametrize("solver", [name for name in INSTALLED if name in ("SCIPY", "SCIP", "CLARABEL")])
def test_rows_without_a_variable_are_no_obstacle(solver):
    episode = day_of("charging-hub", circuits=[{"ports": [0, 1], "limit_kw": 8}])
    plan = solve(episode, solver=solver)
    assert (plan.status, plan.total_reward) == (
        "optimal",
        pytest.approx(solve(episode).total_reward, abs=2e-3),
    )


def test_an_mps_file_holds_the_added_constraints(tmp_path):
    def optimum_in_file(day, *problem):
        day.write_mps(tmp_path / "day.mps", *problem)
        highs = highspy.Highs()
        highs.silent(), highs.readModel(str(tmp_path / "day.mps")), highs.run()
        return -highs.getObjectiveValue()

    day = programme(day_of("charging-hub"))
    quiet_lunch = day.variables["import_kw"][48:52] <= 10
    own = cp.Problem(day.problem.objective, [*day.problem.constraints, quiet_lunch])
    least_cost = cp.Problem(cp.Minimize(-own.objective.expr), own.constraints)
    by_name = replace(day, constraints=day.constraints | {"quiet_lunch": quiet_lunch})
    ways = [(day, own), (day, least_cost), (replace(day, problem=own),), (by_name,)]
    ways.append((day.with_constraints(quiet_lunch=quiet_lunch),))
    assert np.allclose([optimum_in_file(*way) for way in ways], own.solve(cp.HIGHS))
    assert "quiet_lunch_3" in (tmp_path / "day.mps").read_text() and optimum_in_file(day) > own.value + 0.1
    with pytest.raises(InputError, match="only sums of variables"):
        day.with_constraints(smooth=cp.norm(day.variables["import_kw"]) <= 99).write_mps(tmp_path / "day.mps")
