"""Input that would exhaust memory is refused by a stated limit, in a process that has little to spare."""

import gzip
import io
import json
import subprocess
import sys
import zipfile

import openpyxl
import pytest

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is set as Linux does it"),
]
SPARE_BYTES = 400_000_000
CAPPED = f"""
import json, resource, sys
import openpyxl
from v2xgym.config.loading import load_config
from v2xgym.data import read_series
from v2xgym.errors import InputError
from v2xgym.sampling.day_source import _load_files

load_config("charging-hub")
cap = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + {SPARE_BYTES}
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for case in json.loads(sys.argv[1]):
    try:
        read_series(case) if isinstance(case, str) else _load_files(load_config(case))
        print("accepted")
    except InputError as error:
        print(error)
"""


def outcomes(cases):
    run = subprocess.run(
        [sys.executable, "-c", CAPPED, json.dumps(cases)], capture_output=True, text=True, check=False
    )
    assert run.returncode == 0, run.stderr
    return run.stdout.splitlines()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def workbook(rows):
    empty = io.BytesIO()
    openpyxl.Workbook().save(empty)
    with zipfile.ZipFile(empty) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    start = b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>'
    return zipped(members | {sheet: start + rows + b"</sheetData></worksheet>"})


def test_files_that_would_exhaust_memory(write):
    commas = b"," * 20_000_000
    span = "<start>2000-01-01T00:00Z</start><end>2400-01-01T00:00Z</end><resolution>PT1M</resolution>"
    sparse = [{"t": "2024-01-01T00:00Z", f"x{n}": 1} for n in range(20_000)]
    packed = "200 times its packed size"
    files = {
        "commas.csv.gz": (gzip.compress(commas) * 9, packed),
        "rows.csv.gz": (gzip.compress(b"1,1\n" * 5_000_000), packed),
        "objects.json.gz": (gzip.compress(b"[" + b"{}," * 4_000_000 + b"{}]"), packed),
        "commas.zip": (zipped({"a.csv": commas}, zipfile.ZIP_BZIP2), packed),
        "twice.zip": (zipped({"a.csv.gz": gzip.compress(commas)}), packed),
        "cells.xlsx": (workbook(b"<row>" + b"<c/>" * 5_000_000 + b"</row>"), packed),
        "far.xlsx": (workbook(b'<row><c r="XFD1"><v>1</v></c></row>' * 50_000), "2,000 columns"),
        "few.csv.gz": (gzip.compress(commas[:900_000]), "200,000 cells in a row"),
        "commas.csv": (commas * 2, "30,000,000 cells"),
        "lines.csv": (b"1\n" * 11_000_000, "10,000,000 lines"),
        "lists.json": (b"[" + b"[]," * 6_000_000 + b"[]]", "5,000,000 objects"),
        "sparse.json": (json.dumps(sparse), "30,000,000 cells"),
        "elements.xml": (b"<a>" + b"<b/>" * 6_000_000 + b"</a>", "5,000,000 elements"),
        "held.xml": (
            f"<a><curveType>A03</curveType>{span}<p><position>1</position><x>1</x></p></a>",
            "500,000 points",
        ),
    }
    found = outcomes([str(write(content, name)) for name, (content, _) in files.items()])
    for (name, (_, limit)), message in zip(files.items(), found, strict=True):
        assert name in message and f"over the limit of {limit}" in message


def test_the_dates_of_a_site_without_files():
    def site(**days):
        return {"env": "charging-hub", "prices": {"buy": {"tariff": {"flat": {"price": 1}}}}, "days": days}

    only, splits, last, longest = outcomes(
        [
            site(only=["1700-01-01", "2400-01-01"]),
            site(train=["0001-01-01", "2000-01-01"], test=["2001-01-01", "9999-12-31"]),
            site(only=["9999-01-01", "9999-12-31"]),
            site(only=["2000-01-01", "2049-12-31"]),
        ]
    )
    assert only.startswith("days.only: 255,670 days are over the limit of 50 years")
    assert splits.startswith("days.train and days.test") and "limit of 50 years" in splits
    assert "end of the calendar" in last and longest == "accepted"
