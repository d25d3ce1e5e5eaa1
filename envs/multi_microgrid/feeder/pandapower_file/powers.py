"""Whatever stands at one bus, as the power that it draws."""

import math
from collections.abc import Callable
from typing import NamedTuple

from v2xgym.envs.multi_microgrid.feeder.pandapower_file.tables import Element, Net
from v2xgym.errors import InputError


class Power(NamedTuple):
    """Complex, in kVA."""

    load: complex = 0j  # follows load_scale
    generation: complex = 0j
    shunt: complex = 0j  # at 1 pu

    def plus(self, other: "Power") -> "Power":
        return Power(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


def power_of(net: Net, element: Element) -> Power:
    return READERS[element.kind](net, element)


def _kva(one: Element) -> complex:
    return 1000 * one.get("scaling") * one.pair("p_mw", "q_mvar")


def _three_phases_kva(one: Element) -> complex:
    return 1000 * one.get("scaling") * sum(one.pair(f"p_{phase}_mw", f"q_{phase}_mvar") for phase in "abc")


def _motor(net: Net, motor: Element) -> Power:
    share = motor.get("scaling") * motor.get("loading_percent") / motor.positive("efficiency_percent")
    if (cos_phi := motor.positive("cos_phi")) > 1:
        raise InputError(f"{motor.place}: cos_phi is {cos_phi:g}; give at most 1")
    kw = 1000 * share * motor.get("pn_mech_mw")
    return Power(load=complex(kw, abs(kw) * math.tan(math.acos(cos_phi))))


def _shunt(net: Net, shunt: Element) -> Power:
    bus_kv = net.kv(shunt.values["bus"])
    at_bus_kv = (bus_kv / shunt.get("vn_kv", bus_kv)) ** 2
    return Power(shunt=1000 * shunt.get("step") * at_bus_kv * shunt.pair("p_mw", "q_mvar"))


def _ward(net: Net, ward: Element) -> Power:
    return Power(load=1000 * ward.pair("ps_mw", "qs_mvar"), shunt=1000 * ward.pair("pz_mw", "qz_mvar"))


READERS: dict[str, Callable[[Net, Element], Power]] = {
    "load": lambda net, one: Power(load=_kva(one)),
    "asymmetric_load": lambda net, one: Power(load=_three_phases_kva(one)),
    "motor": _motor,
    "ward": _ward,
    "sgen": lambda net, one: Power(generation=_kva(one)),
    "asymmetric_sgen": lambda net, one: Power(generation=_three_phases_kva(one)),
    "storage": lambda net, one: Power(generation=-_kva(one)),
    "gen": lambda net, one: Power(generation=1000 * one.get("scaling") * one.get("p_mw")),
    "shunt": _shunt,
}
