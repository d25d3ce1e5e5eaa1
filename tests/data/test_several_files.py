"""Packed files, several files as one, one year under many, and the cache of parsed files."""

import gzip
import io
import os
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from v2xgym.config.loading import load_config
from v2xgym.config.sources import Days, FileSeries, SessionLog
from v2xgym.data import read_series, read_sessions
from v2xgym.data.days import cache, disk_cache
from v2xgym.data.days.requests import SeriesRequest
from v2xgym.data.days.site_days import load_days
from v2xgym.data.parsing.formats import limits
from v2xgym.data.survey import survey
from v2xgym.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::v2xgym.data.DataWarning")


def hourly(first, values, name="load [kW]"):
    times = pd.date_range(first, periods=len(values), freq="h", tz="UTC")
    return pd.DataFrame({"time": times, name: values}).to_csv(index=False)


def log(*days):
    return "arrival,departure,kWh\n" + "".join(f"{day} 08:00Z,{day} 12:00Z,5\n" for day in days)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


FIRST, SECOND = hourly("2024-01-01", [1, 2, 3]), hourly("2024-01-01 02:00", [3, 4, 5])


def test_packed_files_read_like_plain_ones(write):
    packed = gzip.compress(FIRST.encode())
    for content in (packed, zipped({"a.csv": FIRST, "__MACOSX/._a.csv": "x"}), zipped({"a.csv.gz": packed})):
        assert read_series(write(content, "packed")).tolist() == [1, 2, 3]


def test_a_zip_of_several_files_asks_for_the_member(write):
    path = write(zipped({"in/a.csv": FIRST, "in/b.csv": SECOND, "README": "Hello"}), "all.zip")
    with pytest.raises(InputError, match=r"set `member` to one of 'in/a\.csv'"):
        read_series(path)
    with pytest.raises(InputError, match=r"holds no 'c\.csv'"):
        read_series(path, member="c.csv")
    assert read_series(path, member="b.csv").tolist() == [3, 4, 5]
    assert read_series(path, member="*.csv").tolist() == [1, 2, 3, 4, 5]
    assert "member: in/a.csv  # a guess" in survey(path, {}).config


def test_the_size_limit_holds_once_unpacked(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    for content in (gzip.compress(b"1" * 1001), zipped({"a": "1" * 600, "b": "1" * 600})):
        with pytest.raises(InputError, match=r"unpacked.* over the limit"):
            read_series(write(content), member="*" if content.startswith(b"PK") else None)


def test_a_damaged_archive_is_refused(write):
    for name, content in (("a.gz", gzip.compress(FIRST.encode())), ("a.zip", zipped({"a.csv": FIRST}))):
        with pytest.raises(InputError, match=f"{name}: cannot be unpacked"):
            read_series(write(content[:-12], name))


def test_overlapping_files_are_one_series(write, tmp_path):
    paths = [write(SECOND, "[b].csv"), write(FIRST + "2024-01-01 03:00:00+00:00,\n", "[a].csv")]
    for named in (paths, tmp_path / "[?].csv"):
        series = read_series(named)
        assert series.tolist() == [1, 2, 3, 4, 5]
        assert "rows left out for repeating those of another file: 2" in series.attrs["notes"]
    with pytest.raises(InputError, match="no file fits"):
        read_series(tmp_path / "*.json")


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (hourly("2024-01-01 02:00", [9, 4]), r"a\.csv and .*b\.csv give different .* 2024-01-01 02:00"),
        (hourly("2024-01-02", [9, 4], "load [MW]"), r"differ in their unit: kW in .*a\.csv and MW in"),
        (SECOND.replace(",4", ",four"), r"b\.csv, line 3"),
    ],
)
def test_files_that_disagree_are_refused(write, other, cause):
    with pytest.raises(InputError, match=cause):
        read_series([write(FIRST, "a.csv"), write(other, "b.csv")])


def test_a_session_in_two_files_counts_once(write):
    first, second = log("2024-01-01", "2024-01-01", "2024-01-02"), log("2024-01-02", "2024-01-03")
    sessions = read_sessions([write(first, "a.csv"), write(second, "b.csv")])
    assert sessions["arrival"].dt.day.tolist() == [1, 1, 2, 3]
    assert sessions.attrs["dropped"] == {"in another file too": 1}


def test_each_path_of_a_list_is_relative_to_the_config(write, tmp_path):
    config = load_config(write("env: parking-lot\nload_kw: {file: [a.csv, b*.csv]}", "site.yaml"))
    assert config.load_kw.files == (tmp_path / "a.csv", tmp_path / "b*.csv")


def test_two_joined_exports_with_a_blank_row_between(write):
    times = pd.date_range("2024-01-10", periods=24 * 10, freq="h")
    rows = (
        [f"{time},1" for time in times[:144]] + [",0.0"] + [f"{time:%d/%m/%Y %H:%M},1" for time in times[48:]]
    )
    series = read_series(write("\n".join(["time (UTC),price", *rows])))
    assert len(series) == len(times) and "no time and a 0: 1 (line 146)" in series.attrs["notes"][0]
    with pytest.raises(InputError, match="line 146"):
        read_series(write("\n".join(["time (UTC),price", *rows]).replace(",0.0", ",0.5")))


def year_under_years(write, **days):
    """The load of each day of 2016 is that day's number in the year."""
    load = write(hourly("2016-01-01", np.repeat(np.arange(1, 367), 24)), "load.csv")
    price = write(hourly("2021-01-04", np.ones(24 * 728), "EUR/kWh"), "price.csv")
    series = {
        "price": SeriesRequest(FileSeries(file=price), "price", "exact"),
        "load": SeriesRequest(FileSeries(file=load, every_year=True), "power", "past"),
    }
    return load_days(series, {}, Days(**days), step_minutes=60, start_hour=0)


def test_one_year_lies_under_every_year_and_held_out_weeks_stay_unseen(write):
    site = year_under_years(write, held_out_weeks=[4, 30])
    numbers = site.values["load"][:, 0]
    origins = pd.Timestamp("2015-12-31") + pd.to_timedelta(numbers, unit="D")
    assert [day.isocalendar()[1:] for day in site.dates] == [day.isocalendar()[1:] for day in origins]
    assert (len(site.dates), site.is_test.sum()) == (728 - 2, 28)  # 2016 lacks the Sunday of week 52
    assert not set(numbers[site.is_train]) & set(numbers[site.is_test])
    # The Monday after week 4 is day 32, and is forecast from the working days of week 3.
    assert set(site.forecasts["load"][numbers == 32].ravel()) == {20}


def test_a_year_that_training_and_test_days_share_is_noted(write):
    site = year_under_years(write, test=["2022-03-01", "2022-03-10"])
    assert any("repeat a training day's values" in note and note.endswith(": 10") for note in site.notes)


def test_every_year_refuses_a_longer_file(write, load):
    with pytest.raises(InputError, match="x: `every_year` needs a file of one year"):
        load(write(hourly("2016-01-01", np.ones(24 * 400))), "power", every_year=True)


@pytest.fixture
def parse(write, monkeypatch):
    """Reads a large series as a new process would, and gives it with the number of files that were parsed."""
    path, reads, read_table = write(hourly("2024-01-01", np.arange(1000.0))), [], cache.read_table
    monkeypatch.setattr(cache, "read_table", lambda source: reads.append(source) or read_table(source))

    def values_and_reads(**options):
        reads.clear()
        cache._memory_for.cache_clear()
        with cache.ParsedFiles() as files:
            return files.series(FileSeries(file=path, **options)).values.sum(), len(reads)

    return values_and_reads


def test_the_disk_holds_a_parsed_file_until_its_contents_or_options_change(parse, tmp_path, monkeypatch):
    assert [parse(), parse(), parse(scale=2)] == [(499_500, 1), (499_500, 0), (499_500, 0)]
    assert parse(stamps="end") == (499_500, 1)
    path = tmp_path / "file.csv"
    status = path.stat()
    path.write_text(path.read_text().replace(",999.0", ",899.0"))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert parse() == (499_400, 1)
    monkeypatch.setattr(disk_cache, "_reader_version", lambda: "a later release")
    assert parse() == (499_400, 1)


def test_a_damaged_or_unwritable_cache_only_costs_time(parse, cache_home, monkeypatch):
    parse()
    (entry,) = cache_home.rglob("*.npz")
    whole = entry.read_bytes()
    for damaged in (b"", whole[:500], whole.replace(np.float64(999).tobytes(), np.float64(7).tobytes())):
        entry.write_bytes(damaged)
        assert [parse(), parse()] == [(499_500, 1), (499_500, 0)]
    monkeypatch.setattr(disk_cache, "cache_home", lambda: entry)  # a file, so nothing can be written
    assert [parse(), parse()] == [(499_500, 1)] * 2


def test_a_log_comes_back_from_the_disk_unchanged(write, cache_home):
    days = pd.date_range("2020-01-01", periods=600).date
    text = log(*days).replace("kWh", "kWh,estimated departure").replace(",5\n", ",5,2030-01-01 08:00Z\n", 9)
    source, results = SessionLog(file=write(text)), []
    for _ in range(2):
        cache._memory_for.cache_clear()
        with cache.ParsedFiles() as files:
            results.append(files.sessions(source, ("departure", "energy")))
    assert disk_cache.load(*cache_home.rglob("*.npz")) is not None
    pd.testing.assert_frame_equal(*results)
    assert results[0].attrs == results[1].attrs


_WORKER = """
import sys
from v2xgym.config.sources import FileSeries
from v2xgym.data.days import cache
read_table = cache.read_table
cache.read_table = lambda source: print("parsed") or read_table(source)
print("ready", flush=True)
input()
with cache.ParsedFiles() as files:
    files.series(FileSeries(file=sys.argv[1]))
"""


@pytest.mark.slow
def test_of_workers_that_start_together_one_parses(write, cache_home):
    command = [sys.executable, "-c", _WORKER, write(hourly("2024-01-01", np.arange(20_000)))]
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"V2XGYM_CACHE_DIR": str(cache_home)}
    workers = [subprocess.Popen(command, env=environment, **options) for _ in range(2)]
    assert [worker.stdout.readline() for worker in workers] == ["ready\n"] * 2
    for worker in workers:
        print(file=worker.stdin, flush=True)
    assert sorted(worker.communicate()[0] for worker in workers) == ["", "parsed\n"]
    assert [worker.returncode for worker in workers] == [0, 0]
