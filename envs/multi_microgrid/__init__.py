"""Microgrids with wind and vehicles at home, behind one transformer (Wang et al. 2016)."""

from collections.abc import Mapping

import numpy as np

from v2xgym.compiled.jit import BatchLoop
from v2xgym.envs.engine.model import Limit, Model, Objective
from v2xgym.envs.multi_microgrid import kernels, signals
from v2xgym.envs.multi_microgrid.config import MultiMicrogridConfig


def _limits(
    config: MultiMicrogridConfig, series: Mapping[str, np.ndarray], ports: tuple[int, ...]
) -> list[Limit]:
    groups = np.split(np.arange(sum(ports)), np.cumsum(ports)[:-1])
    return [
        Limit(
            f"line {index}",
            group,
            np.full(config.slots, microgrid.line_limit_kw),
            series[f"microgrids.{index}.load_kw"] - series[f"microgrids.{index}.wind_kw"],
            is_connection=len(ports) == 1,
        )
        for index, (microgrid, group) in enumerate(zip(config.microgrids, groups, strict=True))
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
    constants=lambda config: {
        "capacity_price": config.capacity_price,
        "overload_price": config.overload_price,
    },
    metrics=kernels.METRICS,
    meanings=kernels.MEANINGS,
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
    table=lambda config: np.array([[microgrid.line_limit_kw] for microgrid in config.microgrids], float),
    limits=_limits,
    carried_size=lambda config: 1,
    for_config=_for_config,
)
