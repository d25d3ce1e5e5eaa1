"""The planner network before training, as a policy, to show what learning adds."""

from typing import Any

import numpy as np

from v2xgym.agents.planner.actor import Planner
from v2xgym.agents.planner.layers import layer_rows
from v2xgym.compiled.lanes import LANES


class UntrainedPlanner:
    _planner: Planner | None = None

    def reset(self, env: Any) -> None:
        site = env.unwrapped.site
        if self._planner is None or self._planner.site is not site:
            self._planner = Planner(site)
            self._weights = np.zeros((layer_rows(site.layout)["site"].stop, LANES), np.float32)

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        assert self._planner
        return self._planner(observation[None], self._weights)[0]
