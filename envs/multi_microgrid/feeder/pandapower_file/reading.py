"""From a pandapower file to a feeder's keys. What they cannot express is refused, or named in a caution."""

from pathlib import Path
from typing import Any

from v2xgym.data.parsing.formats.archives import read_bytes
from v2xgym.envs.multi_microgrid.feeder.pandapower_file import links, powers
from v2xgym.envs.multi_microgrid.feeder.pandapower_file.held_powers import Followers
from v2xgym.envs.multi_microgrid.feeder.pandapower_file.supply import Supply, circuit_of, supply_of
from v2xgym.envs.multi_microgrid.feeder.pandapower_file.tables import Net, named, parse
from v2xgym.envs.multi_microgrid.feeder.tree import listed
from v2xgym.errors import InputError

_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)
_KNOWN_TABLES = ("bus", "ext_grid", "controller", *links.READERS, *powers.READERS)
_LOOKED_UP = "enter the values of the present step in the element's own columns"
_REFUSED_COLUMNS = {
    "trafo": ("tap_dependency_table", "tap2_dependency_table", "tap_dependent_impedance"),
    "shunt": ("step_dependency_table",),
}
_STAND_INS = {
    "trafo3w": "three trafos that meet at a new bus",
    "xward": "a ward, and a gen behind an impedance",
    "dcline": "a load and an sgen",
    "svc": "a shunt",
    "ssc": "an sgen",
}
# The options of runpp that change its voltages, with their defaults.
_OPTIONS = {
    "trafo_model": "t",
    "switch_rx_ratio": 2,
    "voltage_depend_loads": True,
    "ac": True,
    **dict.fromkeys(("enforce_p_lims", "enforce_q_lims", "distributed_slack", "tdpf"), False),
    **dict.fromkeys(("consider_line_temperature", "neglect_open_switch_branches"), False),
}


def read_network(path: Path, ignore: tuple[str, ...]) -> dict[str, Any]:
    """Returns the keys of a feeder that the file states. Buses keep their indices.

    Args:
        path: A file from `pandapower.to_json`.
        ignore: Tables and columns to leave out.

    Raises:
        InputError: The network is meshed or malformed, or has an element that the feeder cannot stand for.
    """
    content = read_bytes(path, None)
    try:
        return _feeder_keys(parse(path, content), ignore)
    except InputError:
        raise
    except _MALFORMED as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{path}: not a pandapower network that can be read ({cause}); save it with pandapower.to_json"
        ) from None


def _feeder_keys(whole: Net, ignore: tuple[str, ...]) -> dict[str, Any]:
    net, ignored = whole.without(ignore)
    supply = _checked_supply(net)
    circuit = circuit_of(net, supply)
    followers, lines = Followers(net, supply, circuit), circuit.lines
    cautions = _unsupplied(net, supply) + _not_applied(net)
    if followers.gens or followers.loads:
        lines, caution = followers.held()
        cautions.append(caution)
    if ignored:
        cautions.append(f"`ignore` leaves out {'; '.join(ignored)}. {_effect(whole, followers)}")
    keys = {key: getattr(circuit, key) for key in ("kv", "source_bus", "source_pu", "source_shunt_kw")}
    return keys | {"lines": lines, "cautions": [f"{net.path.name}: {caution}" for caution in cautions]}


def _checked_supply(net: Net) -> Supply:
    supply = supply_of(net)  # first, since no other change helps a meshed network
    refused = {}
    for kind, table in net.tables.items():
        if table and kind not in _KNOWN_TABLES:
            refused[kind] = named(table) + (f" (or use {_STAND_INS[kind]})" if kind in _STAND_INS else "")
        for column in _REFUSED_COLUMNS.get(kind, ()):
            if having := [one for one in table if one.values.get(column)]:
                refused[column] = f"{column} of {named(having)} ({_LOOKED_UP})"
    if uneven := [
        one for one in net.all("impedance") if one.pair("rft_pu", "xft_pu") != one.pair("rtf_pu", "xtf_pu")
    ]:
        refused["impedance"] = f"{named(uneven)} (it must be the same in both directions)"
    if refused:
        raise InputError(
            f"{net.path}: has what the feeder does not model: {'; '.join(refused.values())}. "
            f"Remove that, or leave it out of the flow with `ignore: [{', '.join(refused)}]`"
        )
    return supply


def _unsupplied(net: Net, supply: Supply) -> list[str]:
    if not (buses := net.buses.keys() - net.dead - supply.buses):
        return []
    caution = f"no source supplies bus {listed(sorted(buses))}, which the feeder therefore lacks"
    if elements := [one for one in net.all(*powers.READERS) if one.values["bus"] in buses]:
        load_kw = sum(powers.power_of(net, one).load.real for one in elements)
        caution += f", along with {named(elements)} ({load_kw:,.1f} kW of load)"
    return [f"{caution}. As in pandapower, that moves no other voltage"]


def _not_applied(net: Net) -> list[str]:
    """What the file holds, and runpp with its defaults leaves out too."""
    cautions, options = [], net.settings.get("user_pf_options") or {}
    if unbalanced := net.all("asymmetric_load", "asymmetric_sgen"):
        cautions.append(
            f"{named(unbalanced)}: the power is spread evenly over the phases. Voltages are runpp's, and "
            "a single phase's, as runpp_3ph finds them, may lie further out"
        )
    if controllers := net.all("controller"):
        cautions.append(
            f"{named(controllers)}: no controller is run, so taps and powers stay as saved. Voltages are "
            "those of runpp without run_control"
        )
    if trafos := [one for one in net.all("trafo") if links.idle_taps(one)]:
        cautions.append(
            f"{named(trafos)}: the tap position moves no voltage, as in pandapower, for want of a "
            "tap_changer_type. Set that to Ratio if it should"
        )
    if changed := [key for key, usual in _OPTIONS.items() if options.get(key, usual) != usual]:
        cautions.append(
            f"the user_pf_options {', '.join(changed)} are not applied. Voltages are a default runpp's"
        )
    return cautions


def _effect(whole: Net, kept: Followers) -> str:
    """Compares the flow of what is kept with that of the whole file."""
    try:
        supply = _checked_supply(whole)
        true_pu = Followers(whole, supply, circuit_of(whole, supply)).voltages_pu()
    except _MALFORMED:
        true_pu = None
    pu = kept.voltages_pu()
    if not (true_pu and pu and (shared := sorted(pu.keys() & true_pu.keys()))):
        return (
            "The effect on voltages is unknown, as the feeder cannot solve the whole file; compare with runpp"
        )
    bus = max(shared, key=lambda one: abs(pu[one] - true_pu[one]))
    shift_pu = abs(pu[bus] - true_pu[bus])
    return f"At the file's loads, that moves voltages by up to {shift_pu:.2g} pu, at bus {bus}"
