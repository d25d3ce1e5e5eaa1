"""A feeder's flow again, in complex voltages and an impedance matrix, sharing no code with the sweep."""

import numpy as np


def path_matrix(feeder):
    """(buses, lines): 1 where the line lies between the source and the bus. Buses are in rising order."""
    buses = sorted({bus for line in feeder.lines for bus in (line.from_bus, line.to_bus)})
    incidence = np.array(
        [[(line.to_bus == bus) - (line.from_bus == bus) for line in feeder.lines] for bus in buses]
    )
    others, paths = np.array(buses) != feeder.source_bus, np.zeros(incidence.shape)
    paths[others] = abs(np.linalg.inv(incidence[others]).T).round()
    return buses, paths


def _response(feeder, buses):
    """Bus voltages and line currents, by each bus's injected current, or by the source's voltage."""
    count, at = len(buses), buses.index
    equations = np.zeros((2 * count - 1, 2 * count - 1), complex)
    for row, line in enumerate(feeder.lines, count):
        start, end, ratio = at(line.from_bus), at(line.to_bus), line.voltage_ratio
        equations[row, [start, end, row]] = ratio, -1, -_impedance_pu(feeder, line)
        equations[[start, end], row] = ratio, -1
        equations[end, end] += line.shunt_kw - 1j * line.shunt_kvar
    equations[at(feeder.source_bus)] = np.eye(len(equations))[at(feeder.source_bus)]
    return np.linalg.inv(equations)[:, :count]


def _impedance_pu(feeder, line):
    return (line.r_ohm + 1j * line.x_ohm) / (1000 * (line.kv or feeder.kv) ** 2)


def ac_flow(config, load_scale, exchange_kw):
    """One slot's |V| and lossless |V|^2 by bus, per unit, its losses in kW, and whether it has a solution."""
    feeder = config.feeder
    buses = sorted({bus for line in feeder.lines for bus in (line.from_bus, line.to_bus)})
    count, is_source = len(buses), np.array(buses) == feeder.source_bus
    drawn_kva, shunt_kw = np.zeros(count, complex), feeder.source_shunt_kw * is_source
    for line in feeder.lines:
        drawn_kva[buses.index(line.to_bus)] += load_scale * (line.load_kw + 1j * line.load_kvar)
        drawn_kva[buses.index(line.to_bus)] -= line.generation_kw + 1j * line.generation_kvar
        shunt_kw = shunt_kw + line.shunt_kw * (np.array(buses) == line.to_bus)
    for microgrid, kw in zip(config.microgrids, exchange_kw, strict=True):
        drawn_kva[buses.index(microgrid.bus)] += kw
    response = _response(feeder, buses)

    def improved(volts):
        return np.split(
            response @ np.where(is_source, feeder.source_pu, -(drawn_kva / volts).conj()), [count]
        )

    volts = idle = response[:count] @ (feeder.source_pu * is_source)
    # To first order in the powers, each draws the current that it would at the voltage without load.
    lossless = abs(idle) ** 2 + 2 * (idle.conj() * (improved(idle)[0] - idle)).real
    for _ in range(1000):
        (volts, currents), before = improved(volts), volts
        if abs(volts - before).max() < 1e-13:
            resistances = np.real([_impedance_pu(feeder, line) for line in feeder.lines])
            return abs(volts), lossless, resistances @ abs(currents) ** 2 + shunt_kw @ abs(volts) ** 2, True
    return feeder.source_pu * is_source, lossless, 0.0, False
