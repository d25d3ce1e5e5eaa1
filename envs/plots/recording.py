"""Rendering. Only an environment with a render mode keeps its actions, so the others pay nothing for it."""

from typing import Any

import numpy as np

from v2xgym.config.base import Config
from v2xgym.envs.engine.drawn_batch import DrawnBatch
from v2xgym.envs.trace import simulate
from v2xgym.errors import InputError

RENDERING = {"render_modes": ["rgb_array"], "render_fps": 3}


def batch_for(render_mode: str | None, config: Config, size: int, threads: int | None = None) -> DrawnBatch:
    if render_mode not in (None, "rgb_array"):
        raise InputError(f"render_mode must be rgb_array or None, not {render_mode!r}")
    return (DrawnBatch if render_mode is None else RecordingBatch)(config, size, threads)


class RecordingBatch(DrawnBatch):
    def _begin(self, slot: int) -> np.ndarray:
        self._actions: list[np.ndarray] = []
        return super()._begin(slot)

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray]:
        outputs = super().step(actions)
        self._actions.append(np.full((self.size, self.site.action_size), actions, float))
        return outputs

    def frame(self, env: int) -> np.ndarray:
        """The day so far, as (height, width, 3) bytes."""
        from v2xgym.envs.plots.day import day_frame  # matplotlib is slow to import

        return day_frame({"policy": simulate(self.episode(env), [step[env] for step in self._actions])})
