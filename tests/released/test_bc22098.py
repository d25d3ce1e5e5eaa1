"""What release bc22098 did, and what users stored with it, still holds."""

import importlib
import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from released import scenes_bc22098 as scenes

from v2xgym import agents, evaluation
from v2xgym.config.data_sets import DATA_SETS
from v2xgym.data.fetching import DownloadError, fetch_data_set

RECORDING = Path(__file__).parent / "bc22098"

# The public names that this release added, and the arguments that functions gained.
PUBLIC = {
    "v2xgym.envs": "Episode(date,turned_away)",
    "v2xgym.envs.viewer": "plot_ports(traces)",
    "v2xgym.baselines": "solve(env,time_limit_s,solver) programme(env,integer) "
    "Programme(problem,variables,constraints)",
    "v2xgym.agents": "SiteVecEnv(config,num_envs,shaped,threads,reward)",
    "v2xgym.evaluation": "benchmark(progress,against,wrapper) sweep(progress,against) "
    "suite(policies,out,baselines,sites,against,days,seed,overwrite,workers,scheduler,time_limit_s,wrapper)",
}
# The one variable that docs/oracle.md never listed, whose rows the listed ones are views of.
PRIVATE_VARIABLES = {"settlement_kw"}


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Works in a copy of the recording."""
    monkeypatch.chdir(shutil.copytree(RECORDING, tmp_path / "stored"))


def recorded(name):
    return json.loads((RECORDING / name).read_text())


def assert_holds(now, then, tolerance, path=""):
    """Every figure of `then` is in `now`, which may have gained keys."""
    if isinstance(then, dict):
        for key in then.keys() - {"decision_ms", "v2xgym_version", "notes"}:
            # The oracle's ties may fall either way, which moves all but its cost.
            wanted = {"score": then[key]["score"]} if key == "oracle" else then[key]
            assert_holds(now[key], wanted, tolerance, f"{path}.{key}")
    elif isinstance(then, float | list):
        assert now == pytest.approx(then, rel=tolerance, abs=tolerance), path
    else:
        assert now == then, path


@pytest.mark.parametrize("module", PUBLIC)
def test_public_names_import_from_where_they_did(module):
    for entry in PUBLIC[module].split():
        name, _, arguments = entry.rstrip(")").partition("(")
        found, wanted = getattr(importlib.import_module(module), name), arguments.split(",")
        assert [one for one in inspect.signature(found).parameters if one in wanted] == wanted, name


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in scenes.REAL_IDS)) for name in scenes.DAYS]
)
def test_a_seed_and_fixed_actions_give_the_same_day(name):
    try:
        for data_set in DATA_SETS if name in scenes.REAL_IDS else ():
            fetch_data_set(data_set)
    except DownloadError as error:
        pytest.skip(str(error))
    now = scenes.play_day(name)
    with np.load(RECORDING / "days.npz") as days:
        then = {key: days[f"{name}/{key}"] for key in now}
    assert now["names"] == then["names"]
    assert now["shapes"].tolist() == then["shapes"].tolist()
    # That release wrongly had a vehicle that stayed overnight ask for 0.001 kWh. It leaves after two slots.
    first = 2 * (name in ("HubJPL", "HubCaltech"))
    assert_allclose(now["observations"][first:], then["observations"][first:], rtol=0, atol=1e-5)
    for key in ("rewards", "day"):
        assert_allclose(now[key], then[key], rtol=1e-9, atol=1e-7)
    if name == "ChargingHub-least-power":  # whose bound took no account of `min_kw` then
        assert then["bound"] - 0.02 < now["bound"] < then["bound"] + 1e-3
    else:
        assert_allclose(now["bound"], then["bound"], rtol=1e-6, atol=1e-3)


@pytest.mark.parametrize("name", recorded("programmes.json"))
def test_a_programme_keeps_its_names_and_their_shapes(name):
    now, then = scenes.programme_shapes(name), recorded("programmes.json")[name]
    for kind, shapes in then.items():
        # A feeder's tangents are found by solving, so their number depends on the solver's path.
        kept = {key for key in shapes.keys() - PRIVATE_VARIABLES if not key.startswith("low_voltage_")}
        assert {key: now[kind].get(key) for key in kept} == {key: shapes[key] for key in kept}


@pytest.mark.parametrize("name", scenes.RUNS)
def test_a_planner_acts_the_same_and_is_known_as_finished(name, stored):
    assert_allclose(scenes.planner_actions(name), recorded("actions.json")[name], atol=1e-4)
    before = {path.name: path.read_bytes() for path in Path("runs", name).iterdir()}
    agents.train(scenes.RUNS[name], f"runs/{name}", resume=True, **scenes.TRAINING)
    assert {path.name: path.read_bytes() for path in Path("runs", name).iterdir()} == before


def test_an_interrupted_run_goes_on_from_its_checkpoint(stored):
    curve = Path("runs/interrupted/learning-curve.csv")
    before = curve.read_text()
    agents.train("hub.yaml", curve.parent, resume=True, **scenes.TRAINING)
    assert curve.read_text().startswith(before) and len(curve.read_text()) > len(before)
    assert json.loads((curve.parent / "run.json").read_text())["finished"]


@pytest.mark.slow
def test_a_benchmark_folder_is_known_as_its_own_and_gets_the_same_figures(stored):
    results = evaluation.benchmark("hub.yaml", out="benchmark", progress=False, **scenes.BENCHMARK)
    assert_holds(results, recorded("benchmark/results.json"), 1e-5)


@pytest.mark.slow
def test_an_interrupted_benchmark_plays_only_the_days_that_were_left(stored):
    policy = scenes.Counting()
    evaluation.benchmark("hub.yaml", {"mine": policy}, **scenes.INTERRUPTED)
    assert len(policy.days) == 2  # the first, as a check, and the last
    assert not Path("interrupted/.unfinished").exists()


@pytest.mark.slow
def test_a_suite_is_known_as_its_own_and_gets_the_same_figures(stored):
    results = evaluation.suite(out="suite", workers=1, progress=False, **scenes.SUITE)
    assert_holds(results, recorded("suite/results.json"), 2e-3)  # processors round a network differently


@pytest.mark.slow
def test_a_sweep_keeps_its_runs_and_gets_the_same_figures(stored):
    weights = Path("sweep/charging-hub/evolution/seed-0/weights.safetensors")
    written = weights.stat().st_mtime_ns
    results = evaluation.sweep(["charging-hub"], out="sweep", workers=1, progress=False, **scenes.SWEEP)
    assert_holds(results, recorded("sweep/results.json"), 2e-3)
    assert weights.stat().st_mtime_ns == written
