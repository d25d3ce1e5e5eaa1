"""A price file and a log, saved again in each ordinary way, give what the clean file gives."""

import csv
import io
from datetime import datetime, timedelta

import openpyxl
import pandas as pd
import pytest

from v2xgym.data import read_series, read_sessions

TIMES = [datetime(2024, 1, 12, 10) + timedelta(hours=hour) for hour in range(30)]
NUMBERS = [[45.25, 3.5, 22.125, 0.0, 1022.27][hour % 5] + hour for hour in range(30)]
STAY = timedelta(hours=3, minutes=7)
PRICES = [
    ["time", "area", "Price (€/MWh)"],
    *([t, "Tromsø", -n] for t, n in zip(TIMES, NUMBERS, strict=True)),
]
LOG = [
    ["Station", "Arrival", "Departure", "Energy (kWh)"],
    *(["Café; 1", t, t + STAY, n] for t, n in zip(TIMES, NUMBERS, strict=True)),
]


def saved(rows, *, sep=",", time="%Y-%m-%d %H:%M", number=str, encoding="utf-8", edit=str, **dialect):
    def spell(cell):
        if isinstance(cell, datetime):
            return time(cell) if callable(time) else cell.strftime(time)
        return number(cell) if isinstance(cell, float) else cell

    text = io.StringIO()
    csv.writer(text, delimiter=sep, **{"lineterminator": "\n", **dialect}).writerows(
        map(spell, row) for row in rows
    )
    return edit(text.getvalue()).encode(encoding)


def german(number):
    return f"{number:,.3f}".translate(str.maketrans(",.", ".,"))


WAYS = {
    "clean": {},
    **{name: {"encoding": name} for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")},
    **{f"separator {sep!r}": {"sep": sep} for sep in ";\t|"},
    "crlf": {"lineterminator": "\r\n"},
    "cr": {"lineterminator": "\r"},
    "quoted": {"quoting": csv.QUOTE_ALL},
    "decimal comma": {"sep": ";", "number": german},
    "quoted decimal comma": {"number": german},
    "thousands comma": {"number": "{:,.3f}".format},
    "thousands space": {"sep": ";", "number": lambda n: german(n).replace(".", "\u00a0")},
    "true minus": {"number": lambda n: str(n).replace("-", "\u2212")},
    "exponent": {"number": "{:.9E}".format},
    **{
        time: {"time": time}
        for time in (
            "%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M %p", "%Y/%m/%d %H:%M", "%Y%m%d%H%M",
            "%Y-%m-%dT%H:%M:%S.000Z", "%d-%b-%Y %H:%M", "%B %d, %Y %I:%M %p", "%a, %d %b %Y %H:%M:%S GMT",
        )
    },
    "offset": {"time": lambda t: f"{t - timedelta(hours=5):%Y-%m-%dT%H:%M}-05:00"},
    "unix time": {"time": lambda t: int((t - datetime(1970, 1, 1)).total_seconds())},
    "serial date": {"time": lambda t: (t - datetime(1899, 12, 30)) / timedelta(days=1)},
    "upper case": {"edit": str.upper},
    "lower case": {"edit": str.lower},
    "padded": {"edit": lambda text: text.replace(",", " , ")},
    "empty rows": {"edit": lambda text: "\n" + text.replace("\n", "\n\n,,\n")},
    "trailing separator": {"edit": lambda text: text.replace("\n", ",\n")},
    "title": {"edit": lambda text: "Report, 2024\nExported,2024-02-01 10:00\n\n" + text},
    "footer": {"edit": lambda text: text + "\nTotal,,12.5\nSource: a publisher\n"},
    "separator hint": {"sep": ";", "edit": lambda text: "sep=;\n" + text},
    "header twice": {"edit": lambda text: text + text.partition("\n")[0]},
}  # fmt: skip


def check_prices(path):
    series = read_series(path, timezone="UTC")
    assert list(series.index) == list(pd.to_datetime(TIMES, utc=True))
    assert list(-series) == pytest.approx(NUMBERS)
    assert series.attrs["unit"] == "€/MWh"


def check_log(path):
    sessions = read_sessions(path, timezone="UTC")
    assert list(sessions["arrival"]) == list(pd.to_datetime(TIMES, utc=True))
    assert set(sessions["departure"] - sessions["arrival"]) == {STAY}
    assert list(sessions["energy_kwh"]) == pytest.approx(NUMBERS)
    assert not sessions.attrs["dropped"]


BOTH = pytest.mark.parametrize(
    ("rows", "check"), [(PRICES, check_prices), (LOG, check_log)], ids=["prices", "log"]
)


@pytest.mark.slow
@BOTH
@pytest.mark.parametrize("way", WAYS)
def test_text(write, rows, check, way):
    check(write(saved(rows, **WAYS[way])))


@BOTH
def test_workbook_with_a_title_and_a_sheet_of_notes(tmp_path, rows, check):
    book = openpyxl.Workbook()
    book.active.append(["About this export"])
    sheet = book.create_sheet("data")
    for row in [["Report"], [], *rows]:
        sheet.append(row)
    book.save(tmp_path / "file.xlsx")
    check(tmp_path / "file.xlsx")


def test_newest_first(write):
    check_prices(write(saved([PRICES[0], *PRICES[:0:-1]])))


def test_unit_beside_each_number(write):
    check_log(write(saved([["Station", "Arrival", "Departure", "Energy"], *LOG[1:]], number="{} kWh".format)))
