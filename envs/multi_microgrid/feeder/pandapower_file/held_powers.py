"""Powers that follow the voltage, held at their values in the file's own flow.

A generator that regulates its voltage, or a load that depends on it, could break the oracle's bound. Held,
they give pandapower's voltages at the file's loads, and drift from them elsewhere.
"""

from collections import defaultdict

import numpy as np

from v2xgym.envs.multi_microgrid.feeder.line import Line, checked_line
from v2xgym.envs.multi_microgrid.feeder.network import Network, grid_of, powers_kva
from v2xgym.envs.multi_microgrid.feeder.pandapower_file.supply import Circuit, Supply
from v2xgym.envs.multi_microgrid.feeder.pandapower_file.tables import Element, Net, named
from v2xgym.errors import InputError

_SETTLED_PU, _MOST_ROUNDS = 1e-10, 100
_PROBE_PU = 1e-5  # about how far a generator's voltage is moved to find its slope
_OTHER_SCALE = 0.5  # of the loads, at which the drift is measured

Powers = tuple[np.ndarray, np.ndarray]  # the complex load and generation at each row


class Followers:
    """A circuit's regulating generators and voltage-dependent loads."""

    def __init__(self, net: Net, supply: Supply, circuit: Circuit) -> None:
        self._circuit, row_of = circuit, circuit.bare.row_of
        self._powers = powers_kva(circuit.lines, row_of)
        loads = [one for one in net.all("load") if one.values["bus"] in row_of]
        self.loads = [one for one in loads if _shares(one).any()]
        self.gens = [
            one for one in net.all("gen") if one.values["bus"] in row_of and not one.values.get("slack")
        ]
        self._rows = np.array([row_of[gen.values["bus"]] for gen in self.gens], int)
        self._targets_pu = np.array([gen.positive("vm_pu") for gen in self.gens])
        self._gens_kw = self._by_row([1000 * gen.get("scaling") * gen.get("p_mw") for gen in self.gens])
        # As in runpp, the mean shares of a busbar's loads apply to all constant power there but a gen's.
        at_busbar = defaultdict(list)
        for load in loads if self.loads else ():
            at_busbar[supply.fused.leader(load.values["bus"])].append(_shares(load))
        self._shares = np.zeros((len(row_of), 2, 2))
        for bus, row in row_of.items():
            if shares := at_busbar.get(supply.fused.leader(bus)):
                self._shares[row] = np.mean(shares, axis=0)

    def voltages_pu(self) -> dict[int, float] | None:
        """Each bus's voltage in the file's own flow, if there is one."""
        powers = self._settled(1.0)
        pu = self._flow_pu(powers, 1.0) if powers else None
        return None if pu is None else {bus: pu[row] for bus, row in self._circuit.bare.row_of.items()}

    def held(self) -> tuple[list[Line], str]:
        """Returns the lines with these powers held, and a caution that says so."""
        elements = self.gens + self.loads
        if not (powers := self._settled(1.0)):
            columns = {
                key for one in self.loads for key, value in one.values.items() if "const_" in key and value
            }
            raise InputError(
                f"{elements[0].path}: no flow was found in which {named(elements)} can follow the voltage; "
                "check the loads and each vm_pu, or leave that out with "
                f"`ignore: [{', '.join(['gen'] * bool(self.gens) + sorted(columns))}]`"
            )
        lines = []
        for line, load, generation in zip(self._circuit.lines, powers[0][1:], powers[1][1:], strict=True):
            values = line.model_dump() | {"load_kw": load.real, "load_kvar": load.imag}
            if generation:
                values |= {"generation_kw": generation.real, "generation_kvar": generation.imag}
            lines.append(checked_line(values, f"{elements[0].path}, bus {line.to_bus}"))
        lost = [f"the voltage control of {named(self.gens)}"] * bool(self.gens)
        lost += [f"the voltage dependence of {named(self.loads)}"] * bool(self.loads)
        return lines, (
            f"the feeder leaves out {' and '.join(lost)}, and takes the powers from the file's own flow. "
            f"So voltages drift from pandapower's once any load or microgrid differs{self._drift(powers)}"
        )

    def _drift(self, held: Powers) -> str:
        following = self._settled(_OTHER_SCALE)
        true_pu = self._flow_pu(following, _OTHER_SCALE) if following else None
        pu = self._flow_pu(held, _OTHER_SCALE)
        if true_pu is None or pu is None:
            return ""
        return f": by up to {abs(true_pu - pu).max():.2g} pu at a load_scale of {_OTHER_SCALE:g}"

    def _settled(self, scale: float) -> Powers | None:
        """The powers that fit their own voltages, by Newton steps on the generators' reactive power."""
        pu, kvar = np.ones(len(self._shares)), np.zeros(len(self.gens))
        impedance = np.abs(self._circuit.bare.impedances).sum()
        probe_kvar = _PROBE_PU / (impedance or 1)
        for _ in range(_MOST_ROUNDS):
            powers = self._powers_at(pu, kvar)
            if (found := self._flow_pu(powers, scale)) is None:
                return None
            missing_pu = self._targets_pu - found[self._rows]
            if max(abs(found - pu).max(), abs(missing_pu).max(initial=0)) < _SETTLED_PU:
                return powers
            slopes = np.zeros((len(kvar), len(kvar)))
            for index, more_kvar in enumerate(probe_kvar * np.eye(len(kvar))):
                if (moved := self._flow_pu(self._powers_at(pu, kvar + more_kvar), scale)) is None:
                    return None
                slopes[:, index] = (moved - found)[self._rows] / probe_kvar
            pu, kvar = found, kvar + np.linalg.lstsq(slopes, missing_pu, rcond=1e-7)[0]
        return None

    def _powers_at(self, pu: np.ndarray, kvar: np.ndarray) -> Powers:
        p, q = (1 + self._shares[:, 0] * (pu[:, None] - 1) + self._shares[:, 1] * (pu[:, None] ** 2 - 1)).T
        load, others = self._powers[0], self._powers[1] - self._gens_kw
        generation = p * others.real + self._gens_kw + 1j * (q * others.imag + self._by_row(kvar))
        return p * load.real + 1j * q * load.imag, generation

    def _by_row(self, of_gens: np.ndarray | list[float]) -> np.ndarray:
        return np.bincount(self._rows, of_gens, len(self._powers[0]))

    def _flow_pu(self, powers: Powers, scale: float) -> np.ndarray | None:
        network = Network(
            grid_of(self._circuit.bare, *powers), np.zeros(0, int), float(self._circuit.source_pu**2)
        )
        flows = network.flows(np.array([scale]), np.zeros((1, 0)))
        return np.sqrt(flows.v[0]) if flows.is_solved[0] else None


def _shares(load: Element) -> np.ndarray:
    """Shares of constant current, then impedance, each of P and Q. Older files have one for both."""
    percents = [
        [load.get(f"const_{kind}_{part}_percent", load.get(f"const_{kind}_percent", 0)) for part in "pq"]
        for kind in "iz"
    ]
    return np.array(percents) / 100
