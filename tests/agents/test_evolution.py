import csv
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import v2xgym
from v2xgym import InputError, agents
from v2xgym.agents.runs.mixing import mixed_days
from v2xgym.agents.runs.trainer import Trainer
from v2xgym.envs import Episode
from v2xgym.evaluation import benchmark
from v2xgym.sampling.day_source import DaySource

SMALL_LOT = {"env": "parking-lot", "fleet": {"count": 3}}


def savings(run):
    with (run / "learning-curve.csv").open() as file:
        return [float(row["saving"]) for row in csv.DictReader(file)]


@pytest.fixture
def logged_site(tmp_path):
    """Twelve weeks of made-up prices, and of two sessions a day at each of three chargers."""
    random, stamps = (
        np.random.default_rng(0),
        pd.date_range("2023-01-02", periods=24 * 84, freq="h", tz="UTC"),
    )
    pd.DataFrame({"time": stamps, "price": random.uniform(60, 160, len(stamps))}).to_csv(
        tmp_path / "p.csv", index=False
    )
    starts = stamps[::12].repeat(3) + pd.to_timedelta(random.integers(0, 4, 504), "h")
    ends = starts + pd.to_timedelta(random.integers(3, 9, 504), "h")
    log = {"start": starts, "end": ends, "energy_kwh": random.uniform(5, 30, 504), "station": [1, 2, 3] * 168}
    pd.DataFrame(log).to_csv(tmp_path / "log.csv", index=False)
    return {
        "env": "parking-lot",
        "prices": {"grid_buy": {"file": tmp_path / "p.csv", "column": "price", "unit": "KRW/kWh"}},
        "fleet": {"sessions": {"file": tmp_path / "log.csv"}},
    }


@pytest.mark.slow
def test_it_learns_what_the_plans_alone_miss_and_beats_least_laxity_first(tmp_path):
    run = agents.train("charging-hub", tmp_path, steps=2_000_000, progress=False)
    assert max(savings(run)) > savings(run)[0] + 2
    figures = benchmark("charging-hub", {"ours": run}, days=30, against="llf", workers=1, progress=False)
    assert figures["policies"]["ours"]["lead_interval"][0] > 0


@pytest.mark.slow
@pytest.mark.parametrize("recipe", ["evolution", "imitation-ppo"])
def test_no_update_sees_a_validation_date_or_a_test_date(logged_site, tmp_path, monkeypatch, recipe):
    site = v2xgym.make(logged_site).unwrapped.site
    updates, validation = (set(one.dates_of("train")) for one in site.source.keeping_apart("train"))
    assert len(validation) == 14 and not updates & validation
    assert updates | validation == set(site.source.dates_of("train"))
    drawn, pick, run_stage = set(), DaySource.pick, Trainer.run_stage

    def note_dates(source, streams, *arguments):
        picks = pick(source, streams, *arguments)
        # Only the site's scale of prices is taken from the whole training split.
        if sys._getframe(1).f_code.co_name != "training_picks":
            drawn.update(source.dates[row] for row in picks[:, 2])
        return picks

    def watch(trainer, advance):
        monkeypatch.setattr(DaySource, "pick", note_dates)
        return run_stage(trainer, advance)

    monkeypatch.setattr(Trainer, "run_stage", watch)
    agents.train(logged_site, tmp_path / "run", recipe=recipe, steps=700, workers=1, progress=False)
    assert len(drawn) > 10 and drawn <= updates


@pytest.mark.parametrize("keywords", [{}, {"unmet_price": 300}])
def test_mixed_days_are_new_and_can_be_played(logged_site, keywords):
    site = v2xgym.make(logged_site, **keywords).unwrapped.site
    days = mixed_days(site, site.source, 200, 1.0, np.random.default_rng(0))
    assert len({day.tobytes() for day in days.stays["target_kwh"]}) == 200
    assert len(np.unique(days.series[:, 0, 0])) == 200
    for series, stays in zip(days.series, days.stays, strict=True):
        by_name = dict(zip(site.series_names, series.T, strict=True))
        Episode(site, by_name, by_name, stays[stays["port"] >= 0], 0, np.zeros(0), None).check()
        assert stays["is_battery"][stays["port"] >= 0].sum() == 1


def test_it_starts_from_the_pretrained_agent_and_trains_on_variants(tmp_path):
    evolution = {"from_pretrained": True, "learning_rate": 1e-9, "variants": [{"step_minutes": 30}]}
    run = agents.train(
        SMALL_LOT,
        tmp_path,
        recipe={"extends": "evolution", "evolution": evolution},
        steps=200,
        progress=False,
    )
    envs = v2xgym.make_vec(SMALL_LOT, 8, step_minutes=15)
    ours, shipped, (observations, _) = (
        agents.load(run, envs),
        agents.load("pretrained", envs),
        envs.reset(seed=0),
    )
    for _ in range(60):
        assert ours(observations) == pytest.approx(shipped(observations), abs=1e-3)
        observations = envs.step(ours(observations))[0]


@pytest.mark.parametrize(
    ("recipe", "cause"),
    [
        ({"evolution": {}}, "needs network: planner"),
        ({"extends": "evolution", "imitation": {}}, "learns by nothing else"),
        (
            {"extends": "evolution", "evolution": {"variants": [{"fleat": {}}]}},
            r"evolution\.variants\.0.*fleat",
        ),
        ({"extends": "evolution", "evolution": {"variants": [{"split": "all"}]}}, "nor the training dates"),
    ],
)
def test_a_recipe_that_cannot_work_is_refused_before_anything_is_written(tmp_path, recipe, cause):
    with pytest.raises(InputError, match=cause):
        agents.train(SMALL_LOT, tmp_path / "run", recipe=recipe, progress=False)
    assert not (tmp_path / "run").exists()


def test_a_run_begun_by_the_earlier_default_resumes_with_no_recipe_named(tmp_path):
    agents.train(SMALL_LOT, tmp_path, recipe="imitation", steps=50, workers=1, progress=False)
    agents.train(SMALL_LOT, tmp_path, steps=50, resume=True, progress=False)
    assert json.loads((tmp_path / "run.json").read_text())["recipe"]["network"] == "ports"


@pytest.mark.slow
def test_training_and_acting_do_not_load_pytorch(tmp_path):
    script = (
        "import sys, v2xgym; from v2xgym import agents; env = v2xgym.make('parking-lot');"
        "agents.load(agents.train('parking-lot', sys.argv[1], steps=50), env)(env.reset()[0]);"
        "assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True, capture_output=True)
