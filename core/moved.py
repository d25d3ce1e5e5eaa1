"""The earlier addresses of modules that have moved.

An `Episode` that a user pickled, or an agent saved with Stable-Baselines3's `save`, names its classes by the
module that held them at the time. Importing such a name gives the module where they are now.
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
    "v2xgym.envs.site": "v2xgym.envs.common.site",
}


class MovedModules(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return importlib.util.spec_from_loader(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
