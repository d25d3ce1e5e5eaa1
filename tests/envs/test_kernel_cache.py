"""A kernel is compiled again whenever any source that reaches it has changed."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from v2xgym.compiled.kernel_cache import reachable_sources
from v2xgym.paths import cache_home

KERNELS = """\
from v2xgym.compiled.jit import standalone

from mine.prices import (
    PRICE,
)


@standalone
def cost(energy_kwh):
    return PRICE * energy_kwh
"""


@pytest.fixture
def run(tmp_path):
    """Runs a kernel of the package `mine` in a new process. Returns its result, and whether it was cached."""
    package = tmp_path / "mine"
    package.mkdir()
    files = {"__init__": "", "kernels": KERNELS, "prices": "from . import config\nPRICE = config.BASE + 1\n"}
    for name, text in (files | {"config": "BASE = 1\n", "unused": ""}).items():
        (package / f"{name}.py").write_text(text)

    def run_kernel(before=""):
        program = f"{before}\nfrom mine.kernels import cost\nprint(cost(10), len(cost.stats.cache_hits))"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        printed = subprocess.check_output([sys.executable, "-Bc", program], cwd=tmp_path, env=environment)
        return tuple(map(int, printed.split()))

    return run_kernel


@pytest.mark.slow
def test_a_constant_two_imports_away_is_noticed_and_an_unrelated_file_is_not(run, tmp_path):
    assert run() == (20, False)
    (tmp_path / "mine/unused.py").write_text("CHANGED = True\n")
    assert run("import mine.unused") == (20, True)
    (tmp_path / "mine/config.py").write_text("BASE = 2\n")
    assert run() == (30, False)


def test_a_models_kernels_depend_on_its_config_and_the_shared_physics_but_no_other_model():
    reached = set(reachable_sources("v2xgym.envs.parking_lot.kernels"))
    wanted = ("envs.parking_lot.config", "envs.physics.storage", "config.fleets", "compiled.jit")
    assert reached >= {f"v2xgym.{name}" for name in wanted}
    assert not any("building_market" in name or "baselines" in name for name in reached)


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:1000] + bytes(200) + content[1200:],
    ],
)
def test_a_damaged_file_is_compiled_again_and_replaced(run, tmp_path, damage):
    run()
    (file,) = (tmp_path / "cache").rglob("cost*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [run(), run()] == [(20, False), (20, True)]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it limits the size of files with the resource module")
def test_a_disk_that_takes_no_more_costs_only_the_cache(run):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert [run(full), run(), run()] == [(20, False), (20, False), (20, True)]


EDIT = "import importlib, pathlib, mine.config\npathlib.Path('mine/config.py').write_text('BASE = 2')\n"
RELOAD = "[importlib.reload(module) for module in (mine.config, mine.prices, mine.kernels)]"


@pytest.mark.slow
def test_an_edit_and_a_reload_are_not_served_the_old_code(run):
    assert run() == (20, False)
    assert run(f"import mine.kernels\n{EDIT}{RELOAD}") == (30, False)
    assert run() == (30, False)


@pytest.mark.slow
def test_code_that_was_loaded_before_an_edit_is_not_stored_as_the_new(run):
    assert [run(f"import v2xgym\n{EDIT}"), run()] == [(20, False), (30, False)]


def test_the_cache_folder_may_begin_with_a_tilde(monkeypatch):
    monkeypatch.setenv("V2XGYM_CACHE_DIR", "~/cache")
    assert cache_home() == Path.home() / "cache"


@pytest.mark.slow
def test_one_line_says_that_kernels_are_compiled_and_none_once_they_are_cached(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "from v2xgym.compiled.jit import BatchLoop, kernel\n"
        "@kernel\n"
        "def double(env, values):\n"
        "    values[env] *= 2\n"
        "whole, real = np.ones(2, int), np.ones(2)\n"
        "BatchLoop(double)(1, 2, whole), BatchLoop(double)(1, 2, real)\n"
        "double(0, whole)\n"
        "print(*whole, *real)\n"
    )
    options = {
        "cwd": tmp_path,
        "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
        "text": True,
    }
    for lines in (1, 0):
        done = subprocess.run([sys.executable, "-Bc", "import mine"], capture_output=True, **options)
        assert done.stdout.split() == ["4", "2", "2.0", "2.0"]
        assert done.stderr.count("is compiling") == len(done.stderr.splitlines()) == lines
