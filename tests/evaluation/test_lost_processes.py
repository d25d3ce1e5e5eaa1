"""What happens when the command, or its Dask scheduler, is killed."""

import os
import signal
import subprocess
import sys
import time
from functools import partial

import psutil
import pytest

from v2xgym.evaluation.running import jobs

# Each prints a line once its two workers are under way, and then waits to be killed.
BENCHMARK_OR_SWEEP = """
import functools, time
from v2xgym.evaluation.running.jobs import Pool

with Pool(2, progress=False) as pool:
    for _ in pool.run(None, {0: int, 1: functools.partial(time.sleep, 600)}):
        print("started", flush=True)
"""
LABELLING = """
import time, v2xgym
from v2xgym.agents.runs import recipe
from v2xgym.agents.sb3 import labels

def advance(share):
    print("started", flush=True)
    time.sleep(600)

env = v2xgym.make("v2a-home").unwrapped
env.reset(seed=0)
labels._DAYS_PER_TASK = 1
labels.label([env.episode] * 11, recipe.Imitation(), 2, advance)
"""


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "ending"),
    [(BENCHMARK_OR_SWEEP, signal.SIGTERM), (LABELLING, signal.SIGKILL)],
    ids=["jobs", "labels"],
)
def test_workers_end_with_a_killed_parent(script, ending):
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as parent:
        try:
            assert parent.stdout.readline() == "started\n"
            children = psutil.Process(parent.pid).children()
        finally:
            parent.send_signal(ending)
    try:
        assert len(children) >= 2
        for _ in range(600):
            if any(map(is_alive, children)):
                time.sleep(0.1)
        assert not any(map(is_alive, children))
    finally:
        for child in filter(is_alive, children):
            child.kill()


@pytest.mark.slow
def test_a_lost_scheduler_is_named_both_for_jobs_under_way_and_for_new_ones(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(jobs, "_CONNECT_TIMEOUT_S", 2)
    script = """
import distributed, time
cluster = distributed.LocalCluster(
    host="127.0.0.1", dashboard_address="127.0.0.1:0", processes=True, n_workers=1, threads_per_worker=1
)
print(cluster.scheduler_address, flush=True)
time.sleep(600)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as scheduler:
        try:
            with jobs.Pool(scheduler=scheduler.stdout.readline().strip(), progress=False) as pool:
                with pytest.raises(ZeroDivisionError):  # a job's own error is not blamed on the scheduler
                    list(pool.run(None, {0: partial(divmod, 1, 0)}))
                for job in (partial(os.kill, scheduler.pid, signal.SIGKILL), int):
                    with pytest.raises(ConnectionError, match=r"was lost.*finished work is kept"):
                        list(pool.run(None, {0: job}))
        finally:
            scheduler.kill()
