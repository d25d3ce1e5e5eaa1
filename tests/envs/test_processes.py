"""Environments and the oracle in forked children and in joblib's workers."""

import os
import subprocess
import sys

import joblib
import numpy as np
import pytest
from numpy.testing import assert_equal

import v2xgym

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")

# Runs work() in the parent and then in a forked child, which an alarm ends if it hangs.
IN_BOTH = """
import os, signal
result = work()
if not (child := os.fork()):
    signal.alarm(60)
    os._exit(int(work() != result))
assert os.waitpid(child, 0)[1] == 0
assert work() == result
"""


def run(program):
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.slow
@needs_fork
def test_a_forked_child_solves_after_its_parent_has():
    run(
        """
import highspy, v2xgym
from v2xgym.baselines import solve

highs = highspy.Highs()  # starts HiGHS's threads, however few cores there are
highs.setOptionValue("output_flag", False)
highs.setOptionValue("threads", 4)
highs.run()

def work():
    env, bounds = v2xgym.make("v2a-station"), []
    for seed in range(8):
        env.reset(seed=seed)
        bounds.append(round(solve(env).bound, 2))
    return bounds
"""
        + IN_BOTH
    )


@pytest.mark.slow
@needs_fork
def test_a_threaded_batch_leaves_torch_alone_and_works_in_a_child_forked_after_it():
    run(
        """
import numpy as np, torch, v2xgym

torch.set_num_threads(2)
torch.ones(2_000_000).exp().sum()
torch.set_num_threads(1)

def work():
    envs = v2xgym.make_vec("v2a-home", 64, threads=2)
    envs.reset(seed=0)
    rewards = [envs.step(np.ones((64, 1), int))[1].tolist() for _ in range(24)]
    assert torch.get_num_threads() == 1
    return rewards
"""
        + IN_BOTH
    )


@pytest.mark.slow
def test_a_large_batch_goes_on_in_a_joblib_worker():
    def play(envs):
        return [envs.step(np.ones((1024, 21)))[:2] for _ in range(26)]

    envs = v2xgym.make_vec("parking-lot", 1024)
    envs.reset(seed=0)
    envs.step(np.zeros((1024, 21)))
    (theirs,) = joblib.Parallel(2, max_nbytes=1000)([joblib.delayed(play)(envs)])
    assert_equal(theirs, play(envs))
