"""Whatever joins two buses, in one form: an ideal transformer, and then a pi section.

A phase shift turns every voltage behind it alike, so on a tree it changes no magnitude and is not read.
"""

import cmath
import math
from collections import defaultdict
from typing import NamedTuple

from v2xgym.envs.multi_microgrid.feeder.pandapower_file.tables import Element, Net
from v2xgym.errors import InputError

_SWITCH_ANGLE = math.atan(1 / 2)  # of a switch's impedance: runpp takes R as twice X


class Link(NamedTuple):
    """Impedances and admittances are those at `kv`, the rated voltage of the second bus."""

    element: Element
    ends: tuple[int, int]
    kv: float
    ohm: complex = 0j
    siemens: tuple[complex, complex] = (0j, 0j)  # to earth, on either side of the impedance
    ratio: float = 1.0  # multiplies the first bus's per-unit voltage

    def shunts_kva(self) -> tuple[complex, complex]:
        """What the admittances draw from each bus, if that is at 1 pu."""
        first, second = (1000 * self.kv**2 * one.conjugate() for one in self.siemens)
        return first * self.ratio**2, second

    def as_stub(self) -> "Link":
        """The same link while its second end is open, which is one admittance at the first."""
        near, far = self.siemens
        return self._replace(siemens=(near + far / (1 + self.ohm * far), 0j))

    def starting_at(self, bus: int, kv: float) -> "Link":
        """The same link with `bus` first, and `kv` as the rated voltage of the bus that is then second."""
        if bus == self.ends[0]:
            return self
        scale = (kv / self.kv / self.ratio) ** 2
        siemens = (self.siemens[1] / scale, self.siemens[0] / scale)
        return Link(self.element, self.ends[::-1], kv, self.ohm * scale, siemens, 1 / self.ratio)


def read_links(net: Net) -> tuple[list[Link], list[Link]]:
    """Returns the links that are closed at both ends, and the stubs, whose second end is open."""
    opened = defaultdict(list)
    for switch in (one.values for one in net.all("switch") if not one.values["closed"]):
        opened[{"l": "line", "t": "trafo"}.get(switch["et"]), switch["element"]].append(switch["bus"])
    closed, stubs = [], []
    for element in net.all(*READERS):
        if element.kind == "switch" and not (element.values["et"] == "b" and element.values["closed"]):
            continue
        first, second, read = READERS[element.kind]
        ends = (element.values[first], element.values[second])
        open_ends = {bus if bus in ends else ends[0] for bus in opened[element.kind, element.number]}
        if not (live := [bus for bus in ends if bus not in open_ends and bus not in net.dead]):
            continue
        if missing := [bus for bus in ends if bus not in net.buses]:
            raise InputError(f"{element.place} ends at bus {missing[0]}, which the bus table lacks; add it")
        link = read(net, Link(element, ends, net.kv(ends[1])))
        if len(live) == 2:
            closed.append(link)
        else:
            stubs.append(link.starting_at(live[0], net.kv(ends[0])).as_stub())
    return closed, stubs


def idle_taps(trafo: Element) -> bool:
    """Whether a tap changer is off its neutral position, but of no type that pandapower applies."""
    return any(
        _tap_steps(trafo, tap) and _tap_type(trafo, tap) not in ("Ratio", "Symmetrical", "Ideal")
        for tap in ("tap", "tap2")
    )


def _line(net: Net, link: Link) -> Link:
    line = link.element
    km, parallel = line.get("length_km"), line.positive("parallel")
    farad = 1e-9 * line.get("c_nf_per_km", 0)
    per_km = complex(
        1e-6 * line.get("g_us_per_km", 0), farad and 2 * math.pi * float(net.settings["f_hz"]) * farad
    )
    half = per_km * km * parallel / 2
    ohm = line.pair("r_ohm_per_km", "x_ohm_per_km") * km / parallel
    return link._replace(kv=net.kv(link.ends[0]), ohm=ohm, siemens=(half, half))


def _switch(net: Net, link: Link) -> Link:
    return link._replace(ohm=cmath.rect(link.element.get("z_ohm", 0), _SWITCH_ANGLE))


def _impedance(net: Net, link: Link) -> Link:
    one = link.element
    base_ohm = link.kv**2 / one.positive("sn_mva")
    siemens = (one.pair("gf_pu", "bf_pu", 0) / base_ohm, one.pair("gt_pu", "bt_pu", 0) / base_ohm)
    return link._replace(ohm=one.pair("rft_pu", "xft_pu") * base_ohm, siemens=siemens)


def _trafo(net: Net, link: Link) -> Link:
    """The exact pi section of the T model, whose magnetising branch lies between the windings."""
    trafo = link.element
    high_kv, low_kv = (trafo.positive(f"vn_{side}_kv") * _tap_factor(trafo, side) for side in ("hv", "lv"))
    mva, size, real = trafo.positive("sn_mva"), trafo.get("vk_percent") / 100, trafo.get("vkr_percent") / 100
    if abs(real) > abs(size) or not size:
        raise InputError(f"{trafo.place}: vk_percent must be above 0, and at least vkr_percent; correct them")
    series = complex(real, math.copysign(math.sqrt(size**2 - real**2), size))
    iron, no_load = trafo.get("pfe_kw") / 1000 / mva, trafo.get("i0_percent") / 100
    core = complex(iron, -math.sqrt(max(no_load**2 - iron**2, 0)))
    high = complex(
        series.real * trafo.get("leakage_resistance_ratio_hv", 0.5),
        series.imag * trafo.get("leakage_reactance_ratio_hv", 0.5),
    )
    low = series - high
    through, base_ohm = series + high * low * core, low_kv**2 / mva / trafo.positive("parallel")
    return link._replace(
        ohm=through * base_ohm,
        siemens=(core * low / through / base_ohm, core * high / through / base_ohm),
        ratio=(low_kv / link.kv) / (high_kv / net.kv(link.ends[0])),
    )


def _tap_factor(trafo: Element, side: str) -> float:
    """By how much the tap changers raise the voltage of one winding."""
    factor = 1.0
    for tap in ("tap", "tap2"):
        if trafo.values.get(f"{tap}_side") == side and _tap_type(trafo, tap) in ("Ratio", "Symmetrical"):
            angle = math.radians(trafo.get(f"{tap}_step_degree", 0))
            factor *= abs(1 + cmath.rect(_tap_steps(trafo, tap), angle))
    return factor


def _tap_steps(trafo: Element, tap: str) -> float:
    """The voltage that a tap changer adds, as a share of the winding's."""
    if any(trafo.values.get(f"{tap}_{column}") is None for column in ("pos", "neutral")):
        return 0.0
    return (trafo.get(f"{tap}_pos") - trafo.get(f"{tap}_neutral")) * trafo.get(f"{tap}_step_percent", 0) / 100


def _tap_type(trafo: Element, tap: str) -> str | None:
    before_version_3 = "Ideal" if trafo.values.get(f"{tap}_phase_shifter") else "Ratio"
    return trafo.values.get(f"{tap}_changer_type", before_version_3)


# Each table's columns for its two ends, and its reader. Lines come last, so that a loop is named by one.
READERS = {
    "switch": ("bus", "element", _switch),
    "trafo": ("hv_bus", "lv_bus", _trafo),
    "impedance": ("from_bus", "to_bus", _impedance),
    "line": ("from_bus", "to_bus", _line),
}
