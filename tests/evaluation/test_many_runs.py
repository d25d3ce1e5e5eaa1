import json
import socket
import statistics
import threading
from dataclasses import replace
from pathlib import Path

import pytest

from v2xgym import InputError
from v2xgym.agents import load
from v2xgym.envs.single import SiteEnv
from v2xgym.evaluation import sweep
from v2xgym.evaluation.running import jobs, oracle_cache

# It notes each day that it begins, and once, on the fifth, does what the file `trouble` says.
LOGGING = """
import os, pathlib, signal
HERE = pathlib.Path(__file__).parent

class Policy:
    def reset(self, env):
        self.mode, self.day = int((HERE / "mode").read_text()), env.episode.digest()
        with (HERE / "log").open("a") as log:
            log.write(self.day + "\\n")
        if len(set((HERE / "log").read_text().split())) >= 5:
            try:
                trouble = (HERE / "trouble").replace(HERE / "taken").read_text()
            except FileNotFoundError:
                return
            if trouble == "die":
                os.kill(os.getpid(), signal.SIGKILL)
            raise KeyboardInterrupt

    def __call__(self, observation):
        return [self.mode]
"""


def untimed(results):
    return {name: {**figures, "decision_ms": 0} for name, figures in results["policies"].items()}


@pytest.fixture
def run_logged(benchmark, write_module):
    """Returns the results, and how many different days the policy began."""
    Path("mode").write_text("1")

    def run(trouble=None, text=LOGGING, **options):
        write_module(text)
        Path("log").write_text("")
        if trouble:
            Path("trouble").write_text(trouble)
        results = benchmark("v2a-home", ["mine:Policy"], days=8, **options)
        return untimed(results), len(set(Path("log").read_text().split()))

    return run


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        host="127.0.0.1", dashboard_address="127.0.0.1:0", processes=True, n_workers=2, threads_per_worker=1
    ) as local:
        yield local.scheduler_address


@pytest.fixture(params=["processes", "dask"])
def elsewhere(request):
    return (
        {"workers": 2} if request.param == "processes" else {"scheduler": request.getfixturevalue("cluster")}
    )


@pytest.mark.slow
def test_results_equal_the_serial_ones(benchmark, elsewhere):
    policies = {"random": "random", "rule": "rule", "oracle": "oracle", "mine": lambda _: [1] * 5}
    serial = benchmark("v2a-building", policies, days=4, workers=1)
    assert untimed(benchmark("v2a-building", policies, days=4, **elsewhere)) == untimed(serial)


@pytest.mark.slow
def test_a_killed_worker_loses_nothing(run_logged, elsewhere):
    results = run_logged("die", **elsewhere)
    assert not Path("trouble").exists() and results == run_logged(workers=1)


@pytest.mark.slow
@pytest.mark.parametrize("out", ["out", None])
def test_an_interrupted_benchmark_resumes_and_a_finished_one_repeats(run_logged, tmp_path, out):
    with pytest.raises(KeyboardInterrupt):
        run_logged("interrupt", out=out)
    for journal in tmp_path.rglob("*.jsonl"):
        journal.write_text(journal.read_text() + '\n{"format_version": 1, "da')
    resumed, played = run_logged(out=out)
    assert played == 5  # the first, as a check, and the four that were left
    assert run_logged(out=out) == (resumed, 8) and not list(tmp_path.rglob("*.jsonl"))


@pytest.mark.slow
@pytest.mark.parametrize("change", ["source", "data"])
def test_a_changed_policy_starts_again(run_logged, change):
    with pytest.raises(KeyboardInterrupt):
        run_logged("interrupt")
    Path("mode").write_text("0" if change == "data" else "1")
    assert run_logged(text=LOGGING + "# edited" * (change == "source"))[1] == 8


@pytest.mark.slow
def test_a_policy_that_cannot_travel_stays_in_this_process(benchmark, monkeypatch):
    lock = threading.Lock()
    monkeypatch.setattr(jobs, "_while_quick", lambda left: iter(()))
    monkeypatch.setattr(jobs.joblib, "cpu_count", lambda: 2)
    policies = [lambda _: [int(lock.locked())]]
    assert untimed(benchmark("v2a-home", policies)) == untimed(benchmark("v2a-home", policies, workers=1))
    with pytest.raises(InputError, match="workers=1"):
        benchmark("v2a-home", policies, workers=2)


def test_a_silent_scheduler_is_named(benchmark, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(jobs, "_CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            benchmark("v2a-home", scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


def test_proven_optima_are_solved_once_and_a_bad_cache_is_survived(benchmark, cache, monkeypatch):
    solved, solve = [], oracle_cache.solve
    monkeypatch.setattr(oracle_cache, "solve", lambda day, **limit: solved.append(day) or solve(day, **limit))
    first = benchmark("v2a-building", ["oracle"], days=4)
    assert benchmark("v2a-building", ["oracle"], days=4)["policies"] == first["policies"] and len(solved) == 4
    cut, idle, newer, _ = (cache / f"{day.digest()}.json" for day in solved)
    cut.write_bytes(cut.read_bytes()[:50])
    idle.write_text(json.dumps(json.loads(idle.read_text()) | {"actions": [[0] * 5] * 24}))
    newer.write_text(json.dumps(json.loads(newer.read_text()) | {"format_version": 99}))
    assert untimed(benchmark("v2a-building", ["oracle"], days=4)) == untimed(first) and len(solved) == 7
    monkeypatch.setattr(oracle_cache, "cache_home", lambda: cut)  # a file, so nothing can be written
    assert untimed(benchmark("v2a-building", ["oracle"], days=4)) == untimed(first) and len(solved) == 11


def test_unproven_plans_are_not_cached(benchmark, cache, monkeypatch):
    solve = oracle_cache.solve
    monkeypatch.setattr(
        oracle_cache, "solve", lambda day, **limit: replace(solve(day, **limit), status="time_limit")
    )
    assert len(benchmark("v2a-home", ["oracle"])["unproven_days"]) == 3 and not list(cache.glob("*.json"))


@pytest.mark.slow
def test_a_sweep_gathers_seeds_keeps_its_runs_and_matches_on_a_cluster(tmp_path, cluster):
    def run(out, seeds=(0, 1), **options):
        return sweep(
            ["v2a-home"], ["ppo"], seeds, out=tmp_path / out, steps=200, days=2, progress=False, **options
        )

    def weights(out):
        folders = sorted((tmp_path / out / "v2a-home" / "ppo").iterdir())
        return [load(folder, SiteEnv("v2a-home")).fingerprint for folder in folders]

    serial = run("serial", workers=1)["configs"]["v2a-home"]
    ppo, own = serial["policies"]["ppo"], json.loads((tmp_path / "serial/v2a-home/results.json").read_text())
    assert ppo["scores"] == [own["policies"][f"ppo/seed-{seed}"]["score"] for seed in (0, 1)]
    assert (ppo["score"], ppo["score_sd"]) == (
        statistics.fmean(ppo["scores"]),
        statistics.stdev(ppo["scores"]),
    )
    assert "ppo/seed-1" in (tmp_path / "serial/report.html").read_text()
    assert untimed(run("dask", scheduler=cluster)["configs"]["v2a-home"]) == untimed(serial)
    assert weights("dask") == weights("serial") and len(set(weights("serial"))) == 2

    written = {path: path.stat().st_mtime_ns for path in (tmp_path / "serial").rglob("*.safetensors")}
    with pytest.raises(InputError, match="--overwrite"):
        run("serial", seeds=[0], workers=1)
    assert run("serial", seeds=[0], workers=1, overwrite=True)["seeds"] == [0]
    assert len(written) == 2 and all(path.stat().st_mtime_ns == at for path, at in written.items())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithms": ["sac"]}, "continuous"),
        ({"algorithms": ["pop"]}, "pop"),
        ({"seeds": []}, "seeds"),
        ({"policies": ["ruel"]}, "ruel"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_training(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        sweep(["v2a-home"], out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
