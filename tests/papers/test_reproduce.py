import csv
import json

import pytest
import typer
from typer.testing import CliRunner

from v2xgym.errors import InputError
from v2xgym.evaluation.studies import STUDIES, reproduce
from v2xgym.evaluation.studies.findings import Findings, draw_lines, falls, rises
from v2xgym.scripts.reproduce import reproduce as command

# Words in the names of the checks whose result follows from the model or from exact optimisation.
BY_CONSTRUCTION = {
    "khan2023": ["the incentive's share", "Figure 12"],
    "wang2016": ["from its counts"],
    "eseye2019": ["profit", "as the curtailment penalty rises", "kWh bid"],
    "mao2018": ["discharging saves money", "switching"],
}


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES)
def test_a_study_writes_its_checks_tables_and_figures(study, tmp_path, capsys):
    results = reproduce(study, tmp_path, quick=True)
    assert json.loads((tmp_path / "results.json").read_text()) == results
    assert (results["format_version"], results["quick"]) == (1, True)
    assert len({check["name"] for check in results["checks"]}) == len(results["checks"]) > 10
    for check in results["checks"]:
        assert list(check) == ["name", "paper", "ours", "inputs", "agrees", "basis", "matches"]
        assert check["inputs"] in ("paper", "generated")
        assert check["agrees"] is (check["matches"] and check["basis"] == "independent")
        if any(words in check["name"] for words in BY_CONSTRUCTION[study]):
            assert check["basis"] == "by construction", check["name"]
        else:
            assert check["basis"] == ("calibrated" if study == "wang2016" else "independent"), check["name"]
    counts = results["counts"]
    assert counts["independent"]["matches"] == sum(check["agrees"] for check in results["checks"])
    assert sum(count["checks"] for count in counts.values()) == len(results["checks"])
    tables, figures = list(tmp_path.glob("*.csv")), list(tmp_path.glob("*.png"))
    assert tables and figures
    assert sorted(path.name for path in tables + figures) == sorted(results["files"])
    assert all(len(list(csv.DictReader(path.read_text().splitlines()))) >= 2 for path in tables)
    printed = capsys.readouterr()
    assert study in printed.err and not printed.out


@pytest.mark.slow
def test_the_command_prints_a_table_or_json(tmp_path):
    app = typer.Typer()
    app.command()(command)
    arguments = ["khan2023", "--quick", "--out", str(tmp_path)]
    table = CliRunner().invoke(app, arguments).stdout
    checks = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)["checks"]
    assert f"{sum(check['agrees'] for check in checks)} of 17 independent checks agree" in table
    assert "Not counted: 3 by construction" in table


def test_a_legend_names_only_lines_that_are_drawn():
    axes = Findings(quick=True, progress=print).panel("figure", "", "", "")
    draw_lines(axes, [1, 2], {"undefined": [None, None], "in part": [None, 1.0]})
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["in part"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["results.json", "khan2023-table-3.csv"])
def test_other_files_are_replaced_only_on_request(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        reproduce("khan2023", tmp_path, quick=True)
    assert (tmp_path / name).read_text() == "mine"
    reproduce("khan2023", tmp_path, quick=True, overwrite=True)
    assert (tmp_path / name).read_text() != "mine"


def test_an_unknown_study_lists_the_known(tmp_path):
    with pytest.raises(InputError, match="khan2023, wang2016"):
        reproduce("khan", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_only_an_independent_match_is_an_agreement():
    findings = Findings(quick=True, progress=print)
    for basis in ("independent", "calibrated", "by construction"):
        findings.compare("equal", 1, 1.0, basis=basis)
        findings.trend("opposite", "rises", [2, 1], False, basis)
    assert [check.agrees for check in findings.checks] == [True] + [False] * 5
    assert list(findings.counts().values()) == [{"checks": 2, "matches": 1}] * 3


def test_checks_can_disagree():
    findings = Findings(quick=True, progress=print)
    findings.compare("near", [100, 0], [109.0, 0.0])
    findings.compare("far", [100, 0], [111.0, 0.0])
    findings.compare("near, but on the paper's inputs", 100, 101.0, "paper")
    findings.compare("undefined", [1], [None])
    assert [check.agrees for check in findings.checks] == [True, False, False, False]
    assert rises([1, 1, 2]) and not rises([1, 3, 2]) and not rises([1, 1]) and not falls([1, 1])
