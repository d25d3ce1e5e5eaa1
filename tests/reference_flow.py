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


def ac_flow(config, load_scale, exchange_kw):
    """One slot's |V| and lossless |V|^2 by bus, per unit, its losses in kW, and whether it has a solution."""
    feeder, (buses, paths) = config.feeder, path_matrix(config.feeder)
    ohm, drawn_va = (
        np.array([line.r_ohm + 1j * line.x_ohm for line in feeder.lines]),
        np.zeros(len(buses), complex),
    )
    for line in feeder.lines:
        drawn_va[buses.index(line.to_bus)] += 1000 * load_scale * (line.load_kw + 1j * line.load_kvar)
    for microgrid, kw in zip(config.microgrids, exchange_kw, strict=True):
        drawn_va[buses.index(microgrid.bus)] += 1000 * kw
    shared_ohm, rated_v = (paths * ohm) @ paths.T, 1000 * feeder.kv
    lossless = feeder.source_pu**2 - 2 * (shared_ohm @ drawn_va.conj()).real / rated_v**2
    volts = np.full(len(buses), feeder.source_pu * rated_v, complex)
    for _ in range(1000):
        amps = (drawn_va / volts).conj()
        volts, before = feeder.source_pu * rated_v - shared_ohm @ amps, volts
        if abs(volts - before).max() < 1e-13 * rated_v:
            return abs(volts) / rated_v, lossless, ohm.real @ abs(paths.T @ amps) ** 2 / 1000, True
    return feeder.source_pu * (np.array(buses) == feeder.source_bus), lossless, 0.0, False
