"""The variant of the microgrids' model that a config with a feeder gets."""

from dataclasses import replace
from functools import partial

import numpy as np

from v2xgym.compiled.jit import BatchLoop
from v2xgym.envs.engine.model import Model, Objective, Voltages
from v2xgym.envs.multi_microgrid import signals
from v2xgym.envs.multi_microgrid.config import MultiMicrogridConfig
from v2xgym.envs.multi_microgrid.feeder import kernels
from v2xgym.envs.multi_microgrid.feeder.network import Network

_BEGIN, _STEP, _PORT_COSTS = map(BatchLoop, (kernels.begin, kernels.step, kernels.port_costs))


def on_feeder(model: Model, config: MultiMicrogridConfig) -> Model:
    assert config.feeder
    feeder, network = config.feeder, Network.of(config)
    constants = {"source_v": network.source_v} | feeder.model_dump(
        include={"min_pu", "max_pu", "voltage_price"}
    )
    return replace(
        model,
        variant="feeder",
        begin=_BEGIN,
        step=_STEP,
        port_costs=_PORT_COSTS,
        constants=lambda config: model.constants(config) | constants,
        metrics={**model.metrics, **kernels.METRICS},
        objectives=lambda config: [
            *model.objectives(config),
            Objective("voltage", costs=("voltage_violation_pu_h",), weight=feeder.voltage_price),
        ],
        outlook=model.outlook + kernels.OUTLOOK,
        signals=signals.read_on_feeder,
        site_features=model.site_features + kernels.SITE_FEATURES,
        port_features=model.port_features + kernels.PORT_FEATURES,
        memory=model.memory + kernels.MEMORY,
        scratch_size=kernels.scratch_size(len(network.grid), len(network.rows)),
        table=lambda config: _table(model.table(config), network),
        check_series=partial(_check_loads, network),
        voltages=Voltages(feeder.buses, feeder.min_pu, feeder.max_pu),
    )


def _table(own: np.ndarray, network: Network) -> np.ndarray:
    microgrids = np.zeros((len(own), network.grid.shape[1]))
    microgrids[:, : kernels.GRID_ROW], microgrids[:, kernels.GRID_ROW] = own, network.rows
    return np.vstack([microgrids, network.grid])


def _check_loads(network: Network, series: np.ndarray) -> tuple[int, str] | None:
    """Finds a slot that has no flow even while the vehicles idle."""
    load_scale, net_load_kw = series[:, :, -1], series[:, :, 1:-1:2] - series[:, :, 2:-1:2]
    is_safe = network.always_solves(np.abs(load_scale).max(axis=1), np.abs(net_load_kw).max(axis=1))
    for day in np.flatnonzero(~is_safe):
        if not (is_solved := network.flows(load_scale[day], net_load_kw[day]).is_solved).all():
            slot = is_solved.argmin()
            return int(day), (
                f"feeder: the load of slot {slot} has no power-flow solution, even with the vehicles idle: "
                f"the voltage collapses at feeder.load_scale {load_scale[day, slot]:g} and the microgrids' "
                f"net {net_load_kw[day, slot].sum():,.0f} kW; lower those, or check kv and the lines' ohms"
            )
    return None
