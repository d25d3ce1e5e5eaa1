"""Microgrids with wind and vehicles at home, behind one transformer (Wang et al. 2016)."""

import numpy as np

from v2xgym.envs.common.model import Model, Objective
from v2xgym.envs.multi_microgrid import kernels
from v2xgym.envs.multi_microgrid.config import MultiMicrogridConfig
from v2xgym.jit import BatchLoop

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
    objectives=lambda config: [
        Objective(name, costs=(f"{name}_cost",)) for name in ("energy", "capacity", "overload")
    ],
    outlook=kernels.OUTLOOK,
    site_features=kernels.SITE_FEATURES,
    port_features=kernels.PORT_FEATURES,
    memory=kernels.MEMORY,
    derived=kernels.DERIVED,
    table=lambda config: np.array([[microgrid.line_limit_kw] for microgrid in config.microgrids], float),
    carried_size=lambda config: 1,
)
