import csv
import json

import pytest
import typer
from typer.testing import CliRunner

from v2xgym.errors import InputError
from v2xgym.evaluation.studies import STUDIES, reproduce
from v2xgym.evaluation.studies.findings import Findings, falls, rises
from v2xgym.scripts.reproduce import reproduce as command


@pytest.mark.parametrize("study", STUDIES)
def test_a_study_writes_its_checks_tables_and_figures(study, tmp_path, capsys):
    results = reproduce(study, tmp_path, quick=True)
    assert json.loads((tmp_path / "results.json").read_text()) == results
    assert (results["format_version"], results["quick"]) == (1, True)
    assert len({check["name"] for check in results["checks"]}) == len(results["checks"]) > 10
    for check in results["checks"]:
        assert list(check) == ["name", "paper", "ours", "inputs", "agrees"]
        assert check["inputs"] in ("paper", "generated")
        assert isinstance(check["agrees"], bool)
    tables, figures = list(tmp_path.glob("*.csv")), list(tmp_path.glob("*.png"))
    assert tables and figures
    assert sorted(path.name for path in tables + figures) == sorted(results["files"])
    assert all(len(list(csv.DictReader(path.read_text().splitlines()))) >= 2 for path in tables)
    printed = capsys.readouterr()
    assert study in printed.err and not printed.out


def test_the_command_prints_a_table_or_json(tmp_path):
    app = typer.Typer()
    app.command()(command)
    arguments = ["khan2023", "--quick", "--out", str(tmp_path)]
    assert "checks agree" in CliRunner().invoke(app, arguments).stdout
    assert json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)["study"] == "khan2023"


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


def test_checks_can_disagree():
    findings = Findings(quick=True, progress=print)
    findings.compare("near", [100, 0], [109.0, 0.0])
    findings.compare("far", [100, 0], [111.0, 0.0])
    findings.compare("near, but on the paper's inputs", 100, 101.0, "paper")
    findings.compare("undefined", [1], [None])
    assert [check.agrees for check in findings.checks] == [True, False, False, False]
    assert rises([1, 1, 2]) and not rises([1, 3, 2]) and not rises([1, 1]) and not falls([1, 1])
