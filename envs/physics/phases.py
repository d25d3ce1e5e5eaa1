"""Three-phase wiring: the current on each line of a circuit, and the linear rows that keep it in its limit.

A line's current is the size of a sum of phasors, which all lie within 30 degrees of its own voltage. Four
tangents of that arc bound it from above, and give away less than 0.86% of the limit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from v2xgym.envs.physics.limits import Limit

LINES = "ABC"
PHASES = ("A", "B", "C", "AB", "BC", "CA", "ABC")
_TANGENTS = np.radians([-22.5, -7.5, 7.5, 22.5])


class Line(NamedTuple):
    """One of the three lines of a circuit."""

    circuit: str
    letter: str
    ports: np.ndarray  # those that draw from it
    amps_per_kw: np.ndarray  # each one's phasor, against the line's own voltage
    limit_a: float

    def current_a(self, power_kw: np.ndarray) -> np.ndarray:
        """Returns the true current in each step, from (steps, ports) powers with NaN at empty ports."""
        return np.abs(np.nan_to_num(power_kw[:, self.ports]) @ self.amps_per_kw)

    def limits(self) -> list[Limit]:
        """Returns its rows for the table of limits, scaled so that each one's largest weight is 1."""
        rows = (self.amps_per_kw * np.exp(-1j * _TANGENTS[:, None])).real / np.cos(np.radians(7.5))
        kept: list[np.ndarray] = []
        for row in sorted(rows, key=lambda row: -row.sum()):
            if not any((other >= row - 1e-12).all() for other in kept):  # that one would always bind first
                kept.append(row)
        bounds_kw = [self.limit_a / row.max() for row in kept]
        return [
            Limit(f"{self.circuit}_{self.letter}", self.ports, kw, kw, row / row.max(), is_net=False)
            for row, kw in zip(kept, bounds_kw, strict=True)
        ]


def lines_of(
    circuit: str, ports: Sequence[int], limit_a: float, phases: Sequence[str], volts: float
) -> list[Line]:
    """Returns the lines of a circuit from which any of its ports draws.

    Args:
        circuit: Its name.
        ports: The ports behind it.
        limit_a: The most current on each line.
        phases: One of `PHASES` for each of the site's ports.
        volts: The voltage between two lines.
    """
    lines = []
    for letter in LINES:
        if own := [port for port in ports if letter in phases[port]]:
            phasors = [1000 / volts * _phasor(phases[port], letter) for port in own]
            lines.append(Line(circuit, letter, np.array(own), np.array(phasors, complex), limit_a))
    return lines


def _phasor(phase: str, letter: str) -> complex:
    if len(phase) == 2:
        return np.exp(1j * np.radians(30 if letter == phase[0] else -30))
    return 3**0.5 if len(phase) == 1 else 3**-0.5
