import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from sites import IDS

import v2xgym
from v2xgym.config.loading import load_config
from v2xgym.evaluation.adapters.policies import built_in
from v2xgym.scripts import cli

ROOT = Path(__file__).parents[1]


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["v2xgym", *words])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code or 0, *capsys.readouterr()

    return run


@pytest.mark.slow
@pytest.mark.parametrize("name", IDS.values())
def test_init_solve_train_and_benchmark_work_on_every_site(command, name):
    assert command("init", name, "--out", "site.yaml")[0] == 0
    assert load_config("site.yaml") == load_config(name)
    solved = json.loads(command("solve", "site.yaml", "--seed", "3", "--json")[1])
    assert solved["status"] == "optimal"
    assert solved["total_reward"] == pytest.approx(solved["bound"], rel=1e-6, abs=1e-3)
    assert command("train", "site.yaml", "--out", "run", "--steps", "50")[0] == 0
    scored = command(
        "benchmark", "site.yaml", "--policies", "random,run,pretrained,oracle", "--days", "2", "--json"
    )
    scores = {policy: entry["score"] for policy, entry in json.loads(scored[1])["policies"].items()}
    assert scores["random"] < min(scores["run"], scores["pretrained"])
    assert max(scores.values()) == pytest.approx(1, abs=1e-5)


def test_errors_name_their_cause_and_lose_nothing(command):
    Path("site.yaml").write_text("env: parking-lot\nmicrogrid_wieght: 0.3\n")
    for words, cause in [
        (("solve", "site.yaml"), "site.yaml: microgrid_wieght: unknown key; did you mean microgrid_weight?"),
        (("train", "absent.yaml", "--out", "run"), "absent.yaml: no such file"),
        (("train", "v2a-home", "--recipe", "sac", "--out", "run"), "sac needs continuous actions"),
        (("init", "parking-lot", "--out", "site.yaml"), "site.yaml already exists"),
        (("init", "garage"), "choose from"),
    ]:
        code, out, error = command(*words)
        assert (code, out) == (1, "")
        assert cause in error
    assert [path.name for path in Path().iterdir()] == ["site.yaml"]
    assert "microgrid_wieght" in Path("site.yaml").read_text()


@pytest.mark.slow
def test_a_script_is_the_same_as_its_command(command):
    words = ["v2a-home", "--seed", "1", "--json"]
    script = subprocess.run(
        [sys.executable, ROOT / "scripts/solve.py", *words], capture_output=True, check=True
    )
    assert json.loads(script.stdout) == json.loads(command("solve", *words)[1])


def test_version_and_list(command):
    assert command("--version")[:2] == (0, f"v2xgym {v2xgym.__version__}\n")
    lists = json.loads(command("list", "--json")[1])
    assert set(lists["policies"]) == {*built_in(), "pretrained"} and set(IDS.values()) < set(lists["sites"])
    assert "Khan et al. 2023" in lists["sites"]["parking-lot"] and "fetch" in lists["sites"]["hub-jpl"]
    printed = command("list", "recipes")[1]
    assert "evolution" in printed and "hub-jpl" not in printed
    assert "choose from sites" in command("list", "cars")[2]


def test_a_schedule_replaces_only_a_schedule(command):
    for seed in ("0", "1"):
        solved = json.loads(command("solve", "v2a-home", "--seed", seed, "--csv", "out/day.csv", "--json")[1])
        assert pd.read_csv("out/day.csv")["cost"].sum() == pytest.approx(-solved["total_reward"], abs=1e-4)
    Path("prices.csv").write_text("time,price\n")
    assert "choose another file" in command("solve", "v2a-home", "--csv", "prices.csv")[2]
    assert Path("prices.csv").read_text() == "time,price\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "env: multi-microgrid\nmicrogrids: [{lod_kw: 3}]",
            "microgrids.0.lod_kw: unknown key; did you mean load_kw?",
        ),
        ("env: parking-lot\nfleet:", "fleet: is empty; give it keys, or remove it"),
        ("env: parking-lot\nbattery: 100", "battery: must hold keys, not '100'"),
    ],
)
def test_one_mistake_gives_one_plain_message(command, text, message):
    Path("site.yaml").write_text(text)
    assert command("solve", "site.yaml")[2] == f"Error: site.yaml: {message}\n"
