import shutil
from pathlib import Path

import pytest

import v2xgym
from v2xgym import agents
from v2xgym.evaluation import benchmark

ROOT = Path(__file__).parents[2]
DATA = ROOT.parent / "shared" / "data"


@pytest.mark.slow
@pytest.mark.skipif(not DATA.is_dir(), reason="the real files are not in ../shared/data")
@pytest.mark.parametrize(
    "example", sorted((ROOT / "examples/real-data").glob("*.yaml")), ids=lambda path: path.stem
)
def test_each_real_site_trains_and_is_scored_on_other_dates(tmp_path, example):
    config = shutil.copy(example, tmp_path)
    (tmp_path / "data").symlink_to(DATA)
    run = str(agents.train(config, tmp_path / "run", steps=2000, progress=False))
    scores = benchmark(config, [run, "oracle"], days=2, workers=1)["policies"]
    assert scores[run]["score"] - 1e-4 < scores["oracle"]["score"] == pytest.approx(1, abs=1e-4)
    env = v2xgym.make(config, split="test")
    trained_on = agents.load(run, env).training_dates
    assert len(trained_on) > 150
    for seed in range(20):
        env.reset(seed=seed)
        assert env.unwrapped.episode.date not in trained_on
