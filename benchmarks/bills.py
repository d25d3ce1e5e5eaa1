"""Times `v2xgym bill` on 20 ports for three months and for a year. Run it on an idle Unix machine."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SITE = """
env: charging-hub
prices:
  buy: {tariff: {day: {price: 0.31, hours: 7-22}, night: {price: 0.19, hours: other}}}
monthly_demand_price: 12
days: {only: [2023-01-01, LAST]}
"""


def bill(last_date: str) -> tuple[float, float]:
    """The seconds that the command takes, and the megabytes of its largest process."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "site.yaml").write_text(SITE.replace("LAST", last_date))
        command = [Path(sys.executable).with_name("v2xgym"), "bill", "site.yaml", "--out", "bill"]
        start = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL).pid, 0)
        if status:
            sys.exit("the command failed")
        return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


if __name__ == "__main__":
    bill("2023-01-31")  # compiles the kernels
    quarter, year = bill("2023-03-31"), bill("2023-12-31")
    print(f"A year takes {year[0]:.0f} s and {year[1]:.0f} MB.")
    times, memory = year[0] / quarter[0], year[1] / quarter[1]
    print(f"That is {times:.1f} times the time of three months, and {memory:.1f} times the memory.")
