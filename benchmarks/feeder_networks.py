"""Compares the feeder's voltages with pandapower's, on the networks that pandapower ships.

pandapower needs pandas 2, so the first step runs in an environment of its own, which needs no v2xgym:

    OTHER/bin/python benchmarks/feeder_networks.py save FOLDER
    python benchmarks/feeder_networks.py compare FOLDER

Each network is solved as it is, and again with a microgrid's load at its weakest bus.
"""

import argparse
import contextlib
import itertools
import json
import random
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

SIMPLE = (
    *("case33bw", "example_simple", "create_cigre_network_lv", "panda_four_load_branch"),
    *("four_loads_with_branches_out", "simple_four_bus_system", "simple_mv_open_ring_net"),
)
MESHED = ("case9", "case11_iwamoto", "case14", "case118", "create_cigre_network_hv", "example_multivoltage")
SCHUTTERWALD_TIE = 13417  # a line of that network's one loop
MICROGRID_SHARE = 0.02  # of the network's own load


def shipped() -> Iterator[tuple[str, Any]]:
    from pandapower import networks

    kerber = [name for name in dir(networks) if name.startswith(("create_kerber_", "kb_extrem_"))]
    calls: dict[str, list[tuple[Any, ...]]] = {name: [()] for name in (*SIMPLE, *kerber, *MESHED)} | {
        "create_cigre_network_mv": [(False,), ("pv_wind",), ("all",)],
        "mv_oberrhein": [
            (case, 0.98, 1.0, more) for case in ("load", "generation") for more in (False, True)
        ],
        "lv_schutterwald": [()],
        "ieee_european_lv_asymmetric": [("on_peak_566",), ("off_peak_1",), ("off_peak_1440",)],
        "create_synthetic_voltage_control_lv_network": [
            (kind,) for kind in ("rural_1", "rural_2", "village_1", "village_2", "suburb_1")
        ],
    }
    for name, variants in calls.items():
        for arguments in variants:
            random.seed(0)  # the Kerber networks draw their cables
            yield "-".join(map(str, (name, *arguments))), getattr(networks, name)(*arguments)
    for heat_pumps in (False, True):
        net = networks.lv_schutterwald(include_heat_pumps=heat_pumps)
        net.line.loc[SCHUTTERWALD_TIE, "in_service"] = False
        yield f"lv_schutterwald-opened-{heat_pumps}", net
    for arguments in itertools.product(
        ("short", "middle", "long"), ("cable", "C&OHL"), ("single", "multiple"), ("good", "average", "bad")
    ):
        with contextlib.suppress(ValueError):  # not every combination exists
            yield "-".join(("dickert", *arguments)), networks.create_dickert_lv_network(*arguments)


def save(folder: Path, name: str, net: Any) -> None:
    """Writes the network, and beside it what runpp finds without the microgrid and with it."""
    import pandapower

    def solved(kw: float) -> dict[str, Any]:
        pandapower.runpp(net, tolerance_mva=1e-9, max_iteration=50, numba=False)
        return {"kw": kw, "pu": net.res_bus.vm_pu.dropna().to_dict()}

    pandapower.to_json(net, str(folder / f"{name}.json"))
    if name in MESHED:
        (folder / f"{name}.runpp").write_text(json.dumps({"bus": 0, "flows": [{"kw": 0}] * 2}))
        return
    flows = [solved(0)]
    bus = int(net.res_bus.vm_pu.idxmin())
    mw = MICROGRID_SHARE * float(net.res_load.p_mw.sum() + net.res_asymmetric_load.p_mw.sum())
    pandapower.create_load(net, bus, mw)
    flows.append(solved(1000 * mw))
    (folder / f"{name}.runpp").write_text(json.dumps({"bus": bus, "flows": flows}))


def compared(path: Path) -> str:
    """The buses and the two largest differences, with any cautions, or else the refusal."""
    import v2xgym

    theirs = json.loads(path.with_suffix(".runpp").read_text())
    load_kw = [flow["kw"] for flow in theirs["flows"]] * 12
    microgrid = {"bus": theirs["bus"], "load_kw": load_kw, "wind_kw": 0, "fleet": {"count": 0}}
    try:
        env = v2xgym.make(
            {"env": "multi-microgrid", "microgrids": [microgrid], "feeder": {"lines": {"file": path}}}
        )
    except v2xgym.InputError as error:
        return f"refused: {str(error).replace(str(path), 'FILE')}"
    env.reset(seed=0)
    feeder, errors = env.unwrapped.config.feeder, []
    for flow in theirs["flows"]:
        ours = dict(zip(map(str, feeder.buses), env.step([0.0])[4]["voltage_pu"], strict=True))
        if ours.keys() != flow["pu"].keys():
            return f"OTHER BUSES: {sorted(ours.keys() ^ flow['pu'].keys())}"
        errors.append(max(abs(ours[bus] - pu) for bus, pu in flow["pu"].items()))
    return "\n    ".join([f"{len(feeder.buses):>5}{errors[0]:>10.1e}{errors[1]:>10.1e}", *feeder.cautions])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("step", choices=("save", "compare"))
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.step == "save":
        options.folder.mkdir(parents=True, exist_ok=True)
        for name, net in shipped():
            save(options.folder, name, net)
        return
    print(f"{'Largest difference, pu':<56}{'Buses':>5}{'As saved':>10}{'Loaded':>10}")
    for path in sorted(options.folder.resolve().glob("*.json")):
        print(f"{path.stem:<56}{compared(path)}")


if __name__ == "__main__":
    main()
