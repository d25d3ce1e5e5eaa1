"""A building with PV, a battery and chargers in day-ahead and real-time markets (Eseye et al. 2019)."""

from v2xgym.compiled.jit import BatchLoop
from v2xgym.envs.building_market import kernels, signals
from v2xgym.envs.building_market.config import BuildingMarketConfig
from v2xgym.envs.engine.model import Bidding, Model, Objective
from v2xgym.envs.physics.limits import Limit


def _constants(config: BuildingMarketConfig) -> dict[str, float]:
    return {
        **dict(config.costs),
        "grid_limit_kw": config.grid_limit_kw,
        "overload_price": config.overload_price,
        "voluntary_share": config.voluntary_share,
        "involuntary_share": config.involuntary_share,
        "battery_efficiency": config.battery.efficiency if config.battery else 1.0,
    }


def _limits(config: BuildingMarketConfig, vehicle_ports: tuple[int, ...]) -> list[Limit]:
    """The settlement of a slot takes the grid's limit from row 0, so any further rows must follow it."""
    ports, net_loads = range(sum(vehicle_ports) + bool(config.battery)), [("load_kw", "pv_kw")]
    limit_kw, price = config.grid_limit_kw, config.overload_price
    return [Limit("grid", ports, limit_kw, limit_kw, net_loads=net_loads, price=price, is_connection=True)]


MODEL = Model(
    name="building-market",
    version=0,
    config_class=BuildingMarketConfig,
    default_config=lambda given: "building-market",
    begin=BatchLoop(kernels.begin),
    step=BatchLoop(kernels.step),
    port_costs=BatchLoop(kernels.port_costs),
    constants=_constants,
    metrics=kernels.METRICS,
    currency="USD",
    objectives=lambda config: [
        Objective("trading", gains=("day_ahead_revenue", "real_time_revenue"), costs=("imbalance_cost",)),
        Objective("operation", costs=("maintenance_cost", "curtailment_cost", "overload_cost")),
        Objective("comfort", costs=("shedding_cost",)),
    ],
    outlook=kernels.OUTLOOK,
    signals=signals.read,
    site_features=kernels.SITE_FEATURES,
    port_features=kernels.PORT_FEATURES,
    derived=kernels.DERIVED,
    limits=_limits,
    limits_hashed_elsewhere="grid",
    carried_size=lambda config: config.slots,
    bidding=Bidding(
        at_gate="gate_closure",
        storage_size="storage_size",
        to_store="to_store",
        position="forecast_position",
        bid_kwh="bid_kwh",
    ),
    announces_stays=True,
)
