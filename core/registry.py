"""The models, the shipped configs and the Gymnasium ids."""

import importlib
import importlib.resources
from functools import cache
from pathlib import Path
from typing import Any

import gymnasium as gym

from v2xgym.errors import InputError

# The value of `env` in a config, and the sub-package of v2xgym.envs that defines its MODEL.
MODELS = {
    "parking-lot": "parking_lot",
    "multi-microgrid": "multi_microgrid",
    "building-market": "building_market",
    "vehicle-to-anything": "vehicle_to_anything",
}

IDS = {
    "v2xgym/ParkingLot-v0": "parking-lot",
    "v2xgym/MultiMicrogrid-v0": "multi-microgrid",
    "v2xgym/BuildingMarket-v0": "building-market",
    "v2xgym/V2AHome-v0": "v2a-home",
    "v2xgym/V2ABuilding-v0": "v2a-building",
    "v2xgym/V2AStation-v0": "v2a-station",
}


def configs_folder() -> Path:
    return Path(str(importlib.resources.files("v2xgym.configs")))


def shipped_configs() -> dict[str, Path]:
    return {path.stem: path for path in sorted(configs_folder().glob("*.yaml"))}


def find_model(name: Any) -> Any:
    if not isinstance(name, str) or name not in MODELS:
        problem = "is missing" if name is None else f"{name!r} is not a model"
        raise InputError(f"env {problem}; choose from {', '.join(MODELS)}")
    return _import_model(name)


@cache
def _import_model(name: str) -> Any:
    return importlib.import_module(f"v2xgym.envs.{MODELS[name]}").MODEL


def register(env_id: str, config: Any) -> None:
    """Registers a site with Gymnasium, for both `gym.make` and `gym.make_vec`.

    `config` is a path, a shipped config's name or a mapping.
    """
    if isinstance(config, str | Path) and str(config) not in IDS.values() and Path(config).is_file():
        config = str(Path(config).resolve())
    gym.register(
        env_id,
        entry_point="v2xgym.envs.single:SiteEnv",
        vector_entry_point="v2xgym.envs.vector:SiteVectorEnv",
        kwargs={"registered": config},
    )
