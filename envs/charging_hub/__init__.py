"""Chargers, a load, PV and a battery behind one connection, where power is scarce and limits are fuses."""

from collections.abc import Mapping

import numpy as np

from v2xgym.compiled.jit import BatchLoop, standalone
from v2xgym.envs.charging_hub import fuses, kernels, signals
from v2xgym.envs.charging_hub.config import ChargingHubConfig
from v2xgym.envs.charging_hub.kernels import BUY, CARBON, CONNECTION, SELL
from v2xgym.envs.engine.model import Limit, Model, Objective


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


def _circuits(config: ChargingHubConfig) -> np.ndarray:
    ports = max((max(circuit.ports) + 1 for circuit in config.circuits), default=0)
    table = np.zeros((len(config.circuits), fuses.FIRST_PORT + ports))
    for row, circuit in zip(table, config.circuits, strict=True):
        row[fuses.LIMIT_KW], row[fuses.FIRST_PORT + np.array(circuit.ports)] = circuit.limit_kw, 1
    return table


def _limits(
    config: ChargingHubConfig, series: Mapping[str, np.ndarray], ports: tuple[int, ...]
) -> list[Limit]:
    behind, base_kw = np.arange(sum(ports) + bool(config.battery)), series["load_kw"] - series["pv_kw"]
    circuits = [
        Limit(f"circuit {index}", np.array(circuit.ports), np.full(config.slots, circuit.limit_kw))
        for index, circuit in enumerate(config.circuits)
    ]
    return [Limit("connection", behind, series["connection_kw"], base_kw, is_connection=True), *circuits]


@standalone
def _first_fault(series: np.ndarray) -> tuple[int, int]:
    for day in range(len(series)):
        for slot in range(series.shape[1]):
            now = series[day, slot]
            if now[SELL] > now[BUY] or now[CARBON] < 0 or now[CONNECTION] < 0:
                return day, slot
    return -1, -1


def _check_series(series: np.ndarray) -> tuple[int, str] | None:
    day, slot = _first_fault(np.ascontiguousarray(series))
    if day < 0:
        return None
    now = series[day, slot]
    if now[SELL] > now[BUY]:
        return day, (
            f"prices.sell ({now[SELL]:g}) is above prices.buy ({now[BUY]:g}) in slot {slot}; "
            "lower it, or leave it out to follow prices.buy"
        )
    name = "carbon_kg_per_kwh" if now[CARBON] < 0 else "connection_kw"
    return day, f"{name} is negative in slot {slot}; give values from 0 up, or a profile with min: 0"


MODEL = Model(
    name="charging-hub",
    version=0,
    config_class=ChargingHubConfig,
    default_config=lambda given: "charging-hub",
    begin=BatchLoop(kernels.begin),
    step=BatchLoop(kernels.step),
    constants=_constants,
    metrics=kernels.METRICS,
    meanings=kernels.MEANINGS,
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
    scratch_size=lambda config, ports: fuses.scratch_size(len(config.circuits), ports),
    table=_circuits,
    carried_size=lambda config: 1,
    check_series=_check_series,
    limits=_limits,
)
