"""The ceiling in a benchmark's results and report."""

import json

import pytest
from invariants import CASES

from v2xgym.evaluation.reports.tables import benchmark_sheet
from v2xgym.evaluation.running import ceiling

LOT = {"env": "parking-lot", "unmet_price": 350, "fleet": {"count": 5}}
UNSURE = {"stated_departure_error_h": {"distribution": "normal", "mean": -1, "sd": 2.5}}


@pytest.mark.slow
def test_it_lies_between_the_rule_and_the_oracle(benchmark, tmp_path):
    config = LOT | {"fleet": LOT["fleet"] | UNSURE}
    results = benchmark(config, ["rule"], days=30, ceiling=True, out=tmp_path / "report")
    low, high = results["ceiling"]["score_interval"]
    assert low < results["ceiling"]["score"] < high < 0.95
    assert results["policies"]["rule"]["score_interval"][0] < high
    assert json.loads((tmp_path / "report/results.json").read_text())["ceiling"] == results["ceiling"]
    assert [row[0] for row in benchmark_sheet(results).rows] == ["uncontrolled", "rule", "ceiling", "oracle*"]


def test_it_is_given_only_when_asked_for_and_is_1_where_nothing_is_hidden(benchmark):
    assert "ceiling" not in benchmark("v2a-home", ["rule"], days=2)
    assert benchmark("v2a-home", ["rule"], days=2, ceiling=True)["ceiling"]["score"] == pytest.approx(
        1, abs=1e-3
    )


def test_a_site_without_a_distribution_has_none_and_says_why(benchmark):
    results = benchmark(CASES / "charging-hub-v2g.yaml", ["llf"], ceiling=True)
    assert results["ceiling"]["score"] is None
    assert any("has no ceiling: fleet lists" in note for note in benchmark_sheet(results).notes)


def test_a_day_without_a_bound_makes_it_1(benchmark, monkeypatch):
    monkeypatch.setattr(
        ceiling, "ceiling_cost", lambda episode, limit_s, seed: -float("inf") if seed else 0.0
    )
    found = benchmark("v2a-home", ["rule"], days=2, ceiling=True)["ceiling"]
    assert found["score"] == 1 and "time limit" in found["method"]
