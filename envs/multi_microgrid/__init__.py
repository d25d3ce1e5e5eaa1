"""Microgrids with wind and vehicles at home, behind one transformer (Wang et al. 2016)."""

import numpy as np

from v2xgym.compiled.jit import BatchLoop
from v2xgym.envs.engine.model import Model, Objective, Peak
from v2xgym.envs.multi_microgrid import kernels, signals
from v2xgym.envs.multi_microgrid.config import MultiMicrogridConfig
from v2xgym.envs.physics.limits import Limit


def _limits(config: MultiMicrogridConfig, vehicle_ports: tuple[int, ...]) -> list[Limit]:
    """The observation takes microgrid i's line from row i, so any further rows must follow these."""
    ports = np.split(np.arange(sum(vehicle_ports)), np.cumsum(vehicle_ports)[:-1])
    return [
        Limit(
            "line",
            ports[index],
            microgrid.line_limit_kw,
            microgrid.line_limit_kw,
            net_loads=[(f"microgrids.{index}.load_kw", f"microgrids.{index}.wind_kw")],
            price=config.overload_price,
            is_connection=len(ports) == 1,
        )
        for index, microgrid in enumerate(config.microgrids)
    ]


def _for_config(model: Model, config: MultiMicrogridConfig) -> Model:
    if config.feeder is None:
        return model
    from v2xgym.envs.multi_microgrid.feeder.model import on_feeder  # so other sites load none of its kernels

    return on_feeder(model, config)


MODEL = Model(
    name="multi-microgrid",
    version=0,
    config_class=MultiMicrogridConfig,
    default_config=lambda given: "multi-microgrid",
    begin=BatchLoop(kernels.begin),
    step=BatchLoop(kernels.step),
    port_costs=BatchLoop(kernels.port_costs),
    peak=lambda config: Peak(config.capacity_price, counts_export=True),
    constants=lambda config: {
        "capacity_price": config.capacity_price,
        "overload_price": config.overload_price,
    },
    metrics=kernels.METRICS,
    currency="CNY",
    objectives=lambda config: [
        Objective(name, costs=(f"{name}_cost",)) for name in ("energy", "capacity", "overload")
    ],
    outlook=kernels.OUTLOOK,
    signals=signals.read,
    site_features=kernels.SITE_FEATURES,
    port_features=kernels.PORT_FEATURES,
    memory=kernels.MEMORY,
    derived=kernels.DERIVED,
    # No kernel reads this column of the table, but stored results hash it.
    table=lambda config: np.array([[microgrid.line_limit_kw] for microgrid in config.microgrids], float),
    limits=_limits,
    limits_hashed_elsewhere="line",
    carried_size=lambda config: 1,
    for_config=_for_config,
)
