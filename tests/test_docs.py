"""The manual's examples run, and its links lead somewhere."""

import json
import re
import runpy
import shlex
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

import v2xgym
from v2xgym.data.fetching import DownloadError, fetch_data_set
from v2xgym.scripts import cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, languages):
    return re.findall(rf"```({languages})\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.slow
def test_the_tutorial_leads_to_a_policy_beside_mpc_and_the_optimum(tmp_path, monkeypatch):
    try:
        fetch_data_set("acn")
    except DownloadError as error:
        pytest.skip(str(error))
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    for language, text in blocks("docs/tutorial.md", "sh|python"):
        if language == "python":
            Path(text.split()[1]).write_text(text)
        for words in map(
            shlex.split, text.replace("--days 20", "--days 3").splitlines() if language == "sh" else ()
        ):
            if words[0] == "python":
                runpy.run_path(words[1])
                continue
            monkeypatch.setattr(sys, "argv", words)
            with pytest.raises(SystemExit) as stop:
                cli.main()
            assert not stop.value.code
    del sys.modules["mine"]
    policies = json.loads(Path("report/results.json").read_text())["policies"]
    assert list(policies) == ["mine:Capped", "pretrained", "mpc"]
    assert policies["mine:Capped"]["peak_kw"] <= 110.001 and policies["mine:Capped"]["lead"] is not None
    assert pd.read_csv("day.csv")["time"][0] == "2019-08-13 03:00:00-07:00"


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/own-agent.md", "docs/interfaces.md"])
def test_the_training_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(text for _, text in blocks(page, "python"))
    code = re.sub(r"learn\([\d_]+\)", "learn(150)", re.sub(r"days=\d+", "days=2, workers=1", code))
    exec(code.replace('PPO("MlpPolicy", ', 'small_ppo("MlpPolicy", '), names := {"small_ppo": small_ppo})
    assert all(figures["score"] is not None for figures in names["results"]["policies"].values())


def small_ppo(*arguments, **settings):
    from stable_baselines3 import PPO

    return PPO(*arguments, **{"n_steps": 64, "n_epochs": 1, **settings})


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []


def test_the_citation_has_this_version_and_the_four_papers():
    citation, papers = (
        yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8")),
        (ROOT / "docs/papers.md").read_text("utf-8"),
    )
    assert citation["version"] == v2xgym.__version__ and len(citation["references"]) == 4
    assert all(paper["title"] in " ".join(papers.split()) for paper in citation["references"])
