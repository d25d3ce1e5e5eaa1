"""The models, the shipped configs and the Gymnasium ids."""

import importlib
import importlib.resources
from functools import cache
from pathlib import Path
from typing import Any

import gymnasium as gym

from v2xgym.errors import InputError, ModelError

# Each model under the value of `env` in its configs, with its ids and the shipped config of each.
MODELS = {
    "parking-lot": {
        "v2xgym/ParkingLot-v0": "parking-lot",
        "v2xgym/ParkingLotUncertain-v0": "parking-lot-uncertain",
        "v2xgym/ParkingLotReal-v0": "parking-lot-real",
    },
    "multi-microgrid": {
        "v2xgym/MultiMicrogrid-v0": "multi-microgrid",
        "v2xgym/MultiMicrogridFeeder-v0": "multi-microgrid-feeder",
        "v2xgym/MultiMicrogridReal-v0": "multi-microgrid-real",
    },
    "building-market": {
        "v2xgym/BuildingMarket-v0": "building-market",
        "v2xgym/BuildingMarketReal-v0": "building-market-real",
    },
    "vehicle-to-anything": {
        "v2xgym/V2AHome-v0": "v2a-home",
        "v2xgym/V2ABuilding-v0": "v2a-building",
        "v2xgym/V2AStation-v0": "v2a-station",
    },
    "charging-hub": {
        "v2xgym/ChargingHub-v0": "charging-hub",
        "v2xgym/HubJPL-v0": "hub-jpl",
        "v2xgym/HubCaltech-v0": "hub-caltech",
        "v2xgym/HubJPLWired-v0": "hub-jpl-wired",
        "v2xgym/HubCaltechWired-v0": "hub-caltech-wired",
    },
}

IDS = {env_id: config for ids in MODELS.values() for env_id, config in ids.items()}

# The sites of `v2xgym suite`, each with its number of test episodes. MPC takes long on the large fleets.
SUITE = {
    "hub-jpl": 50,
    "hub-caltech": 50,
    "hub-jpl-wired": 9,
    "hub-caltech-wired": 9,
    "charging-hub": 100,
    "parking-lot-uncertain": 100,
    "multi-microgrid-feeder": 20,
    "parking-lot-real": 100,
    "multi-microgrid-real": 50,
    "building-market-real": 100,
}


def package_of(model: str) -> str:
    """The name of the model's sub-package, in both v2xgym.envs and v2xgym.baselines."""
    return model.replace("-", "_")


def configs_folder() -> Path:
    """The installed folder that holds the shipped YAML files."""
    return Path(str(importlib.resources.files("v2xgym.configs")))


def shipped_configs() -> dict[str, Path]:
    """The path of each shipped config, by its name."""
    return {path.stem: path for path in sorted(configs_folder().glob("*.yaml"))}


def find_model(name: Any) -> Any:
    """Looks up a model, and imports its package on first use.

    Args:
        name: The value of a config's `env` key.

    Returns:
        The `Model` that the package declares.

    Raises:
        InputError: If no model has that name.
    """
    if not isinstance(name, str) or name not in MODELS:
        problem = "is missing" if name is None else f"{name!r} is not a model"
        raise InputError(f"env {problem}; choose from {', '.join(MODELS)}")
    return _import_model(name)


@cache
def _import_model(name: str) -> Any:
    model = importlib.import_module(f"v2xgym.envs.{package_of(name)}").MODEL
    if model.name != name:
        raise ModelError(f"the model that is registered as {name} calls itself {model.name}")
    return model


def register(env_id: str, config: Any) -> None:
    """Registers a site with Gymnasium, for both `gym.make` and `gym.make_vec`.

    Args:
        env_id: The new id, such as "MyDepot-v0".
        config: The path of a YAML file, the name of a shipped config, or a mapping of config keys. A path
            is made absolute now. The file is read, and the config checked, at each `make`.
    """
    if not isinstance(config, str):
        from v2xgym.config.plain_values import as_json_values  # pydantic is slow to import

        config = as_json_values(config)
    elif config not in IDS.values() and Path(config).is_file():
        config = str(Path(config).resolve())
    # Minari datasets store these entry points, so the two classes must stay where they are.
    gym.register(
        env_id,
        entry_point="v2xgym.envs.single:SiteEnv",
        vector_entry_point="v2xgym.envs.vector:SiteVectorEnv",
        kwargs={"registered": config},
    )
