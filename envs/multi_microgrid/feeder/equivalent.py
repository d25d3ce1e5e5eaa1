"""Turns a feeder with shunts and transformers into one of bare impedances that has exactly the same flow.

Let N be a bus's complex voltage over the source's while nothing but the shunts draws power. In terms of
V / N, the shunts and ratios drop out of the nodal equations, and what remains is the same tree, with
    z / (N N')        for an impedance z between two points whose N are N and N'
    S conj(N) / N     for a power S that is drawn at a bus.
A squared voltage is |N|^2 times that tree's. The powers are mapped linearly and the factor is positive, so
whatever is concave, linear or an upper bound on the bare tree stays so.

On the bare tree, u - v at any bus is a sum of squared currents. The weight of line k is |z[k]|^2, or 0, plus
2 Re(conj(Z) z[k]), where Z is the impedance from the source to some bus above k. Dividing by N turns
impedances a little, so `equivalent` checks that no such weight has become negative.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

from v2xgym.envs.multi_microgrid.feeder.line import Line
from v2xgym.envs.multi_microgrid.feeder.tree import Branch
from v2xgym.errors import InputError

_LEAST_GAIN, _MOST_GAIN = 0.1, 10.0  # of |N|
_RIGHT_ANGLE = math.pi / 2 + 1e-12


class Equivalent(NamedTuple):
    """Each list has an entry for the source, and then one for each branch. The base power is 1 kVA."""

    row_of: dict[int, int]  # each bus's place in these lists
    parents: list[int]
    impedances: list[complex]  # per unit
    no_load: list[complex]  # N
    no_load_kw: float  # what the source gives at 1 pu while only the shunts draw power


def equivalent(lines: Sequence[Line], tree: Sequence[Branch], kv: float, names: Sequence[str]) -> Equivalent:
    """Works out the bare tree.

    Args:
        lines: The feeder's lines.
        tree: Their order from the source.
        kv: The rated voltage of a line that gives none.
        names: Where the user wrote each line, for error messages.

    Raises:
        InputError: A voltage is absurd even without load, or the lossless flow would be no upper bound.
    """
    row_of = {tree[0].parent: 0} | {branch.bus: row for row, branch in enumerate(tree, 1)}
    parents, impedances, ratios, admittances = [0], [0j], [1.0], [0j] * len(row_of)
    for bus, parent, index in tree:
        line = lines[index]
        base_ohm = 1000 * (line.kv or kv) ** 2
        impedance, ratio = complex(line.r_ohm / base_ohm, line.x_ohm / base_ohm), line.voltage_ratio
        if line.to_bus != bus:
            impedance, ratio = impedance / ratio**2, 1 / ratio
        parents.append(row_of[parent])
        impedances.append(impedance)
        ratios.append(ratio)
        admittances[row_of[line.to_bus]] += complex(line.shunt_kw, -line.shunt_kvar)
    if not any(admittances) and set(ratios) == {1}:
        return Equivalent(row_of, parents, impedances, [1 + 0j] * len(parents), 0.0)

    dividers = [1 + 0j] * len(parents)  # the voltage before a branch's impedance over that after it
    for row in range(len(tree), 0, -1):
        dividers[row] = (1 + impedances[row] * admittances[row]) or 1e-9  # 0 is a resonance, refused below
        admittances[parents[row]] += ratios[row] ** 2 * admittances[row] / dividers[row]
    no_load = [1 + 0j]
    for row, branch in enumerate(tree, 1):
        before = ratios[row] * no_load[parents[row]]
        no_load.append(before / dividers[row])
        if not _LEAST_GAIN < abs(no_load[row]) < _MOST_GAIN:
            raise InputError(
                f"{names[branch.line]}: bus {branch.bus} has {abs(no_load[row]):.3g} times the source's "
                "per-unit voltage even without load; check the shunts and the transformers' ratios"
            )
        impedances[row] /= before * no_load[row]
    _refuse_negative_weights(parents, impedances, [names[branch.line] for branch in tree])
    return Equivalent(row_of, parents, impedances, no_load, admittances[0].real)


def _refuse_negative_weights(parents: list[int], impedances: list[complex], names: list[str]) -> None:
    paths = [0j]  # Z
    angles = [(math.inf, -math.inf)]  # the least and greatest angle of Z from the source down to each bus
    for parent, impedance, name in zip(parents[1:], impedances[1:], names, strict=True):
        (least, greatest), angle = angles[parent], cmath.phase(impedance)
        if impedance and max(angle - least, greatest - angle) > _RIGHT_ANGLE:
            raise InputError(
                f"{name}: given the shunts, its impedance is more than 90 degrees from that of its path from "
                "the source, so the oracle's bound would not hold; give those lines both resistance and "
                "reactance, or lower the shunts"
            )
        paths.append(paths[parent] + impedance)
        angle = cmath.phase(paths[-1])
        angles.append((min(least, angle), max(greatest, angle)) if paths[-1] else (least, greatest))
