"""Each kind of element of a pandapower file, against an independent flow."""

import re
import warnings

import numpy as np
import pytest
from reference_network import Network, newton_flow

import v2xgym
from v2xgym import InputError
from v2xgym.config.loading import load_config
from v2xgym.data.problems import Caution, DataWarning
from v2xgym.envs.engine.notes import notes_of


@pytest.fixture
def net():
    """Two cables at 20 kV from bus 0, and behind bus 1 a transformer and a cable at 0.4 kV."""
    net = Network()
    for kv in (20, 20, 20, 0.4, 0.4):
        net.add("bus", vn_kv=kv)
    net.add("ext_grid", bus=0)
    net.add("line", from_bus=0, to_bus=1, length_km=9)
    net.add("line", from_bus=2, to_bus=1, parallel=2)
    net.add("line", from_bus=3, to_bus=4, length_km=0.2)
    net.add("trafo", hv_bus=1, lv_bus=3)
    net.add("load", bus=2, p_mw=2, q_mvar=0.5)
    net.add("load", bus=4, p_mw=0.1, q_mvar=0.03, scaling=0.8)
    return net


@pytest.fixture
def site(tmp_path):
    def site(net, kw=0, ignore=(), **keys):
        microgrid = {"bus": 4, "load_kw": kw, "wind_kw": 0, "fleet": {"count": 0}}
        lines = {"file": net.save(tmp_path / "net.json"), "ignore": ignore}
        return {"env": "multi-microgrid", "microgrids": [microgrid], "feeder": {"lines": lines} | keys}

    return site


def played(config):
    """The first slot's voltage by bus, its losses, and the text of the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        env = v2xgym.make(config)
    env.reset(seed=0)
    info = env.step(np.zeros(1))[4]
    pu = dict(zip(env.unwrapped.config.feeder.buses, info["voltage_pu"], strict=True))
    return pu, info["losses_kwh"], "\n".join(str(one.message) for one in caught)


def largest_gap(first, second):
    return max(abs(first[bus] - second[bus]) for bus in first)


def trafo(**values):
    return lambda net: net["trafo"][0].update(values)


def adding(*rows):
    return lambda net: [net.add(kind, **values) for kind, values in rows]


def bus(kv=20, **values):
    return "bus", {"vn_kv": kv} | values


def line(first, second, **values):
    return "line", {"from_bus": first, "to_bus": second} | values


def switch(at, element, kind, **values):
    return "switch", {"bus": at, "element": element, "et": kind} | values


def load(at, **values):
    return "load", {"bus": at, "p_mw": 0.2} | values


def fed_from_below(net):
    net["ext_grid"][0]["bus"], net["load"][0]["p_mw"] = 3, 0.1
    net["trafo"][0].update(tap_pos=3, leakage_reactance_ratio_hv=0.2)


EXACT = {
    "as it is": adding(),
    "a tap on the high side": trafo(tap_pos=-1),
    "a tap on the low side": trafo(tap_pos=3, tap_side="lv"),
    "a tap at an angle": trafo(tap_pos=4, tap_step_degree=60),
    "parallel transformers": trafo(parallel=3),
    "uneven windings": trafo(leakage_reactance_ratio_hv=0.9),
    "a transformer fed from below": fed_from_below,
    "an sgen": adding(("sgen", {"bus": 4, "p_mw": 0.3, "q_mvar": -0.05, "scaling": 0.5})),
    "storage": adding(("storage", {"bus": 3, "p_mw": 0.1, "q_mvar": 0.02})),
    "shunts": adding(
        *(("shunt", {"bus": at, "p_mw": 0.01, "q_mvar": -0.4, "step": 2, "vn_kv": 21}) for at in (0, 2))
    ),
    "out of service": adding(line(0, 2, in_service=False), load(2, in_service=False)),
    "a tie that is open at its end": adding(line(0, 2), switch(2, 3, "l", closed=False)),
    "a tie that is open at its start": adding(line(0, 2), switch(0, 3, "l", closed=False)),
    "a line to a dead bus": adding(bus(in_service=False), line(5, 2)),
    **{
        f"a transformer that is open at bus {at}": adding(
            ("trafo", {"hv_bus": 2, "lv_bus": 4, "tap_pos": 3}), switch(at, 1, "t", closed=False)
        )
        for at in (2, 4)
    },
    "a ring of switches": adding(
        bus(), bus(), switch(2, 5, "b"), switch(5, 6, "b"), switch(6, 2, "b"), load(6)
    ),
    "a switch's impedance": adding(bus(), switch(5, 2, "b", z_ohm=3), load(5)),
    "a second source": adding(
        bus(10), bus(10), ("ext_grid", {"bus": 6, "vm_pu": 0.97}), line(5, 6), load(5), load(6)
    ),
}


@pytest.mark.parametrize("change", EXACT)
def test_an_element_is_exact_at_any_load_and_needs_no_caution(net, site, change):
    EXACT[change](net)
    pu, losses_kw, warned = played(site(net, kw=60, load_scale=0.7))
    true_pu, true_kw = newton_flow(net, 0.7, {4: 0.06})
    assert pu == pytest.approx(true_pu, abs=1e-9) and losses_kw == pytest.approx(true_kw, abs=1e-5)
    assert not warned


PHASES = {
    "p_a_mw": 0.3,
    "p_b_mw": 0.1,
    "p_c_mw": 0,
    "q_a_mvar": 0,
    "q_b_mvar": 0.1,
    "q_c_mvar": 0.2,
    "scaling": 1,
}
MOTOR = {"pn_mech_mw": 0.72, "loading_percent": 50, "efficiency_percent": 90, "cos_phi": 0.8, "scaling": 1}
WARD = {"ps_mw": 0.4, "qs_mvar": 0.3, "pz_mw": 0.1, "qz_mvar": 0.2}


@pytest.mark.parametrize(
    ("kind", "values"),
    [("asymmetric_load", PHASES), ("asymmetric_sgen", PHASES), ("motor", MOTOR), ("ward", WARD)],
)
def test_other_powers_act_as_their_loads_would(net, site, kind, values):
    net.add(kind, bus=2, **values)
    pu, _, warned = played(site(net))
    net.add("sgen" if "sgen" in kind else "load", bus=2, p_mw=0.4, q_mvar=0.3)
    net.add("shunt", bus=2, p_mw=0.1, q_mvar=0.2, vn_kv=20, step=kind == "ward")
    assert pu == pytest.approx(newton_flow(net)[0], abs=1e-9)
    assert (f"{kind} 0: the power is spread evenly" in warned) == (values is PHASES)


def test_an_impedance_acts_as_its_line_would(net, site):
    net["line"][1].update(c_nf_per_km=0, g_us_per_km=0)
    true_pu, net["line"][1]["in_service"] = newton_flow(net)[0], False
    net.add(
        "impedance", from_bus=2, to_bus=1, sn_mva=4, rft_pu=0.003, xft_pu=0.002, rtf_pu=0.003, xtf_pu=0.002
    )
    assert played(site(net))[0] == pytest.approx(true_pu, abs=1e-9)
    net["impedance"][0]["rtf_pu"] = 0.1
    with pytest.raises(InputError, match=r"impedance 0 .*same in both directions"):
        load_config(site(net))


def test_a_slack_generator_is_a_source(net, site):
    true_pu, net["ext_grid"][0]["in_service"] = newton_flow(net)[0], False
    net.add("gen", bus=0, p_mw=5, vm_pu=1.02, slack=True)
    assert played(site(net))[0] == pytest.approx(true_pu, abs=1e-9)


@pytest.mark.parametrize(("columns", "moves"), [({}, True), ({"tap_phase_shifter": True}, False)])
def test_a_tap_of_an_older_file(net, site, columns, moves):
    net["trafo"][0]["tap_pos"] = 3 if moves else 1
    true_pu = newton_flow(net)[0]
    net["trafo"][0].update(columns, tap_pos=3)
    del net["trafo"][0]["tap_changer_type"]
    assert played(site(net))[0] == pytest.approx(true_pu, abs=1e-9)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (adding(*(("gen", {"bus": at, "p_mw": 0.1, "vm_pu": 1.01}) for at in (2, 4))), "control of gen 0, 1"),
        (lambda net: net["load"][1].update(const_z_percent=70), "dependence of load 1"),
    ],
)
def test_what_follows_the_voltage_agrees_at_the_files_loads_and_its_drift_is_told(net, site, change, name):
    change(net)
    pu, _, warned = played(site(net))
    assert pu == pytest.approx(newton_flow(net)[0], abs=1e-9)
    told = re.search(rf"{name}.*by up to (\S+) pu at a load_scale of 0.5", warned)
    drift_pu = largest_gap(played(site(net, load_scale=0.5))[0], newton_flow(net, 0.5)[0])
    assert float(told[1]) == pytest.approx(drift_pu, rel=0.05)


def test_the_effect_of_what_is_ignored_is_told(net, site):
    net.add("sgen", bus=4, p_mw=0.1)
    pu, _, warned = played(site(net, ignore=["sgen", "c_nf_per_km"]))
    told = re.search(
        r"leaves out c_nf_per_km of line 0, 1, 2; sgen 0\..* by up to (\S+) pu, at bus 4", warned
    )
    assert float(told[1]) == pytest.approx(largest_gap(pu, newton_flow(net)[0]), rel=0.05)


@pytest.mark.parametrize(
    ("change", "ignore", "caution"),
    [
        (
            adding(bus(), bus(), line(5, 6), line(6, 5), load(6)),
            [],
            r"bus 5, 6, .* load 2 \(200.0 kW of load",
        ),
        (adding(("controller", {})), [], "controller 0: no controller is run"),
        (trafo(tap_pos=3, tap_changer_type=None), [], "trafo 0: the tap position moves no voltage"),
        (lambda net: net.options.update(trafo_model="pi", numba=False), [], "options trafo_model are not"),
        (adding(("svc", {"bus": 2})), ["svc"], "leaves out svc 0. The effect on voltages is unknown"),
    ],
)
def test_what_is_left_out_is_named(net, site, change, ignore, caution):
    true_pu = newton_flow(net)[0]
    change(net)
    pu, _, warned = played(site(net, ignore=ignore))
    assert pu == pytest.approx(true_pu, abs=1e-9) and re.search(f"feeder: net.json: .*{caution}", warned)


def test_a_stored_config_keeps_the_flow_and_its_notes_until_its_lines_are_replaced(net, site):
    net.add("gen", bus=2, p_mw=0.5, vm_pu=1.01)
    stored = load_config(site(net)).model_dump(mode="json")
    assert played(stored) == played(site(net))
    with pytest.warns(DataWarning):
        caution, note = notes_of(v2xgym.make(stored).unwrapped.site)
    assert isinstance(caution, Caution) and "500.0 kW in every slot" in note
    other = load_config(stored, feeder={"lines": [{"from": 0, "to": 4, "r_ohm": 1, "x_ohm": 1}]}).feeder
    assert stored["feeder"]["source_shunt_kw"] and (other.source_shunt_kw, other.cautions) == (0, ())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (adding(line(0, 2), ("xward", {"bus": 2})), "line 3, from bus 0 to bus 2, closes a loop"),
        (adding(("trafo", {"hv_bus": 2, "lv_bus": 4})), "closes a loop; a feeder must be radial"),
        (adding(("trafo", {"hv_bus": 1, "lv_bus": 3})), "trafo 1 closes a loop with trafo 0.*`parallel`"),
        (adding(("ext_grid", {"bus": 2})), "ext_grid 1 feeds the same lines as ext_grid 0.*open a switch"),
        (lambda net: net["ext_grid"].clear(), "has no ext_grid in service"),
        (adding(("trafo3w", {"hv_bus": 2})), r"trafo3w 0 \(or use three trafos"),
        (
            trafo(tap_dependency_table=True),
            r"tap_dependency_table of trafo 0.*ignore: \[tap_dependency_table",
        ),
        (trafo(vkr_percent=7), "trafo 0: vk_percent must be"),
        (trafo(vkr_percent=0), "trafo 0: r_ohm is -.*raise vkr_percent"),
        (trafo(sn_mva=0), "trafo 0: sn_mva is 0"),
        (trafo(vn_lv_kv=20), "trafo 0: voltage_ratio"),
        (trafo(lv_bus=9), "trafo 0 ends at bus 9, which the bus table lacks"),
        (adding(load(9)), "load 2 is at bus 9, which the bus table lacks"),
        (adding(("sgen", {"bus": 2, "p_mw": None})), "sgen 0: p_mw is None"),
        (
            adding(("gen", {"bus": 0, "p_mw": 1, "vm_pu": 1.1})),
            r"no flow was found in which gen 0.*ignore: \[gen",
        ),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(net, site, change, cause):
    change(net)
    with pytest.raises(InputError, match=f"net.json.*{cause}"):
        load_config(site(net))
