"""Chargers, a load, PV and a battery behind one connection, where power is scarce and limits are fuses."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from v2xgym.compiled.jit import BatchLoop, standalone
from v2xgym.envs.charging_hub import kernels, signals
from v2xgym.envs.charging_hub.config import ChargingHubConfig
from v2xgym.envs.charging_hub.demand import MONTHS_A_DAY
from v2xgym.envs.charging_hub.kernels import CARBON, CONNECTION
from v2xgym.envs.engine.model import Model, Objective, Peak
from v2xgym.envs.physics.limits import Limit
from v2xgym.envs.physics.phases import Line, lines_of


def _constants(config: ChargingHubConfig) -> dict[str, float]:
    return {
        "carbon_price": config.carbon_price,
        "demand_price": config.demand_price,
        "peak_price": config.demand_price * config.episode_days,
        "peak_floor_kw": config.peak_floor_kw,
        "min_kw": config.min_kw,
        "slots_per_hour": 60 // config.step_minutes,
        "start_minute": 60 * config.start_hour,
    }


def _limits(config: ChargingHubConfig, vehicle_ports: tuple[int, ...]) -> list[Limit]:
    ports, net_loads = range(sum(vehicle_ports) + bool(config.battery)), [("load_kw", "pv_kw")]
    connection = Limit(
        "connection", ports, "connection_kw", "connection_kw", net_loads=net_loads, is_connection=True
    )
    circuits = [
        Limit(f"circuit_{index}", circuit.ports, circuit.limit_kw, circuit.limit_kw, is_net=False)
        for index, circuit in enumerate(config.circuits)
        if circuit.limit_kw is not None
    ]
    limits = [connection, *circuits, *(limit for line in _lines(config) for limit in line.limits())]
    if config.export_kw is not None:
        bound = config.export_kw if isinstance(config.export_kw, float) else "export_kw"
        limits.append(Limit("export", ports, export_kw=bound, net_loads=net_loads))
    return limits


def _lines(config: ChargingHubConfig) -> list[Line]:
    return [
        line
        for index, circuit in enumerate(config.circuits)
        if circuit.limit_a is not None and (wiring := config.wiring)
        for line in lines_of(f"circuit_{index}", circuit.ports, circuit.limit_a, wiring.ports, wiring.volts)
    ]


def _peak(config: ChargingHubConfig) -> Peak:
    def by_slot(series: Mapping[str, np.ndarray]) -> np.ndarray:
        price = config.demand_price * config.episode_days
        if "monthly_demand_price" in series:
            monthly = series["monthly_demand_price"].mean(axis=-1, keepdims=True)
            price = monthly * MONTHS_A_DAY * config.episode_days
        return price * (series.get("demand_hours", np.ones_like(series["load_kw"])) > 0)

    return Peak(config.demand_price * config.episode_days, config.peak_floor_kw, by_slot=by_slot)


def _for_config(model: Model, config: ChargingHubConfig) -> Model:
    return model if config.export_kw is None else replace(model, metrics=kernels.METRICS | kernels.CURTAILED)


def _hashed_circuits(config: ChargingHubConfig) -> np.ndarray:
    """Each circuit's limit and a flag for each port. No kernel reads this, but stored results hash it."""
    circuits = [circuit for circuit in config.circuits if circuit.limit_kw is not None]
    ports = max((max(circuit.ports) + 1 for circuit in circuits), default=0)
    rows = [[circuit.limit_kw or 0, *np.isin(range(ports), circuit.ports)] for circuit in circuits]
    return np.reshape(rows, (len(rows), 1 + ports))


@standalone
def _first_fault(series: np.ndarray) -> tuple[int, int]:
    for day in range(len(series)):
        for slot in range(series.shape[1]):
            now = series[day, slot]
            for column in range(CARBON, len(now)):
                if now[column] < 0:
                    return day, slot
    return -1, -1


def _check_series(series: np.ndarray) -> tuple[int, str] | None:
    day, slot = _first_fault(np.ascontiguousarray(series))
    if day < 0:
        return None
    now = series[day, slot]
    name = "carbon_kg_per_kwh" if now[CARBON] < 0 else "connection_kw" if now[CONNECTION] < 0 else "export_kw"
    return day, f"{name} is negative in slot {slot}; give values from 0 up, or a profile with min: 0"


MODEL = Model(
    name="charging-hub",
    version=0,
    config_class=ChargingHubConfig,
    default_config=lambda given: "charging-hub",
    begin=BatchLoop(kernels.begin),
    step=BatchLoop(kernels.step),
    port_costs=BatchLoop(kernels.port_costs),
    constants=_constants,
    may_pack_ports=True,
    optional_series=kernels.OPTIONAL_SERIES,
    peak=_peak,
    metrics=kernels.METRICS,
    currency="USD",
    objectives=lambda config: [
        Objective("money", costs=("energy_cost", "demand_cost", "wear_cost")),
        Objective("carbon", costs=("carbon_kg",), weight=config.carbon_price),
        Objective("unmet", costs=("unmet_kwh",), weight=config.unmet_price),
    ],
    outlook=kernels.OUTLOOK,
    signals=signals.read,
    outlook_edges=lambda config: kernels.outlook_edges(60 // config.step_minutes),
    site_features=kernels.SITE_FEATURES,
    port_features=kernels.PORT_FEATURES,
    memory=kernels.MEMORY,
    derived=kernels.DERIVED,
    table=_hashed_circuits,
    carried_size=lambda config: 1,
    check_series=_check_series,
    limits=_limits,
    lines=_lines,
    scratch_size=1,
    for_config=_for_config,
    limits_hashed_elsewhere=r"connection|circuit_\d+",
)
