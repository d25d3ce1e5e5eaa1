"""`v2xgym fetch`, on a small made-up wheel. pip sees only the folder that holds it."""

import gzip
import hashlib
import os
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import v2xgym
from v2xgym.config.data_sets import DATA_SETS, DataSet
from v2xgym.config.loading import load_config
from v2xgym.config.plain_values import as_json_values
from v2xgym.data import fetching
from v2xgym.data.parsing.formats.store import folder_of
from v2xgym.scripts import cli

SITE = {"env": "parking-lot", "load_kw": {"fetched": "toy", "file": "load/*.csv.gz"}}


def day_of_load(day):
    rows = "".join(f"2024-01-0{day} {hour:02}:00Z,{day}\n" for hour in range(24))
    return gzip.compress(f"time,load [kW]\n{rows}".encode())


@pytest.fixture
def wheel(tmp_path, monkeypatch):
    path = tmp_path / "wheels/toy-1.0-py3-none-any.whl"
    path.parent.mkdir()
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("toy/__init__.py", "raise SystemExit('the code of a wheel was run')")
        for day in (1, 2):
            archive.writestr(f"toy/data/{day}.csv.gz", day_of_load(day))
        metadata = "Metadata-Version: 2.1\nName: toy\nVersion: 1.0\nRequires-Dist: absent\n"
        archive.writestr("toy-1.0.dist-info/METADATA", metadata)
        archive.writestr("toy-1.0.dist-info/WHEEL", "Wheel-Version: 1.0\nTag: py3-none-any\n")
    for name in list(DATA_SETS):
        monkeypatch.delitem(DATA_SETS, name)
    sha256 = hashlib.sha256(path.read_bytes()).hexdigest()
    toy = DataSet("Two days", "Doe 2024", "CC0", "toy", "1.0", sha256, 1, {"toy/data/*.csv.gz": "load"})
    monkeypatch.setitem(DATA_SETS, "toy", toy)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(path.parent))
    return path


@pytest.fixture
def fetch(monkeypatch, capsys):
    def run(*words):
        monkeypatch.setattr(sys, "argv", ["v2xgym", "fetch", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code or 0, *capsys.readouterr()

    return run


def kept(cache_home):
    files = (path for path in cache_home.rglob("*") if path.is_file() and path.suffix != ".lock")
    return sorted(path.name for path in files)


WHOLE = [".manifest.json", "1.csv.gz", "2.csv.gz"]


def test_pip_downloads_the_wheel_and_only_its_data_is_kept(wheel, fetch, cache_home):
    code, out, _ = fetch("all")
    assert code == 0
    assert all(fact in out for fact in (wheel.name, "1 MB", "Doe 2024", "CC0", str(folder_of("toy"))))
    assert kept(cache_home) == WHOLE
    env = v2xgym.make(SITE, split="all")
    env.reset(seed=0, options={"date": "2024-01-02"})
    assert set(env.unwrapped.episode.series["load_kw"]) == {2}
    wheel.unlink()
    assert "Already fetched" in fetch("toy")[1]


@pytest.mark.parametrize("is_folder", [False, True])
def test_a_local_copy_needs_no_pip(wheel, fetch, cache_home, monkeypatch, is_folder):
    monkeypatch.setattr(fetching.importlib.util, "find_spec", lambda name: None)
    code, _, error = fetch("toy")
    assert code == 1 and "no pip" in error and "--from" in error
    assert fetch("toy", "--from", wheel.parent if is_folder else wheel)[0] == 0
    assert kept(cache_home) == WHOLE


def test_failures_name_their_cause_and_keep_nothing(wheel, fetch, cache_home):
    wheel.write_bytes(wheel.read_bytes().replace(b"was run", b"was RUN"))
    for words, cause in [
        (["toy"], "SHA-256"),
        (["toy", "--from", wheel], "SHA-256"),
        (["toy", "--from", wheel.with_name("other.whl")], "other.whl: no such file"),
        (["all", "--from", wheel], "needs a folder"),
        (["tyo"], "choose from toy"),
    ]:
        code, _, error = fetch(*words)
        assert code == 1 and cause in error
    wheel.unlink()
    assert "pip could not download toy==1.0" in fetch("toy")[2]
    assert kept(cache_home) == []


def test_an_interrupted_or_killed_fetch_leaves_no_data(wheel, cache_home, monkeypatch):
    def interrupt(folder):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(fetching, "write_manifest", interrupt)
        fetching.fetch_data_set("toy", wheel)
    assert kept(cache_home) == []
    left = cache_home / f"data/.{folder_of('toy').name}.partial/new"
    left.mkdir(parents=True)
    (left / "half.csv").write_text("time")
    fetching.fetch_data_set("toy", wheel)
    assert kept(cache_home) == WHOLE


def test_of_concurrent_fetches_one_does_the_work(wheel, cache_home):
    steps = []
    with ThreadPoolExecutor(4) as pool:
        folders = set(pool.map(lambda _: fetching.fetch_data_set("toy", wheel, steps.append), range(4)))
    assert folders == {folder_of("toy")} and kept(cache_home) == WHOLE
    assert sum("unpacking" in step for step in steps) == 1


def test_absent_or_damaged_data_names_the_command_which_mends_it(wheel):
    with pytest.raises(v2xgym.InputError, match=r"load_kw: .*not been fetched; run `v2xgym fetch toy`"):
        v2xgym.make(SITE)
    file = fetching.fetch_data_set("toy", wheel) / "load/2.csv.gz"
    content = file.read_bytes()
    file.unlink()
    with pytest.raises(v2xgym.InputError, match=r"incomplete .* `v2xgym fetch toy`"):
        v2xgym.make(SITE)
    file.write_bytes(bytes(len(content)))
    fetching.fetch_data_set("toy", wheel)
    assert file.read_bytes() == content


def test_a_config_names_fetched_data_without_a_path(wheel):
    config = load_config(SITE)
    assert config.model_dump(mode="json")["load_kw"]["file"] == os.path.normpath("load/*.csv.gz")
    assert load_config(as_json_values(config.model_dump())) == config
    fetching.fetch_data_set("toy", wheel)
    for source, cause in [
        ({"fetched": "toy", "file": "3.csv"}, "has no 3.csv; set `file` to one of 'load/1.csv.gz'"),
        ({"fetched": "toy", "file": Path.cwd() / "3.csv"}, "a name within toy"),
        ({"fetched": "tyo", "file": "3.csv"}, "choose from toy"),
    ]:
        with pytest.raises(v2xgym.InputError, match=cause):
            v2xgym.make("parking-lot", load_kw=source)
