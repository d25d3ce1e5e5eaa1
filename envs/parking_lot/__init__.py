"""A microgrid that trades with a parking lot and the grid (Khan et al. 2023)."""

import numpy as np

from v2xgym.compiled.jit import BatchLoop
from v2xgym.envs.engine.model import Model, Objective
from v2xgym.envs.parking_lot import kernels, signals
from v2xgym.envs.parking_lot.config import ParkingLotConfig
from v2xgym.envs.parking_lot.market import GRID_BUY, GRID_SELL, MAX_KW, MIN_KW


def _generators(config: ParkingLotConfig) -> np.ndarray:
    by_cost = sorted(config.generators, key=lambda unit: unit.cost)
    table = np.reshape([(unit.min_kw, unit.max_kw, unit.cost) for unit in by_cost], (-1, 3)).astype(float)
    range_kw = table[:, MAX_KW] - table[:, MIN_KW]
    up_to_kw = table[:, MIN_KW].sum() + range_kw.cumsum()
    return np.column_stack([table, up_to_kw, up_to_kw - range_kw])


def _check_prices(series: np.ndarray) -> tuple[int, str] | None:
    unbounded = series[:, :, GRID_SELL] > series[:, :, GRID_BUY]
    if not unbounded.any():
        return None
    day, slot = np.argwhere(unbounded)[0]
    return day, (
        f"prices.grid_sell ({series[day, slot, GRID_SELL]:g}) is above prices.grid_buy "
        f"({series[day, slot, GRID_BUY]:g}) in slot {slot}, so trading would earn without bound; "
        "lower it, leave it out to follow grid_buy, or give grid_buy values of its own"
    )


MODEL = Model(
    name="parking-lot",
    version=0,
    config_class=ParkingLotConfig,
    default_config=lambda given: "parking-lot",
    begin=BatchLoop(kernels.begin),
    step=BatchLoop(kernels.step),
    port_costs=BatchLoop(kernels.port_costs),
    constants=lambda config: {"microgrid_weight": config.microgrid_weight, "dso_peak_kw": config.dso_peak_kw},
    metrics=kernels.METRICS,
    currency="KRW",
    cost_note=lambda config: (
        f"Cost is {config.microgrid_weight:g} times the microgrid's cost, "
        f"less {1 - config.microgrid_weight:g} times the owners' revenue, as microgrid_weight sets."
    ),
    objectives=lambda config: [
        Objective("microgrid", costs=("microgrid_cost",), weight=config.microgrid_weight),
        Objective("owners", gains=("owners_revenue",), weight=1 - config.microgrid_weight),
    ],
    outlook=kernels.OUTLOOK,
    signals=signals.read,
    site_features=kernels.SITE_FEATURES,
    port_features=kernels.PORT_FEATURES,
    memory=kernels.MEMORY,
    derived=kernels.DERIVED,
    table=_generators,
    check_series=_check_prices,
)
