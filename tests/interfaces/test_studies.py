"""What a study needs: validation days, a warning of seen test dates, and several seeds in one row."""

import json
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pytest
from gymnasium.spaces import Box
from gymnasium.wrappers import TransformObservation
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import v2xgym
from v2xgym import InputError, evaluation
from v2xgym.agents import PortVecEnv, SiteVecEnv, for_each_port, load, train
from v2xgym.evaluation.datasets import write_dataset
from v2xgym.evaluation.running.scores import Yardstick

benchmark = partial(evaluation.benchmark, days=3, workers=1, progress=False)


@pytest.fixture
def site(tmp_path):
    """Twelve weeks of prices, of which the last two are for testing."""
    stamps = pd.date_range("2023-01-02", periods=24 * 84, freq="h", tz="UTC")
    prices = np.random.default_rng(0).uniform(60, 160, len(stamps))
    pd.DataFrame({"time": stamps, "price": prices}).to_csv(tmp_path / "prices.csv", index=False)
    return {
        "env": "parking-lot",
        "prices": {"grid_buy": {"file": tmp_path / "prices.csv", "column": "price", "unit": "KRW/kWh"}},
        "days": {"train": ["2023-01-02", "2023-03-12"], "test": ["2023-03-13", "2023-03-26"]},
        "fleet": {"count": 3},
    }


def drawn_dates(site, split):
    envs = v2xgym.make_vec(site, 600, split=split)
    envs.reset(seed=0)
    return {episode.date for episode in envs.unwrapped.episodes}


def briefly_trained(envs):
    return PPO("MlpPolicy", envs, n_steps=8, batch_size=8, n_epochs=1, seed=0).learn(8)


def test_validation_dates_are_those_that_training_keeps_apart(site):
    training, fit, validation, test = (
        drawn_dates(site, one) for one in ("train", "fit", "validation", "test")
    )
    assert {day.isocalendar().week for day in validation} == {3, 8} and len(validation) == 14
    assert fit == training - validation and not training & test
    source = v2xgym.make(site).unwrapped.site.source
    assert [set(one.dates_of("train")) for one in source.keeping_apart("train")] == [fit, validation]


def test_generated_validation_days_are_neither_training_nor_test_days():
    days = {
        v2xgym.make("v2a-home", split=one).reset(seed=0)[0].tobytes()
        for one in ("train", "validation", "test")
    }
    assert len(days) == 3


def test_too_few_dates_to_keep_some_apart_are_refused(site):
    with pytest.raises(InputError, match="too few to keep some apart"):
        v2xgym.make(site, split="validation", days={"train": ["2023-01-02", "2023-01-03"]}).reset()


def test_a_benchmark_on_validation_days_says_so_and_notes_a_policy_that_saw_them(site, tmp_path):
    policies = {split: briefly_trained(SiteVecEnv(site, split=split)) for split in ("train", "fit")}
    results = benchmark(site, policies, split="validation", out=tmp_path / "report")
    dates = set(map(date.fromisoformat, pd.read_csv(tmp_path / "report/days.csv")["date"]))
    assert results["split"] == "validation" and dates <= drawn_dates(site, "validation")
    assert [note.split()[0] for note in results["notes"] if "flatters" in note] == ["train"]


@pytest.mark.parametrize("kind", [v2xgym.make, SiteVecEnv, PortVecEnv])
def test_a_saved_model_that_drew_test_dates_is_pointed_out(site, tmp_path, kind):
    own_cut = {"train": ["2023-01-02", "2023-03-20"], "test": ["2023-03-21", "2023-03-26"]}
    briefly_trained(kind(site, days=own_cut)).save(tmp_path / "model.zip")
    model = PPO.load(tmp_path / "model.zip")
    with pytest.warns(UserWarning, match="include 8 of these test dates, from 2023-03-13"):
        results = benchmark(site, {"mine": for_each_port(model) if kind is PortVecEnv else model}, days=14)
    assert "not a held-out one" in results["notes"][-1]
    assert "held-out" not in str(benchmark(site | {"days": own_cut}, {"mine": model})["notes"])


def test_several_seeds_share_one_row(tmp_path):
    seeds = [partial(np.full_like, fill_value=share, shape=21) for share in (0.1, 0.3, 0.6)]
    policies = {"mine": seeds, **{str(index): one for index, one in enumerate(seeds)}}
    rows = benchmark("parking-lot", policies, days=6, against="rule", out=tmp_path)["policies"]
    mine, scores = rows["mine"], [rows[name]["score"] for name in "012"]
    assert list(mine["seeds"].values()) == scores and mine["score_min"] == min(scores)
    assert mine["score"] == pytest.approx(np.mean(scores))
    assert mine["lead"] == pytest.approx(mine["score"] - rows["rule"]["score"])
    assert np.ptp(mine["score_interval"]) > max(np.ptp(rows[name]["score_interval"]) for name in "012")
    assert "Weakest" in (tmp_path / "report.html").read_text("utf-8")
    assert json.loads((tmp_path / "results.json").read_text("utf-8"))["policies"]["mine"] == mine


def test_the_interval_over_three_seeds_covers_the_methods_true_score():
    random, days, covered = np.random.default_rng(0), 30, 0
    yardstick = Yardstick([{"day": {"cost": 1}}] * days, [{"day": {"cost": 0}, "least_cost": 0}] * days)
    for _ in range(200):
        costs = 0.5 + random.normal(0, 0.1, (3, 1)) + random.normal(0, 0.1, days)
        low, high = yardstick.score([[{"day": {"cost": cost}} for cost in run] for run in costs])[1]
        covered += low < 0.5 < high
    assert 182 <= covered < 200


@pytest.mark.parametrize(
    ("policy", "message"), [([], "list of its seeds is empty"), ("none/seed-*", "no run folder")]
)
def test_a_row_without_seeds_is_refused(policy, message):
    with pytest.raises(InputError, match=message):
        benchmark("v2a-home", {"mine": policy})


def test_a_model_is_scored_on_its_own_interface_beside_rivals_that_keep_every_port():
    few = {"control": "priority", "observation": "summary"}
    policies = {"mine": briefly_trained(SiteVecEnv("charging-hub", **few)), "llf": "llf"}
    plain, narrow = (benchmark({"env": "charging-hub"} | keys, policies, days=2) for keys in ({}, few))
    for name in policies:
        assert plain["policies"][name]["score"] == pytest.approx(narrow["policies"][name]["score"])
    assert (plain["optimum_is_bound"], narrow["optimum_is_bound"]) == (False, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "recipe"),
    [
        *(
            (name, "ppo-reference")
            for name in ("charging-hub", "building-market", "parking-lot", "v2a-station")
        ),
        *((name, "sac-reference") for name in ("charging-hub", "building-market", "parking-lot")),
    ],
)
def test_a_reference_run_remembers_its_interface(name, recipe, tmp_path):
    run = train(name, tmp_path / "seed-0", recipe=recipe, steps=3000, progress=False)
    model = load(run, v2xgym.make(name)).to_sb3()
    assert type(model).__module__.startswith("stable_baselines3.")
    assert type(model.policy) is model.policy_aliases["MlpPolicy"]
    rows = benchmark(name, {"runs": str(tmp_path / "seed-*"), "model": model}, days=2)["policies"]
    assert rows["runs"]["score"] == pytest.approx(rows["model"]["score"], abs=0.01)
    if name != "building-market":
        larger = v2xgym.make(name, fleet={"ports" if name == "charging-hub" else "count": 33})
        assert load(run, larger)(larger.reset(seed=0)[0]) in larger.action_space


def test_the_environment_in_which_a_model_has_just_learned_counts(site):
    model = briefly_trained(SiteVecEnv(site))
    model.set_env(SiteVecEnv(site, split="all"))
    assert "held-out" not in str(benchmark(site, {"mine": model})["notes"])
    with pytest.warns(UserWarning, match="of these test dates"):
        benchmark(site, {"mine": model.learn(1)})
    with pytest.warns(UserWarning, match="of these test dates"):
        benchmark(site, {"mine": briefly_trained(SiteVecEnv(site, split="all")).policy})


def test_a_model_keeps_its_bid_scale_behind_a_wrapper_and_in_a_dataset(tmp_path, monkeypatch):
    def wrapper(env):
        return TransformObservation(env, np.copy, Box(-10, 10, env.observation_space.shape))

    def score(config, model, **options):
        return benchmark(config, {"mine": model}, days=1, **options)["policies"]["mine"]["score"]

    narrow = {"env": "building-market", "bid_scale": 0.2}
    wrapped, plain = (briefly_trained(one(v2xgym.make(narrow))) for one in (wrapper, lambda env: env))
    assert score("building-market", wrapped, wrapper=wrapper) == score(narrow, wrapped, wrapper=wrapper)
    with pytest.warns(UserWarning, match="its own bid_scale of 0.2"):
        score(narrow | {"bid_scale": 0.5}, plain)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    dataset = write_dataset("building-market", "own/model-v0", plain, days=1)
    assert dataset.recover_environment().unwrapped.config.bid_scale == 0.2
    with pytest.warns(UserWarning, match="only the nearest actions"):
        write_dataset(narrow, "own/oracle-v0", "oracle", days=1)


def test_a_port_model_that_has_lost_its_normaliser_is_refused(tmp_path):
    briefly_trained(VecNormalize(PortVecEnv("parking-lot"))).save(tmp_path / "model.zip")
    with pytest.raises(InputError, match="VecNormalize"):
        for_each_port(PPO.load(tmp_path / "model.zip", env=PortVecEnv("parking-lot")))


def test_ports_that_are_never_used_are_refused():
    with pytest.raises(InputError, match="give the site vehicles"):
        PortVecEnv("charging-hub", 16, step_minutes=60, fleet={"arrivals_per_day": 0}).reset()
