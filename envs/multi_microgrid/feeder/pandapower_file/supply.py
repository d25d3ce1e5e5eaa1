"""The part of a network that its sources supply, as one tree of lines."""

from collections import defaultdict
from typing import NamedTuple

from v2xgym.envs.multi_microgrid.feeder.equivalent import Equivalent, equivalent
from v2xgym.envs.multi_microgrid.feeder.line import MAX_LINES, Line, checked_line
from v2xgym.envs.multi_microgrid.feeder.pandapower_file import powers
from v2xgym.envs.multi_microgrid.feeder.pandapower_file.links import Link, read_links
from v2xgym.envs.multi_microgrid.feeder.pandapower_file.powers import Power
from v2xgym.envs.multi_microgrid.feeder.pandapower_file.tables import Element, Net
from v2xgym.envs.multi_microgrid.feeder.tree import Groups, branches, refuse_loops
from v2xgym.errors import InputError


class Supply(NamedTuple):
    """What is connected to a source."""

    sources: list[Element]
    links: list[Link]
    stubs: list[Link]  # open at their second end
    buses: set[int]
    fused: Groups  # of buses that switches join with no impedance


class Circuit(NamedTuple):
    """A supplied network in the feeder's terms."""

    lines: list[Line]  # each from its bus nearer to the source
    kv: float
    source_bus: int
    source_pu: float
    source_shunt_kw: float
    bare: Equivalent


def supply_of(net: Net) -> Supply:
    """Finds what is supplied, and refuses it if it is meshed."""
    sources = net.all("ext_grid") + [gen for gen in net.all("gen") if gen.values.get("slack")]
    if not sources:
        raise InputError(f"{net.path}: has no ext_grid in service; add one at the feeder's head")
    for element in sources + net.all(*powers.READERS):
        if (bus := element.values["bus"]) not in net.buses:
            raise InputError(f"{element.place} is at bus {bus}, which the bus table lacks; add it")
    (closed, stubs), fused, parts = read_links(net), Groups(), Groups()
    # A ring of ideal switches is one busbar, and no mesh.
    links = [one for one in closed if one.element.kind != "switch" or one.ohm or fused.join(*one.ends)]
    for link in links:
        parts.join(*link.ends)
    fed_by = {parts.leader(source.values["bus"]): source for source in reversed(sources)}
    buses = {bus for bus in net.buses if parts.leader(bus) in fed_by}
    links = [link for link in links if link.ends[0] in buses]
    _refuse_meshes(links)
    for source in sources:
        if (first := fed_by[parts.leader(source.values["bus"])]) is not source:
            raise InputError(
                f"{source.place} feeds the same lines as {first.kind} {first.number}, which closes a loop; "
                "a feeder must be radial, so open a switch between them, or take one out of service"
            )
    return Supply(sources, links, [stub for stub in stubs if stub.ends[0] in buses], buses, fused)


def circuit_of(net: Net, supply: Supply) -> Circuit:
    """Each further source hangs from the first by an ideal transformer, which holds its voltage as well."""
    source, *others = supply.sources
    head, source_pu = source.values["bus"], source.positive("vm_pu")
    links = supply.links + [
        Link(
            one, (head, one.values["bus"]), net.kv(one.values["bus"]), ratio=one.positive("vm_pu") / source_pu
        )
        for one in others
    ]
    if not supply.links:
        raise InputError(f"{net.path}: no line meets the ext_grid's bus {head}; move it to the feeder's head")
    if len(links) > MAX_LINES:
        raise InputError(
            f"{net.path}: has {len(links):,} branches, of at most {MAX_LINES:,}; save a part of it"
        )
    names, at_bus = [link.element.place for link in links], _powers(net, supply)
    tree, lines = branches([link.ends for link in links], head, names), []
    for bus, parent, index in tree:
        link = links[index].starting_at(parent, net.kv(bus))
        if link.element.kind in ("line", "switch") and net.kv(parent) != net.kv(bus):
            raise InputError(
                f"{names[index]}: bus {bus} has vn_kv {net.kv(bus)}, and bus {parent} {net.kv(parent)}; "
                "correct one, or put a trafo between them"
            )
        lines.append(_line(link, at_bus[bus], net.kv(head)))
    in_order = [branch._replace(line=index) for index, branch in enumerate(tree)]
    bare = equivalent(lines, in_order, net.kv(head), [names[branch.line] for branch in tree])
    return Circuit(lines, net.kv(head), head, source_pu, at_bus[head].shunt.real, bare)


def _refuse_meshes(links: list[Link]) -> None:
    """Links side by side come last, as their loops alone have a remedy that keeps the flow."""
    firsts: dict[frozenset[int], Link] = {}
    for link in links:
        firsts.setdefault(frozenset(link.ends), link)
    refuse_loops([one.ends for one in firsts.values()], [one.element.place for one in firsts.values()])
    for link in links:
        if (first := firsts[frozenset(link.ends)].element) is not link.element:
            raise InputError(
                f"{link.element.place} closes a loop with {first.kind} {first.number}, between the same "
                "buses; a feeder must be radial, so remove one. If alike, raise the other's `parallel`"
            )


def _powers(net: Net, supply: Supply) -> dict[int, Power]:
    totals: dict[int, Power] = defaultdict(Power)
    for element in net.all(*powers.READERS):
        if (bus := element.values["bus"]) in supply.buses and not element.values.get("slack"):
            totals[bus] = totals[bus].plus(powers.power_of(net, element))
    for link in supply.links + supply.stubs:
        for bus, kva in zip(link.ends, link.shunts_kva(), strict=True):
            totals[bus] = totals[bus].plus(Power(shunt=kva))
    return totals


def _line(link: Link, power: Power, feeder_kv: float) -> Line:
    if min(link.ohm.real, link.ohm.imag) < 0:
        raise InputError(
            f"{link.element.place}: r_ohm is {link.ohm.real:.3g} and x_ohm {link.ohm.imag:.3g}, and the "
            "oracle's bound holds only if neither is negative; "
            + ("raise vkr_percent or vk_percent" if link.element.kind == "trafo" else "correct its impedance")
        )
    values = {"from": link.ends[0], "to": link.ends[1], "r_ohm": link.ohm.real, "x_ohm": link.ohm.imag}
    values |= {"load_kw": power.load.real, "load_kvar": power.load.imag}
    further = {
        "kv": link.kv * (link.kv != feeder_kv),
        "voltage_ratio": link.ratio * (link.ratio != 1),
        "shunt_kw": power.shunt.real,
        "shunt_kvar": power.shunt.imag,
        "generation_kw": power.generation.real,
        "generation_kvar": power.generation.imag,
    }
    return checked_line(values | {key: value for key, value in further.items() if value}, link.element.place)
