"""Uses every dependency once. `make lowest` runs this on the lowest declared versions."""

import json
import runpy
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from sites import IDS

import v2xgym
from v2xgym import agents, evaluation
from v2xgym.baselines import solve
from v2xgym.data import read_series

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(line):
    words = [Path(sys.executable).with_name("v2xgym"), *line.split()]
    return subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True).stdout


@pytest.mark.parametrize("env_id", IDS)
def test_the_oracle_earns_its_value(env_id):
    env = gym.make(env_id)
    check_env(env.unwrapped, skip_render_check=True)
    env.reset(seed=0)
    plan = solve(env)
    assert plan.status == "optimal"
    assert sum(env.step(action)[1] for action in plan.actions) == pytest.approx(plan.total_reward)
    assert len(gym.make_vec(env_id, 2).reset(seed=0)[0]) == 2


def test_files_are_read_and_played():
    table = pd.DataFrame({"Zeit": pd.date_range("2023-03-01", periods=72, freq="h"), "Größe kW": range(72)})
    table.to_csv("load.csv", index=False, sep=";", encoding="cp1252")
    table.to_excel("load.xlsx", index=False)
    for file in ("load.csv", "load.xlsx"):
        assert list(read_series(file, timezone="Europe/Berlin")) == list(range(72))
    env = v2xgym.make("v2a-home", load_kw={"file": "load.csv", "timezone": "Europe/Berlin"}, split="all")
    env.reset(options={"date": "2023-03-01"})
    assert env.unwrapped.episode.series["load_kw"][0] == 12
    assert "load.csv" in command("inspect load.csv --timezone Europe/Berlin")


def test_the_commands_train_and_benchmark():
    assert "--policies" in command("benchmark --help")
    command("init parking-lot --out site.yaml")
    command("train site.yaml --recipe imitation-ppo --steps 100 --out run --tensorboard")
    printed = command(
        "benchmark site.yaml --policies run,pretrained --days 2 --workers 2 --out report --json"
    )
    assert json.loads(printed)["policies"]["pretrained"]["score"] > 0.9
    assert "checks agree" in command("reproduce khan2023 --quick --out study")


@pytest.mark.parametrize(("config", "recipe"), [("v2a-home", "ppo"), ("parking-lot", "sac")])
def test_an_agent_learns_on_in_stable_baselines(config, recipe):
    run = agents.train(config, "run", recipe=recipe, steps=100, progress=False)
    envs = gym.vector.SyncVectorEnv([lambda: v2xgym.make(config)])
    model = agents.load(run, envs).to_sb3().learn(50)
    assert evaluation.benchmark(config, {"model": model}, days=2)["policies"]["model"]["score"] <= 1


def test_a_dask_cluster_plays():
    from distributed import LocalCluster

    with LocalCluster(
        host="127.0.0.1", dashboard_address="127.0.0.1:0", processes=True, n_workers=1, threads_per_worker=1
    ) as cluster:
        results = evaluation.benchmark("v2a-home", ["rule"], days=2, scheduler=cluster.scheduler_address)
    assert results["policies"]["rule"]["score"] > 0.9


@pytest.mark.parametrize(
    ("example", "printed"),
    [("multi_agent", "with the oracle"), ("offline_dataset", "replayed"), ("record_video", "Saved in")],
)
def test_the_extras_work(example, printed, capsys):
    runpy.run_path(str(EXAMPLES / f"{example}.py"), run_name="__main__")
    assert printed in capsys.readouterr().out
