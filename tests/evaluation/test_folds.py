"""Folds test every date once, no fold's policy has seen its test dates, and intervals resample weeks."""

import csv
import json
import re
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import v2xgym
from v2xgym import InputError, agents, evaluation
from v2xgym.config.loading import load_config
from v2xgym.config.meaning import meaning
from v2xgym.data.fetching import DownloadError, fetch_data_set
from v2xgym.envs.engine.site import source_of
from v2xgym.evaluation.reports.tables import benchmark_sheet
from v2xgym.evaluation.running.benchmarking import Contest
from v2xgym.evaluation.running.scores import Yardstick

EVERY_FOURTH = list(range(4, 53, 4))


def hub(first="2024-01-01", last="2024-01-28", days=None, **keys):
    """A tariff gives it dates."""
    tariff = {
        "day": {"price": 0.3, "weekdays": "Mon-Fri", "hours": "8-14"},
        "rest": {"price": 0.1, "hours": "other"},
    }
    return {
        "env": "charging-hub",
        "step_minutes": 60,
        "prices": {"buy": {"tariff": tariff}, "sell": 0},
        "fleet": {"ports": 3},
        "days": {"only": [first, last], **(days or {})},
        **keys,
    }


MONDAYS = hub(last="2024-02-25", days={"weekdays": "Mon"})  # two dates in each fold


def dates_of(config, split, **days):
    return set(source_of(load_config(config, days=days)).dates_covered(split))


def fetched():
    try:
        fetch_data_set("acn")
    except DownloadError as error:
        pytest.skip(str(error))


def steady(power):
    return lambda observation: np.full(3, power)


@pytest.fixture
def benchmark(benchmark):
    return lambda *arguments, **keys: benchmark(*arguments, **{"days": None, "workers": 1} | keys)


@pytest.mark.parametrize("days", [{}, {"held_out_weeks": EVERY_FOURTH}])
@pytest.mark.parametrize("folds", [2, 4, 5])
def test_folds_share_out_whole_weeks_also_across_week_53(days, folds):
    site = hub("2020-11-04", "2021-02-16", days)
    everything = dates_of(site, "all")
    tests = [dates_of(site, "test", fold=fold, folds=folds) for fold in range(folds)]
    assert sorted(day for test in tests for day in test) == sorted(everything)
    weeks = [{day.isocalendar()[:2] for day in test} for test in tests]
    assert sum(map(len, weeks)) == len(set().union(*weeks))
    for fold, test in enumerate(tests):
        assert dates_of(site, "train", fold=fold, folds=folds) == everything - test
    assert (tests[0] == dates_of(site, "test")) == (folds == 4)


@pytest.mark.parametrize("length", [3, 7, 10])
def test_long_episodes_lie_in_one_fold_and_the_dates_left_over_are_named(benchmark, length):
    site = hub("2024-01-03", "2024-02-27", episode_days=length)
    contest = Contest(site, ["oracle"], None, 0, 60, None, folds=2)
    played = []
    for episode in contest._episodes:
        own = [episode.date + timedelta(day) for day in range(length)]
        assert not dates_of(episode.config, "train").intersection(own)
        played += map(str, own)
    results = benchmark(site, ["uncontrolled"], folds=2)
    assert sorted(played + results["untested_dates"]) == list(
        pd.date_range("2024-01-03", "2024-02-27").astype(str)
    )
    assert any(
        "cannot be tested" in note and results["untested_dates"][0] in note for note in results["notes"]
    )


def test_the_pooled_score_is_that_of_all_folds_days(benchmark, tmp_path):
    results = benchmark(MONDAYS, ["llf"], folds=4, out=tmp_path / "out")
    apart = [benchmark(MONDAYS, ["llf"], fold=fold) for fold in range(4)]
    saved = sum(one["uncontrolled_cost"] - one["policies"]["llf"]["cost"] for one in apart)
    possible = sum(one["uncontrolled_cost"] - one["oracle_cost"] for one in apart)
    llf = results["policies"]["llf"]
    assert llf["score"] == pytest.approx(saved / possible)
    assert llf["fold_scores"] == pytest.approx([one["policies"]["llf"]["score"] for one in apart])
    assert apart[0]["uncontrolled_cost"] == benchmark(MONDAYS, ["llf"])["uncontrolled_cost"]
    assert len({one["uncontrolled_cost"] for one in apart}) == 4  # each has vehicles of its own
    assert (results["days"], results["fold_days"], results["resampled"]) == (8, [2] * 4, "weeks")
    rows = list(csv.DictReader((tmp_path / "out/days.csv").read_text().splitlines()))
    assert len({row["date"] for row in rows}) == 8 and [row["fold"] for row in rows] == list("00112233")
    assert "scores by fold" in (tmp_path / "out/report.html").read_text()
    with pytest.raises(InputError, match="different run"):
        benchmark(MONDAYS, ["llf"], folds=2, out=tmp_path / "out")


def test_days_counts_all_folds(benchmark):
    assert benchmark(hub(), ["uncontrolled"], folds=4, days=6)["fold_days"] == [2, 2, 1, 1]


class FitsOnce:
    def __init__(self):
        self.seen = None

    def reset(self, env):
        self.seen = self.seen or dates_of(env.unwrapped.config, "train")
        assert env.unwrapped.episode.date not in self.seen

    def __call__(self, observation):
        return np.ones(3)


def test_a_policy_that_fits_itself_takes_nothing_to_another_fold(benchmark, write_module):
    write_module(f"from {__name__} import FitsOnce\npolicy = FitsOnce()")
    shared = FitsOnce()
    policies = {"class": FitsOnce, "object": FitsOnce(), "named": "mine:policy", "made": lambda fold: shared}
    assert benchmark(MONDAYS, policies, folds=4)["days"] == 8


def test_functions_and_patterns_give_each_fold_its_policy_and_seeds(benchmark, write_module):
    write_module(
        f"from {__name__} import steady\nby_fold = [steady(1), steady(0.2)]\n"
        "make = lambda fold: by_fold[fold]\nseeds = [make, by_fold[0]]"
    )
    policies = {
        "fast": steady(1),
        "slow": steady(0.2),
        "function": lambda fold: steady([1, 0.2][fold]),
        "pattern": "mine:by_fold.{fold}",
        "named": "mine:make",
        "seeds": lambda fold: [steady([1, 0.2][fold]), steady(1)],
        "named seeds": "mine:seeds",
    }
    found = benchmark(MONDAYS, policies, folds=2, against="fast")["policies"]
    wanted = [found["fast"]["fold_scores"][0], found["slow"]["fold_scores"][1]]
    assert wanted != found["fast"]["fold_scores"]
    assert all(found[name]["fold_scores"] == wanted for name in ("function", "pattern", "named"))
    for name in ("seeds", "named seeds"):
        assert list(found[name]["seeds"].values()) == [found["function"]["score"], found["fast"]["score"]]
        assert found[name]["lead"] == pytest.approx(found["function"]["lead"] / 2)


def test_an_interrupted_benchmark_resumes_in_its_fold(benchmark, tmp_path):
    played, stops = [], [date(2024, 2, 12)]  # the last day of the last fold

    class Stopping(FitsOnce):
        fingerprint = "the same"

        def reset(self, env):
            played.append(env.episode.date)
            if played[-1] in stops:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        benchmark(MONDAYS, [Stopping], folds=4, out=tmp_path / "out")
    played.clear()
    stops.clear()
    results = benchmark(MONDAYS, [Stopping], folds=4, out=tmp_path / "out")
    assert len(set(played)) == 5  # each fold's first, as a check, and the one that was left
    whole = benchmark(MONDAYS, [Stopping], folds=4)
    assert results["policies"]["Stopping"]["fold_scores"] == whole["policies"]["Stopping"]["fold_scores"]


@pytest.mark.slow
def test_a_sweep_trains_each_fold_and_a_run_is_refused_in_another(benchmark, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = {"policies": ["llf"], "steps": 500, "folds": 2, "workers": 1, "progress": False, "against": "llf"}
    swept = evaluation.sweep([MONDAYS], ["evolution"], [0, 1], out="sweep", **keys)["configs"]["charging-hub"]
    runs = "sweep/charging-hub/evolution/fold-{fold}/seed-*"
    found = benchmark(MONDAYS, {"mine": runs}, folds=2)["policies"]["mine"]
    assert list(found["seeds"].values()) == pytest.approx(swept["policies"]["evolution"]["scores"])
    assert found["fold_scores"] == pytest.approx(swept["policies"]["evolution"]["fold_scores"])
    run = Path("sweep/charging-hub/evolution/fold-1/seed-0")
    trained_on = json.loads((run / "run.json").read_text())["training_dates"]
    assert set(map(date.fromisoformat, trained_on)) == dates_of(MONDAYS, "test", fold=0, folds=2)
    pattern = str(run).replace("fold-1", "fold-{fold}")
    assert agents.train(MONDAYS, pattern, steps=500, fold=1, folds=2, resume=True, progress=False) == run
    with pytest.raises(InputError, match=r"fold 0: .* trained on 4 of its test dates.* --fold 0 --folds 2"):
        benchmark(MONDAYS, [run], folds=2)


@pytest.mark.parametrize(
    ("config", "keys", "message"),
    [
        (hub(), {"folds": 1}, "from 2 up"),
        (hub(), {"folds": 2.5}, "from 2 up"),
        (hub(), {"folds": 5}, "of 5 has no episode to test"),
        (hub(last="2024-01-05"), {"fold": 1}, "no episode to train on"),
        (hub(), {"fold": 4}, "run from 0 to 3"),
        (hub(), {"folds": 4, "days": 3}, "all 4 folds together"),
        (hub(), {"folds": 4, "split": "validation"}, "--fold 0 --split validation"),
        (hub(days={"test": ["2024-01-20", "2024-01-28"]}), {"folds": 4}, "days.only"),
        (hub(days={"folds": 4}), {}, "--fold, from 0 to 3"),
        ("charging-hub", {"folds": 4}, "this site has none"),
        (hub(), {"policies": "runs/{fold}"}, "pass --folds"),
        (hub(), {"policies": "runs/{fold}", "folds": 2}, "no run folder runs/0; .* --fold 0"),
        (hub(), {"policies": [lambda fold: ["llf"] * (fold + 1)], "folds": 2}, "1 in fold 0, 2 in fold 1"),
    ],
)
def test_what_cannot_be_folded_is_refused_with_the_fix(benchmark, config, keys, message):
    with pytest.raises(InputError, match=message):
        benchmark(config, **keys)


def test_a_config_without_a_fold_is_stored_and_known_as_before():
    config = load_config(hub())
    assert "fold" not in config.model_dump_json() + meaning(config)
    assert meaning(load_config(config, days={"fold": 1})) == meaning(
        load_config(hub(days={"fold": 1, "folds": 4}))
    )


def interval(shares, weeks):
    days = len(shares)
    yardstick = Yardstick(
        [{"day": {"cost": 1}}] * days, [{"day": {"cost": 0}, "least_cost": 0}] * days, weeks
    )
    return yardstick.score([[{"day": {"cost": 1 - share}} for share in shares]])[1]


@pytest.mark.parametrize("weeks", [3, 10])
def test_intervals_over_weeks_cover_the_truth_where_those_over_days_do_not(weeks):
    random, numbers = np.random.default_rng(0), np.repeat(np.arange(weeks), 5).tolist()
    covered = np.zeros(2)
    for _ in range(100):
        shares = 0.3 + random.normal(0, 0.05, weeks)[numbers] + random.normal(0, 0.02, len(numbers))
        covered += [low < 0.3 < high for low, high in (interval(shares, numbers), interval(shares, None))]
    assert covered[0] >= 88 and covered[1] < 75


def test_one_week_is_resampled_by_days_and_says_so(benchmark):
    results = benchmark(hub(), ["llf"], days=3)
    assert results["resampled"] == "days" and results["policies"]["llf"]["score_interval"]
    assert results["weeks"] == 1 and "one week" in benchmark_sheet(results).notes[0]


@pytest.mark.slow
def test_jpl_has_its_shipped_split_as_fold_0_and_its_agent_in_no_other(benchmark, tmp_path):
    fetched()
    tests = [dates_of("hub-jpl", "test", fold=fold) for fold in range(4)]
    assert sum(map(len, tests)) == len(set().union(*tests)) == 200 and tests[0] == dates_of("hub-jpl", "test")
    notes = [v2xgym.make("hub-jpl", days={"fold": fold}).unwrapped.site.source.notes for fold in (0, 3)]
    assert len({note for own in notes for note in own if "no stated departure" in note}) == 2
    with pytest.raises(InputError, match="fold 1: policy pretrained was trained on"):
        benchmark("hub-jpl", ["pretrained"], folds=4, days=4)
    recipe = {"extends": "evolution", "evolution": {"from_pretrained": True}}
    with pytest.raises(InputError, match="remove from_pretrained"):
        agents.train("hub-jpl", tmp_path / "run", recipe=recipe, fold=1, steps=500, progress=False)


@pytest.mark.slow
def test_a_suite_folds_its_dated_sites_and_scores_no_agent_that_saw_them(tmp_path):
    fetched()
    keys = {"baselines": "llf,pretrained", "folds": 2, "days": 2, "workers": 1, "progress": False}
    results = evaluation.suite(out=tmp_path, sites=["hub-jpl", "charging-hub"], **keys)
    found = [(site["folds"], list(site["policies"])) for site in results["sites"].values()]
    assert found == [(2, ["llf"]), (None, ["llf", "pretrained"])]
    assert "pretrained is not scored on hub-jpl" in (tmp_path / "suite.md").read_text()


@pytest.mark.slow
def test_the_manuals_example_runs_and_a_model_of_another_fold_is_refused(benchmark):
    page = (Path(__file__).parents[2] / "docs/benchmark.md").read_text("utf-8")
    code = re.search(r"## Folds.*?```python\n(.*?)```", page, re.DOTALL)[1]
    code = code.replace('"hub-jpl"', "SITE").replace("env).learn(100_000)", "env, n_steps=64).learn(64)")
    exec(code.replace("folds=4,", "folds=4, workers=1, progress=False,"), names := {"SITE": MONDAYS})
    assert len(names["results"]["policies"]["mine"]["fold_scores"]) == 4
    with pytest.raises(InputError, match=r"fold 1: .* was trained on"):
        benchmark(MONDAYS, {"mine": names["trained"](0)}, folds=4)
