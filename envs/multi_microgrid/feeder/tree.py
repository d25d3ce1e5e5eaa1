"""Orders a feeder's buses outwards from its source, and refuses lines that form no tree."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from v2xgym.errors import InputError


class Branch(NamedTuple):
    bus: int
    parent: int  # the next bus towards the source
    line: int  # the index of the line between the two


class Groups:
    """Which buses have been joined: those that have the same leader."""

    def __init__(self) -> None:
        self._above: dict[int, int] = {}

    def leader(self, bus: int) -> int:
        while (above := self._above.get(bus, bus)) != bus:
            self._above[bus] = self._above.get(above, above)  # which shortens the next search
            bus = self._above[bus]
        return bus

    def join(self, first: int, second: int) -> bool:
        """Joins two buses, and returns whether they were apart."""
        first, second = self.leader(first), self.leader(second)
        self._above[second] = first
        return first != second


def branches(ends: Sequence[tuple[int, int]], source_bus: int, names: Sequence[str]) -> list[Branch]:
    """Orders the buses outwards from the source.

    Args:
        ends: The two buses of each line, in either order.
        source_bus: The bus that feeds all others.
        names: Where the user wrote each line, for error messages.

    Returns:
        A branch for every bus but the source, each after that of its parent.

    Raises:
        InputError: The lines form a loop or an island, or none meets the source.
    """
    refuse_loops(ends, names)
    lines_at = defaultdict(list)
    for line, (first, second) in enumerate(ends):
        lines_at[first].append((second, line))
        lines_at[second].append((first, line))
    if source_bus not in lines_at:
        raise InputError(f"no line meets the source, bus {source_bus}; add one, or set source_bus")
    found = [Branch(source_bus, -1, -1)]
    for near in found:
        found += [
            Branch(bus, near.bus, line) for bus, line in sorted(lines_at[near.bus]) if line != near.line
        ]
    if unreached := set(range(len(ends))) - {branch.line for branch in found}:
        buses = sorted({bus for line in unreached for bus in ends[line]})
        raise InputError(
            f"{names[min(unreached)]} is on an island: no path leads from the source, bus {source_bus}, "
            f"to buses {listed(buses)}; connect or remove them"
        )
    return found[1:]


def listed(numbers: Sequence[int]) -> str:
    """Lists the first eight numbers for an error message, and counts the rest."""
    return ", ".join(map(str, numbers[:8])) + (f" and {len(numbers) - 8} more" if len(numbers) > 8 else "")


def refuse_loops(ends: Sequence[tuple[int, int]], names: Sequence[str]) -> None:
    """Names the first line whose ends are joined already, since tie lines usually come last."""
    groups = Groups()
    for name, (first, second) in zip(names, ends, strict=True):
        if not groups.join(first, second):
            raise InputError(
                f"{name}, from bus {first} to bus {second}, closes a loop; "
                "a feeder must be radial, so remove one line of that loop"
            )
