"""Time and memory of a ten-year file against a one-year file. Linear growth gives ratios near 10."""

import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from v2xgym.config.sources import Days, FileSeries, SessionLog
from v2xgym.data.days.requests import LogRequest, SeriesRequest
from v2xgym.data.days.site_days import load_days

ZONE = "Europe/Berlin"
REPEATS = 3


def write_prices(path: Path, years: int) -> None:
    """Quarter hours on a local clock, with day-first dates and decimal commas."""
    times = pd.date_range("2010-01-01", periods=years * 365 * 96, freq="15min", tz=ZONE)
    prices = np.random.default_rng(0).normal(80, 40, len(times)).round(2)
    table = pd.DataFrame({"time": times.tz_localize(None), "price [EUR/MWh]": prices})
    table.to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", index=False)


def write_log(path: Path, years: int) -> None:
    """Fifty sessions a day."""
    rng, count = np.random.default_rng(0), years * 365 * 50
    arrival_s = np.sort(rng.integers(0, years * 365 * 86_400, count))
    arrivals = pd.Timestamp("2010-01-01") + pd.to_timedelta(arrival_s, unit="s")
    departures = arrivals + pd.to_timedelta(rng.integers(600, 40_000, count), unit="s")
    table = pd.DataFrame(
        {"arrival": arrivals, "departure": departures, "kWh": rng.uniform(1, 30, count).round(2)}
    )
    table.to_csv(path, index=False)


def load_prices(path: Path) -> None:
    request = SeriesRequest(FileSeries(file=path, timezone=ZONE), "price", "past")
    load_days({"price": request}, {}, Days(), step_minutes=15, start_hour=0)


def load_log(path: Path) -> None:
    request = LogRequest(SessionLog(file=path, timezone=ZONE), 60, 11, 0.95, 0.1, 0.9)
    load_days({}, {"fleet": request}, Days(), step_minutes=15, start_hour=0)


def forget(path: Path, repeat: int) -> None:
    """Has the file parsed again, by giving it a new time and an empty cache on disk."""
    os.utime(path, (repeat, repeat))
    os.environ["V2XGYM_CACHE_DIR"] = f"{path}.cache-{repeat}"


def measure(load: Callable[[Path], None], path: Path) -> tuple[float, float]:
    """The least processor time in seconds, and the peak of allocated memory in MB."""
    times_s = []
    for repeat in range(REPEATS):
        forget(path, repeat)
        start_s = time.process_time()
        load(path)
        times_s.append(time.process_time() - start_s)
    forget(path, REPEATS)
    tracemalloc.start()
    load(path)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times_s), peak_bytes / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, write, load in (("prices", write_prices, load_prices), ("log", write_log, load_log)):
            costs = []
            for years in (1, 10):
                path = Path(folder) / f"{name}-{years}.csv"
                write(path, years)
                time_s, peak_mb = measure(load, path)
                costs.append((time_s, peak_mb))
                size_mb = path.stat().st_size / 1e6
                print(f"{name}, {years:2} years, {size_mb:4.1f} MB: {time_s:.2f} s, peak {peak_mb:.0f} MB")
            time_ratio, memory_ratio = np.divide(costs[1], costs[0])
            print(f"{name}, ratios: time {time_ratio:.1f}, memory {memory_ratio:.1f}")


if __name__ == "__main__":
    main()
