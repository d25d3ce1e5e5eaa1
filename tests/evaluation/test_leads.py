import csv
import json

import numpy as np
import pytest

from v2xgym import InputError, evaluation
from v2xgym.agents.runs.kinds import pretrained_folder
from v2xgym.config.loading import load_config
from v2xgym.evaluation.reports.tables import terminal_sheets
from v2xgym.evaluation.running.scores import Yardstick
from v2xgym.registry import IDS, SUITE

SITES = ["charging-hub", "parking-lot-uncertain"]


def records(costs):
    return [{"day": {"cost": cost}, "least_cost": cost} for cost in costs]


def test_paired_days_resolve_a_lead_that_the_two_scores_intervals_hide():
    random = np.random.default_rng(0)
    yardstick, theirs = Yardstick(records(np.full(60, 10.0)), records(np.zeros(60))), random.uniform(1, 9, 60)
    ours = theirs - random.normal(0.3, 0.2, 60)
    found, gains = yardstick.lead([records(ours)], [records(theirs)]), (theirs - ours) / 10
    assert yardstick.score([records(ours)])[1][0] < yardstick.score([records(theirs)])[1][1]
    assert found["lead"] == pytest.approx(gains.mean())
    normal_interval = gains.mean() + np.array([-1.96, 1.96]) * gains.std() / 60**0.5
    assert found["lead_interval"] == pytest.approx(normal_interval, abs=0.001)


@pytest.mark.slow
def test_the_rival_is_added_and_reported(benchmark, tmp_path):
    results = benchmark("v2a-home", ["random"], against="rule", out=tmp_path)
    random, rule = results["policies"].values()
    assert random["lead"] == pytest.approx(random["score"] - rule["score"]) and random["lead_interval"][1] < 0
    assert (results["against"], rule["lead"]) == ("rule", 0)
    assert "leads over rule" in (tmp_path / "report.html").read_text("utf-8")
    with pytest.raises(InputError, match="policy mcp: no such policy"):
        benchmark("v2a-home", ["random"], against="mcp")


@pytest.mark.slow
def test_a_sweep_gives_the_weakest_seeds_lead(tmp_path):
    options = {"steps": 100, "days": 2, "workers": 1, "progress": False, "against": "rule"}
    found = evaluation.sweep(["v2a-home"], ["ppo-mlp"], [0, 1], out=tmp_path, **options)["configs"][
        "v2a-home"
    ]
    agent, rule = found["policies"]["ppo-mlp"], found["policies"]["rule"]
    assert agent["lead"] == pytest.approx(agent["score_min"] - rule["score"])


@pytest.mark.slow
def test_the_suite_writes_one_table_three_ways_and_keeps_a_name_as_text(tmp_path, write_module):
    write_module(
        "import numpy as np\n"
        "class Idle:\n"
        "    def reset(self, env): self.action = np.zeros(env.action_space.shape)\n"
        "    def __call__(self, observation): return self.action\n"
    )
    name = r"=my|best_\input{x} 5%"
    options = {"baselines": "llf,pretrained", "against": "llf", "sites": SITES, "days": 2, "progress": False}
    results = evaluation.suite({name: "mine:Idle"}, out="table", **options)
    assert json.loads((tmp_path / "table/results.json").read_text()) == results
    alone = evaluation.benchmark(SITES[1], ["mine:Idle"], days=2, progress=False)["policies"]["mine:Idle"]
    rows = list(csv.DictReader((tmp_path / "table/suite.csv").read_text().splitlines()))
    assert [row["policy"] for row in rows] == ["llf", "pretrained", f"'{name}"] * 2
    assert float(rows[-1]["score"]) == alone["score"]
    assert (
        rf"| =my\|best\_\\input{{x}} 5% | {alone['score']:.3f} |" in (tmp_path / "table/suite.md").read_text()
    )
    assert (
        r"=my\textbar{}best\_\textbackslash{}input\{x\} 5\% & $-$"
        in (tmp_path / "table/suite.tex").read_text()
    )
    with pytest.raises(InputError, match="of a different run"):
        evaluation.suite(out="table", **options)


def test_the_suite_checks_every_site_before_it_plays(tmp_path):
    assert set(SUITE) <= set(IDS.values())
    with pytest.raises(InputError, match="sites must be some of hub-jpl"):
        evaluation.suite(out=tmp_path / "table", sites=["garage"])
    (tmp_path / SITES[0]).symlink_to(pretrained_folder(load_config(SITES[0])))
    with pytest.raises(InputError, match=f"{SITES[1]}: policy .*no such policy or run folder"):
        evaluation.suite([f"{tmp_path}/{{site}}"], out=tmp_path / "table", sites=SITES, days=1)
    assert not (tmp_path / "table").exists()


def test_the_terminal_shows_the_leads_before_the_notes_on_the_data(benchmark):
    results = benchmark("v2a-home", ["random"], against="rule") | {"notes": ["A note."]}
    scores, leads = terminal_sheets(results)
    assert "A note." not in scores.notes and leads.notes[-1] == "A note."
    (alone,) = terminal_sheets(results | {"against": None})
    assert alone.notes[:2] == scores.notes and alone.notes[-1] == "A note."
