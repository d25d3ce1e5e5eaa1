import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

from v2xgym import evaluation
from v2xgym.evaluation.running import oracle_cache


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """An empty cache of optima. Compiled kernels stay where they are."""
    monkeypatch.setattr(oracle_cache, "cache_home", lambda: tmp_path / "cache")
    return oracle_cache.cache_folder()


@pytest.fixture
def benchmark():
    return partial(evaluation.benchmark, days=3, progress=False)


@pytest.fixture
def write_module(tmp_path, monkeypatch):
    """Writes `mine.py` in the working directory, to be imported afresh as by a new command."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(text):
        (tmp_path / "mine.py").write_text(text)
        sys.modules.pop("mine", None)

    yield write
    sys.modules.pop("mine", None)


@pytest.fixture
def dated_site(tmp_path):
    """Prices from a file: six training dates, four test dates, and an incomplete last day."""
    stamps = pd.date_range("2023-03-01", periods=24 * 10 + 5, freq="h", tz="UTC")
    prices = np.random.default_rng(0).uniform(60, 160, len(stamps))
    pd.DataFrame({"time": stamps, "price": prices}).to_csv(tmp_path / "prices.csv", index=False)
    return {
        "env": "parking-lot",
        "prices": {"grid_buy": {"file": tmp_path / "prices.csv", "column": "price", "unit": "KRW/kWh"}},
        "days": {"train": ["2023-03-01", "2023-03-06"], "test": ["2023-03-07", "2023-03-11"]},
        "fleet": {"count": 3},
    }
