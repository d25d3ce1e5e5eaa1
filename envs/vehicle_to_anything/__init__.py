"""Vehicles that idle, charge or discharge at a home, a building or a station (Mao et al. 2018)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from v2xgym.compiled.jit import BatchLoop
from v2xgym.envs.engine.model import Model, Objective
from v2xgym.envs.vehicle_to_anything import kernels, signals
from v2xgym.envs.vehicle_to_anything.config import VehicleToAnythingConfig


def _default_config(given: Mapping[str, Any]) -> str:
    site = given.get("site")
    return f"v2a-{site}" if site in ("building", "station") else "v2a-home"


def _constants(config: VehicleToAnythingConfig) -> dict[str, float]:
    return {
        "is_station": config.site == "station",
        "allow_discharge": config.allow_discharge,
        "shortfall_penalty": config.shortfall_penalty,
        "switching_penalty": config.switching_penalty,
    }


def _check_load(series: np.ndarray) -> tuple[int, str] | None:
    if series[:, :, kernels.LOAD].min() >= 0:
        return None
    day, slot = np.argwhere(series[:, :, kernels.LOAD] < 0)[0]
    return (
        day,
        f"load_kw is negative in slot {slot}, and this model has no export but V2G; give the load alone",
    )


MODEL = Model(
    name="vehicle-to-anything",
    version=0,
    config_class=VehicleToAnythingConfig,
    default_config=_default_config,
    begin=BatchLoop(kernels.begin),
    step=BatchLoop(kernels.step),
    port_costs=BatchLoop(kernels.port_costs),
    constants=_constants,
    metrics=kernels.METRICS,
    objectives=lambda config: [
        Objective(name, costs=(f"{name}_cost",)) for name in ("energy", "shortfall", "switching")
    ],
    outlook=kernels.OUTLOOK,
    signals=signals.read,
    site_features=kernels.SITE_FEATURES,
    port_features=kernels.PORT_FEATURES,
    memory=kernels.MEMORY,
    check_series=_check_load,
    modes=kernels.MODES,
    targets_are_hard=False,
    squared_miss_price=lambda config: config.shortfall_penalty,
)
