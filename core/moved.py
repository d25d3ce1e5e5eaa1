"""The earlier addresses of modules that have moved.

An `Episode` or an environment that a user pickled, or an agent saved with Stable-Baselines3's `save`, names
its classes by the module that held them at the time. Importing such a name gives the module where they are
now.
"""

import importlib
import importlib.abc
import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "v2xgym.distributions": "v2xgym.config.distributions",
    "v2xgym.fleet": "v2xgym.config.fleets",
    "v2xgym.series": "v2xgym.config.series",
    "v2xgym.sources": "v2xgym.config.sources",
    "v2xgym.turbine": "v2xgym.config.turbine",
    "v2xgym.envs.site": "v2xgym.envs.engine.site",
    "v2xgym.envs.common": "v2xgym.envs.engine",  # which still has `site`, `batch`, `drawn_batch` and `state`
    "v2xgym.envs.common.recording": "v2xgym.envs.plots.recording",
    "v2xgym.envs.common.rewards": "v2xgym.envs.interfaces.rewards",
    "v2xgym.agents.policies": "v2xgym.agents.sb3.policies",
    "v2xgym.agents.standardising": "v2xgym.agents.sb3.standardising",
    "v2xgym.agents.vec_env": "v2xgym.agents.sb3.vec_env",
    "v2xgym.agents.recipe": "v2xgym.agents.runs.recipe",
    "v2xgym.agents.run_folder": "v2xgym.agents.runs.run_folder",
}


class MovedModules(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Put first in `sys.meta_path`, it answers the import of an earlier address with the present module."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return importlib.util.spec_from_loader(name, self) if _present_address(name) else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_present_address(module.__name__))


def _present_address(name: str) -> str:
    """Empty where neither the module nor its package has moved."""
    package, _, module = name.rpartition(".")
    return MOVED.get(name) or (f"{MOVED[package]}.{module}" if package in MOVED else "")
