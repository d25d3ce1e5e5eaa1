import os
import re
import runpy
from pathlib import Path
from unittest import mock

import gymnasium as gym
import imageio_ffmpeg
import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
PRINTED = {
    "multi_agent": r"'microgrid_4': \(100,\).*with the oracle: \d",
    "multi_objective": r"Weight 0.5: \{'microgrid': -\d+.0, 'owners': ",
    "offline_dataset": r"Stored reward (\S+), replayed \1\n",
    "own_site": r"status optimal.*\(64, 8\)",
    "record_video": r"Saved in .*videos",
    "safe_lagrangian": r"multiplier is 0\.[46-9].*mine: [\d.]+ kWh unmet",
    "vector_wrappers": r"random day: -\d",
}
SHORTER = {"safe_lagrangian": ["--steps", "3000", "--days", "2"]}


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.py")))
def test_example_runs(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [name, *SHORTER.get(name, [])])
    with mock.patch.dict(os.environ), mock.patch.dict(gym.registry):
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    assert re.search(PRINTED[name], capsys.readouterr().out, re.DOTALL)
    if name == "record_video":
        (video,) = tmp_path.glob("videos/*.mp4")
        assert imageio_ffmpeg.count_frames_and_secs(str(video))[0] >= 24
