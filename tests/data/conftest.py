import pytest

from v2xgym.config.sources import Days, FileSeries
from v2xgym.data.days import disk_cache
from v2xgym.data.days.requests import SeriesRequest
from v2xgym.data.days.site_days import load_days
from v2xgym.data.parsing.formats import store


@pytest.fixture(autouse=True)
def cache_home(tmp_path, monkeypatch):
    """An empty cache of fetched and parsed data. Compiled kernels stay where they are."""
    for module in (store, disk_cache):
        monkeypatch.setattr(module, "cache_home", lambda: tmp_path / "cache")
    return tmp_path / "cache"


@pytest.fixture
def write(tmp_path):
    """Saves text or bytes, and gives the path."""

    def save(content, name="file.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def load():
    """Cuts a file into days of hourly slots, as a config's field `x`."""

    def file_days(path, quantity, site_zone=None, **source):
        request = SeriesRequest(FileSeries(file=path, **source), quantity, "none")
        return load_days({"x": request}, {}, Days(timezone=site_zone), step_minutes=60, start_hour=0)

    return file_days
