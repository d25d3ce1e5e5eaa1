"""What release 62f5bdd did, and what users stored with it, still holds. record.py made the recording."""

import csv
import importlib
import inspect
import json
import shutil
from pathlib import Path

import minari
import numpy as np
import pytest
from numpy.testing import assert_allclose
from released import scenes

import v2xgym
from v2xgym import agents, evaluation

RECORDING = Path(__file__).parent / "62f5bdd"
REWARDS = json.loads((RECORDING / "rewards.json").read_text())

# Each public name, with the arguments that a function took.
PUBLIC = {
    "v2xgym": "make(config) make_vec(config,num_envs) register(env_id,config) InputError",
    "v2xgym.data": "read_series(path,column,timezone,where) read_sessions(path,timezone) DataWarning",
    "v2xgym.envs": "Episode(site,series,forecasts,stays,slot,carried,date) Trace simulate(episode,actions)",
    "v2xgym.envs.viewer": "plot_day(traces) save_day(traces,path)",
    "v2xgym.envs.interop": "parallel_env(config,agents) vector_reward(env)",
    "v2xgym.baselines": "solve(env,time_limit_s) Plan(actions,total_reward,bound,status) Policy Rule MPC",
    "v2xgym.baselines.papers": "POLICIES",
    "v2xgym.baselines.papers.khan2023": "FLOWS incentive_price(episode) trade(episode,weight) "
    "sweep_weights(episode,weights) trading_index(energy_kwh,reference_kwh)",
    "v2xgym.baselines.papers.wang2016": "Aggregate Allocation Schedule draw_scenarios(known,count,seed) "
    "reduce_scenarios(scenarios,keep) aggregate(episode) first_stage(scenarios,probabilities) "
    "updated_price(scenarios,central) solve_alone(scenarios,probabilities,price) "
    "allocate(episode,vehicles_kw,objective,cycle_limit,time_limit_s)",
    "v2xgym.baselines.papers.eseye2019": "Bids draw_scenarios(env_or_config,known,count,seed) "
    "stochastic_bids(scenarios) two_stage(scenarios,integer,gap,time_limit_s) "
    "expected_day(scenarios,bids_kw) expected_profits(scenarios,played) charging_on_arrival(episode)",
    "v2xgym.baselines.papers.mao2018": "schedule(episode,allow_discharge) switching(trace) "
    "sweep_switching_penalty(episode,penalties)",
    "v2xgym.agents": "Agent load(run,env) SiteVecEnv(config,num_envs,shaped,threads) "
    "train(config,out,recipe,seed,steps,resume,overwrite,workers,tensorboard,progress,command)",
    "v2xgym.evaluation": "benchmark(config,policies,days,seed,out,overwrite,workers,scheduler,time_limit_s) "
    "sweep(configs,algorithms,seeds,out,policies,steps,days,seed,overwrite,workers,scheduler,time_limit_s)",
    "v2xgym.evaluation.studies": "reproduce(study,out,quick,overwrite)",
    "v2xgym.evaluation.datasets": "write_dataset(config,dataset_id,policy,days,seed)",
}


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Works in a copy of the recording."""
    monkeypatch.chdir(shutil.copytree(RECORDING, tmp_path / "stored"))


def assert_holds(now, then, path=""):
    """Every figure of `then` is in `now`, which may have gained keys."""
    if isinstance(then, dict):
        for key in then.keys() - {"decision_ms", "v2xgym_version", "notes"}:
            # The oracle's ties may fall either way, which moves all but its cost.
            wanted = {"score": then[key]["score"]} if key == "oracle" else then[key]
            assert_holds(now[key], wanted, f"{path}.{key}")
    elif isinstance(then, float | list):
        assert now == pytest.approx(then, rel=1e-5, abs=1e-3), path
    else:
        assert now == then, path


def read_results(folder):
    return json.loads((RECORDING / folder / "results.json").read_text())


@pytest.mark.parametrize("module", PUBLIC)
def test_public_names_import_from_where_they_did(module):
    for entry in PUBLIC[module].split():
        name, _, arguments = entry.rstrip(")").partition("(")
        found = getattr(importlib.import_module(module), name)
        if arguments:
            wanted = arguments.split(",")
            assert [one for one in inspect.signature(found).parameters if one in wanted] == wanted, name


@pytest.mark.parametrize("name", scenes.DAYS)
def test_a_seed_and_fixed_actions_give_the_same_day(name):
    now = scenes.play_day(name)
    with np.load(RECORDING / "days.npz") as recorded:
        then = {key: recorded[f"{name}/{key}"] for key in now}
    assert now["names"] == then["names"]
    assert now["shapes"].tolist() == then["shapes"].tolist()
    assert_allclose(now["observations"], then["observations"], rtol=0, atol=1e-5)
    for key in ("rewards", "day"):
        assert_allclose(now[key], then[key], rtol=1e-9, atol=1e-7)
    assert_allclose(now["bound"], then["bound"], rtol=1e-6, atol=1e-3)


@pytest.mark.parametrize("name", scenes.CONFIGS)
def test_a_config_from_init_gives_the_same_day(name):
    path = f"init/{name}.yaml"
    assert scenes.total_reward(RECORDING / path) == pytest.approx(REWARDS[path], rel=1e-9)


@pytest.mark.parametrize("name", scenes.RUNS)
def test_a_run_folder_acts_the_same_and_is_known_as_finished(name, stored):
    run, (site, changes) = Path("runs", name), scenes.RUNS[name]
    assert scenes.total_reward(run / "config.yaml", run) == pytest.approx(REWARDS[f"runs/{name}"], rel=1e-5)
    assert agents.load(run, v2xgym.make(site)).to_sb3().policy is not None
    before = {path.name: path.read_bytes() for path in run.iterdir()}
    recipe = json.loads(before["run.json"])["recipe"]
    assert recipe["width"] == changes["width"]
    agents.train(site, run, recipe=recipe, resume=True, progress=False)
    assert {path.name: path.read_bytes() for path in run.iterdir()} == before


@pytest.mark.slow
def test_a_benchmark_folder_is_known_as_its_own_and_gets_the_same_figures(stored):
    results = evaluation.benchmark("site.yaml", out="benchmark", progress=False, **scenes.BENCHMARK)
    assert_holds(results, read_results("benchmark"))
    now, then = (
        list(csv.DictReader((folder / "benchmark/days.csv").read_text().splitlines()))
        for folder in (Path(), RECORDING)
    )
    assert set(then[0]) <= set(now[0])
    assert [float(row["cost"]) for row in now] == pytest.approx([float(row["cost"]) for row in then])


@pytest.mark.slow
def test_a_sweep_keeps_its_runs_and_gets_the_same_figures(stored):
    weights = Path("sweep/site/tiny/seed-0/weights.safetensors")
    written = weights.stat().st_mtime_ns
    results = evaluation.sweep(["site.yaml"], out="sweep", workers=1, progress=False, **scenes.SWEEP)
    assert_holds(results, read_results("sweep"))
    assert weights.stat().st_mtime_ns == written


def test_a_minari_dataset_replays_in_its_recovered_environment(stored, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(Path("datasets").resolve()))
    dataset = minari.load_dataset(scenes.DATASET)
    env, episode = dataset.recover_environment(), dataset[0]
    observations = [env.reset(seed=0)[0]]
    steps = [env.step(action) for action in episode.actions]
    assert_allclose(observations + [step[0] for step in steps], episode.observations, atol=1e-5)
    assert_allclose([step[1] for step in steps], episode.rewards, rtol=1e-9)
    assert dataset.recover_environment(eval_env=True).unwrapped.config.split == "test"
