"""Feeders from a table of lines, and from a made-up network that pandapower 3.5.6 saved."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import v2xgym
from v2xgym import InputError
from v2xgym.config.loading import load_config
from v2xgym.config.meaning import meaning

NETWORK = Path(__file__).with_name("made_up_network.json")
PANDAPOWER_PU = {
    3: 1.0100438,
    5: 0.9969875,
    7: 1.02,
    8: 1.0001496,
    11: 1.0001496,
    12: 0.9846618,
    20: 1.0189695,
}
PANDAPOWER_LOSSES_KW = 72.087396
TABLE = "from,to,r_ohm,x_ohm,load_kw,load_kvar\n0,3,0.5,0.25,1200,10.5\n3,2,1,0.75,,\n"
LINES = [
    {"from": 0, "to": 3, "r_ohm": 0.5, "x_ohm": 0.25, "load_kw": 1200, "load_kvar": 10.5},
    {"from": 3, "to": 2, "r_ohm": 1, "x_ohm": 0.75},
]


def site(lines, **keys):
    microgrid = {"bus": 3, "load_kw": 0, "wind_kw": 0, "fleet": {"count": 0}}
    return {"env": "multi-microgrid", "microgrids": [microgrid], "feeder": {"lines": lines} | keys}


def edited(folder, table, index, **values):
    """A copy of the network, with these values in one row of a table. A row that is not there is added."""
    data = json.loads(NETWORK.read_text())
    entry = data["_object"].setdefault(table, dict(data["_object"]["shunt"]))
    frame = json.loads(entry["_object"])
    if index not in frame["index"]:
        frame["index"].append(index)
        frame["data"].append([True if name == "in_service" else None for name in frame["columns"]])
    for column, value in values.items():
        frame["data"][frame["index"].index(index)][frame["columns"].index(column)] = value
    entry["_object"] = json.dumps(frame)
    (folder / "net.json").write_text(json.dumps(data))
    return folder / "net.json"


@pytest.mark.parametrize(
    "text", [TABLE, TABLE.replace(",", ";").replace(".", ","), "\ufeff" + TABLE.upper().replace(",", "\t")]
)
def test_a_table_gives_the_lines_that_a_list_does_and_is_not_needed_again(tmp_path, text):
    (tmp_path / "lines.csv").write_text(text, "utf-8")
    (tmp_path / "site.yaml").write_text(json.dumps(site({"file": "lines.csv"}, kv=11)))
    dumped = load_config(tmp_path / "site.yaml").model_dump(mode="json")
    (tmp_path / "lines.csv").unlink()
    assert load_config(dumped).feeder.lines == load_config(site(LINES, kv=11)).feeder.lines


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TABLE + "2,0,1,1,0,0", "lines.csv, row 4, from bus 2 to bus 0, closes a loop"),
        (TABLE + "8,9,1,1,0,0", "lines.csv, row 4 is on an island"),
        (TABLE + "2,4,one,1,0,0", "lines.csv, row 4: r_ohm: .*number"),
        (TABLE + "2,4,nan,1,0,0", "row 4: r_ohm: .*finite"),
        (TABLE + "2,4.5,1,1,0,0", "row 4: to: .*integer"),
        (TABLE + "2,4,,1,0,0", "row 4: r_ohm: is required"),
        (TABLE + "2,4,1,1,5", "row 4: has 5 cells"),
        (TABLE + "2,4,0,5,1,3,3", "row 4: a value has no column name"),
        (TABLE.replace(",", ";").replace("1200", "1,200"), "row 2: load_kw"),
        (TABLE.replace("load_kw", "load_mw"), "the column 'load_mw' is unknown"),
        (TABLE.replace("load_kvar", "load_kw"), "load_kw twice"),
        (TABLE.replace("r_ohm", "r_pu"), "has no column r_ohm"),
        (TABLE.splitlines()[0], "no row below its header"),
    ],
)
def test_a_bad_table_is_refused_by_its_row_or_column(tmp_path, text, cause):
    (tmp_path / "lines.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_config(site({"file": tmp_path / "lines.csv"}, kv=11))


def test_a_network_has_pandapowers_flow():
    """It has switches, parallel and reversed lines, scaled loads, and parts that are out of service."""
    env = v2xgym.make(site({"file": NETWORK}))
    env.reset(seed=0)
    info = env.step(np.zeros(1))[4]
    assert env.unwrapped.config.feeder.buses == tuple(PANDAPOWER_PU)
    assert_allclose(info["voltage_pu"], list(PANDAPOWER_PU.values()), atol=1e-7, rtol=0)
    assert info["losses_kwh"] == pytest.approx(PANDAPOWER_LOSSES_KW, abs=1e-5)
    assert "pandapower" not in sys.modules


def test_a_file_takes_no_voltage_from_the_feeder_that_it_replaces():
    feeder = load_config("multi-microgrid-feeder", **site({"file": NETWORK})).feeder
    assert (feeder.kv, feeder.source_bus, feeder.source_pu) == (20, 7, 1.02)
    assert load_config(site({"file": NETWORK}, source_pu=1)).feeder.source_pu == 1
    with pytest.raises(InputError, match=r"kv is 11, and .* has 20"):
        load_config(site({"file": NETWORK}, kv=11))


@pytest.mark.parametrize(
    ("table", "index", "values", "name"),
    [
        *((table, 0, {}, table) for table in ("trafo", "gen", "shunt", "storage", "a_later_element")),
        ("sgen", 0, {"in_service": True}, "sgen"),
        ("line", 1, {"c_nf_per_km": 210}, "c_nf_per_km"),
        ("load", 1, {"const_z_p_percent": 30}, "const_z_p_percent"),
        ("switch", 2, {"z_ohm": 0.1}, "z_ohm"),
    ],
)
def test_what_is_ignored_is_named_and_leaves_the_config_that_it_would_be_without(
    tmp_path, table, index, values, name
):
    config = load_config(site({"file": edited(tmp_path, table, index, **values), "ignore": [name]}))
    assert f"{table} {index}" in config.feeder.cautions[-1]
    assert meaning(config) == meaning(load_config(site({"file": NETWORK})))


def test_a_table_may_have_a_lines_further_keys_unless_they_are_ignored(tmp_path):
    (tmp_path / "lines.csv").write_text("from,to,r_ohm,x_ohm,kV,shunt_kvar\n0,3,0.01,0.02,0.4,-5\n")
    for ignore, kv in (([], 0.4), (["kV"], None)):
        (line,) = load_config(site({"file": tmp_path / "lines.csv", "ignore": ignore}, kv=11)).feeder.lines
        assert (line.kv, line.shunt_kvar) == (kv, -5)


@pytest.mark.parametrize(
    ("table", "index", "values", "cause"),
    [
        ("switch", 0, {"closed": True}, "closes a loop"),
        ("ext_grid", 1, {"bus": 5}, "ext_grid 1 feeds the same lines as ext_grid 0"),
        ("a_later_element", 0, {}, r"does not model: a_later_element 0.*ignore: \[a_later_element\]"),
        ("bus", 12, {"vn_kv": 0.4}, "bus 12 has vn_kv 0.4"),
        ("line", 1, {"length_km": None}, "line 1: length_km is None"),
        ("line", 1, {"x_ohm_per_km": -1}, "line 1: .*x_ohm -6.5"),
    ],
)
def test_a_bad_network_is_refused_by_its_element(tmp_path, table, index, values, cause):
    with pytest.raises(InputError, match=f"net.json.*{cause}"):
        load_config(site({"file": edited(tmp_path, table, index, **values)}))


@pytest.mark.parametrize(
    "text", ["", "[1]", '{"_class": "pandapowerNet", "_object": {}}', pytest.param("[" * 100_000, id="deep")]
)
def test_other_json_is_refused(tmp_path, text):
    (tmp_path / "net.json").write_text(text)
    with pytest.raises(InputError, match=r"net\.json: not a pandapower network"):
        load_config(site({"file": tmp_path / "net.json"}))


def test_the_load_scale_may_be_a_column_of_a_file(tmp_path):
    rows = (f"2024-03-{4 + hour // 24:02} {hour % 24:02}:00,{100 + hour}" for hour in range(72))
    (tmp_path / "load.csv").write_text("\n".join(["time,load_kw", *rows]))
    scale = {"file": tmp_path / "load.csv", "timezone": "UTC", "scale": 0.005}
    env = v2xgym.make(site(LINES, kv=11, load_scale=scale), split="all")
    env.reset(options={"date": "2024-03-05"})
    assert_allclose(env.unwrapped.episode.series["feeder.load_scale"], (136 + np.arange(24)) * 0.005)
