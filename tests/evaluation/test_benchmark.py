import csv
import datetime
import json
import re
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sites import IDS

import v2xgym
from v2xgym import InputError
from v2xgym.baselines import solve
from v2xgym.config.loading import load_config
from v2xgym.evaluation.reports import tables
from v2xgym.evaluation.reports.tables import benchmark_sheet, metrics_sheet, print_sheet
from v2xgym.evaluation.running import oracle_cache, playing
from v2xgym.evaluation.running.held_out import draw_test_days

CASES = Path(__file__).parents[1] / "cases"
SMALL = {"env": "parking-lot", "fleet": {"count": 3}}


def idle(observation):
    return np.zeros(4)


def read_rows(folder):
    with (folder / "days.csv").open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
@pytest.mark.parametrize("config", IDS.values())
def test_the_references_score_0_and_1_on_every_site(benchmark, config):
    results = benchmark(config, ["uncontrolled", "oracle", "random"], days=2)
    zero, one, random = results["policies"].values()
    assert (zero["score"], one["score"], one["gap"]) == (0, 1, 0)
    assert random["score"] < 1 and random["gap"] > 0
    assert [figures["knows_future"] for figures in (zero, one, random)] == [False, True, False]


def test_figures_match_those_of_stepping_the_test_days_by_hand(benchmark):
    results = benchmark(SMALL, ["uncontrolled", idle], days=5, seed=7)
    env, days, best = v2xgym.make(SMALL, split="test"), [], []
    for day in range(5):
        observation, _ = env.reset(seed=None if day else 7)
        best.append(-solve(env).total_reward)
        days.append([env.step(idle(observation))[4] for _ in range(24)][-1]["day"])
    ours, zero = results["policies"]["idle"], results["policies"]["uncontrolled"]["cost"]
    for name in ("cost", "unmet_kwh", "peak_kw", "throughput_kwh"):
        assert ours[name] == pytest.approx(np.mean([day[name] for day in days]))
    assert ours["gap"] == pytest.approx(ours["cost"] - np.mean(best))
    assert ours["score"] == pytest.approx((zero - ours["cost"]) / (zero - np.mean(best)))
    assert ours["score_interval"][0] < ours["score"] < ours["score_interval"][1]


@pytest.mark.parametrize("split", ["train", "all"])
def test_days_are_test_days_whatever_the_config_says(split):
    env = v2xgym.make(SMALL, split=split).unwrapped
    env.reset(seed=0)
    drawn = draw_test_days(env.config, 3, 0).episodes
    assert env.episode not in drawn and len(set(drawn)) == 3
    assert drawn == draw_test_days(load_config(SMALL, split="test"), 3, 0).episodes


@pytest.mark.slow
def test_files_give_each_test_date_once_and_their_notes(benchmark, dated_site, tmp_path):
    results = benchmark(dated_site, ["rule"], days=50, out=tmp_path / "out")
    assert [row["date"] for row in read_rows(tmp_path / "out")] == [
        f"2023-03-{day:02}" for day in range(7, 11)
    ]
    notes = list(draw_test_days(load_config(dated_site), 1, 0).notes)
    assert notes and results["notes"] == [
        *notes,
        "The files hold 4 test dates, so those are used in place of 50.",
    ]


def test_an_agent_trained_on_a_test_date_is_refused(benchmark, dated_site):
    class Trained:
        training_dates = frozenset({datetime.date(2023, 3, 2)})

        def __call__(self, observation):
            return idle(observation)

    assert benchmark(dated_site, [Trained])["held_out"]
    Trained.training_dates |= {datetime.date(2023, 3, 8)}
    with pytest.raises(InputError, match=r"Trained was trained on 1 .* 2023-03-08"):
        benchmark(dated_site, [Trained], days=4)


def test_a_one_day_config_is_one_day_and_not_held_out(benchmark):
    results = benchmark(CASES / "v2a-home.yaml", ["random"])
    assert (results["days"], results["held_out"]) == (1, False)
    assert results["policies"]["random"]["score_interval"] is None
    assert "not held out" in results["notes"][0]


def test_aggregate_control_is_scored_against_references_by_port(benchmark):
    names = ["uncontrolled", "oracle", "rule"]
    by_port, summed = benchmark(SMALL, names), benchmark(SMALL | {"control": "aggregate"}, names)
    assert [summed["policies"][name]["score"] for name in names[:2]] == [0, 1]
    assert summed["oracle_cost"] == by_port["oracle_cost"]
    assert summed["optimum_is_bound"] and not by_port["optimum_is_bound"] and "bound" in summed["notes"][0]


@pytest.mark.slow
def test_nothing_to_save_gives_no_score_and_the_reason(benchmark, tmp_path):
    empty = {"env": "parking-lot", "fleet": {"count": 0}, "prices": {"grid_buy": 50}}
    results = benchmark(empty, ["oracle", "random", "rule", "mpc"], days=2, out=tmp_path)
    assert {figures["score"] for figures in results["policies"].values()} == {None}
    assert "nothing to save" in results["why_no_score"] and results["policies"]["random"]["gap"] > 0
    assert json.loads((tmp_path / "results.json").read_text()) == results


@pytest.mark.parametrize("slack", [100.0, np.inf])
def test_unproven_days_are_named_and_never_raise_a_score(benchmark, monkeypatch, slack):
    proven = benchmark(SMALL, ["rule", "random"])["policies"]
    second = draw_test_days(load_config(SMALL), 3, 0).episodes[1]

    def out_of_time(episode, time_limit_s):
        plan, seconds = oracle_cache.solve_cached(episode, time_limit_s)
        return replace(
            plan, bound=plan.bound + slack, status="time_limit"
        ) if episode == second else plan, seconds

    monkeypatch.setattr(playing, "solve_cached", out_of_time)
    results = benchmark(SMALL, ["rule", "random"])
    json.dumps(results, allow_nan=False)
    assert [day["day"] for day in results["unproven_days"]] == [1] and "day 1 (time_limit)" in results[
        "notes"
    ][0]
    if slack == np.inf:
        assert "leave out 1" in results["notes"][1]
    else:
        assert results["policies"]["rule"]["score"] < proven["rule"]["score"]
        assert results["policies"]["random"]["score"] == pytest.approx(proven["random"]["score"])


def test_decision_time_counts_reset_but_not_the_first_call(benchmark, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])

    class Ticking:
        compiling_s = 1000.0

        def reset(self, env):
            clock[0] += 0.024

        def __call__(self, observation):
            clock[0], self.compiling_s = clock[0] + 0.002 + self.compiling_s, 0.0
            return idle(observation)

    assert benchmark(SMALL, [Ticking], workers=1)["policies"]["Ticking"]["decision_ms"] == pytest.approx(3)


@pytest.mark.slow
def test_the_report_stands_alone_and_names_stay_text(benchmark, tmp_path, capsys, monkeypatch):
    name = "=1+1 <script>[/bold] $^$"
    results = benchmark(SMALL, {name: idle, "best": "oracle"}, out=tmp_path / "out")
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "results.json",
        "days.csv",
        "day.png",
        "report.html",
    }
    page = (tmp_path / "out" / "report.html").read_text()
    assert "<script>" not in page and "&lt;script&gt;" in page
    links = re.findall(r'(?:src|href)="(.{5})', page)
    assert len(links) >= 2 and set(links) == {"data:"}
    assert [row["policy"] for row in read_rows(tmp_path / "out")] == [f"'{name}"] * 3 + ["best"] * 3
    monkeypatch.setenv("COLUMNS", "80")
    tables.print_sheet(tables.benchmark_sheet(results))
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 80 and "…" not in printed
    assert "[/bold]" in printed and "best*" in printed


@pytest.mark.slow
def test_only_the_same_benchmark_replaces_files_unasked(benchmark, tmp_path):
    first = benchmark(SMALL, ["random"], out=tmp_path)
    for changes in (
        {"seed": 1},
        {"days": 2},
        {"policies": ["rule"]},
        {"config": SMALL | {"microgrid_weight": 0.4}},
    ):
        with pytest.raises(InputError, match="--overwrite"):
            benchmark(**{"config": SMALL, "policies": ["random"], "out": tmp_path} | changes)
    assert json.loads((tmp_path / "results.json").read_text()) == first
    assert benchmark(SMALL, ["random"], out=tmp_path)["id"] == first["id"]
    assert benchmark(SMALL, ["random"], seed=1, out=tmp_path, overwrite=True)["id"] != first["id"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"days": 0}, "days"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"time_limit_s": 0}, "time limit"),
        ({"policies": []}, "at least one"),
    ],
)
def test_bad_options_are_named(benchmark, options, message):
    with pytest.raises(InputError, match=message):
        benchmark(SMALL, **options)


@pytest.mark.slow
def test_the_command_prints_only_json(write_module):
    write_module("print('loading')\ndef act(observation):\n    print('thinking')\n    return [1]\n")
    command = ["benchmark", "v2a-home", "--policies", "mine:act, oracle", "--days", "2", "--json"]
    done = subprocess.run(
        [sys.executable, "-P", "-c", "from v2xgym.scripts.cli import main; main()", *command],
        capture_output=True,
        check=True,
    )
    policies = json.loads(done.stdout)["policies"]
    assert list(policies) == ["mine:act", "oracle"] and policies["oracle"]["score"] == 1


def printed_table(results, capsys):
    for sheet in (benchmark_sheet(results), metrics_sheet(results)):
        print_sheet(sheet)
    return " ".join(capsys.readouterr().out.split())


def test_a_hubs_table_has_the_billed_peak_and_the_episodes_length(benchmark, capsys):
    sunny = {"env": "charging-hub", "step_minutes": 60, "episode_days": 3, "pv_kw": [400, 0, 0] * 24}
    results = benchmark(sunny, "llf", days=2)
    llf, text = results["policies"]["llf"], printed_table(results, capsys)
    assert llf["metrics"]["peak_import_kw"] * 0.5 * 3 == pytest.approx(llf["metrics"]["demand_cost"])
    assert (
        llf["peak_kw"] > 390 and f"{llf['metrics']['peak_import_kw']:.1f}" in benchmark_sheet(results).rows[1]
    )
    assert "2 held-out episodes of 3 days" in text and "means for 3 days" in text and "a day" not in text


@pytest.mark.parametrize("currency", ["[/kr]", "[red]kr", ":euro:"])
def test_a_currency_stays_text_in_the_terminal(benchmark, capsys, currency):
    results = benchmark({"env": "vehicle-to-anything", "currency": currency}, "rule", days=1)
    assert currency in printed_table(results, capsys)
