import sys

import minari
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from random_sites import random_config

import v2xgym
from v2xgym.baselines import solve
from v2xgym.evaluation import benchmark
from v2xgym.evaluation.datasets import write_dataset
from v2xgym.scripts.cli import main


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))


def too_eager(observation):
    return np.full(21, 7.3)


@pytest.mark.parametrize(
    ("config", "policy"),
    [
        ("parking-lot", "oracle"),
        ("parking-lot", too_eager),
        ("building-market", "uncontrolled"),
        ("v2a-home", "mpc"),
        (random_config("multi-microgrid", 0), "random"),
    ],
)
def test_it_loads_recovers_its_environment_and_replays(config, policy):
    write_dataset(config, "lab/days-v0", policy, days=2, seed=5)
    dataset = minari.load_dataset("lab/days-v0")
    env, original = dataset.recover_environment(), v2xgym.make(config)
    assert dataset.total_episodes == 2 and dataset.storage.metadata["format_version"] == 1
    assert dataset.recover_environment(eval_env=True).unwrapped.config.split == "test"
    for day, facts in zip(dataset, dataset.storage.get_episode_metadata([0, 1]), strict=True):
        assert_array_equal(env.reset(seed=int(facts["seed"]))[0], day.observations[0])
        original.reset(seed=5 + int(day.id))
        assert env.unwrapped.episode == original.unwrapped.episode
        for step, action in enumerate(day.actions):
            observation, reward, terminated, _, info = env.step(action)
            assert action in env.action_space
            assert_array_equal(observation, day.observations[step + 1])
            assert (reward, terminated) == (day.rewards[step], day.terminations[step])
            assert info["grid_kwh"] == day.infos["grid_kwh"][step + 1]
        assert terminated
        if policy == "oracle":
            assert day.rewards.sum() == pytest.approx(solve(env).total_reward)


def test_the_command_writes_once_and_never_over_a_dataset(tmp_path, monkeypatch, capsys):
    command = ["v2xgym", "dataset", "v2a-home", "home-v0", "--days", "2", "--out", str(tmp_path / "sets")]
    monkeypatch.setattr(sys, "argv", command)
    for code, stream, text in ((0, "out", "2 days, 48 steps"), (1, "err", "exists already")):
        with pytest.raises(SystemExit) as exit_:
            main()
        assert exit_.value.code == code and text in getattr(capsys.readouterr(), stream)
        assert minari.load_dataset("home-v0").total_steps == 48
    assert (tmp_path / "sets/home-v0").is_dir()


@pytest.mark.parametrize(
    ("dataset_id", "policy", "message"),
    [
        ("days", "oracle", "no Minari id"),
        ("../days-v0", "oracle", "no Minari id"),
        ("days-v0", "orakle", "policy orakle: no such policy"),
        ("days-v0", lambda observation: [1.5], "must be one of"),
    ],
)
def test_a_failure_names_its_cause_and_leaves_nothing(dataset_id, policy, message, tmp_path):
    with pytest.raises(v2xgym.InputError, match=message):
        write_dataset("v2a-home", dataset_id, policy, days=1)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("package", ["minari", "h5py"])
def test_a_missing_package_names_the_extra(package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(v2xgym.InputError, match=f"needs {package}.*minari extra"):
        write_dataset("v2a-home", "days-v0")


@pytest.mark.parametrize("reward", ["true", "saving"])
def test_the_normalised_score_is_the_benchmarks(reward):
    dataset = write_dataset("building-market", "lab/rule-v0", "rule", days=1, reward=reward, split="test")
    returns = np.array([day.rewards.sum() for day in dataset])
    results = benchmark("building-market", "rule", days=1, workers=1, progress=False)
    assert minari.get_normalized_score(dataset, returns) == pytest.approx(
        results["policies"]["rule"]["score"]
    )


@pytest.mark.parametrize(("policy", "score"), [("uncontrolled", 0), ("oracle", 1)])
def test_the_reference_scores_are_means_over_the_datasets_days(policy, score):
    dataset = write_dataset("parking-lot", "lab/days-v0", policy, days=3)
    returns = np.array([day.rewards.sum() for day in dataset])
    assert minari.get_normalized_score(dataset, returns).mean() == pytest.approx(score, abs=1e-5)
